"""The error of a tube's measured wall. See docs/model.md.

An error in a measured wall enters both the area and D/t, and so makes thick walls look weak. Each wall is
therefore replaced by what the true one is expected to be, given the walls of its replicates.
"""

import numpy as np
import pandas as pd

from reliab.columns.curves import Numeric

_LEAST_VARIANCE = 1e-10  # walls that agree this well are nominal figures, not measurements
_LEAST_REPEATS = 3  # degrees of freedom within groups, without which a series counts as one group


def measured_walls(tests: pd.DataFrame, error_scale: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Part the scatter of ln(D/t) in each series, which is the tubes of one type in one study.

    Returns
    -------
    By test: `in_series`; `wall_within` and `wall_between`, its distance from its group's mean and that of the
        mean from the series'; `wall_group_size` over the series' usual size; `credited_ratio`, its D/t with
        an error of `error_scale` taken out.
    By series: the `variance` within groups, and the shape and rate of the prior of two shares. Each prior is
        a gamma density cut off at 1. `error`: of that variance, the share that is error of measurement.
        `chance`: of the variance between group means, the share that the variance within groups explains.
    """
    by_test = pd.DataFrame(
        {"in_series": 0, "wall_within": 0.0, "wall_between": 0.0, "wall_group_size": 1.0}, index=tests.index
    ).assign(credited_ratio=tests["wall_ratio"])
    series: dict[str, dict[str, float]] = {}
    tubes = tests[tests["wall_ratio"].notna() & (error_scale > 0)]
    for (study, column_type), rows in tubes.groupby(["study", "column_type"], sort=False):
        logs = pd.Series(np.log(rows["wall_ratio"]))
        has_repeats = len(rows) - rows["in_group"].nunique() >= _LEAST_REPEATS
        groups = logs.groupby(rows["in_group"] * has_repeats)
        within, means = logs - groups.transform("mean"), groups.mean()
        variance = (within**2).sum() / max(len(rows) - len(means), 1)
        if variance < _LEAST_VARIANCE:
            continue
        usual_size = 1 / (1 / groups.size()).mean()
        of_rows: dict[str, Numeric] = {
            "in_series": len(series),
            "wall_within": within,
            "wall_between": groups.transform("mean") - means.mean(),
            "wall_group_size": groups.transform("size") / usual_size,
            "credited_ratio": np.exp(logs - min(error_scale**2 / variance, 1) * within),
        }
        for name, values in of_rows.items():
            by_test.loc[rows.index, name] = values
        series[f"{study} {column_type}"] = {
            "variance": variance,
            # A half-normal prior on the s.d. of the error.
            "error_shape": 0.5,
            "error_rate": variance / (2 * error_scale**2),
            # The likelihood of the group means, under a prior that is flat in the log of their variance.
            "chance_shape": max(len(means) - 1, 1) / 2,
            "chance_rate": ((means - means.mean()) ** 2).sum() * usual_size / (2 * variance),
        }
    return by_test, pd.DataFrame.from_dict(series, orient="index")


def true_over_measured(tests: pd.DataFrame, error_share: Numeric, chance_share: Numeric) -> Numeric:
    """The expected true D/t of each test over its measured one. The shares are those of the test's series."""
    within, between, size = (tests[f"wall_{name}"].to_numpy() for name in ("within", "between", "group_size"))
    chance_in_group = chance_share / (chance_share + (1 - chance_share) * size)
    return np.exp(-error_share * (within + chance_in_group * between))
