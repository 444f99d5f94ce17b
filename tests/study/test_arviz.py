"""A run's posterior and model in the hands of ArviZ and PyMC, under either generation."""

import io
from pathlib import Path

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytensor
import pytest
import xarray as xr
from scipy import stats

import reliab
from reliab.study.run_files import posterior_file

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module", params=["new", "format-1-pymc-5"])
def run(request):
    if request.param == "new":
        return request.getfixturevalue("small_run")
    return reliab.open_run(Path(__file__).parent / "stored" / request.param)


def test_summary_loo_and_the_predictive_plot_work(run):
    data, logs = run.to_arviz(), np.log(run.valid_tests()["load_kn"].to_numpy())
    stored = run.parameters.set_index("parameter").loc["batch_sd", "mean"]
    assert float(az.summary(data, var_names=["batch_sd"]).loc["batch_sd", "mean"]) == pytest.approx(
        stored, abs=0.005
    )

    assert data["observed_data"]["log_load"].to_numpy() == pytest.approx(logs)
    simulated = data["posterior_predictive"]["log_load"].to_numpy().reshape(-1, len(logs))
    normal = stats.norm(simulated.mean(axis=0), simulated.std(axis=0))
    assert np.abs(normal.mean() - logs).max() < 0.25
    loo, is_old = az.loo(data), az.__version__.startswith("0.")
    # Both are predictive densities of the same loads, and one test left out changes little.
    assert (loo.elpd_loo if is_old else loo.elpd) == pytest.approx(
        normal.logpdf(logs).sum(), abs=0.35 * len(logs)
    )

    plt.switch_backend("agg")
    (
        az.plot_ppc(data, num_pp_samples=5)
        if is_old
        else az.plot_ppc_dist(data, num_samples=5, backend="matplotlib")
    )
    assert plt.gcf().axes[0].lines
    plt.close("all")


def test_the_pymc_model_is_the_one_that_was_sampled(small_run):
    model, draw = small_run.pymc_model(), small_run.posterior["posterior"].to_dataset().isel(chain=1, draw=7)
    values = []
    for variable in model.free_RVs:
        value, transform = draw[variable.name].to_numpy(), model.rvs_to_transforms[variable]
        values.append(transform.forward(value, *variable.owner.inputs) if transform else value)
    replaced = dict(zip(model.value_vars, map(pytensor.tensor.as_tensor, values), strict=True))
    logp = pytensor.graph.replace.clone_replace(model.logp(), replaced)
    mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
    assert logp.eval(mode=mode) == pytest.approx(float(small_run.posterior["sample_stats"]["logp"][1, 7]))


def test_the_posterior_file_opens_as_one_that_xarray_wrote():
    draws = np.random.default_rng(0).normal(size=(2, 3, 2))
    coords = {"chain": [0, 1], "draw": [0, 1, 2]}
    posterior = xr.Dataset({"x": (("chain", "draw", "study"), draws)}, coords | {"study": ["竹 1", "01"]})
    statistics = {"diverging": draws[..., 0] > 0, "depth": np.ones((2, 3), np.uint64)}
    sample_stats = xr.Dataset({name: (tuple(coords), values) for name, values in statistics.items()}, coords)
    trace = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": sample_stats})
    trace.to_netcdf(theirs := io.BytesIO(), engine="h5netcdf")
    own, expected = (
        xr.open_datatree(io.BytesIO(content), engine="h5netcdf").load()
        for content in (posterior_file(trace), theirs.getvalue())
    )
    xr.testing.assert_identical(own, expected)
    for group in trace.children:
        assert own[group].to_dataset().dtypes == expected[group].to_dataset().dtypes
