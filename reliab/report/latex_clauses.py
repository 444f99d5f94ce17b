"""A table of clauses as LaTeX for a committee's paper: equations, figures, members, limits and marks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from reliab.design.codes.code_file import Code
from reliab.report.latex import escaped, paragraphs, with_engine_note, with_real_headings
from reliab.report.typesetting import clause_figure
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.resistance.column.rules.clause_text import CHARACTERISTIC_VALUES, limits_of, marks_of
from reliab.study.run import Run

Row = Mapping[Any, Any]


def clauses_in_latex(run: Run, table: pd.DataFrame) -> str:
    table = table if "group" in table else table.assign(group=table["column_type"])
    parts = []
    for name, of_code in table.groupby("code", sort=False):
        code = run._code(str(name))
        parts.append(rf"\subsection*{{Columns under {escaped(code.title or code.name)}}}" + "\n")
        parts.append(equations_of(str(code.clause)))
        parts.append(paragraphs([f"{CHARACTERISTIC_VALUES} Stresses are in MPa."]))
        # An indicative type may have a higher factor than its group.
        for _, rows in of_code.groupby(["group", "gamma_m"], sort=False):
            parts += _clause(run, code, rows.to_dict("records"))
    return with_engine_note("".join(parts))


def equations_of(form: str) -> str:
    return "".join(f"\\[ {_plain_latex(equation)} \\]\n" for equation in FORMS[form].equations)


def _plain_latex(latex: str) -> str:
    """For a document without amsmath."""
    return latex.replace(r"_\text{", r"_\mathrm{").replace(r"\text{", r"\mbox{")


def figures_of(row: Row, keys: Sequence[str]) -> str:
    symbols = FORMS[row["form"]].symbols
    return ", ".join(f"${_plain_latex(symbols[key])} = {clause_figure(key, row[key])}$" for key in keys)


def _clause(run: Run, code: Code, rows: Sequence[Row]) -> Iterator[str]:
    form, first = FORMS[rows[0]["form"]], rows[0]
    is_indicative = all(run.evidence[row["column_type"]].indicative for row in rows)
    yield rf"\subsubsection*{{{escaped(first['group'])}{' (indicative)' * is_indicative}}}" + "\n"
    yield (
        rf"\noindent {figures_of(first, form.shared)}, "
        rf"for a target of $\beta = {first['target_beta']:g}$.\par" + "\n"
    )
    betas = pd.DataFrame(rows)[["column_type", "beta_min", "beta_mean", "beta_max"]].round(2)
    yield with_real_headings(betas)
    for row in rows:
        predictor, rule = run.predictor(row["column_type"]), run.design_rule(row["column_type"], code.name)
        durations = ", ".join(
            f"{k:g} / {rule.k_e_by_kind[kind]:g} for {kind}" for kind, k in rule.k_mod_by_kind.items()
        )
        marks = marks_of({"indicative": predictor.evidence.indicative, **row}, code)
        limits = escaped(" ".join([*limits_of(row, predictor), *marks])).replace(
            "for lambda ", r"for $\lambda$ "
        )
        yield (
            rf"\noindent\textbf{{{escaped(row['column_type'])}.}} "
            f"For the tested product, {figures_of(row, form.of_product)}. "
            rf"$k_\mathrm{{mod}} / k_E$ is {escaped(durations)} load. {limits}\par\smallskip" + "\n"
        )
