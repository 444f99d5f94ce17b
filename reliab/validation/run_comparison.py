"""What moved between two runs beyond sampling noise, and whether added tests conflict with the first."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from reliab.design.codes.code_file import Code
from reliab.design.factors.resistance_factors import best_log_gammas
from reliab.errors import InputError
from reliab.resistance.column.factors import on_three_slendernesses
from reliab.study.member_run import MemberRun
from reliab.study.opening import AnyRun
from reliab.study.run_files import ChangedFileError
from reliab.text import html_table
from reliab.validation import column_comparison, member_comparison
from reliab.validation.member_comparison import IDENTITY
from reliab.validation.sampling_noise import BLOCKS, blocks, judged

_SHOWN_ROWS = 30  # in a notebook
_LEAST_ALIKE = 0.5  # the share of its settings that a code must keep to be another one, changed


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`: tables of what differs.

    Attributes
    ----------
    data : pandas.DataFrame
        The tests that were added, removed or changed.
    assumptions : pandas.DataFrame
        The settings that differ.
    parameters, capacities, factors : pandas.DataFrame
        The old and the new values. `noise` is the standard error that sampling alone gives their difference.
        Capacities of columns are in kN. A code with a new name, such as a national annex, is held against the
        old code that it most resembles, `code_old`.
    clauses : pandas.DataFrame
        The same for the factor of each type's clause.
    conflicts : pandas.DataFrame
        Whether the old calibration would have predicted the added tests.
    left_out : pandas.DataFrame
        A `section` and a `reason` for each table that is empty because it could not be made.
    """

    data: pd.DataFrame
    assumptions: pd.DataFrame
    parameters: pd.DataFrame
    capacities: pd.DataFrame
    factors: pd.DataFrame
    conflicts: pd.DataFrame
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    clauses: pd.DataFrame = field(default_factory=pd.DataFrame)

    def _repr_html_(self) -> str:
        parts = []
        for name, table in vars(self).items():
            if "beyond_noise" in table:
                moved = table[table["beyond_noise"].astype(bool)].drop(columns="beyond_noise")
                name, table = f"{name}: {len(moved)} of {len(table)} moved beyond sampling noise", moved
            elif table.empty:
                continue
            more = [f"{len(table) - _SHOWN_ROWS} more rows are not shown."] * (len(table) > _SHOWN_ROWS)
            parts.append(html_table(name, list(table), table[:_SHOWN_ROWS].to_numpy(object), more))
        return "".join(parts)


def compare_runs(old: AnyRun, new: AnyRun) -> Comparison:
    if type(old) is not type(new):
        raise InputError(
            "One run is of columns and the other of a [member], so they have nothing to compare."
        )
    sections: dict[str, Callable[[Any, Any], pd.DataFrame]] = {
        "data": _data,
        "assumptions": _assumptions,
        "parameters": _parameters,
        "capacities": _of_its_model(old).capacities,
        "factors": _factors,
        "conflicts": _conflicts,
        "clauses": _clauses,
    }
    tables, left_out = {}, []
    for name, section in sections.items():
        try:
            tables[name] = section(old, new)
        except ChangedFileError as error:
            tables[name] = pd.DataFrame()
            left_out.append((name, str(error)))
    return Comparison(**tables, left_out=pd.DataFrame(left_out, columns=["section", "reason"]))


def _paired_codes(old: AnyRun, new: AnyRun) -> dict[str, Code]:
    """By the name of each new code, the old one of that name, or else the one that it most resembles."""

    def settings(code: Code) -> set[tuple[str, str]]:
        # A change of the audit leaves it the same code.
        table = code.model_dump(mode="json", exclude={"name", "title", "audit", "formulas"})
        return {(key, repr(value)) for key, value in _flattened(table) if value is not None}

    pairs = {}
    for code in new.study.codes:
        own = settings(code)
        alike = [
            np.inf if other.name == code.name else len(own & settings(other)) / len(own)
            for other in old.study.codes
        ]
        if max(alike) >= _LEAST_ALIKE:
            pairs[code.name] = old.study.codes[int(np.argmax(alike))]
    return pairs


def _figures_of(code: Code, *pair: Code) -> dict[str, Any]:
    """With the target that is in force. An audited rule that only one of the pair has is only named."""

    def rules(of: Code) -> dict[str, Any]:
        return {rule.name or " ".join(rule.formulas): rule.model_dump(exclude={"title"}) for rule in of.audit}

    in_both = {name: rule for name, rule in rules(code).items() if all(name in rules(own) for own in pair)}
    target = code.chosen_target().model_dump()
    stated = code.model_dump(mode="json", exclude={"name"})
    return stated | {"target": target, "audited": list(rules(code)), "audit": in_both}


def _assumptions(old: AnyRun, new: AnyRun) -> pd.DataFrame:
    pairs = _paired_codes(old, new)

    def settings(run: AnyRun, codes: Mapping[str, Code]) -> dict[str, Any]:
        """A code that only one run has is named, but its hundreds of figures are not listed."""
        study = run.study.model_dump(mode="json", exclude={"tests", "title", "codes"})
        shared = {name: _figures_of(code, pairs[name], new._code(name)) for name, code in codes.items()}
        return {
            "codes": [code.name for code in run.study.codes],
            **dict(_flattened(study | {"codes": shared})),
        }

    before, after = settings(old, pairs), settings(new, {name: new._code(name) for name in pairs})
    changed = [
        (key, before.get(key), after.get(key)) for key in before | after if before.get(key) != after.get(key)
    ]
    return pd.DataFrame(changed, columns=["setting", "old", "new"], dtype=object)


def _conflicts(old: AnyRun, new: AnyRun) -> pd.DataFrame:
    data, current = _data(old, new), new.valid_tests()
    added = current.merge(data.loc[data["change"] == "added", IDENTITY])
    if isinstance(old, MemberRun):
        return member_comparison.conflicts(old, added)
    return column_comparison.conflicts(old, added, current)


def _data(old: AnyRun, new: AnyRun) -> pd.DataFrame:
    before, after = (
        {(r["study"], r["specimen"]): r for r in run.valid_tests().to_dict("records")} for run in (old, new)
    )
    rows = []
    for key in before | after:
        a, b = before.get(key, {}), after.get(key, {})
        if a and b and not isinstance(old, MemberRun):
            a, b = map(column_comparison.with_load_stated, (a, b))
        edits = [
            f"{c}: {a[c]} to {b[c]}" for c in a if c in b and a[c] != b[c] and (a[c] == a[c] or b[c] == b[c])
        ]
        if edits or not (a and b):
            change = "changed" if edits else "added" if b else "removed"
            rows.append(
                (*key, (b or a).get("column_type", next(iter(new.evidence))), change, "; ".join(edits))
            )
    return pd.DataFrame(rows, columns=[*IDENTITY, _heading(old), "change", "detail"])


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {str(item.get("name", place)): item for place, item in enumerate(value, 1)}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _parameters(old: AnyRun, new: AnyRun) -> pd.DataFrame:
    both = old.parameters.merge(new.parameters, on="parameter", suffixes=("_old", "_new"))
    both = both[~both["parameter"].str.contains(r"^\w+_(?:offset|freedom|excess|variance)\b")]
    noise = np.sqrt(sum((both[f"sd_{s}"] ** 2 / both[f"ess_bulk_{s}"]).fillna(0) for s in ("old", "new")))
    return judged(
        both[["parameter", "mean_old", "mean_new", "sd_old", "sd_new"]],
        both["mean_new"] - both["mean_old"],
        noise,
    )


def _under_paired_codes(old: AnyRun, new: AnyRun, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    heading, pairs = _heading(old), _paired_codes(old, new)
    if isinstance(old, MemberRun):  # each run has one, whatever it is called
        before[heading] = next(iter(new.evidence))
    after = after.assign(code_old=[pairs[name].name if name in pairs else "" for name in after["code"]])
    before = before.rename(columns={"code": "code_old"})
    both = before.merge(after, on=[heading, "code_old"], suffixes=("_old", "_new"))
    return both[[heading, "code", *both.columns.drop([heading, "code", "code_old"]), "code_old"]]


def _factors(old: AnyRun, new: AnyRun) -> pd.DataFrame:
    both, heading = _under_paired_codes(old, new, _factors_of(old), _factors_of(new)), _heading(old)
    noise: Any = 0.0
    if len(both) and old.posterior_file != new.posterior_file:
        errors = [_factor_errors(run) for run in (old, new)]
        if isinstance(old, MemberRun):
            errors[0] = dict(zip(new.evidence, errors[0].values(), strict=True))
        noise = np.hypot(both[heading].map(errors[0]), both[heading].map(errors[1]))
    both = both.assign(**{f"gamma_m_{age}": 1 / both[f"resistance_factor_{age}"] for age in ("old", "new")})
    return judged(both, both["resistance_factor_new"] / both["resistance_factor_old"] - 1, noise)


def _clauses(old: AnyRun, new: AnyRun) -> pd.DataFrame:
    """`change` is that of gamma_m before rounding or, beside a run that stored none, as printed."""
    if not all("clauses" in run.manifest["tables"] for run in (old, new)):
        return pd.DataFrame()
    shown = ["column_type", "code", "gamma_m", "calibrated_gamma_m", "gamma_m_error"]
    both = _under_paired_codes(old, new, *(run.table("clauses").reindex(columns=shown) for run in (old, new)))
    errors: list[Any] = [
        both.pop(f"gamma_m_error_{age}") / both[f"calibrated_gamma_m_{age}"] for age in ("old", "new")
    ]
    ratio = (both["calibrated_gamma_m_new"] / both["calibrated_gamma_m_old"]).fillna(
        both["gamma_m_new"] / both["gamma_m_old"]
    )
    return judged(both, ratio - 1, np.hypot(*errors) if old.posterior_file != new.posterior_file else 0.0)


def _factors_of(run: AnyRun) -> pd.DataFrame:
    """From the design rules, which stay usable if factors.csv is changed."""
    rows = [
        (name, code.name, run._factors[name, code.name][1])
        for code in run.study.codes
        for name in run.evidence
    ]
    return pd.DataFrame(rows, columns=[_heading(run), "code", "resistance_factor"])


def _heading(run: AnyRun) -> str:
    return "member" if isinstance(run, MemberRun) else "column_type"


def _of_its_model(run: AnyRun) -> Any:
    """The module that compares its capacities, and holds added tests against it."""
    return member_comparison if isinstance(run, MemberRun) else column_comparison


def _factor_errors(run: AnyRun) -> dict[str, float]:
    """Relative, under the code with the highest target, which reaches farthest into the tail.

    It is NaN for a type that reaches no factor from a part of its draws.
    """
    code = on_three_slendernesses(max(run.study.codes, key=lambda code: code.chosen_target().beta))
    predictions, objective, logs = _of_its_model(run).for_few_cases(run), run.study.factors, []
    for of_block in map(predictions.with_draws, blocks(run.draws)):
        cases = of_block.design_cases(code, of_block.fractiles([code]), objective.method)
        targets = np.array(list(cases.targets.values()))
        logs.append(best_log_gammas(cases.curves, targets, cases.groups(objective), objective))
    return dict(zip(run.evidence, np.std(logs, axis=0, ddof=1) / np.sqrt(BLOCKS), strict=True))
