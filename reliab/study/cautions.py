"""What a reader must know before using a run's numbers."""

import math
from collections.abc import Iterator

from reliab.calibration.covariates import label_of
from reliab.data.material_kinds import material_kind
from reliab.design.codes.code_file import Code
from reliab.design.duration_notes import duration_notes
from reliab.settings import Sourced
from reliab.study.run import Run
from reliab.text import joined

_RESTRAINED_BELOW = 0.9  # the top of K's 95 % interval
_MOST_RIGS = 3
_NOTABLE_SCATTER = 0.05  # s.d. of a log


def cautions(run: Run) -> list[str]:
    notes = (
        []
        if run.converged
        else ["The sampling diagnostics failed: " + " ".join(run.manifest["diagnostics"]["failures"])]
    )
    notes += run.outdated()
    notes += run.manifest.get("strained_priors", [])
    rules = [
        (known, run.design_rule(name, c.name))
        for name, known in run.evidence.items()
        for c in run.study.codes
    ]
    notes += dict.fromkeys(text for _, rule in rules for text in rule.adjustments)
    if run.study.model.is_empirical():
        notes.append(
            "The curve is empirical, so there are results only within each type's tested slenderness."
        )
    notes += [*_of_rigs(run), *_of_stated_values(run), *_of_covariates(run)]
    if thin := [name for name, evidence in run.evidence.items() if evidence.indicative]:
        notes.append(f"Indicative only, for want of tests: {joined(thin)}.")
    if inferred := [name for name, evidence in run.evidence.items() if not evidence.e_measured]:
        notes.append(
            f"E was not measured for {joined(inferred)}. It is inferred, trades off against the rig's "
            "restraint, and must be measured before their tabled capacities are used."
        )
    materials = {name: evidence.material for name, evidence in run.evidence.items()}
    if others := [name for name, material in materials.items() if material_kind(material, name) == "other"]:
        notes.append(
            "The default priors and variation between production batches, the proposed clauses and the "
            f"audited rules were made for wood-based products. Check that they suit {joined(others)}."
        )
    return [*notes, *duration_notes(rules)]


def _of_rigs(run: Run) -> Iterator[str]:
    model, table = run.study.model, run.parameters.set_index("parameter")
    unstated = [study for study in run.draws.labels["effective_length_factor"] if study not in model.rigs]
    if model.priors.pinned_rigs and unstated:
        but = " but those stated" if model.rigs else ""
        yield f"Every rig{but} was taken as a true pin. If one was not, the curves and scatter are wrong."
    factors = table.loc[[f"effective_length_factor[{study}]" for study in unstated]].set_axis(unstated)
    restrained = factors[factors["upper_95"] < _RESTRAINED_BELOW].sort_values("mean")
    named = {
        study: f"K = {k['mean']:.2f} ({k['lower_95']:.2f} to {k['upper_95']:.2f})"
        for study, k in restrained[:_MOST_RIGS].iterrows()
    }
    for_pins = "Every design value is for true pins, K = 1."
    if len(restrained) == 1:
        yield "The rig of {} restrained the column ends: {}. ".format(*named.popitem()) + for_pins
    elif named:
        worst = "; ".join(f"{study}, {k}" for study, k in named.items())
        yield f"The rigs of {len(restrained)} studies restrained the column ends, such as {worst}. {for_pins}"


def _of_stated_values(run: Run) -> Iterator[str]:
    """What was made of strengths and moduli that differ within a batch."""
    pieces, series = [], []
    for name, known in run.evidence.items():
        scatters = {key: math.sqrt(row[key]) for key, row in known.piece_covariance.items()}
        if notable := [f"{sd:.0%} in {key}" for key, sd in scatters.items() if _is_notable(key, sd)]:
            pieces.append(f"{name} ({', '.join(notable)})")
        if known.series_log_sd > _NOTABLE_SCATTER:
            series.append(f"{name} ({known.series_log_sd:.0%})")
    is_inferred = run.study.model.material_tests.stated_for == "either"
    if pieces:
        yield (
            "Values that differ from column to column were taken as those of single pieces of one product, "
            f"so their scatter is in its capacities: {joined(pieces)}. If they are of different products, "
            "name each in a column 'batch'"
            + ', or set stated_for = "series" under [model.material_tests]' * is_inferred
            + "."
        )
    if series:
        yield (
            "Strengths that differ within a batch were taken as the means of different series, so their "
            f"scatter is not in the capacities: {joined(series)}."
            + ' If they are of single pieces, set stated_for = "pieces" under [model.material_tests].'
            * is_inferred
        )


def _is_notable(quantity: str, log_sd: float) -> bool:
    return quantity in ("fc_mpa", "e_mpa") and log_sd > _NOTABLE_SCATTER


def _of_covariates(run: Run) -> Iterator[str]:
    table = run.parameters.set_index("parameter")
    for name, covariate in run.study.model.table_covariates().items():
        slopes = {
            column_type: table.loc[f"covariate_slope[{label_of(name, column_type)}]"]
            for column_type, known in run.evidence.items()
            if name in known.tested_covariates
        }
        unproven = [t for t, slope in slopes.items() if slope["lower_95"] < 0 < slope["upper_95"]]
        yield (
            f"{name} acts on the {covariate.acts_on}. Tables and factors are for its reference value, "
            f"{covariate.reference:g}."
            + (f" Its effect is not established for {joined(unproven)}." if unproven else "")
        )


def figures_in_use(run: Run, code: Code) -> list[tuple[str, Sourced]]:
    return list(code.figures([known.names for known in run.evidence.values()]))


def unconfirmed_figures(run: Run) -> dict[str, list[str]]:
    """By code, what the run used that no opened source confirms."""
    notes = {
        code.name: list(
            dict.fromkeys(
                item for item, figures in figures_in_use(run, code) if figures.status == "unconfirmed"
            )
        )
        for code in run.study.codes
    }
    return {name: items for name, items in notes.items() if items}
