"""The scatter of the default study's factors between seeds, beside the sampling error that each run states.

    python studies/factor_error.py [SEEDS]

Each seed takes about a quarter of a minute.
"""

import sys

import pandas as pd

from reliab.calibration.fit import fit
from reliab.pipeline.study_inputs import read_inputs
from reliab.resistance.design_tables import design_tables

KEYS = ["code", "column_type"]


def main(seeds: int) -> None:
    inputs = read_inputs(None, ())
    spec, parts = inputs.spec, []
    codes = [code.model_copy(update={"audit": []}) for code in spec.codes]
    for seed in range(1, seeds + 1):
        predictions = inputs.model.predictions(fit(inputs.model, spec.sampler, seed).draws)
        tables = design_tables(predictions, codes, spec.factors, predictions.fractiles(codes), seed)
        tables["factors"] = (
            tables["factors"].eval("calibrated_gamma_m = gamma_m").eval("gamma_m = printed_gamma_m")
        )
        parts += [tables[name].assign(table=name) for name in ("clauses", "type_clauses", "factors")]
    rows = pd.concat(parts).query("not indicative")
    rows = rows.assign(error=100 * rows["gamma_m_error"] / rows["calibrated_gamma_m"])
    summary = rows.groupby(["table", *KEYS], sort=False).agg(
        mean=("calibrated_gamma_m", "mean"),
        between_seeds_pct=("calibrated_gamma_m", lambda gammas: 100 * gammas.std() / gammas.mean()),
        stated_pct=("error", "mean"),
        most_stated_pct=("error", "max"),
        printed=("gamma_m", lambda gammas: " ".join(f"{gamma:.2f}" for gamma in sorted(set(gammas)))),
        marked=("near_rounding_step", "mean"),
    )
    print(summary.round(3).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30)
