"""Synthetic tests of a type and material that nothing else knows, through the command."""

import pytest
import support
from typer.testing import CliRunner

import reliab
from reliab.cli.app import app


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recovery")
    rigs = {"pins-a": 1.0, "pins-b": 1.0, "stiff": support.RESTRAINED_K}
    support.synthetic_tests(rigs).to_csv(folder / "lab.csv", index=False)
    arguments = ["run", "--tests", str(folder / "lab.csv"), "--no-bundled", "--out", str(folder / "out")]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return reliab.open_run(folder / "out")


@pytest.mark.parametrize(
    ("parameter", "truth"),
    [
        ("effective_length_factor[stiff]", support.RESTRAINED_K),
        ("imperfection[poplar-lvl]", support.IMPERFECTION),
        ("strength_efficiency[poplar-lvl]", support.EFFICIENCY),
        ("scatter[poplar-lvl]", 0.1),
        ("slender_scatter", 0.5),
    ],
)
def test_intervals_cover_the_truth(run, parameter, truth):
    row = run.parameters.set_index("parameter").loc[parameter]
    assert row["lower_95"] < truth < row["upper_95"]


def test_the_rigs_are_told_apart(run):
    table = run.parameters.set_index("parameter")
    assert table.loc["effective_length_factor[stiff]", "upper_95"] < 0.78
    # True pins lie on the edge of K's range, where no central interval reaches.
    assert (
        table.loc[["effective_length_factor[pins-a]", "effective_length_factor[pins-b]"], "mean"].min() > 0.95
    )


def test_characteristic_capacity_is_a_little_under_the_true_fractile(run):
    table = run.capacities
    median = support.true_median_kn(table["slenderness"])
    fractile = median * 2.718281828 ** (-1.644854 * support.true_scatter(table["slenderness"]))
    assert (table["median_kn"] / median).between(0.93, 1.05).all()
    # The truth has no variation between batches, which the model must allow for.
    assert (table["characteristic_kn"] / fractile).between(0.8, 1.0).all()
