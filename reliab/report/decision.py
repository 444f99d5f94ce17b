"""The report's first screen: under each code, the proposed clauses and what they allow at a few lengths."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np

from reliab.design.codes.code_file import Code
from reliab.design.factors.sampling_error import NEAR_A_STEP
from reliab.report.typesetting import clause_figure, fixed, significant
from reliab.resistance.column.codes import TARGETS, AtOtherTargets, at_other_targets
from reliab.resistance.column.printed_clause import clause_kn
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.study.run import Run

# Where the three lengths lie in the range of the design situations.
_SHARES_OF_RANGE = (1 / 8, 1 / 2, 7 / 8)
Row = Mapping[Any, Any]


@dataclass(frozen=True)
class Cell:
    """A figure on the page. `slot` is its place in `Decision.moving`, if it follows the target."""

    text: str
    slot: int | None = None


def leading_groups(run: Run, code: Code) -> dict[str, list[Row]]:
    """Rows of clauses.csv or, for no clause, of factors.csv. Indicative types lead only if all are so."""
    table = run.table("clauses" if code.clause else "factors")
    rows = table[table["code"] == code.name].to_dict("records")
    groups: dict[tuple[str, float], list[Row]] = {}
    for row in [row for row in rows if not run.evidence[row["column_type"]].indicative] or rows:
        name = row.get("group", row["column_type"]) if code.clause else row["column_type"]
        groups.setdefault((name, row["gamma_m"]), []).append(row)
    # Only indicative types, or a group that is called like a type, have two factors under one name.
    names = [name for name, _ in groups]
    return {
        name if names.count(name) == 1 else own[0]["column_type"]: own for (name, _), own in groups.items()
    }


def sampling_error(code: Code, row: Row) -> dict[str, Any] | None:
    """The code's own factor before rounding, its error, and what another seed may print; if it is known."""
    if "gamma_m_error" not in row:
        return None
    gamma, error = row.get("calibrated_gamma_m", row["gamma_m"]), row["gamma_m_error"]
    value = gamma if code.printing.factor == "gamma_m" else 1 / gamma
    ends = code.printing.within(gamma, NEAR_A_STEP * error)
    return {"value": value, "error": value * error / gamma, "steps": ends if len(ends) > 1 else []}


@dataclass
class Decision:
    """`moving` has, for each slot, the text at each of `TARGETS`. `others` is empty if they cannot be had."""

    run: Run
    others: Mapping[str, AtOtherTargets]
    moving: list[list[str]] = field(default_factory=list)

    @classmethod
    def of(cls, run: Run, executor: Executor) -> "Decision":
        if "resistance" in run.changed_tables():
            return cls(run, {})
        predictors, fractiles = {name: run.predictor(name) for name in run.evidence}, run.table("resistance")
        codes, objective = run.study.codes, run.study.factors
        others = executor.map(
            at_other_targets, codes, repeat(objective), repeat(predictors), repeat(fractiles)
        )
        return cls(run, {code.name: of_code for code, of_code in zip(codes, others, strict=True)})

    def cell(self, value: float, at_targets: Any, show: Callable[[float], str]) -> Cell:
        if at_targets is None:
            return Cell(show(value))
        self.moving.append([show(other) for other in at_targets])
        return Cell(show(value), len(self.moving) - 1)

    def _target(self, code: Code, row: Row) -> Cell:
        return self.cell(row["target_beta"], TARGETS if self.others else None, "{:g}".format)

    def _at_targets(self, code: Code, row: Row, name: str, power: int = 1) -> np.ndarray | None:
        if not self.others:
            return None
        place = list(self.run.evidence).index(row["column_type"])
        return np.asarray(getattr(self.others[code.name], name)[:, place] ** power)

    def _printed(self, code: Code, factors: Row) -> Cell:
        key = code.printing.factor
        at_targets = self._at_targets(code, factors, "printed_gamma_m", 1 if key == "gamma_m" else -1)
        return self.cell(factors[f"printed_{key}"], at_targets, partial(clause_figure, key))

    def factor_cells(self, code: Code, factors: Row) -> dict[str, Cell]:
        """For a row of factors.csv: all that follows the target."""
        key, three_places = code.printing.factor, partial(fixed, places=3)
        calibrated = self._at_targets(code, factors, "gamma_m", 1 if key == "gamma_m" else -1)
        everywhere = self._at_targets(code, factors, "gamma_m_every_situation", -1)
        return {
            "target": self._target(code, factors),
            "calibrated": self.cell(factors[key], calibrated, three_places),
            "printed": self._printed(code, factors),
            "everywhere": self.cell(factors["resistance_factor_every_situation"], everywhere, three_places),
        }

    def group(self, code: Code, rows: Sequence[Row]) -> dict[str, Any]:
        """One of `leading_groups`: its target, its shared figures, and its members."""
        first = rows[0]
        if code.clause:
            moved = self._moved(code, first)
            figures = [
                self.cell(first[key], moved.get(key), partial(clause_figure, key))
                for key in FORMS[code.clause].shared
            ]
        else:
            figures = [self._printed(code, first)]
        return {
            "target": self._target(code, first),
            "figures": figures,
            "members": [self._member(code, row) for row in rows],
        }

    def _moved(self, code: Code, row: Row) -> dict[str, np.ndarray]:
        place = list(self.run.evidence).index(row["column_type"])
        return (
            {key: values[:, place] for key, values in self.others[code.name].clause.items()}
            if self.others
            else {}
        )

    def _member(self, code: Code, row: Row) -> dict[str, Any]:
        name, moved = row["column_type"], self._moved(code, row)
        area, sustained = self.run.evidence[name].area_mm2, self.run.design_rule(name, code.name).sustained()
        lengths, radius_mm, grid = [], _radius_of_gyration_mm(self.run, name), code.situations.slenderness
        for capacity in _at_three_lengths(self.run, name, code):
            slenderness = capacity["slenderness"]
            if code.clause:
                design_kn = clause_kn(row, area, slenderness, sustained)
                at_targets = clause_kn({**row, **moved}, area, slenderness, sustained) if moved else None
            else:
                unfactored = capacity[f"design_kn_{code.name}"] * row["gamma_m"]
                design_kn, printed = (
                    unfactored / row["printed_gamma_m"],
                    self._at_targets(code, row, "printed_gamma_m"),
                )
                at_targets = None if printed is None else unfactored / printed
            lengths.append(
                {
                    "slenderness": slenderness,
                    "length_m": slenderness * radius_mm / 1000,
                    "design": self.cell(float(design_kn), at_targets, significant),
                    "extrapolated": capacity["extrapolated"] or not min(grid) <= slenderness <= max(grid),
                }
            )
        betas = [
            self.cell(row[key], moved.get(key), fixed) for key in ("beta_mean", "beta_min") if code.clause
        ]
        return {"name": name, "row": row, "betas": betas, "lengths": lengths}


def _at_three_lengths(run: Run, name: str, code: Code) -> list[dict[Any, Any]]:
    """Rows of capacities.csv. A short table gives one row more than once."""
    rows = run.capacities[run.capacities["column_type"] == name].to_dict("records")
    lowest, highest = min(code.situations.slenderness), max(code.situations.slenderness)
    wanted = [lowest + share * (highest - lowest) for share in _SHARES_OF_RANGE]
    if len(rows) == len(wanted):
        return rows
    return [min(rows, key=lambda row: abs(row["slenderness"] - slenderness)) for slenderness in wanted]


def _radius_of_gyration_mm(run: Run, name: str) -> float:
    """That of the tested sections at their mean area; NaN if the tests give no length."""
    tests = run.valid_tests().loc[lambda valid: valid["column_type"] == name]
    openness = (tests["length_mm"] / tests["slenderness"] / np.sqrt(tests["area_mm2"])).dropna()
    return float(openness.median() * math.sqrt(run.evidence[name].area_mm2)) if len(openness) else math.nan
