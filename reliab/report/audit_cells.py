"""The rules in use today, as the page shows them: what each is, and the least beta that it gives."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from reliab.design.codes.code_file import Code
from reliab.errors import InputError
from reliab.report import typesetting
from reliab.resistance.column.rules.existing_rules import named_rules
from reliab.resistance.column.rules.rule_audit import DISPUTED, VERDICTS
from reliab.study.run import Run

_FROM_THE_WORST = ("unsafe", "unproven", DISPUTED, "as timber", "adequate")
_ENDS = ("beta_min_worst_reading", "beta_min_best_reading")


class AuditCell(NamedTuple):
    """The least beta, as a range over a rule's readings, and the worst verdict of any load ratio."""

    betas: list[str]
    verdict: str


def described_rules(code: Code) -> dict[str, dict[str, Any]]:
    """By name: the title, the formula and its source, and how it is used with the status of that."""
    try:
        named = list(named_rules(code))
    except InputError:  # the run names a formula that this installation lacks
        return {}
    return {
        name: {
            "title": spec.title or (formula.title if name == formula.name else "") or name,
            "equation": formula.equation,
            "is_own": name in code.formulas,
            "source": formula.source,
            "use": spec.source if spec.source != formula.source else "",
            "status": spec.status,
        }
        for name, formula, spec in named
    }


def audit_cells(
    run: Run, table: str = "audit", across: str = "slenderness"
) -> dict[tuple[str, str, str], dict[Any, AuditCell]]:
    """By type, code and rule, and then by the column `across`. The key "least" has that of all its values."""
    if table not in run.manifest["tables"]:
        return {}
    audit = run.table(table)
    if "verdict" not in audit:  # an older run held a rule against the target alone
        audit["verdict"] = audit["unsafe"].map({True: VERDICTS[-1], False: VERDICTS[0]})
    if _ENDS[0] not in audit:  # and gave the least beta of one reading
        audit = audit.assign(**dict.fromkeys(_ENDS, audit["beta_min"]))
    audit["rank"] = audit["verdict"].map(_FROM_THE_WORST.index)
    keys = ["column_type", "code", "rule"]
    parts = [audit.groupby(by, as_index=False)[[*_ENDS, "rank"]].min() for by in ([*keys, across], keys)]
    lines: dict[tuple[str, str, str], dict[Any, AuditCell]] = {}
    for row in pd.concat([parts[0], parts[1].assign(**{across: "least"})]).to_dict("records"):
        betas = list(dict.fromkeys(typesetting.fixed(row[end], 1) for end in _ENDS))
        line = lines.setdefault((row["column_type"], row["code"], row["rule"]), {})
        line[row[across]] = AuditCell(betas, _FROM_THE_WORST[row["rank"]])
    return lines


def factors_in_print(code: Code, gammas: Iterable[float]) -> str:
    """The range of these partial factors, rounded to the safe side, as gamma_M or as phi."""
    rounded = [code.printing.rounded(gamma) for gamma in gammas if math.isfinite(gamma)]
    own = [gamma if code.printing.factor == "gamma_m" else 1 / gamma for gamma in rounded] or [math.nan]
    return " to ".join(dict.fromkeys(map(typesetting.fixed, (min(own), max(own)))))


def unsafe_rules(run: Run) -> dict[str, list[str]]:
    """By code, the rules that are unsafe somewhere for a type that is not indicative."""
    if "audit_summary" not in run.manifest["tables"]:
        return {}
    unsafe: dict[str, dict[str, None]] = {}
    for row in run.table("audit_summary").to_dict("records"):
        if (
            isinstance(row["unsafe_at"], str)
            and row["unsafe_at"]
            and not run.evidence[row["column_type"]].indicative
        ):
            unsafe.setdefault(row["code"], {})[row["rule"]] = None
    return {code: list(rules) for code, rules in unsafe.items()}
