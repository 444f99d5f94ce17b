"""Sample with nutpie and summarise with ArviZ.

All that differs between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1 stays in this module.
"""

import contextlib
import itertools
import logging
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from reliab.calibration.layout import Layout
from reliab.calibration.model_file import ModelSpec, SamplerSpec
from reliab.errors import ConvergenceError, ReliabWarning

if TYPE_CHECKING:
    from reliab.calibration.gradient.density import Density

_STATISTICS = ("diverging", "energy", "logp", "n_steps", "step_size", "depth")


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Hold back the libraries' notices on compilers and releases. Sampling faults show in the diagnostics."""
    silence = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", ReliabWarning)
            yield
    finally:
        logging.disable(silence)


def prepare(layout: Layout, spec: ModelSpec) -> "Density":
    with _quiet():
        import pytensor

        from reliab.calibration.gradient.density import Density
        from reliab.calibration.pymc_model import build_model

        # Nothing here needs PyTensor to compile, so it must not go looking for a C compiler.
        with pytensor.config.change_flags(cxx=""):
            return Density(build_model(layout, spec))


def sample(
    density: "Density",
    sampler: SamplerSpec,
    seed: int,
    progress: Callable[[float], None] = lambda _: None,
    cores: int | None = None,
) -> xr.DataTree:
    """Draw from the posterior. `progress` is told the share of the draws that are done."""
    with _quiet():
        trace = _run_chains(density, sampler, seed, progress, cores)
    variables = density.variables(trace["posterior"]["point"].to_numpy())
    posterior = xr.Dataset(
        {name: (("chain", "draw", *density.dims[name]), values) for name, values in variables.items()},
        coords={"chain": range(sampler.chains), "draw": range(sampler.draws), **density.coords},
    )
    statistics = trace["sample_stats"]
    kept = {name: (("chain", "draw"), statistics[name].to_numpy()) for name in _STATISTICS}
    statistics = xr.Dataset(kept, coords={"chain": posterior["chain"], "draw": posterior["draw"]})
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": statistics})


def _run_chains(
    density: "Density", sampler: SamplerSpec, seed: int, progress: Callable[[float], None], cores: int | None
) -> Any:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    # Counted here because nutpie's own progress callback is not in every supported version.
    done, total = itertools.count(1), sampler.chains * (sampler.tune + sampler.draws)

    def keep(point: np.ndarray) -> dict[str, np.ndarray]:
        if (count := next(done)) % 100 == 0:
            progress(count / total)
        return {"point": point.copy()}

    density.evaluator()(np.zeros(density.size))  # compile the kernel here, where Ctrl-C is heard
    model = from_pyfunc(
        density.size,
        density.evaluator,
        lambda *_: keep,
        [np.dtype(float)],
        [(density.size,)],
        ["point"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, density.size),
    )
    # Blocking, nutpie would answer Ctrl-C with the draws so far, as if they were all.
    options = {"save_warmup": False, "progress_bar": False, "blocking": False}
    running = nutpie.sample(model, **sampler.model_dump(exclude={"retry"}), seed=seed, cores=cores, **options)
    try:
        return running.wait()
    except RuntimeError as error:
        raise ConvergenceError(
            f"The sampler failed ({error}). Check the tests' units and any priors that you changed."
        ) from error
    except BaseException:
        running.cancel()
        raise


def max_r_hat(trace: xr.DataTree, names: list[str]) -> float:
    with _quiet():
        import arviz

        r_hats = arviz.rhat(trace["posterior"].to_dataset()[names])
        return float(np.nanmax(np.concatenate([np.ravel(r_hats[name]) for name in names])))


def summarise(trace: xr.DataTree) -> pd.DataFrame:
    """A row per scalar parameter, named like `effective_length_factor[hong2021]`."""
    posterior = trace["posterior"].to_dataset()
    with _quiet():
        import arviz

        checks = {
            "r_hat": arviz.rhat(posterior),
            "ess_bulk": arviz.ess(posterior, method="bulk"),
            "ess_tail": arviz.ess(posterior, method="tail", prob=(0.05, 0.95)),
        }
    tables = []
    for name in sorted(
        map(str, posterior.data_vars),
        key=lambda n: (n.endswith(("_offset", "_freedom", "_excess", "_variance")), n),
    ):
        values = posterior[name]
        draws = values.to_numpy().reshape(values.sizes["chain"] * values.sizes["draw"], -1)
        labels = [f"{name}[{at}]" for at in values[values.dims[2]].to_numpy()] if values.ndim > 2 else [name]
        lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
        moments = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0, ddof=1), "median": median}
        checked = {key: np.atleast_1d(check[name].to_numpy()) for key, check in checks.items()}
        tables.append(
            pd.DataFrame({"parameter": labels, **moments, "lower_95": lower, "upper_95": upper, **checked})
        )
    return pd.concat(tables, ignore_index=True)


def leave_out_weights(log_likelihood: np.ndarray) -> tuple[np.ndarray, float]:
    """Pareto-smoothed log weights that take these data out of a posterior, and the Pareto k."""
    with _quiet():
        import arviz

        if arviz.__version__.startswith("0."):
            log_weights, pareto_k = arviz.psislw(-log_likelihood)
        else:
            from arviz_stats.base import array_stats

            log_weights, pareto_k = array_stats.psislw(log_likelihood)
    return np.asarray(log_weights - logsumexp(log_weights)), float(pareto_k)
