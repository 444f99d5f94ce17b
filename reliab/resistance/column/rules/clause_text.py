"""The words of a clause: its formula, its figures, and the limits and marks that must travel with them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from reliab.design.codes.code_file import Code
from reliab.design.codes.design_rule import DesignRule
from reliab.design.factors.sampling_error import NEAR_A_STEP
from reliab.resistance.column.model.evidence import Evidence
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.resistance.column.rules.clause_interaction import has_interaction, interaction_wording
from reliab.text import joined

CHARACTERISTIC_VALUES = (
    "The characteristic strength is the 5 % fractile of short columns of full section, over the pieces and "
    "batches of one product. The factor covers the differences between laboratories."
)


def clause_text(
    row: Mapping[str, Any], code: Code, rule: DesignRule, predictor: Predictor, deciding: Sequence[str]
) -> str:
    """For a row of a table of clauses. `deciding` are the types from which the clause was calibrated."""
    sentences = [
        formula_of(row, rule),
        interaction_wording(row) if has_interaction(row) else "",
        FORMS[row["form"]].product_wording.format(**row),
        CHARACTERISTIC_VALUES,
        durations_of(rule),
        *limits_of(row, predictor),
        *marks_of(row, code),
    ]
    if list(deciding) != [row["column_type"]]:
        sentences.append(
            f"This is the clause of the group {row['group']}, from the tests of {joined(deciding)}."
        )
    return " ".join(filter(None, sentences))


def formula_of(row: Mapping[str, Any], rule: DesignRule) -> str:
    form = FORMS[row["form"]]
    return form.wording.format(**row, k_e=form.k_e_wording[not rule.is_uniform])


def durations_of(rule: DesignRule) -> str:
    pairs = (
        f"{k_mod:g} and {rule.k_e_by_kind[kind]:g} for {kind}" for kind, k_mod in rule.k_mod_by_kind.items()
    )
    return f"k_mod and k_E go by the shortest load: {', '.join(pairs)} load."


def limits_of(row: Mapping[str, Any], predictor: Predictor) -> Iterator[str]:
    known = predictor.evidence
    yield (
        f"Calibrated for lambda from {row['slenderness_min']:g} to {row['slenderness_max']:g}, and "
        f"extrapolated beyond the tests ({known.describe_slenderness()})."
    )
    if known.wall_log_sd:
        yield "It holds for D/t from {:.1f} to {:.1f}.".format(*known.tested_wall_ratio)
    if covariates := predictor.spec.table_covariates():
        references = [f"{name} of {covariate.reference:g}" for name, covariate in covariates.items()]
        yield f"It holds for {' and '.join(references)}."
    if has_interaction(row):
        yield _interaction_limits(row, known)
        if FORMS[row["form"]].needs_other_modulus:
            yield f"The characteristic modulus of the tested product is {row['ek_mpa']:g} MPa."
    elif predictor.spec.eccentric:
        yield "It is for axial load alone."


def _interaction_limits(row: Mapping[str, Any], known: Evidence) -> str:
    end_ratios = " to ".join(dict.fromkeys(f"{ratio:.2g}" for ratio in known.tested_end_ratio))
    return (
        f"k_b is fitted for this type, and is no measured bending strength. It is calibrated for e A / W up "
        f"to {row['eccentricity_max']:.3g}, with e taken as known. The tests had psi of {end_ratios}; "
        "elsewhere C_m is an assumption. Side loads, bending about both axes and lateral torsional buckling "
        "are not covered."
    )


def marks_of(row: Mapping[str, Any], code: Code) -> Iterator[str]:
    """The row of an older run lacks the columns of some."""
    if row.get("indicative"):
        yield "Indicative only: this type has too few tests to design with."
    if row.get("brittle"):
        yield f"Its tests failed in a brittle way, and its target is {row['target_beta']:g}."
    if row.get("near_rounding_step"):
        ends = code.printing.within(row["calibrated_gamma_m"], NEAR_A_STEP * row["gamma_m_error"])
        yield (
            "The factor lies within its sampling error of a rounding step: another seed may print "
            f"{' or '.join(f'{value:#.3g}' for value in ends)}."
        )
