"""From tests to resistance factors and characteristic capacities, for columns or any member with a formula.

`run_study` calibrates on tests and writes a run folder, and `open_run` reads one. `Problem`, `form` and
`failure_probability` are the way into the reliability engine. Columns are in mm, MPa and kN.
"""

from importlib import import_module
from itertools import chain
from typing import TYPE_CHECKING, Any

from reliab.errors import (
    ConvergenceError as ConvergenceError,
    DiagnosticsError as DiagnosticsError,
    InputError as InputError,
    ReliabError as ReliabError,
    ReliabWarning as ReliabWarning,
)
from reliab.version import VERSION

if TYPE_CHECKING:
    from reliab.data.reader import load_tests as load_tests, read_tests as read_tests
    from reliab.design.design_code import load_code as load_code
    from reliab.design.factors.any_resistance import resistance_factor as resistance_factor
    from reliab.design.factors.code_calibration import calibrate_factors as calibrate_factors
    from reliab.design.factors.partial_factors import partial_factors as partial_factors
    from reliab.pipeline.factors_job import new_factors as new_factors
    from reliab.pipeline.report_job import build_report as build_report
    from reliab.pipeline.study_job import run_study as run_study
    from reliab.pipeline.sweep_job import run_sweep as run_sweep
    from reliab.pipeline.validation_job import compare as compare, plan as plan, validate as validate
    from reliab.probability import *  # noqa: F403
    from reliab.report.calibration_figure import plot_calibration as plot_calibration
    from reliab.report.capacity_figure import plot_capacity as plot_capacity
    from reliab.report.engine_figures import (
        plot_convergence as plot_convergence,
        plot_design_point as plot_design_point,
        plot_importance as plot_importance,
        plot_lifetime as plot_lifetime,
    )
    from reliab.report.figures import (
        plot_model_error as plot_model_error,
        plot_reliability as plot_reliability,
        plot_sensitivity_factors as plot_sensitivity_factors,
    )
    from reliab.report.interaction_figure import plot_interaction as plot_interaction
    from reliab.report.justification import plot_factor_steps as plot_factor_steps
    from reliab.report.latex import to_latex as to_latex
    from reliab.report.validation_figures import (
        plot_cross_validation as plot_cross_validation,
        plot_predictive_checks as plot_predictive_checks,
        plot_sensitivity as plot_sensitivity,
    )
    from reliab.study.member_run import MemberRun as MemberRun
    from reliab.study.opening import open_run as open_run
    from reliab.study.run import Run as Run

__version__ = VERSION

# Where each name lives, if not in the engine. Nothing is imported before it is used.
_HOMES = {
    "data.reader": ("load_tests", "read_tests"),
    "design.design_code": ("load_code",),
    "design.factors.any_resistance": ("resistance_factor",),
    "design.factors.code_calibration": ("calibrate_factors",),
    "design.factors.partial_factors": ("partial_factors",),
    "errors": ("ConvergenceError", "DiagnosticsError", "InputError", "ReliabError", "ReliabWarning"),
    "pipeline.factors_job": ("new_factors",),
    "pipeline.report_job": ("build_report",),
    "pipeline.study_job": ("run_study",),
    "pipeline.sweep_job": ("run_sweep",),
    "pipeline.validation_job": ("compare", "plan", "validate"),
    "report.engine_figures": ("plot_convergence", "plot_design_point", "plot_importance", "plot_lifetime"),
    "report.calibration_figure": ("plot_calibration",),
    "report.capacity_figure": ("plot_capacity",),
    "report.figures": ("plot_model_error", "plot_reliability", "plot_sensitivity_factors"),
    "report.interaction_figure": ("plot_interaction",),
    "report.justification": ("plot_factor_steps",),
    "report.latex": ("to_latex",),
    "report.validation_figures": ("plot_cross_validation", "plot_predictive_checks", "plot_sensitivity"),
    "study.member_run": ("MemberRun",),
    "study.opening": ("open_run",),
    "study.run": ("Run",),
}


def _public_names() -> list[str]:
    return sorted([*import_module("reliab.probability").__all__, *chain(*_HOMES.values())])


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return _public_names()
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"reliab.{home}"), name)
    if not name.startswith("_") and name in _public_names():
        return getattr(import_module("reliab.probability"), name)
    raise AttributeError(f"module 'reliab' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*_public_names(), "__version__"]
