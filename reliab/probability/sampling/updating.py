"""The failure probability given observations E, by any estimator: pf = P(g <= 0 and E) / P(E)."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from scipy.special import ndtri

from reliab.errors import ConvergenceError, InputError
from reliab.probability.arrays import Batched, frozen, whole_number
from reliab.probability.evaluation.undefined import UndefinedMatters
from reliab.probability.observations import (
    AUXILIARY,
    UNDEFINED_OBSERVATION,
    Measurement,
    bound_observations,
    joint_event,
    observed_part,
)
from reliab.probability.problem import Problem
from reliab.probability.results import caution, refuse, warn
from reliab.probability.sampling.blocks import Seed, Streams
from reliab.probability.sampling.result import CheckedResult, SamplingResult

Sampled = TypeVar("Sampled", bound=SamplingResult)

# P(E) is the larger probability and the cheaper to find. So it gets this share of the target c.o.v., and at
# most this share of the calls.
EVIDENCE_COV, _EVIDENCE_CALLS = 0.4, 0.4
# Observations are suspect if P(E) is under the first figure for a proof load. A precise reading is unlikely
# whatever its value, so with measurements it takes the second, times the usual likelihood of each.
_UNLIKELY, _UNLIKELY_IF_MEASURED = 1e-3, 1e-5


def with_observations(problem: Problem) -> tuple[Problem, Problem]:
    """Failure together with the observations, and the observations alone, as two plain problems."""
    bound = bound_observations(problem.given, problem.variables, problem._vector)
    # What `undefined` says of g would otherwise be taken for the observations too.
    together, more = joint_event(problem._bound, problem.given, bound, problem._options.undefined != "refuse")
    return problem._with_event(together, more), problem._with_event(observed_part(together), more)


def report_unlikely(problem: Problem, evidence: Batched) -> None:
    readings = sum(isinstance(observation, Measurement) for observation in problem.given)
    unlikely = np.ravel(evidence < (_UNLIKELY_IF_MEASURED * np.exp(-readings / 2) if readings else _UNLIKELY))
    first = np.ravel(evidence)[unlikely.argmax()]
    caution(
        unlikely,
        problem.shape,
        f"the observations are very unlikely for these variables ({first:.1g}), "
        "so the updated pf rests on their far tails. Check the units and signs in given",
    )


def updated(
    estimator: Callable[..., Sampled],
    problem: Problem,
    *,
    cov: float | None,
    max_calls: int | None,
    seed: Seed,
    **options: Any,
) -> Sampled:
    """Run the estimator for both probabilities. `cov` and `max_calls` hold for the two together."""
    together, observed = with_observations(problem)
    streams = Streams.for_problem(problem, seed)
    limit = None if max_calls is None else whole_number("max_calls", max_calls, minimum=3)
    with _about_the_observations():
        evidence = estimator(
            observed,
            cov=cov and EVIDENCE_COV * cov,
            max_calls=limit and int(_EVIDENCE_CALLS * limit),
            seed=streams.child(0).generator(),
            **options,
        )
    unseen, reason = np.ravel(evidence.upper_bound), "no sample agreed with the observations"
    if limit is None:
        refuse(unseen, problem.shape, f"{reason}. Check given, or use failure_probability")
    else:
        caution(
            unseen, problem.shape, f"{reason} within max_calls, so the result is NaN, with converged False"
        )
    report_unlikely(problem, np.where(evidence.upper_bound, np.nan, evidence.pf))
    joint = estimator(
        together,
        cov=cov and cov * float(np.sqrt(1 - EVIDENCE_COV**2)),
        max_calls=limit and limit - int(np.max(evidence.calls)),
        seed=streams.child(1).generator(),
        **options,
    )
    return _ratio(joint, evidence, problem)


@contextmanager
def _about_the_observations() -> Iterator[None]:
    """An estimator calls its event failure, so its words need saying what they are about."""
    preface = 'in finding how likely the observations are, where "failure" means that they hold: '
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except ConvergenceError as error:
        raise InputError(
            f"no values of the variables were found that agree with given ({preface}{error})"
        ) from None
    except UndefinedMatters:
        raise InputError(UNDEFINED_OBSERVATION) from None
    for warning in caught:
        warn(preface + str(warning.message))


def _ratio(joint: Sampled, evidence: SamplingResult, problem: Problem) -> Sampled:
    shape, known = problem.shape, np.where(evidence.upper_bound, np.nan, evidence.pf)

    def divided(pf: Batched, low: Batched, high: Batched) -> tuple[Batched, Batched, Batched]:
        """The two errors are independent, so the sides of their intervals add in squares of logarithms."""
        with np.errstate(all="ignore"):
            below = np.hypot(np.log(pf / low), np.log(evidence.interval[1] / known))
            above = np.hypot(np.log(high / pf), np.log(known / evidence.interval[0]))
            low = np.where(pf == 0, 0.0, pf * np.exp(-below)) / known
            high = np.where(pf == 0, high, pf * np.exp(above)) / known
        return np.minimum(pf / known, 1.0), np.minimum(low, 1.0), np.minimum(high, 1.0)

    pf, low, high = divided(joint.pf, *joint.interval)
    pf = np.asarray(np.where(joint.upper_bound, high, pf))
    changes: dict[str, Any] = {
        "pf": frozen(pf, shape),
        "beta": frozen(-ndtri(pf), shape),
        "cov": frozen(np.hypot(joint.cov, evidence.cov), shape),
        "interval": (frozen(low, shape), frozen(high, shape)),
        "converged": frozen(joint.converged & evidence.converged, shape),
        "calls": frozen(joint.calls + evidence.calls, shape),
        "problem": problem,
    }
    if joint.failure_samples is not None:
        changes["failure_samples"] = {n: x for n, x in joint.failure_samples.items() if n != AUXILIARY}
    if (past := joint.history) is not None:
        past_pf, past_low, past_high = divided(past["pf"], past["pf_low"], past["pf_high"])
        columns = {
            "calls": past["calls"] + evidence.calls,
            "pf": past_pf,
            "pf_low": past_low,
            "pf_high": past_high,
        }
        changes["history"] = {name: frozen(values, values.shape) for name, values in columns.items()}
    if isinstance(joint, CheckedResult) and isinstance(evidence, CheckedResult):
        reports = np.frompyfunc(_report, 3, 1)(joint.report, evidence.report, pf)
        changes["report"] = frozen(np.asarray(reports, object), shape)
    return replace(joint, **changes)


def _report(joint: str, evidence: str, pf: float) -> str:
    return "\n".join(
        [
            f"Given the observations, pf = {pf:.4g}. It is the second of these probabilities over the first.",
            "That the observations hold:",
            *(f"  {line}" for line in evidence.splitlines()),
            "That they hold and the structure fails:",
            *(f"  {line}" for line in joint.splitlines()),
        ]
    )
