"""Column tests under a model, as the `ResistanceModel` that a study calibrates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from reliab.calibration import fit as calibration
from reliab.calibration.draws import Draws
from reliab.calibration.protocol import Normal, Numeric, Observations, Terms
from reliab.calibration.specs import SamplerSpec
from reliab.design.codes.code_file import Code, Objective
from reliab.errors import InputError
from reliab.resistance.column.classical_comparison import classical_beside_bayesian
from reliab.resistance.column.duration_notes import duration_notes, family_note
from reliab.resistance.column.model.curve_at_tests import unusable_model
from reliab.resistance.column.model.evidence_from_tests import gather_evidence
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.model_error import describe_batches, model_error
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.residuals import Residuals
from reliab.resistance.column.predictions import ColumnPredictions
from reliab.resistance.column.prior_conflict import prior_conflicts
from reliab.resistance.column.product_readings import other_readings
from reliab.resistance.column.without_tests import tables_without_tests
from reliab.resistance.protocol import Refit, Review, Tables


@dataclass(frozen=True)
class ColumnModel:
    """`slenderness` is for its predictions."""

    layout: Layout
    spec: ModelSpec
    slenderness: Sequence[float] = ()

    @property
    def subject(self) -> str:
        return f"curve '{self.spec.curve}'"

    @property
    def type_names(self) -> list[str]:
        return list(self.layout.types.index)

    def observations(self) -> Observations:
        column = self.layout.column
        return Observations(
            np.log(column("load_kn") / column("mean_over_median")),
            column("censored"),
            column("held_out"),
            column("replicates"),
            [column("in_group"), column("in_batch")],
            self.spec.priors.tail_dof,
            (column("printed_squares"), column("printed_freedom")),
        )

    def coords(self) -> dict[str, list[str]]:
        layout = self.layout
        return {
            "study": list(layout.rigs.index),
            "material": layout.materials,
            "column_type": list(layout.types.index),
            "eccentric_type": list(layout.eccentric_types().index),
            "eccentric_material": [
                layout.materials[at] for at in layout.eccentric_types()["in_material"].unique()
            ],
            "batch": list(layout.batches.index),
            "end": ["lowest", "highest"],
            "tube_type": layout.tube_types(),
            "series": list(layout.series.index),
            "covariate": layout.slopes(),
            **{f"{level}_type": list(by_type) for level, by_type in layout.spreads().items()},
            "piece_property": list(layout.piece_errors.index),
        }

    def terms(self, places: np.ndarray, seen: Numeric) -> Terms:
        from reliab.resistance.column.model.pymc_model import column_terms

        return column_terms(self.layout, self.spec, places, seen)

    def why_unusable(self, variables: Mapping[str, np.ndarray]) -> InputError:
        return unusable_model(self.layout, self.spec, variables)

    def at_tests(self, draws: Draws) -> tuple[Normal, Normal]:
        """Each test from all the others, and as one of a new group."""
        residuals, every = Residuals(self.layout, self.spec, draws), np.ones(len(self.layout.tests), bool)
        left_out, new = residuals.each_given_the_rest(), residuals.predict(every, every)
        return (left_out.mean, left_out.std), (new.mean, new.std)

    def predictions(self, draws: Draws, refit: Refit | None = None) -> ColumnPredictions:
        evidence = gather_evidence(self.layout, draws, self.spec)
        predictors = {name: Predictor(self.spec, draws, known) for name, known in evidence.items()}
        return ColumnPredictions(predictors, self.slenderness)

    def without_tests(
        self, codes: Sequence[Code], objective: Objective, stored: pd.DataFrame | None = None
    ) -> Tables:
        return tables_without_tests(self.layout, self.spec, self.slenderness, codes, objective, stored)

    def review_jobs(
        self, predictions: ColumnPredictions, codes: Sequence[Code], objective: Objective, seed: int
    ) -> list[Callable[[], Review]]:
        layout, spec, predictors = self.layout, self.spec, predictions.predictors
        draws = next(iter(predictors.values())).draws
        return [
            partial(_table, "model_error", model_error, layout, spec, draws, seed),
            partial(_table, "batches", describe_batches, layout, draws),
            partial(_table, "classical", classical_beside_bayesian, layout, predictors),
            partial(_entry, "strained_priors", prior_conflicts, layout, spec, draws, seed),
            partial(_entry, "product_readings", other_readings, layout, predictors, codes[0], objective),
        ]

    def sweep_cautions(self, predictions: ColumnPredictions, codes: Sequence[Code]) -> list[str]:
        evidence = predictions.evidence
        rules = [(known, predictions.rule(name, code)) for name, known in evidence.items() for code in codes]
        adjustments = (text for _, rule in rules for text in rule.adjustments)
        return [*adjustments, family_note(list(evidence.values())), *duration_notes(rules)]


def _table(name: str, make: Callable[..., Any], *arguments: Any) -> Review:
    return Review(tables={name: make(*arguments)})


def _entry(name: str, make: Callable[..., Any], *arguments: Any) -> Review:
    return Review(manifest={name: make(*arguments)})


@dataclass(frozen=True)
class ColumnFit(calibration.Fit):
    layout: Layout
    spec: ModelSpec

    def predictors(self) -> Mapping[str, Predictor]:
        return ColumnModel(self.layout, self.spec).predictions(self.draws).predictors


def fit(layout: Layout, spec: ModelSpec, settings: SamplerSpec, seed: int, **options: Any) -> ColumnFit:
    """For the checks that refit column tests, and need them beside the posterior."""
    fitted = calibration.fit(ColumnModel(layout, spec), settings, seed, **options)
    return ColumnFit(**vars(fitted), layout=layout, spec=spec)
