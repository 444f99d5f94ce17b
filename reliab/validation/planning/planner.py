"""Simulate each candidate's results from the posterior, and rank the candidates by their expected gain."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reliab.calibration.draws import Draws
from reliab.data.planned_series import NEW_BATCH
from reliab.data.vocabulary import DIMENSIONS
from reliab.design.codes.code_file import Code
from reliab.resistance.column.model.curve_at_tests import curve_at_tests
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.residuals import Residuals
from reliab.validation.planning.candidates import SPECIMENS, Candidate, NewRig
from reliab.validation.planning.design_values import DesignValues
from reliab.validation.planning.reweighting import Moments, expected_gain, standard_error, weights_of

TIED_WITHIN = 2.0  # standard errors of the difference from the best candidate
_LEAST_COV = 1e-3  # of a measured modulus, since an exact one would have no likelihood


class Effort(NamedTuple):
    draws: int  # that are reweighted for each simulation
    simulations: int  # of each candidate's results


# The first is for the many built-in candidates. The second has about half its error, for a user's few.
ROUGH, FINE = Effort(4000, 300), Effort(16_000, 600)


class Planner:
    """All candidates share their random numbers, which steadies their order."""

    def __init__(
        self,
        layout: Layout,
        predictors: Mapping[str, Predictor],
        code: Code,
        seed: int,
        effort: Effort = ROUGH,
        relative_eccentricity: float = 0.0,
    ) -> None:
        self.layout, self._seed = layout, seed
        most = max(layout.draws_in_memory(effort.draws), ROUGH.draws)
        self.predictors = {name: predictor.thinned(most) for name, predictor in predictors.items()}
        first = next(iter(self.predictors.values()))
        self.spec, draws = first.spec, first.draws
        self.values = DesignValues(self.predictors, code, relative_eccentricity)
        self._batch_terms = Residuals(layout, self.spec, draws).batch_terms(np.ones(len(layout.tests), bool))
        self._draws = Draws({n: v for n, v in draws.values.items() if n != "censored_excess"}, draws.labels)

        random, count, simulations = np.random.default_rng(seed), len(draws), effort.simulations
        self._truths = random.choice(count, simulations, replace=count < simulations)
        self._shared_noise = random.standard_normal(simulations)
        self._own_noise = random.standard_normal((simulations, SPECIMENS))
        # A new batch's true strength and modulus over the measured ones, and the K of an unknown rig.
        tests, priors = self.spec.material_tests, self.spec.priors
        self._material_errors = {
            name: random.lognormal(0, cov / tests.specimens**0.5, count)
            for name, cov in (("fc_mpa", tests.fc_cov), ("e_mpa", tests.e_cov))
        }
        self._rig_fractiles = random.beta(priors.rig_shape, 1, count) ** priors.rig_shape  # uniform

    def simulate(self, candidate: Candidate) -> tuple[np.ndarray, np.ndarray]:
        """The logs of simulated results, and each simulation's weights on the draws."""
        moments, truths = self.moments(candidate), self._truths
        # A longer series begins with the specimens of a shorter one.
        further = (max(candidate.specimens - SPECIMENS, 0), len(truths))
        noise = np.hstack(
            [self._own_noise, np.random.default_rng([self._seed, 1]).standard_normal(further).T]
        )
        level = moments.mean[truths] + moments.shared[truths] ** 0.5 * self._shared_noise
        results = level[:, None] + moments.own[truths, None] ** 0.5 * noise[:, : candidate.specimens]
        return results, weights_of(results, moments, truths)

    def moments(self, candidate: Candidate) -> Moments:
        draws, count, row = self._draws, len(self._draws), self.row_of(candidate)
        in_batch = row["in_batch"]
        if candidate.column is None:
            of_one = np.full(count, max(self.spec.material_tests.e_cov, _LEAST_COV) ** 2)
            return Moments(np.log(draws("e_mpa")[:, in_batch]), np.zeros(count), of_one)
        offset, variance = (term[in_batch] for term in self._batch_terms)
        fresh = {}
        if candidate.action == NEW_BATCH:
            offset, variance, batch = 0.0, draws("batch_sd") ** 2, self.layout.batches.iloc[in_batch]
            fresh = {name: batch[name] * error for name, error in self._material_errors.items()}
        if isinstance(rig := candidate.rig, NewRig):
            fresh["effective_length_factor"] = rig.rarest + rig.span * self._rig_fractiles ** (1 / rig.shape)
        fresh = {name: np.broadcast_to(v[:, None], draws(name).shape) for name, v in fresh.items()}
        draws = Draws({**draws.values, **fresh}, draws.labels)
        fit = curve_at_tests(replace(self.layout, tests=pd.DataFrame([row])), self.spec, draws)
        shared = variance + draws("group_sd") ** 2
        return Moments(np.log(fit.in_rig_kn[:, 0]) + offset, shared, fit.scatter[:, 0] ** 2)

    def row_of(self, candidate: Candidate) -> dict[Any, Any]:
        """Its columns as a row of the layout's tests, less their loads."""
        row, column = self.layout.tests.iloc[candidate.like].to_dict(), candidate.column
        if column is None:
            return row
        row |= dict.fromkeys(("length_mm", "e_mpa", "load_cov", *DIMENSIONS), math.nan)
        row |= dict.fromkeys(("wall_within", "wall_between", "fc_from_mean", "e_from_mean"), 0.0)
        for name in self.layout.covariates:
            value: Any = column.covariates.get(name, self.spec.covariates[name].reference)
            row[name] = row[f"own_{name}"] = float(value)
        numbers = {
            name: float(value) for name, value in (column.numbers() | candidate.bending.numbers()).items()
        }
        numbers["own_e_mpa"] = numbers.pop("e_mpa")
        if not self.predictors[candidate.column_type].evidence.wall_log_sd:
            numbers["wall_ratio"] = math.nan  # the tests say nothing of another
        row |= {"replicates": 1, "mean_over_median": 1.0, "group": "planned", "censored": False}
        return row | numbers | {"in_rig": 0 if isinstance(candidate.rig, NewRig) else candidate.rig}

    def ranking(self, candidates: Sequence[Candidate]) -> pd.DataFrame:
        """Best first, by the gain of the tested type or, with costs, by that over the cost.

        The index is each candidate's place among those given.
        """
        names, rows, without_block = list(self.predictors), [], []
        for candidate in candidates:
            gain = expected_gain(self.values, self.simulate(candidate)[1], self._truths)
            own = names.index(candidate.column_type)
            without_block.append(gain.without_block[:, own])
            rows.append(
                {
                    "column_type": candidate.column_type,
                    "action": candidate.action,
                    "slenderness": candidate.slenderness,
                    "specimens": candidate.specimens,
                    "expected_gain": gain.expected[own],
                    "gain_se": float(standard_error(without_block[-1])),
                    "gain_of_all_types": gain.expected.mean(),
                    "share_beyond_reweighting": gain.share_beyond_reweighting,
                }
            )
        table, costs = pd.DataFrame(rows), np.nan_to_num([c.cost for c in candidates], nan=1.0)
        merit, merits = table["expected_gain"].to_numpy() / costs, np.array(without_block) / costs[:, None]
        best = np.argmax(merit)
        # The gains share their draws, so a difference is often known better than either of them.
        table["tied_with_best"] = merit[best] - merit <= TIED_WITHIN * standard_error(merits[best] - merits)
        return table.iloc[np.argsort(-merit, kind="stable")]
