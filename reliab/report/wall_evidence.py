"""What the measured walls of a run's tubes can show, in plain statistics of the tests."""

from typing import Any

import numpy as np

from reliab.study.run import Run


def wall_series(run: Run) -> list[dict[str, Any]]:
    """For the tubes of each study and type: the scatter between replicates, and the error of the walls."""
    if "wall_error" not in run.draws.values:
        return []
    layout, parameters = run.layout, run.parameters.set_index("parameter")
    series = []
    for (study, name), tests in layout.tests.dropna(subset="wall_ratio").groupby(["study", "column_type"]):
        if (label := f"{study} {name}") not in layout.series.index:
            continue
        failed = tests[~tests["censored"]]
        logs = failed[["load_kn", "area_mm2"]].map(np.log)
        within = logs - logs.groupby(failed["in_group"]).transform("mean")
        repeats = len(failed) - failed["in_group"].nunique()
        figures: dict[str, Any] = {
            "study": study,
            "column_type": name,
            "tubes": len(tests),
            "repeats": repeats,
        }
        figures["error"] = parameters.loc[f"wall_error[{label}]"]
        if repeats > 2 and (squares := (within["area_mm2"] ** 2).sum()) > 0:
            load, area = within["load_kn"], within["area_mm2"]
            slope = (load * area).sum() / squares
            figures |= {
                "load_sd": np.sqrt((load**2).sum() / repeats),
                "stress_sd": np.sqrt(((load - area) ** 2).sum() / repeats),
                "slope": slope,
                "slope_se": np.sqrt(((load - slope * area) ** 2).sum() / (repeats - 1) / squares),
            }
        series.append(figures)
    return series
