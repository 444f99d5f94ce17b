"""The results of sampling, and the checks that every estimator shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from reliab.probability.arrays import Batched, Floats, Indices, Mask, frozen
from reliab.probability.evaluation.undefined import ADVICE, UNDEFINED_SHARE, UndefinedMatters
from reliab.probability.problem import Problem
from reliab.probability.results import Result, caution, refuse
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.sensitivities import importance_in_failures, sensitivities_in_failures
from reliab.probability.space import Space

# The c.o.v. of fewer samples is itself too uncertain to meet a target.
_FEWEST_SAMPLES = 10
# Sensitivities need the worth of so many equal failure samples. Their error is then a fifth of the largest.
_FEWEST_FAILURES = 25


@dataclass(frozen=True, repr=False, eq=False)
class SamplingResult(Result):
    """The result of a sampling method. Figures are shaped like the batch.

    Attributes
    ----------
    method : str or ndarray
        The estimator that was used.
    pf, beta : float or ndarray
        The failure probability and its reliability index.
    cov : float or ndarray
        The coefficient of variation of `pf`.
    interval : tuple
        The low and the high end of its 95 % interval.
    converged : bool or ndarray
        False if no sample failed, a target c.o.v. was missed, or the result is NaN.
    upper_bound : bool or ndarray
        True if no sample failed. `pf` is then the high end of the interval.
    calls : int or ndarray
        The calls of g.
    failure_samples : mapping or None
        Points that failed, by variable. None for a batch, as are the next two.
    failure_weights : ndarray or None
        They add up to 1. With them, the samples describe the variables given failure.
    history : mapping or None
        The arrays "calls", "pf", "pf_low" and "pf_high".
    problem : Problem
        What was solved.
    """

    method: Batched
    pf: Batched
    beta: Batched
    cov: Batched
    interval: tuple[Batched, Batched]
    converged: Batched
    upper_bound: Batched
    calls: Batched
    failure_samples: Mapping[str, Floats] | None = field(default=None, kw_only=True)
    failure_weights: Floats | None = field(default=None, kw_only=True)
    history: Mapping[str, Batched] | None = field(default=None, kw_only=True)
    problem: Problem | None = field(default=None, kw_only=True)

    @cached_property
    def importance(self) -> Mapping[str, float] | None:
        """Each variable's share in failure, from the failure samples. For a plane, it is FORM's.

        This and the next two are None for a batch, with observations or few samples, and if pf is over 0.5.
        """
        if (kept := self._kept_failures()) is None:
            return None
        return dict(zip(kept[1], importance_in_failures(*kept).tolist(), strict=True))

    @property
    def dbeta_dmean(self) -> Mapping[str, float] | None:
        """The change of beta with each mean; NaN where the samples do not show it."""
        return self._sensitivities[0]

    @property
    def dbeta_dstd(self) -> Mapping[str, float] | None:
        """The change of beta with each standard deviation, likewise."""
        return self._sensitivities[1]

    @cached_property
    def _sensitivities(self) -> list[Mapping[str, float] | None]:
        if (kept := self._kept_failures()) is None:
            return [None, None]
        problem, samples, weights = kept
        rows = sensitivities_in_failures(problem, self.beta, samples, weights)
        return [dict(zip(samples, row.tolist(), strict=True)) for row in rows]

    def _kept_failures(self) -> tuple[Problem, Mapping[str, Floats], Floats] | None:
        problem, samples, weights = self.problem, self.failure_samples, self.failure_weights
        if problem is None or problem.given or samples is None or weights is None or not weights.size:
            return None
        # If most samples fail, the failures are too like all samples to tell anything.
        is_telling = _FEWEST_FAILURES * (weights @ weights) <= 1 and self.pf <= 0.5
        return (problem, samples, weights) if is_telling else None

    def _title(self) -> str:
        return str(self.method)

    def _columns(self) -> dict[str, Batched]:
        return {
            "pf": self.pf,
            "beta": self.beta,
            "cov": self.cov,
            "pf_low": self.interval[0],
            "pf_high": self.interval[1],
            "converged": self.converged,
            "upper_bound": self.upper_bound,
            "calls": self.calls,
        }


@dataclass(frozen=True, repr=False, eq=False)
class CheckedResult(SamplingResult):
    """A `SamplingResult` that is `converged` only where it also passed its checks.

    Attributes
    ----------
    report : str or ndarray
        What was done, and why the result is not verified if it is not.
    """

    report: Batched

    def _title(self) -> str:
        return "Failure probability"

    def _columns(self) -> dict[str, Batched]:
        return super()._columns() | {"method": self.method}

    def _remarks(self) -> list[str]:
        return self.report.splitlines() if isinstance(self.report, str) else []


@dataclass(frozen=True)
class Assessment:
    """For one problem. `steps` are sentences, and `warning` says why pf is not verified, if it is not."""

    estimate: Estimate
    method: str
    steps: list[str]
    warning: str = ""


def sampling_result(
    method: str,
    estimate: Estimate,
    problem: Problem,
    space: Space,
    target_cov: float | None,
    unverified: Mask | None = None,
    calls: Indices | None = None,
) -> SamplingResult:
    """Report what is wrong with an estimate, and shape it like the batch of the whole `space`."""
    shape, calls = space.batch, np.ravel(space.calls if calls is None else calls)
    undefined = refuse_undefined(estimate.undefined, estimate.pf, space)
    unseen = estimate.pf == 0
    within = " within max_calls" if space.is_limited else ""
    caution(unseen, shape, f"no sample failed{within}, so pf is only an upper bound")
    blank = np.where(undefined, np.nan, 0.0)
    pf = np.where(unseen, estimate.high, estimate.pf) + blank
    converged = ~np.isnan(pf) & ~unseen
    if unverified is not None:
        converged &= ~unverified
    short = converged & misses_target(estimate, target_cov)
    caution(short, shape, _missed_target(space, target_cov))
    samples, weights = (None, None) if shape else _failures(estimate, space)
    return SamplingResult(
        method,
        frozen(pf, shape),
        frozen(-ndtri(pf), shape),
        frozen(estimate.cov + blank, shape),
        (frozen(estimate.low + blank, shape), frozen(estimate.high + blank, shape)),
        frozen(converged & ~short, shape),
        frozen(unseen, shape),
        frozen(calls, shape),
        failure_samples=samples,
        failure_weights=weights,
        history=None if shape else _history(estimate, int(calls[0])),
        problem=problem,
    )


def checked_result(
    problem: Problem, space: Space, assessments: Sequence[Assessment], target_cov: float | None
) -> CheckedResult:
    """From an assessment of each problem of the whole `space`. Under `max_calls`, a blank one only warns."""
    estimate, shape = Estimate.blank(len(assessments)), space.batch
    method, report, warning = np.empty((3, len(assessments)), object)
    for number, assessment in enumerate(assessments):
        estimate.store(np.array([number]), assessment.estimate)
        reasons = [assessment.warning] if assessment.warning else []
        if misses_target(assessment.estimate, target_cov)[0]:
            reasons.append(_missed_target(space, target_cov))
        method[number], warning[number] = assessment.method, "; ".join(reasons)
        closing = [f"NOT VERIFIED: {warning[number]}."] if reasons else []
        report[number] = "\n".join(assessment.steps + closing)
    unverified, missing = warning != "", np.isnan(estimate.pf) & (not space.is_limited)
    refuse(missing, shape, str(warning[np.argmax(missing)]))
    result = sampling_result("", estimate, problem, space, target_cov, unverified)
    # A mere upper bound has had its warning.
    unverified &= ~missing & (estimate.pf != 0)
    caution(unverified, shape, f"pf is not verified: {warning[np.argmax(unverified)]}")
    figures = {field.name: getattr(result, field.name) for field in fields(result)}
    return CheckedResult(**figures | {"method": frozen(method, shape), "report": frozen(report, shape)})


def misses_target(estimate: Estimate, target_cov: float | None) -> Mask:
    if target_cov is None:
        return np.zeros(estimate.pf.size, bool)
    return (estimate.pf > 0) & ~((estimate.cov <= target_cov) & (estimate.samples >= _FEWEST_SAMPLES))


def _missed_target(space: Space, target_cov: float | None) -> str:
    limit = "the limit on calls" if space.is_limited else "the sample limit"
    return f"{limit} was reached before the target c.o.v. of {target_cov or 0:.3g}"


def refuse_undefined(probability: Floats, pf: Floats, space: Space) -> Mask:
    """Report where g is undefined with this probability, and say which problems have no result."""
    undefined = probability > UNDEFINED_SHARE * pf
    if undefined.any():
        first = int(np.argmax(undefined))
        refuse(
            undefined,
            space.batch,
            f"the limit state is undefined with a probability near {probability[first]:.2g}; counting "
            f"that as failure gives pf = {pf[first]:.2g}.{space.undefined_point(first)} {ADVICE}",
            UndefinedMatters,
        )
    slight = (probability > 0) & ~undefined
    caution(
        slight,
        space.batch,
        "the limit state was undefined at some samples; they count as failures, under 0.1 % of pf."
        + space.undefined_point(int(np.argmax(slight))),
    )
    return undefined


def _failures(estimate: Estimate, space: Space) -> tuple[dict[str, Floats], Floats]:
    x, weights = np.empty((space.dimension, 0)), np.empty(0)
    if estimate.failures is not None:
        x, weights = estimate.failures.x, estimate.failures.weights / estimate.failures.weights.sum()
    samples = {name: frozen(row, row.shape) for name, row in zip(space.variables, x, strict=True)}
    return samples, frozen(weights, weights.shape)


def _history(estimate: Estimate, calls: int) -> dict[str, Batched]:
    """The calls of searches and checks are counted as if they all came first."""
    past = estimate.history or estimate
    columns = {
        "calls": past.samples + (calls - past.samples[-1]),
        "pf": past.pf,
        "pf_low": past.low,
        "pf_high": past.high,
    }
    return {name: frozen(values.copy(), values.shape) for name, values in columns.items()}
