"""The audit and the factors of existing rules, repeated at each eccentricity.

The ends are alike. That is the worst case, since none of these rules gives anything for unlike ends.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from reliab.columns.bending import Bending
from reliab.design.codes.code_file import Objective
from reliab.design.codes.rule_file import ASSUMED_BENDING_RATIO
from reliab.resistance.column.rules.eccentric_cases import EccentricCases
from reliab.resistance.column.rules.existing_rules import ExistingRule
from reliab.resistance.column.rules.interaction_rules import CHECKS
from reliab.resistance.column.rules.rule_audit import UNPROVEN, Known, audit_table
from reliab.resistance.column.rules.rule_factors import rule_factor_table
from reliab.resistance.column.sustained import demands_on

_ON_THE_PRIOR = (
    "This type has too few eccentric tests, so the factor rests on the prior of its bending strength."
)
_NOT_GROUPED = "This factor is for the type alone, and not for its group."


def interaction_tables(
    rules: Sequence[ExistingRule],
    types: Iterable[EccentricCases],
    targets: Mapping[str, float],
    objective: Objective,
    audited_slenderness: Sequence[float],
) -> dict[str, pd.DataFrame]:
    audits, factors = [], []
    for cases in types:
        # The shortest column is added to the design situations, since a rule may change its form there.
        grid = sorted({*sorted(audited_slenderness)[:1], *cases.code.situations.slenderness})
        slenderness, target = cases.predictor.within_range(grid), {cases.name: targets[cases.name]}
        own = [r for r in rules if r.formula.name in CHECKS and r.applies(cases.predictor, slenderness).any()]
        if own:
            audits.append(_labelled(_audit(own, cases, target, grid), own, cases))
            factors.append(_labelled(_factors(own, cases, target, objective), own, cases))
    tables = {"interaction_audit": audits, "interaction_factors": factors}
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items() if parts}


def _audit(
    rules: Sequence[ExistingRule], cases: EccentricCases, target: Mapping[str, float], grid: Sequence[float]
) -> pd.DataFrame:
    predictors, parts = {cases.name: cases.predictor}, []
    # As for axial load, the audit never takes FORM's beta.
    demands = cases.demands if cases.method == "integration" else demands_on(cases.code, predictors)
    for eccentricity in cases.eccentricities:
        table, bent = cases.table(Bending(eccentricity)), cases.bent(Bending(eccentricity))
        known = Known.of(table, {cases.name: bent})
        part = audit_table(_at(rules, eccentricity), demands, table, known, predictors, grid, target)
        part.insert(list(part).index("slenderness"), "relative_eccentricity", eccentricity)
        parts.append(part)
    audit = pd.concat(parts, ignore_index=True)
    if cases.predictor.evidence.supports_interaction:
        return audit
    # A prior neither clears a rule nor condemns it.
    return audit.assign(unsafe=False, **dict.fromkeys(audit.filter(like="verdict").columns, UNPROVEN))


def _factors(
    rules: Sequence[ExistingRule], cases: EccentricCases, target: Mapping[str, float], objective: Objective
) -> pd.DataFrame:
    """For each rule, the row of the eccentricity that needs the highest factor. Axial load is among them."""
    predictors, parts = {cases.name: cases.predictor}, list[pd.DataFrame]()
    for eccentricity in (0.0, *cases.eccentricities):
        resistances, curves = cases.curves(Bending(eccentricity))
        part = rule_factor_table(_at(rules, eccentricity), curves, resistances, predictors, target, objective)
        part.insert(list(part).index("gamma_m"), "relative_eccentricity", eccentricity)
        parts.append(part.assign(axial_gamma_m=(parts[0] if parts else part)["gamma_m"]))
    # A factor that is out of reach is NaN, and counts as the highest.
    rising = pd.concat(parts).drop(columns="group").sort_values("gamma_m", na_position="last")
    table = rising[~rising.index.duplicated(keep="last")].sort_index()
    is_grouped = objective.grouping not in ("auto", "type") or any(
        cases.name in names for names in objective.groups.values()
    )
    notes = [_ON_THE_PRIOR * (not cases.predictor.evidence.supports_interaction), _NOT_GROUPED * is_grouped]
    return table.assign(
        eccentricity_max=cases.eccentricities[-1],
        note=[" ".join(filter(None, [note, *notes])) for note in table["note"]],
    )


def _at(rules: Sequence[ExistingRule], eccentricity: float) -> list[ExistingRule]:
    return [
        replace(rule, eccentricity=eccentricity, other_readings=tuple(_at(rule.other_readings, eccentricity)))
        for rule in rules
    ]


def _labelled(table: pd.DataFrame, rules: Sequence[ExistingRule], cases: EccentricCases) -> pd.DataFrame:
    ratios = [{rule.name: rule.spec.bending_ratio for rule in rules}[name] for name in table["rule"]]
    return table.assign(
        extrapolated=not cases.predictor.evidence.supports_interaction,
        bending_ratio=ratios,
        bending_ratio_status=["assumption" if r == ASSUMED_BENDING_RATIO else "stated" for r in ratios],
    )
