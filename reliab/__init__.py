"""From column tests to resistance factors and characteristic capacities."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from reliab.errors import ConvergenceError, DiagnosticsError, InputError, ReliabError, ReliabWarning
from reliab.version import VERSION

if TYPE_CHECKING:
    from reliab.data.reader import load_tests, read_tests
    from reliab.design.factors.partial_factors import partial_factors
    from reliab.pipeline.factors_job import new_factors
    from reliab.pipeline.report_job import build_report
    from reliab.pipeline.study_job import run_study
    from reliab.pipeline.sweep_job import run_sweep
    from reliab.pipeline.validation_job import compare, validate
    from reliab.probability import (
        Beta,
        CheckedResult,
        Conditional,
        Empirical,
        FormResult,
        Frechet,
        Gamma,
        Gumbel,
        InverseFormResult,
        Lognormal,
        LognormalMixture,
        Maximum,
        Mixture,
        Normal,
        Problem,
        SamplingResult,
        SormResult,
        Truncated,
        Uniform,
        Variable,
        Weibull,
        active_learning,
        adaptive_importance_sampling,
        design_points,
        failure_probability,
        form,
        importance_sampling,
        inverse_form,
        monte_carlo,
        parallel,
        series,
        sorm,
        subset_simulation,
    )
    from reliab.report.engine_figures import plot_convergence, plot_design_point, plot_importance
    from reliab.report.figures import (
        plot_capacity,
        plot_model_error,
        plot_reliability,
        plot_sensitivity_factors,
    )
    from reliab.report.latex import to_latex
    from reliab.report.validation_figures import (
        plot_cross_validation,
        plot_predictive_checks,
        plot_sensitivity,
    )
    from reliab.study.run import Run, open_run

__version__ = VERSION
__all__ = [
    "Beta",
    "CheckedResult",
    "Conditional",
    "ConvergenceError",
    "DiagnosticsError",
    "Empirical",
    "FormResult",
    "Frechet",
    "Gamma",
    "Gumbel",
    "InputError",
    "InverseFormResult",
    "Lognormal",
    "LognormalMixture",
    "Maximum",
    "Mixture",
    "Normal",
    "Problem",
    "ReliabError",
    "ReliabWarning",
    "Run",
    "SamplingResult",
    "SormResult",
    "Truncated",
    "Uniform",
    "Variable",
    "Weibull",
    "active_learning",
    "adaptive_importance_sampling",
    "build_report",
    "compare",
    "design_points",
    "failure_probability",
    "form",
    "importance_sampling",
    "inverse_form",
    "load_tests",
    "monte_carlo",
    "new_factors",
    "open_run",
    "parallel",
    "partial_factors",
    "plot_capacity",
    "plot_convergence",
    "plot_cross_validation",
    "plot_design_point",
    "plot_importance",
    "plot_model_error",
    "plot_predictive_checks",
    "plot_reliability",
    "plot_sensitivity",
    "plot_sensitivity_factors",
    "read_tests",
    "run_study",
    "run_sweep",
    "series",
    "sorm",
    "subset_simulation",
    "to_latex",
    "validate",
]

# Where each name lives, if not in the engine. Nothing is imported before it is used.
_HOMES = {
    "data.reader": ("load_tests", "read_tests"),
    "design.factors.partial_factors": ("partial_factors",),
    "pipeline.factors_job": ("new_factors",),
    "pipeline.report_job": ("build_report",),
    "pipeline.study_job": ("run_study",),
    "pipeline.sweep_job": ("run_sweep",),
    "pipeline.validation_job": ("compare", "validate"),
    "report.engine_figures": ("plot_convergence", "plot_design_point", "plot_importance"),
    "report.figures": ("plot_capacity", "plot_model_error", "plot_reliability", "plot_sensitivity_factors"),
    "report.latex": ("to_latex",),
    "report.validation_figures": ("plot_cross_validation", "plot_predictive_checks", "plot_sensitivity"),
    "study.run": ("Run", "open_run"),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'reliab' has no attribute '{name}'")
    home = next((module for module, names in _HOMES.items() if name in names), "probability")
    return getattr(import_module(f"reliab.{home}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
