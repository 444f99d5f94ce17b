"""An estimate with an account of how it was reached, and whether it can be vouched for."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from reliab.probability.arrays import Batched, frozen
from reliab.probability.outcome import caution, refuse
from reliab.probability.sampling.conclusion import SamplingResult, conclude, missed_target, misses_target
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.space import Space

USABLE_COV = 0.3
STANDARD_ERRORS = 4.0
PLAIN = "Monte Carlo"


@dataclass(frozen=True, repr=False, eq=False)
class CheckedResult(SamplingResult):
    """A `SamplingResult` that is `converged` only where it also passed its checks.

    Attributes
    ----------
    report : str or ndarray
        What was done, and why the result is not vouched for if it is not.
    """

    report: Batched

    def _title(self) -> str:
        return "Failure probability"

    def _columns(self) -> dict[str, Batched]:
        return super()._columns() | {"method": self.method}

    def _remarks(self) -> list[str]:
        return self.report.splitlines() if isinstance(self.report, str) else []


@dataclass(frozen=True)
class Verdict:
    """For one problem. `steps` are sentences, and `doubt` is why pf is not vouched for, if it is not."""

    estimate: Estimate
    method: str
    steps: list[str]
    doubt: str = ""


def checked_result(space: Space, verdicts: Sequence[Verdict], target_cov: float | None) -> CheckedResult:
    """From a verdict on each problem of the whole `space`. Under `max_calls`, a blank one only warns."""
    estimate, shape = Estimate.blank(len(verdicts)), space.batch
    method, report, doubt = np.empty((3, len(verdicts)), object)
    for number, verdict in enumerate(verdicts):
        estimate.store(np.array([number]), verdict.estimate)
        reasons = [verdict.doubt] if verdict.doubt else []
        if misses_target(verdict.estimate, target_cov)[0]:
            reasons.append(missed_target(space, target_cov))
        method[number], doubt[number] = verdict.method, "; ".join(reasons)
        closing = [f"NOT VOUCHED FOR: {doubt[number]}."] if reasons else []
        report[number] = "\n".join(verdict.steps + closing)
    doubted, missing = doubt != "", np.isnan(estimate.pf) & (not space.is_limited)
    refuse(missing, shape, str(doubt[np.argmax(missing)]))
    result = conclude("", estimate, space, target_cov, doubted)
    # A mere upper bound has had its warning.
    doubted &= ~missing & (estimate.pf != 0)
    caution(doubted, shape, f"cannot vouch for pf: {doubt[np.argmax(doubted)]}")
    figures = {field.name: getattr(result, field.name) for field in fields(result)}
    return CheckedResult(**figures | {"method": frozen(method, shape), "report": frozen(report, shape)})


def judge(main: Estimate, method: str, check: Estimate, check_name: str, steps: list[str]) -> Verdict:
    """Vouch for `main` if the independent `check` agrees with it."""
    steps = [*steps, f"Estimate: {figure(method, main)}.", f"Check: {figure(check_name, check)}."]
    doubt = ""
    if abs(excess(main, check)) > STANDARD_ERRORS + (method == PLAIN):
        doubt = f"{method} and {check_name} disagree; the interval spans both"
        main = replace(main, low=np.minimum(main.low, check.low), high=np.maximum(main.high, check.high))
    elif not check.cov[0] < USABLE_COV:
        doubt = f"{check_name} is too imprecise to confirm it"
    return Verdict(main, method, steps, doubt)


def excess(a: Estimate, b: Estimate) -> float:
    """By how many standard errors a lies above b."""
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.log(a.pf[0] / b.pf[0]) / np.hypot(a.cov[0], b.cov[0])))


def figure(method: str, estimate: Estimate) -> str:
    if not estimate.pf[0] > 0:
        return f"{method} reached no failure"
    return f"{method} gave {estimate.pf[0]:.4g} with a c.o.v. of {estimate.cov[0]:.1%}"
