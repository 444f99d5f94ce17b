"""The search for several factors at once.

A member's beta depends on the factors only through its design parameter z. So each round solves the batch
at z and on both sides of it, and replaces beta by its tangent in z. The objective is then minimised on those
tangents, with the user's design function as it is. That costs no reliability analysis, however many factors
there are. Where a round no longer moves the factors, the true objective is at a minimum too.

Members lie along one flat axis, and only those with a weight take part.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from reliab.design.codes.code_file import Objective
from reliab.design.factors.factor_search import above_floor, penalty
from reliab.design.factors.factor_vector import FactorVector
from reliab.errors import ConvergenceError
from reliab.probability.arrays import Floats

_MOST_ROUNDS = 60
# The next five are shares of `FactorVector.scale`.
_LONGEST_STEP = 0.5  # of one round, since a tangent says little of designs that are far away
_TOLERANCE = 1e-5
DIFFERENCE_STEP = 1e-6
_ROUNDING = 1e-10  # a factor so near a bound is put on it
_NEARBY = 1e-3  # far enough from the result to be clear of a change of the governing combination
_SLOPE_STEP = 1e-3  # as a share of z: above FORM's rounding, and short enough to be a tangent
# That step is cut to a tenth while beta rises by more than this over it, as for a level above a far datum.
_LARGEST_RISE, _SHORTER_STEPS = 0.05, 6
_RUNAWAY = 1e4  # times its start. A factor gets so far only if beta levels off before the target
# What a beta of 1 under the floor costs. It is far more than the penalty could gain, so none stays under it.
_FLOOR_PRICE = 1e3
_FLOOR_TOLERANCE = 1e-4  # in beta
_OTHER_STARTS, _SPREAD = 4, 0.35  # for each factor; and how far away they are, as a share of the scale
# So many other minima are followed, if their penalty on the tangents is within this factor of the best's.
_MOST_FOLLOWED, _PROMISING = 4, 1.5
_SAME_DESIGN = 0.005  # the largest change of any beta between two minima that count as one
_BETTER = 1e-7  # a gain in the penalty that is more than the solvers' rounding


@dataclass(frozen=True)
class Tangents:
    """Beta and its slope in z, (cases, members), at the factors x."""

    x: Floats
    z: Floats
    beta: Floats
    slope: Floats

    def at(self, z: Floats) -> Floats:
        return np.asarray(self.beta + self.slope * (z - self.z))


@dataclass(frozen=True)
class JointSearch:
    """`betas` takes z, and gives (cases, members), with NaN where it has no result."""

    factors: FactorVector
    design: Callable[[Floats], Floats]
    betas: Callable[[Floats], Floats]
    weights: Floats
    target: Floats
    objective: Objective

    def with_offset(self, offset: Floats) -> "JointSearch":
        return replace(self, betas=lambda z: self.betas(z) + offset)

    def tangents(self, x: Floats) -> Tangents | None:
        """None if some member has no design or no beta there."""
        z = self.design(x)
        if not np.isfinite(z).all() or not np.isfinite(beta := self.betas(z)).all():
            return None
        has_one_sign = (z > 0).all() or (z < 0).all()
        step = _SLOPE_STEP * (np.abs(z) if has_one_sign else np.abs(z).max() or 1.0)
        for _ in range(_SHORTER_STEPS):
            rise = self.betas(z + step) - self.betas(z - step)
            if (is_short := (np.abs(rise) < _LARGEST_RISE).all(axis=0)).all():
                return Tangents(x, z, beta, rise / (2 * step))
            step = np.where(is_short, step, step / 10)
        return None

    def best(self, first: Tangents) -> Tangents:
        """A design that takes the largest of several combinations can have several local minima."""
        best = self.nearest_minimum(first)
        while (other := self._from_other_starts(best)) is not None:
            best = other
        # The edge of the factors for which there is a design would stop the search as a minimum does.
        if not all(np.isfinite(self.design(x)).all() for x in self._around(best.x)):
            raise ConvergenceError(
                f"The search stopped at {self._in_words(best.x)}, next to factors for which design gives no "
                "value. Give bounds that keep them out."
            )
        if (missing := self._under_floor(best.beta)) > _FLOOR_TOLERANCE:
            raise ConvergenceError(
                f"No factors were found that keep every beta above the floor: one stays {missing:.2g} below "
                "it. Widen the bounds, or lower floor_beta."
            )
        return best

    def nearest_minimum(self, current: Tangents) -> Tangents:
        reach, last = _LONGEST_STEP, np.zeros(len(current.x))
        for _ in range(_MOST_ROUNDS):
            scale = self.factors.scale(current.x)
            x = self._on_tangents(current, current.x, reach)
            step = (x - current.x) / scale
            if (length := np.abs(step).max()) < _TOLERANCE:
                return Tangents(x, z := self.design(x), current.at(z), current.slope)
            if (following := self.tangents(x)) is None:
                if (reach := length / 2) < 2 * _TOLERANCE:
                    break
                continue
            if step @ last < 0:  # it has passed the minimum
                reach = min(reach, max(length, np.abs(last).max()) / 2)
            current, last = following, step
            if (np.abs(current.x) > _RUNAWAY * self.factors.scale(self.factors.start)).any():
                break
        raise ConvergenceError(
            f"The factors did not converge; the last were {self._in_words(current.x)}, with betas from "
            f"{current.beta.min():.3g} to {current.beta.min(axis=0).max():.3g}. Beta may level off or jump "
            "before the target, or have no value near it. Check with form, and give bounds or a nearer start."
        )

    def sensitivities(self, result: Tangents, step: float) -> Iterator[Floats]:
        """The change of beta with each factor's share of its scale, (members, factors), around a result.

        Where another combination or load case begins to govern, a factor may count on one side only.
        `step` is that of the differences, as a share of the scale too.
        """
        scale = self.factors.scale(result.x)
        for x in self._around(result.x):
            yield self._jacobian(lambda x: result.at(self.design(x)).min(axis=0), x, step) * scale

    def _around(self, x: Floats) -> Floats:
        """These factors first, and then with each a little higher and a little lower."""
        steps = np.diag(_NEARBY * self.factors.scale(x))
        return np.clip(x + np.vstack([0 * x, steps, -steps]), self.factors.low, self.factors.high)

    def _from_other_starts(self, best: Tangents) -> Tangents | None:
        """A better minimum, if the tangents lead to one."""
        count, scale, least = len(best.x), self.factors.scale(best.x), self._merit(best.beta) - _BETTER
        # The same starts each time, so that the result is too.
        shares = np.random.default_rng(0).random((_OTHER_STARTS * count, count))
        low, high = self.factors.low, self.factors.high
        starts = np.clip(best.x + _SPREAD * (2 * shares - 1) * scale, low, high)
        # A combination factor near 0 has a small scale, yet may be best anywhere between its bounds.
        if (bounded := np.isfinite(high - low)).any():
            anywhere = starts.copy()
            anywhere[:, bounded] = low[bounded] + shares[::-1, bounded] * (high - low)[bounded]
            starts = np.vstack([starts, anywhere])
        found = [
            self._on_tangents(best, x, _LONGEST_STEP) for x in starts if np.isfinite(self.design(x)).all()
        ]
        # Tangents misjudge a distant design, so a minimum that looks a little worse may prove better.
        merits, tried = np.array([self._merit(best.at(self.design(x))) for x in found]), [best.z]
        for place in np.argsort(merits)[np.sort(merits) < _PROMISING * least]:
            z = self.design(found[place])
            is_new = all(np.abs(best.slope * (z - known)).max() > _SAME_DESIGN for known in tried)
            if (is_new or merits[place] < least) and len(tried) <= _MOST_FOLLOWED:
                tried.append(z)
                with suppress(ConvergenceError):
                    there = self.tangents(found[place])
                    if there and self._merit((other := self.nearest_minimum(there)).beta) < least:
                        return other
        return None

    def _on_tangents(self, tangents: Tangents, start: Floats, reach: float) -> Floats:
        """The best factors within `reach` of `start`, by sequential quadratic programming."""
        scale = self.factors.scale(start)
        low = np.maximum(self.factors.low, start - reach * scale)
        high = np.minimum(self.factors.high, start + reach * scale)

        def betas(x: Floats) -> Floats:
            return tangents.at(self.design(x))

        # In these units each factor moves beta about equally, however small the weight of its members.
        effect = np.sqrt(self.weights @ self._jacobian(lambda x: betas(x).min(axis=0), start) ** 2)
        unit = 1 / np.where(effect > 0, effect, 1 / scale)

        # The unknowns are the factors in those units, and last the depth to which a beta is under the floor.
        def factors(y: Floats) -> Floats:
            return np.asarray(np.clip(start + unit * y[:-1], low, high))

        def cost(x: Floats) -> Floats:
            return np.atleast_1d(penalty(betas(x).min(axis=0), self.weights, self.target, self.objective))

        def margins(x: Floats) -> Floats:
            return above_floor(betas(x), self.target, self.objective).ravel()

        def margin_gradients(y: Floats) -> Floats:
            by_factor = self._jacobian(margins, factors(y)) * unit
            return np.column_stack([by_factor, np.ones(len(by_factor))])

        has_floor = self.objective.objective == "floor"
        floor = {"type": "ineq", "fun": lambda y: margins(factors(y)) + y[-1], "jac": margin_gradients}
        price = _FLOOR_PRICE * has_floor
        with np.errstate(all="ignore"):
            found = minimize(
                lambda y: np.nan_to_num(cost(factors(y))[0], nan=np.inf) + price * y[-1],
                np.append(np.zeros(len(start)), self._under_floor(betas(start))),
                jac=lambda y: np.append(self._jacobian(cost, factors(y))[0] * unit, price),
                bounds=[*zip((low - start) / unit, (high - start) / unit, strict=True), (0, None)],
                constraints=[floor] * has_floor,
                method="SLSQP",
                options={"ftol": 1e-14, "maxiter": 200},
            )
        x, margin = factors(found.x), _ROUNDING * scale
        return np.asarray(np.select([x < low + margin, x > high - margin], [low, high], x))

    def _jacobian(
        self, function: Callable[[Floats], Floats], x: Floats, step: float = DIFFERENCE_STEP
    ) -> Floats:
        """By central differences that stay within the bounds, where the design may be undefined."""
        columns = []
        for move in np.diag(step * self.factors.scale(x)):
            below, above = np.maximum(x - move, self.factors.low), np.minimum(x + move, self.factors.high)
            with np.errstate(all="ignore"):
                columns.append((function(above) - function(below)) / (above - below).sum())
        return np.asarray(np.nan_to_num(np.column_stack(columns), posinf=0, neginf=0))

    def _under_floor(self, betas: Floats) -> float:
        if self.objective.objective != "floor":
            return 0.0
        return max(0.0, -float(above_floor(betas, self.target, self.objective).min()))

    def _merit(self, betas: Floats) -> float:
        if not np.isfinite(betas).all():
            return np.inf
        cost = float(penalty(betas.min(axis=0), self.weights, self.target, self.objective))
        return cost + _FLOOR_PRICE * max(0.0, self._under_floor(betas) - _FLOOR_TOLERANCE)

    def _in_words(self, x: Floats) -> str:
        return ", ".join(f"{name} = {value:.4g}" for name, value in zip(self.factors.names, x, strict=True))
