"""The check of FORM by a few hundred samples round its design points.

They estimate pf again, by importance sampling. That shows a surface which is too curved for its tangent
plane, and a failure region which ends just behind the design point. Where the first samples leave the answer
open, more are drawn. They are the same for every problem and every run, so the check needs no seed.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliab.errors import InputError
from reliab.probability.approximation.batch import Solutions
from reliab.probability.approximation.design_point_mixture import Curvatures, DesignPointMixture
from reliab.probability.approximation.nearer_failures import nearer_failure
from reliab.probability.approximation.search_state import Caution, undefined_advice
from reliab.probability.arrays import Batched, Floats, Indices, Mask
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.results import caution
from reliab.probability.space import Space

# An error of the first factor is usual for FORM, and one of the last must be reported. The limit lies midway.
_USUAL_FACTOR, _WARNING_FACTOR, _WRONG_FACTOR = 2.0, 2.5, 3.0
# The samples double from the first number to the second, which give pf of a plane within 12 % and 2 %.
_FIRST_SAMPLES, _MOST_SAMPLES = 128, 8192
# They stop when they lie so many standard errors under the last factor, or over the first.
_STANDARD_ERRORS = 3.0
# On a concave surface, a few remote samples carry much of pf, and the first ones show neither that part nor
# its error. So it takes so many samples to let FORM pass if they exceed its pf by this factor.
_CONCAVE_SAMPLES, _CONCAVE_FACTOR = 1024, 1.3
# They also stop when they are so many times off: a mean is seldom so far above its expectation.
_CERTAIN_FACTOR = 1000.0
# A batch up to the first size is checked whole. A larger one gets from so few to so many checks, which
# together take about as long as FORM does for a thousand problems.
_SMALL_BATCH, _FEWEST_CHECKED, _MOST_CHECKED = 16, 8, 32
# The samples of a batch are drawn for about so many floats at a time, which bounds the memory.
_CHUNK_FLOATS = 2**20
# With one of these, a warning already says that pf is not to be trusted.
_WARNED = Caution.CUT_SHORT | Caution.CURVED_MEMBERS | Caution.MISSING_MEMBER
_ADVICE = "Use failure_probability, which does not rely on a design point"


def checked_choice(check: Any) -> bool | None:
    if not isinstance(check, bool | None):
        raise InputError(f"check must be True, False or None; got {check!r}")
    return check


def remarks_on_check(pf_sampled: Batched) -> list[str]:
    """What a printed result says of its check."""
    count, size = np.count_nonzero(~np.isnan(pf_sampled)), np.size(pf_sampled)
    if not count:
        return ["No samples have checked pf."]
    if not np.ndim(pf_sampled):
        return [f"As a check, samples round the design point give a pf of about {pf_sampled:.2g}."]
    if count == size:
        return ["Samples have checked pf for every problem."]
    return [f"Samples have checked pf for {count:,} of the {size:,} problems, the extreme ones among them."]


@dataclass(frozen=True)
class SamplingCheck:
    """What the samples showed. The arrays have an entry for each problem of the whole batch."""

    space: Space
    # NaN where the problem was not checked.
    pf: Floats
    # The distance of a failure that is nearer than the design point; NaN if none was seen.
    nearer: Floats
    # Whether most of the sampled pf comes from points where g is undefined.
    mostly_undefined: Mask
    # Whether the check was asked for, and max_calls left no room for it.
    unaffordable: Mask
    # The problems that could have been checked, and were passed over.
    passed_over: Mask

    @classmethod
    def run(cls, space: Space, solutions: Solutions, wanted: bool | None) -> "SamplingCheck":
        count = space.positions.size
        check = cls(space, np.full(count, np.nan), np.full(count, np.nan), *np.zeros((3, count), bool))
        if wanted is False or (wanted is None and not space.caller.is_cheap):
            return check
        # A system's pf counts its competing points.
        warned = _WARNED | (0 if space.limit_state.members else Caution.COMPETING_POINT)
        solved = ~np.isnan(solutions.beta) & (solutions.cautions & warned == 0)
        chosen = np.flatnonzero(solved) if wanted else _extremes_and_others(space, solutions.beta, solved)
        check.passed_over[:], check.passed_over[chosen] = solved, False
        points = [solutions.points(position) for position in chosen]
        counts, pf = np.array([len(beta) for beta, _ in points]), solutions.pf
        for each in np.unique(counts):
            alike, floats = np.flatnonzero(counts == each), _CONCAVE_SAMPLES * (space.dimension + each)
            # Under a limit, each problem has its own number of calls left.
            at_once = 1 if space.is_limited else max(1, _CHUNK_FLOATS // floats)
            for part in np.split(alike, range(at_once, alike.size, at_once)):
                beta, alpha = (np.array([points[number][i] for number in part]) for i in (0, 1))
                with suppress(OutOfCalls):
                    check._sample(chosen[part], beta, alpha, pf[chosen[part]])
        check.unaffordable[chosen] = np.isnan(check.pf[chosen]) & bool(wanted)
        return check

    def _sample(self, problems: Indices, beta: Floats, alpha: Floats, pf: Floats) -> None:
        """beta is shaped (problems, points), and alpha (problems, points, variables)."""
        space, generator = self.space.take(problems), np.random.default_rng(0)
        # If the medians fail, the probability lies round them.
        mixture = DesignPointMixture(np.maximum(beta, 0.0), alpha, Curvatures.none(alpha))

        # Of the weights, of their squares, and of the weights where g is undefined.
        sums, drawn, unsettled = np.zeros((3, problems.size)), 0, np.arange(problems.size)
        while unsettled.size and drawn < _MOST_SAMPLES:
            u, weights = mixture.draw(generator, unsettled, drawn or _FIRST_SAMPLES)
            g = space.take(unsettled[:, None]).g(u)
            weights = np.where(g > 0, 0.0, weights)
            sums[:, unsettled] += np.sum([weights, weights**2, weights * np.isnan(g)], axis=2)
            is_first, drawn = not drawn, drawn + g.shape[1]
            total, squares, undefined = sums[:, unsettled]
            sampled = np.minimum(total / drawn * mixture.unit[unsettled], 1.0)
            with np.errstate(all="ignore"):
                cov = np.sqrt(np.maximum(squares / total**2 - 1 / drawn, 0.0))
            settled = _is_settled(sampled / pf[unsettled], cov, drawn)
            # So few samples may not raise a warning alone, as they would if the calls ran out now.
            self.pf[problems[unsettled]] = np.where(settled | (not is_first), sampled, np.nan)
            self.mostly_undefined[problems[unsettled]] = undefined > 0.5 * total
            unsettled = unsettled[~settled]
            if is_first:
                self.nearer[problems] = nearer_failure(space, u, g, beta[:, 0], alpha[:, 0].T)

    def report(self, method: str, pf: Floats) -> None:
        """Warn where this method's pf is contradicted. A pf of NaN has had its warning."""
        shape, checked = self.space.batch, np.count_nonzero(~np.isnan(self.pf))
        caution(self.unaffordable, shape, "max_calls left too few calls for the check, so pf was not checked")
        others = ""
        if self.passed_over.any():
            others = (
                f". Only {checked:,} problems were checked, so others may be as wrong; check=True checks all"
            )
        too_low = self.pf > _WARNING_FACTOR * pf
        # Where many members must fail together, few samples fail although FORM is right.
        too_high = (self.pf < pf / _WARNING_FACTOR) & (not self.space.limit_state.has_parallel_part)
        nearer = ~np.isnan(self.nearer + pf) & ~too_low & ~too_high
        undefined = too_low & self.mostly_undefined
        message = (
            "the limit state is undefined (NaN) at points near the design point that are likelier than pf."
        )
        caution(undefined, shape, message + undefined_advice(self.space, undefined))
        for wrong, side in ((too_low & ~undefined, "low"), (too_high, "high")):
            first = wrong.argmax()
            # Samples that reach only the edge of the likely failures give too little.
            seen = (
                f"give {self.pf[first]:.1g} or more" if side == "low" else f"give about {self.pf[first]:.1g}"
            )
            seen = seen if self.pf[first] else "show no failure"
            message = (
                f"{method}'s pf of {pf[first]:.2g} is far too {side}: samples round the design point {seen}. "
                "The surface is strongly curved, or the failure region is thin"
            )
            caution(wrong, shape, f"{message}. {_ADVICE}{others}")
        message = (
            f"g also fails in another region, at a distance of {self.nearer[nearer.argmax()]:.2g}. That is "
            f"nearer than the design point, so {method}'s pf may be far too low"
        )
        caution(nearer, shape, f"{message}. {_ADVICE}{others}")


def _is_settled(ratio: Floats, cov: Floats, drawn: int) -> Mask:
    """Whether so many samples are enough to warn, or not to warn. `ratio` is their pf over FORM's."""
    with np.errstate(all="ignore"):
        factor, margin = np.maximum(ratio, 1 / ratio), np.exp(_STANDARD_ERRORS * cov)
        is_wrong = (factor / margin > _USUAL_FACTOR) | (factor > _CERTAIN_FACTOR)
        is_right = (factor * margin < _WRONG_FACTOR) & (
            (ratio < _CONCAVE_FACTOR) | (drawn >= _CONCAVE_SAMPLES)
        )
    return np.where(factor > _WARNING_FACTOR, is_wrong & (drawn > _FIRST_SAMPLES), is_right)


def _extremes_and_others(space: Space, beta: Floats, solved: Mask) -> Indices:
    """Of the solved problems: those with the least and the most of beta and of each input, and a few more."""
    candidates = np.flatnonzero(solved)
    if candidates.size <= _SMALL_BATCH:
        return candidates
    inputs = [*space.constants.values(), *(x for v in space.variables.values() for x in v._arrays())]
    if (factor := space.joint.factor) is not None and factor.ndim > 2:
        inputs += list(factor[np.tril_indices(space.dimension, -1)])
    chosen: list[int] = []
    for values in (beta.reshape(space.batch), *(x for x in inputs if x.size > 1)):
        values = np.broadcast_to(values, space.batch).ravel()
        values = values if candidates.size == values.size else values[candidates]
        chosen += [int(values.argmin()), int(values.argmax())]
    extremes = list(dict.fromkeys(chosen))[:_MOST_CHECKED]
    evenly = np.linspace(0, candidates.size - 1, max(_FEWEST_CHECKED - len(extremes), 0) + 2)[1:-1]
    return candidates[np.union1d(extremes, evenly).astype(np.intp)]
