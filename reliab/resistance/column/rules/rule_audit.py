"""The beta that a pinned column really has under an existing rule, and why it falls short."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from reliab.design.factors.resistance_factors import timber_design, timber_log_fractiles
from reliab.design.reliability.integration import Demands
from reliab.design.reliability.resistances import U, log_fractile_at
from reliab.resistance.column.fractiles import ColumnResistances, as_rows, log_fractiles_of
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.rules.existing_rules import ExistingRule
from reliab.resistance.column.sustained import sustained_curves

# A rule calibrated to the target scatters about it, so "unsafe" begins some way below.
UNSAFE_SHORTFALL = 0.5
CREDIBILITY = 0.9  # of the favourable posterior draw, under which a rule must still fail to be called unsafe
_DRAWS = 400  # enough to find that draw
_DESIGN_U = -2.0  # draws are ranked by this fractile of the resistance, in standard normal space
SHORTFALLS = ("shortfall_bias", "shortfall_scatter", "shortfall_unknown")
VERDICTS = ("adequate", "as timber", "unproven", "unsafe")
UNPROVEN = VERDICTS[2]
DISPUTED = "disputed"  # in place of a verdict, where that depends on how the rule is read


class Known(NamedTuple):
    """The resistance if the parameters were known.

    `fractiles` are for middling values of them. `gain` is by type, at the slendernesses of that table: how
    much higher ln R is for favourable values, in the tail that decides a design.
    """

    fractiles: pd.DataFrame
    gain: dict[str, tuple[np.ndarray, np.ndarray]]

    @classmethod
    def of(cls, table: pd.DataFrame, predictors: Mapping[str, Predictor]) -> "Known":
        parts, gain = [], {}
        for name, predictor in predictors.items():
            slenderness, _ = log_fractiles_of(table, name)
            means, stds = predictor.thinned(_DRAWS).components(slenderness).by_draw()
            logs = np.median(means, axis=-1)[:, None] + np.median(stds, axis=-1)[:, None] * U
            parts.append(as_rows(name, slenderness, np.exp(logs)))
            middling, favourable = np.quantile(means + _DESIGN_U * stds, [0.5, CREDIBILITY], axis=-1)
            gain[name] = slenderness, favourable - middling
        return cls(pd.concat(parts, ignore_index=True), gain)


def _like_timber(timber: np.ndarray, known: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Timber whose nominal capacity is each type's median.

    Sized by a rule that is fed with median values, it has timber's beta if the rule has no bias.
    """
    parts = []
    for name in names:
        slenderness, logs = log_fractiles_of(known, name)
        parts.append(as_rows(name, slenderness, np.exp(log_fractile_at(logs, 0.5)[:, None] + timber)))
    return pd.concat(parts, ignore_index=True)


def audit_table(
    rules: Sequence[ExistingRule],
    demands: Demands,
    predictive: pd.DataFrame,
    if_all_known: Known,
    predictors: Mapping[str, Predictor],
    slendernesses: Sequence[float],
    targets: Mapping[str, float],
) -> pd.DataFrame:
    """`beta` is the weighted mean over the variable loads, and `beta_min` the least.

    They are of each rule as it is stated. The last columns give the range over all its readings.
    """
    timber, known = demands.code.timber, if_all_known.fractiles
    like_timber = known if timber is None else _like_timber(timber_log_fractiles(timber), known, predictors)
    stages = [
        (table, ColumnResistances.from_table(table, predictors, slendernesses))
        for table in (predictive, known, like_timber)
    ]
    curves = [sustained_curves(demands, *stage) for stage in stages]

    ratios = np.array([situation.load_ratio for situation in demands.situations])
    distinct = np.array(list(dict.fromkeys(ratios)))
    is_of_ratio = ratios[:, None] == distinct
    shares = demands.weights[:, None] * is_of_ratio / (demands.weights @ is_of_ratio)
    timber_beta = timber_design(demands)[1] @ shares

    def figures_of(rule: ExistingRule, place: int, name: str, at: np.ndarray) -> dict[str, np.ndarray]:
        """By load ratio and slenderness, flattened."""
        slenderness = stages[0][1].slenderness[place, at]
        needed, by_medians = (rule.columns_needed(predictors[name], slenderness, p) for p in (None, 0.5))
        real, if_known, if_like_timber = (
            curve[place, at].at_size(np.log(columns * resistances.characteristic_kn[place, at, None]))
            for curve, (_, resistances), columns in zip(
                curves, stages, (needed, needed, by_medians), strict=True
            )
        )
        favourable_kn = stages[1][1].characteristic_kn[place, at] * np.exp(
            np.interp(slenderness, *if_all_known.gain[name])
        )
        at_best = curves[1][place, at].at_size(np.log(needed * favourable_kn[:, None]))
        if timber is None:
            if_like_timber = np.full(real.shape, np.nan)
        figures = {
            "slenderness": slenderness[:, None],
            "load_ratio": distinct,
            "target_beta": targets[name],
            "beta": real @ shares,
            "beta_min": np.where(is_of_ratio, real[..., None], np.inf).min(axis=1),
            "timber_beta": timber_beta,
            "beta_if_known": if_known @ shares,
            "beta_if_known_upper_90": at_best @ shares,
            "shortfall_of_timber": targets[name] - timber_beta,
            "shortfall_bias": timber_beta - if_like_timber @ shares,
            "shortfall_scatter": (if_like_timber - if_known) @ shares,
            "shortfall_unknown": (if_known - real) @ shares,
        }
        flat = (part.T.ravel() for part in np.broadcast_arrays(*figures.values()))
        return dict(zip(figures, flat, strict=True))

    parts, ranges = [], []
    for (place, (name, predictor)), rule in itertools.product(enumerate(predictors.items()), rules):
        slenderness, at = np.unique(stages[0][1].slenderness[place], return_index=True)
        if len(at := at[rule.applies(predictor, slenderness)]):
            readings = [figures_of(reading, place, name, at) for reading in (rule, *rule.other_readings)]
            names = {"column_type": name, "code": demands.code.name, "rule": rule.name}
            parts.append(pd.DataFrame(names | readings[0]))
            ranges.append(_over_readings(readings))
    if not parts:
        return pd.DataFrame()
    of_readings = {key: np.concatenate([part[key] for part in ranges]) for key in ranges[0]}
    return _judged(pd.concat(parts, ignore_index=True), of_readings)


def _over_readings(readings: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    betas = np.array([reading["beta"] for reading in readings])
    verdicts, rows = np.array([verdicts_of(reading) for reading in readings]), np.arange(betas.shape[1])
    return {
        "beta_worst_reading": betas.min(axis=0),
        "beta_best_reading": betas.max(axis=0),
        "beta_min_worst_reading": np.min([reading["beta_min"] for reading in readings], axis=0),
        "beta_min_best_reading": np.max([reading["beta_min"] for reading in readings], axis=0),
        "verdict_worst_reading": verdicts[betas.argmin(axis=0), rows],
        "verdict_best_reading": verdicts[betas.argmax(axis=0), rows],
    }


def verdicts_of(audit: pd.DataFrame | Mapping[str, np.ndarray]) -> np.ndarray:
    """One of `VERDICTS` for each row."""
    floor = np.fmin(audit["target_beta"], audit["timber_beta"]) - UNSAFE_SHORTFALL
    passes = [
        audit["beta"] >= audit["target_beta"] - UNSAFE_SHORTFALL,
        audit["beta"] >= floor,
        audit["beta_if_known_upper_90"] >= floor,
    ]
    return np.select(passes, VERDICTS[:-1], VERDICTS[-1])


def _judged(audit: pd.DataFrame, of_readings: Mapping[str, np.ndarray]) -> pd.DataFrame:
    worst, best = of_readings["verdict_worst_reading"], of_readings["verdict_best_reading"]
    verdicts = np.where(worst == best, worst, DISPUTED)
    audit.insert(list(audit).index("timber_beta"), "unsafe", verdicts == VERDICTS[-1])
    return audit.assign(verdict=verdicts, **of_readings)


def audit_summary(audit: pd.DataFrame) -> pd.DataFrame:
    """For each type and rule: its range of beta, where it falls short, and the mean of each cause."""
    rows = []
    for (name, code, rule), table in audit.groupby(["column_type", "code", "rule"], sort=False):
        grid, causes = np.unique(table["slenderness"]), table[list(SHORTFALLS)].mean()
        falls_short = table["verdict"].isin(VERDICTS[2:]).any() and causes.notna().all()
        rows.append(
            {"column_type": name, "code": code, "rule": rule, "target_beta": table["target_beta"].iloc[0]}
            | {"slenderness": _ranges(grid, grid > 0)}
            | {"beta_lowest": table["beta"].min(), "beta_highest": table["beta"].max()}
            | {f"{verdict}_at": _in_words(table, verdict) for verdict in ("unsafe", "unproven")}
            | {"timber_beta": table["timber_beta"].mean(), **dict(zip(SHORTFALLS, causes, strict=True))}
            | {"main_cause": str(causes.idxmax()).removeprefix("shortfall_") if falls_short else ""}
            | {"beta_worst_reading": table["beta_worst_reading"].min()}
            | {"beta_best_reading": table["beta_best_reading"].max()}
            | {"unsafe_in_some_reading_at": _in_words(table, "unsafe", "verdict_worst_reading")}
            | {
                "beta_min": table["beta_min"].min(),
                "beta_min_worst_reading": table["beta_min_worst_reading"].min(),
            }
        )
    return pd.DataFrame(rows)


def _in_words(table: pd.DataFrame, verdict: str, column: str = "verdict") -> str:
    slenderness, ratio = table["slenderness"].to_numpy(), table["load_ratio"].to_numpy()
    grid, chosen = np.unique(slenderness), (table[column] == verdict).to_numpy()
    ratios_by_range: dict[str, list[str]] = {}
    for value in np.unique(ratio[chosen]):
        ranges = _ranges(grid, np.isin(grid, slenderness[chosen & (ratio == value)]))
        ratios_by_range.setdefault(ranges, []).append(f"{value:g}")
    every = len(np.unique(ratio))
    return "; ".join(
        f"slenderness {ranges} at "
        + ("every load ratio" if len(r) == every else f"load ratio {', '.join(r)}")
        for ranges, r in ratios_by_range.items()
    )


def _ranges(grid: np.ndarray, chosen: np.ndarray) -> str:
    runs = [
        [v for v, _ in run]
        for on, run in itertools.groupby(zip(grid, chosen, strict=True), lambda p: p[1])
        if on
    ]
    return " and ".join(f"{run[0]:g}" if len(run) == 1 else f"{run[0]:g} to {run[-1]:g}" for run in runs)
