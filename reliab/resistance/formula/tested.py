"""A formula with its tests, as the `ResistanceModel` that a study calibrates."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from reliab.calibration.draws import Draws
from reliab.calibration.expression import compared_names
from reliab.calibration.protocol import Normal, Numeric, Observations, Terms
from reliab.design.codes.code_file import Code, Objective
from reliab.errors import InputError, ReliabWarning
from reliab.resistance.formula.cautions import LEAST_LABORATORIES, LEAST_TESTS, assumptions
from reliab.resistance.formula.design_cases import grid_members, representative_tests
from reliab.resistance.formula.evidence import MemberEvidence, cloud_of
from reliab.resistance.formula.least_squares import BIAS, Parameters
from reliab.resistance.formula.member_file import MemberSpec
from reliab.resistance.formula.predictions import MemberPredictions
from reliab.resistance.formula.predictive import MemberPredictor
from reliab.resistance.formula.residuals import Residuals
from reliab.resistance.formula.review import review
from reliab.resistance.formula.sample import Sample
from reliab.resistance.formula.variation import Variation, described
from reliab.resistance.protocol import Refit, Review, Tables
from reliab.text import joined

_PRINTED_DIGITS = 4
_NO_SCATTER = 1e-4  # in ln(test / formula). No laboratory measures so well


class FormulaModel:
    """`tests` are as the reader gives them. It refuses all that can be seen to be wrong before sampling."""

    subject = "formula"

    @property
    def type_names(self) -> list[str]:
        return [self.spec.name]

    def __init__(self, spec: MemberSpec, tests: pd.DataFrame) -> None:
        self.spec, self.sample = spec, Sample.of(tests, spec)
        self.parameters, variation = Parameters(spec, self.sample), Variation(spec)
        self._check_values(self.sample.inputs, "the tests", self.sample.name)
        self.sample.check_count(self.parameters.names)
        members, what = self.sample.inputs, "the tests"
        if spec.grid:
            grid, what = grid_members(spec, self.sample), "the grid's members"
            members = {name: np.array([member[name] for member in grid]) for name in members}
            self._check_values(members, what)
        variation.check(members)
        self._check_values(variation.nominal(members), f"{what}, with their nominal inputs")

    def warn_of_jumps(self) -> None:
        if names := sorted(compared_names(self.spec.text) & self.spec.fitted.keys()):
            message = (
                f"The formula compares a value with {joined(names)}, which is fitted. If the formula jumps "
                "there, the chains will be slow and will not converge. Hold it with free = false, and "
                "sweep its median."
            )
            warnings.warn(message, ReliabWarning, stacklevel=2)

    def _check_values(
        self, inputs: Mapping[str, np.ndarray], what: str, name: Callable[[int], str] | None = None
    ) -> None:
        if len(faulty := np.flatnonzero(np.isnan(self.spec.log_value(inputs, self.spec.medians)))):
            member = {key: values[faulty[0]] for key, values in inputs.items()}
            raise InputError(
                f"The formula has no positive value at {len(faulty)} of {what}. It is "
                f"{self.spec.value(member, self.spec.medians):.3g} for {name(faulty[0]) if name else 'one'} "
                f"with {described(member)}. Correct the "
                f"formula{', its coefficients' * bool(self.spec.coefficients)} or the units, or leave those "
                "members out."
            )

    @cached_property
    def _best_offsets(self) -> np.ndarray:
        best = self.parameters.best_offsets()
        if np.std(self.sample.log_results - self.parameters.log_medians(best)) < _NO_SCATTER:
            raise InputError(
                f"The formula gives every result of '{self.spec.result}' exactly, up to one factor. Check "
                "that this is the heading of the measured resistance, and not of a calculated one."
            )
        return best

    def observations(self) -> Observations:
        sample = self.sample
        none = np.zeros(len(sample), bool)
        return Observations(
            sample.log_results,
            sample.censored,
            none,
            sample.replicates,
            [sample.laboratory],
            self.spec.priors.tail_dof,
        )

    def coords(self) -> dict[str, list[str]]:
        return {"direction": [str(number) for number, _ in enumerate(self.parameters.names, 1)]}

    def terms(self, places: np.ndarray, seen: Numeric) -> Terms:
        from reliab.resistance.formula.pymc_model import formula_terms

        return formula_terms(self.parameters, self._best_offsets, places)

    def why_unusable(self, variables: Mapping[str, np.ndarray]) -> InputError:
        return InputError(
            "Near its best fit, the formula has no positive value at some tests. Give its coefficients a "
            "range or a narrower prior, or bound it with maximum()."
        )

    def at_tests(self, draws: Draws) -> tuple[Normal, Normal]:
        """Each test from all the others, and as a new one of its laboratory."""
        return Residuals(self.parameters, draws).by_draw()

    def predictions(self, draws: Draws, refit: Refit | None = None) -> MemberPredictions:
        spec, sample = self.spec, self.sample
        fitted = {name: float(f"{np.median(draws(name)):.{_PRINTED_DIGITS}g}") for name in spec.fitted}
        evidence = MemberEvidence(
            name=spec.name,
            tests=int(sample.replicates.sum()),
            results=len(sample),
            censored=int(sample.censored.sum()),
            laboratories=sample.laboratories,
            failure_modes=sorted(set(sample.tests["failure_mode"]) - {""}),
            indicative=bool(
                sample.replicates[~sample.censored].sum() < LEAST_TESTS
                or len(sample.laboratories) < LEAST_LABORATORIES
            ),
            coefficients=spec.medians | fitted,
            ranges={
                name: [float(values.min()), float(values.max())] for name, values in sample.inputs.items()
            },
            cloud=cloud_of(sample.inputs),
            design_cases=[],
            outliers=Residuals(self.parameters, draws).outliers(),
            family=spec.family,
            scale=10.0 ** round(math.log10(np.median(draws(BIAS)))) if self.parameters.fits_bias else 1.0,
        )
        predictor = MemberPredictor(spec, draws, evidence)
        cases = grid_members(spec, sample) if spec.grid else representative_tests(predictor, sample)
        predictor = replace(predictor, evidence=replace(evidence, design_cases=cases))
        if not (refit and evidence.outliers):
            return MemberPredictions(predictor)
        others = FormulaModel(
            spec.model_copy(update={"subset": {}}), sample.tests.drop(index=evidence.outliers)
        )
        return MemberPredictions(predictor, refit(others))

    def without_tests(
        self, codes: Sequence[Code], objective: Objective, stored: pd.DataFrame | None = None
    ) -> Tables:
        """A formula's priors are too wide to give a factor."""
        return {}

    def review_jobs(
        self, predictions: MemberPredictions, codes: Sequence[Code], objective: Objective, seed: int
    ) -> list[Callable[[], Review]]:
        return [partial(review, self.parameters, predictions.predictor)]

    def sweep_cautions(self, predictions: MemberPredictions, codes: Sequence[Code]) -> list[str]:
        found = review(self.parameters, predictions.predictor).warnings
        rules = [predictions.rule(self.spec.name, code) for code in codes]
        return [*found, *assumptions(self.spec, predictions.predictor.evidence, codes, rules)]
