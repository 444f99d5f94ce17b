"""Runs that users have stored must open whole, for good. Never regenerate these folders."""

from pathlib import Path

import pandas as pd
import pytest

import reliab
from reliab.study.study_file import load_study

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("name", ["format-1-pymc-5", "format-1-pymc-6"])
@pytest.mark.filterwarnings("error::reliab.ReliabWarning")
def test_a_stored_run_opens_whole_and_gives_what_it_gave(name, tmp_path):
    run = reliab.open_run(STORED / name)
    assert run.manifest["versions"]["pymc"].startswith(name[-1])
    assert all(len(table) for table in run.tables().values())
    assert run.posterior["posterior"]["effective_length_factor"].sel(study="lab").ndim == 2

    row = pd.read_csv(STORED / name / "capacities.csv").iloc[1]
    capacity = run.capacity(row["column_type"], **row[["slenderness", "area_mm2", "fc_mpa", "e_mpa"]])
    assert (capacity.characteristic_kn, capacity.design_kn) == pytest.approx(
        (row["characteristic_kn"], row["design_kn"])
    )
    again = reliab.new_factors(run, out=tmp_path / "again")
    assert again.factors["gamma_m"].tolist() == pytest.approx(run.factors["gamma_m"].tolist(), rel=1e-4)


def test_a_stored_study_file_still_reads():
    study = load_study(STORED / "format-1-study.toml")
    assert (study.codes[0].situations.slenderness, study.tests[0].file) == (
        [30, 90],
        str(STORED / "tests.csv"),
    )
