"""Tables of a fit: test load over predicted load for each type and formula, and each batch's modulus."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from reliab.calibration.draws import Draws
from reliab.columns.catalogue import FORMULAS, Column
from reliab.resistance.column.model.curve_at_tests import curve_at_tests
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.model_file import ModelSpec

_DRAWS = 2000  # enough for a 95 % interval to two digits
# The calibration's own scatter counts as this many tests, so that one or two results still give a c.o.v.
_PRIOR_TESTS = 4


def formula_loads(layout: Layout, modulus: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each published formula's name, the axial tests of one type that it applies to, and its loads for them.

    `modulus` has draws by batches. It is used where E was not measured, and gives the loads that axis.
    """
    moduli = layout.moduli(modulus)

    def column(rows: pd.DataFrame) -> Column:
        stated: dict[str, Any] = {
            name: rows[name].to_numpy()
            for name in ("slenderness", "area_mm2", "fc_mpa", "length_mm", "wall_ratio")
        }
        e_mpa = moduli[:, rows.index]
        return Column(
            **stated, e_mpa=e_mpa, column_type=rows["column_type"].iloc[0], material=rows["material"].iloc[0]
        )

    for _, tests in layout.tests[~layout.is_eccentric].groupby("in_type"):
        every = column(tests)
        for name, formula in FORMULAS.items():
            if (applies := formula.applies(every)).any():
                loads = formula.load_kn(every if applies.all() else column(tests[applies]))
                yield name, tests.index[applies].to_numpy(), loads


def model_error(layout: Layout, spec: ModelSpec, draws: Draws, seed: int) -> pd.DataFrame:
    """Bias and c.o.v. with 95 % credible intervals, as tested and with the loads corrected to true pins."""
    draws = draws.thinned(layout.draws_in_memory(_DRAWS))
    fit = curve_at_tests(layout, spec, draws)
    loads = {"as tested": fit.load_kn, "pinned": fit.load_kn * fit.pinned_kn / fit.in_rig_kn}
    own = np.median(fit.pinned_kn, axis=0)
    predictions = [
        *(
            (f"calibrated {spec.curve}", at, own[at])
            for at in layout.tests.groupby("in_type").indices.values()
        ),
        *formula_loads(layout, draws("e_mpa")),
    ]
    rows = []
    for formula, at, predicted in sorted(predictions, key=lambda item: layout.column("in_type")[item[1][0]]):
        tests = layout.tests.iloc[at]
        variance = fit.scatter[:, at] ** 2
        # A mean of replicates hides part of the scatter of single columns.
        hidden = np.mean(variance * (1 - 1 / tests["replicates"].to_numpy()), axis=1)
        expected = variance.mean(axis=1) + draws("group_sd") ** 2 - hidden
        random = np.random.default_rng(seed)
        chi_squared = random.chisquare(_PRIOR_TESTS + len(at) - 1, len(draws))
        normal = random.standard_normal(len(draws)) / np.sqrt(tests["in_group"].nunique())
        for basis, load in loads.items():
            ratio = load[:, at] / predicted
            mean = ratio.mean(axis=1)
            squares = np.sum((ratio / mean[:, None] - 1) ** 2, axis=1)
            spread = (_PRIOR_TESTS * expected + squares) / chi_squared
            row = {
                "column_type": tests["column_type"].iloc[0],
                "formula": formula,
                "basis": basis,
                "results": len(at),
            }
            for name, values in (
                ("bias", mean * np.exp(normal * spread**0.5)),
                ("cov", (spread + hidden) ** 0.5),
            ):
                names = (name, f"{name}_lower_95", f"{name}_upper_95")
                row |= dict(zip(names, np.quantile(values, [0.5, 0.025, 0.975]), strict=True))
            row["sample_bias"] = np.median(mean)
            row["sample_cov"] = np.sqrt(np.median(squares) / (len(at) - 1)) if len(at) > 1 else np.nan
            row["e_inferred"] = (
                formula in FORMULAS and FORMULAS[formula].needs_modulus and tests["e_mpa"].isna().any()
            )
            rows.append(row)
    return pd.DataFrame(rows)


def describe_batches(layout: Layout, draws: Draws) -> pd.DataFrame:
    """Prior and posterior of E, and its correlation with the rig's K: near 1, the tests fix only E / K^2."""
    modulus = draws("e_mpa")
    first = layout.tests.groupby("in_batch")[["study", "in_rig"]].first()
    length_factor = draws("effective_length_factor")[:, first["in_rig"].to_numpy()]
    lower, median, upper = np.quantile(modulus, [0.025, 0.5, 0.975], axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = [np.corrcoef(e, k)[0, 1] for e, k in zip(modulus.T, length_factor.T, strict=True)]
    return pd.DataFrame(
        {
            "batch": layout.batches.index,
            "study": first["study"].tolist(),
            "fc_mpa": layout.batches["fc_mpa"].to_numpy(),
            "e_basis": layout.batches["e_basis"].to_numpy(),
            "e_prior_mpa": layout.batches["e_mpa"].to_numpy(),
            "e_prior_log_sd": layout.batches["e_sd"].to_numpy(),
            "e_mpa": median,
            "e_lower_95_mpa": lower,
            "e_upper_95_mpa": upper,
            "effective_length_factor": np.median(length_factor, axis=0),
            "correlation_e_k": correlation,
        }
    )
