"""A manifest that was changed after its run is refused, in either format."""

import json
import shutil
from pathlib import Path

import pytest

import reliab

STORED = Path(__file__).parent / "stored/format-1-culm"
pytestmark = pytest.mark.filterwarnings("ignore::reliab.ReliabWarning")


@pytest.fixture(scope="module")
def format_2(tmp_path_factory):
    return reliab.new_factors(STORED, out=tmp_path_factory.mktemp("manifest") / "run").folder


@pytest.fixture(params=["format 1", "format 2"])
def folder(request, tmp_path):
    source = STORED if request.param == "format 1" else request.getfixturevalue("format_2")
    return shutil.copytree(source, tmp_path / "run")


def edit(folder, changes):
    manifest = json.loads((folder / "manifest.json").read_text())
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("/"))
        table = manifest
        for key in parents:
            table = table[key]
        assert table[last] != value
        table[last] = value
    (folder / "manifest.json").write_text(json.dumps(manifest, indent=1, sort_keys=True))


@pytest.mark.parametrize(
    "changes",
    [
        {"design_rules/culm/0/resistance_factor": 0.95},
        {"design_rules/culm/1/k_mod": 0.9},
        {"study/codes/0/duration/k_mod": 0.9},
        {"study/codes/0/duration/by_kind/permanent": 0.7},
        {"study/codes/0/duration/by_kind/wind": 1.25},
        {"study/codes/0/classes/II/beta": 2.5},
        {"study/codes/0/loads/variable/snow/cov": 0.1},
        {"study/codes/0/printing/step": 0.01},
        {"study/model/curve": "rankine"},
        {"study/model/formula": "1 / (1 + imperfection * relative)"},
        {"study/model/production/fc_cov": 0.07},
        {"study/model/priors/tail_dof": 30},
        {"study/model/evidence/area_margin": 20},
        {"evidence/culm/pinned_slenderness/1": 150},
        {"evidence/culm/tested_wall_ratio/0": 3},
        {"evidence/culm/tested_fc_mpa/1": 100},
        {"evidence/culm/wall_ratio": 8},
        {"evidence/culm/wall_log_sd": 0},
        {"evidence/culm/e_measured": True},
        {"evidence/culm/indicative": True},
        {"evidence/culm/material": "oak"},
        {"diagnostics/failures": ["R-hat is high."]},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_change_is_refused(folder, changes):
    edit(folder, changes)
    with pytest.raises(reliab.InputError, match=r"manifest\.json was changed"):
        reliab.open_run(folder)


def test_another_layout_is_no_change(folder):
    edit(folder, {})
    assert reliab.open_run(folder).design_rule("culm").k_mod == 0.8


def test_format_2_needs_its_checksum(format_2, tmp_path):
    folder = shutil.copytree(format_2, tmp_path / "run")
    manifest = json.loads((folder / "manifest.json").read_text())
    del manifest["checksum"]
    (folder / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(reliab.InputError, match="was changed"):
        reliab.open_run(folder)


def test_a_changed_table_cannot_hide_a_changed_factor(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "run")
    edit(folder, {"design_rules/culm/0/resistance_factor": 0.95})
    (folder / "factors.csv").write_text("edited")
    with pytest.raises(reliab.InputError, match="a design rule no longer agrees"):
        reliab.open_run(folder)
