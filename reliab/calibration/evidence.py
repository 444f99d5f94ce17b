"""What the tests say about one column type, and where they stop saying it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from reliab.bundled import bundled_folder, bundled_studies
from reliab.calibration.draws import Draws
from reliab.calibration.model_file import EvidenceRules
from reliab.settings import read_toml

if TYPE_CHECKING:
    from reliab.calibration.layout import Layout

Range = list[float]  # lowest and highest


@dataclass(frozen=True)
class Evidence:
    """`area_mm2`, `fc_mpa` and `e_mpa` describe the tested columns on average.

    `pinned_slenderness` is the tested range, its top cut to what the rigs' restraint can have left of it.
    `wall_ratio` is a tube's mean D/t, and `wall_log_sd` the s.d. of its log; 0 where it did not vary.
    """

    column_type: str
    material: str
    columns: int
    results: int
    studies: list[str]
    failure_modes: list[str]
    indicative: bool
    e_measured: bool
    area_mm2: float
    fc_mpa: float
    e_mpa: float
    tested_slenderness: Range
    pinned_slenderness: Range
    tested_area_mm2: Range
    tested_fc_mpa: Range
    tested_e_mpa: Range
    wall_ratio: float | None
    wall_log_sd: float
    tested_wall_ratio: Range
    caution: str = ""

    def extrapolations(
        self,
        rules: EvidenceRules,
        *,
        slenderness: float,
        area_mm2: float,
        fc_mpa: float,
        e_mpa: float,
        wall_ratio: float | None = None,
    ) -> list[str]:
        """A phrase for each way in which a column lies beyond the tests."""
        reasons = []
        if not self.pinned_slenderness[0] <= slenderness <= self.pinned_slenderness[1]:
            reasons.append(f"slenderness {slenderness:g} ({self.describe_slenderness()})")
        checks = [
            ("area", area_mm2, self.tested_area_mm2, rules.area_margin, " mm2"),
            ("strength", fc_mpa, self.tested_fc_mpa, rules.material_margin, " MPa"),
            ("modulus", e_mpa, self.tested_e_mpa, rules.material_margin, " MPa"),
        ]
        if wall_ratio is not None:
            checks.append(("D/t", wall_ratio, self.tested_wall_ratio, 1.0, ""))
        for name, value, tested, margin, unit in checks:
            if not tested[0] / margin <= value <= tested[1] * margin:
                reasons.append(f"{name} {value:g}{unit} (tested: {_span(tested)})")
        return reasons

    def describe_slenderness(self) -> str:
        tested, pinned = _span(self.tested_slenderness), self.pinned_slenderness[1]
        if pinned > 0.95 * self.tested_slenderness[1]:
            return f"tested: {tested}"
        return f"tested: {tested}, but at most {pinned:.0f} between true pins"


def _span(bounds: Range) -> str:
    low, high = (f"{value:.0f}" if value >= 100 else f"{value:.3g}" for value in bounds)
    return low if low == high else f"{low} to {high}"


def gather_evidence(layout: "Layout", draws: Draws, rules: EvidenceRules) -> dict[str, Evidence]:
    measured = (layout.batches["e_basis"] == "measured").to_numpy()
    modulus = np.where(measured, layout.batches["e_mpa"], np.median(draws("e_mpa"), axis=0))
    # The top of K's interval, to two places, so that a rig with true pins keeps its whole range.
    length_factor = np.quantile(draws("effective_length_factor"), 0.975, axis=0).round(2)
    tests = layout.tests.assign(
        fc_mpa=layout.batches["fc_mpa"].to_numpy()[layout.column("in_batch")],
        e_mpa=modulus.round()[layout.column("in_batch")],
        reach=layout.column("slenderness") * length_factor[layout.column("in_study")],
    )
    evidence = {}
    for name, rows in tests.groupby("column_type", sort=False):
        spans = {
            f"tested_{column}": [float(rows[column].min()), float(rows[column].max())]
            for column in ("slenderness", "area_mm2", "fc_mpa", "e_mpa")
        }
        wall_ratio = float(layout.types["wall_ratio"][str(name)])
        tube = not np.isnan(wall_ratio)
        columns = int(rows["replicates"].sum())
        evidence[str(name)] = Evidence(
            column_type=str(name),
            material=rows["material"].iloc[0],
            columns=columns,
            results=len(rows),
            studies=rows["study"].value_counts(sort=True).index.tolist(),
            failure_modes=sorted(set(rows["failure_mode"]) - {""}),
            indicative=columns < rules.min_columns or _lengths(rows["slenderness"]) < rules.min_lengths,
            e_measured=bool(measured[rows["in_batch"]].any()),
            area_mm2=round(float(rows["area_mm2"].mean()), 1),
            fc_mpa=round(float(rows["fc_mpa"].mean()), 2),
            e_mpa=round(float(rows["e_mpa"].mean()), 0),
            pinned_slenderness=[float(rows["slenderness"].min()), float(rows["reach"].max())],
            wall_ratio=wall_ratio if tube else float(layout.wall_ratios()[rows.index[0]]) or None,
            wall_log_sd=float(rows["wall"][rows["wall_ratio"].notna()].std()) if tube else 0.0,
            tested_wall_ratio=rows["wall_ratio"].quantile([0, 1]).tolist() if tube else [],
            caution=_caution(str(name), set(rows["study"])),
            **spans,
        )
    return dict(sorted(evidence.items(), key=lambda item: -item[1].columns))


def _caution(column_type: str, studies: set[str]) -> str:
    """What a bundled study says must be known about this section."""
    files = (
        bundled_folder("datasets") / study / "study.toml" for study in bundled_studies() if study in studies
    )
    return " ".join(read_toml(f)["sections"].get(column_type, {}).get("caution", "") for f in files).strip()


def _lengths(slenderness: "np.typing.ArrayLike") -> int:
    """How many slendernesses were tested, counting those within 15 % of each other as one."""
    count, last = 0, 0.0
    for value in np.unique(slenderness):
        if value > 1.15 * last:
            count, last = count + 1, value
    return count
