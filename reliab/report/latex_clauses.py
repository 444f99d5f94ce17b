"""A table of clauses as LaTeX for a committee's paper: equations, figures, members, limits and marks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from reliab.design.codes.code_file import Code
from reliab.report.latex import escaped, paragraphs, with_engine_note, with_real_headings
from reliab.report.typesetting import clause_figure
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.resistance.column.rules.clause_interaction import has_interaction, interaction_equations
from reliab.resistance.column.rules.clause_text import CHARACTERISTIC_VALUES, limits_of, marks_of
from reliab.study.run import Run

Row = Mapping[Any, Any]
_INTERACTION = (
    r"\noindent A product that has a $k_b$ may take a load $N$ with the eccentricity $e$ about one axis. The "
    r"axial check must then hold about both axes, and so must the checks below. $N_R$ is the axial "
    r"resistance in the plane of bending, $N_0$ is that at $\lambda = 0$, and $N_E$ is at least $N_R$. $W$ "
    r"is the elastic section modulus. $e$ is that of the end where it is larger, and $\psi$ is the other "
    r"end's over it, positive in single curvature. $C_m = 1$ if the column sways.\par" + "\n"
)


def clauses_in_latex(run: Run, table: pd.DataFrame) -> str:
    table = table if "group" in table else table.assign(group=table["column_type"])
    parts = []
    for name, of_code in table.groupby("code", sort=False):
        code = run._code(str(name))
        parts.append(rf"\subsection*{{Columns under {escaped(code.title or code.name)}}}" + "\n")
        parts.append(equations_of(str(code.clause)))
        parts.append(paragraphs([f"{CHARACTERISTIC_VALUES} Stresses are in MPa."]))
        if "bending_ratio" in of_code and of_code["bending_ratio"].notna().any():
            parts += [_INTERACTION, _displayed(interaction_equations(str(code.clause)))]
        # An indicative type may have a higher factor than its group.
        for _, rows in of_code.groupby(["group", "gamma_m"], sort=False):
            parts += _clause(run, code, rows.to_dict("records"))
    return with_engine_note("".join(parts))


def equations_of(form: str) -> str:
    return _displayed(FORMS[form].equations)


def _displayed(equations: Sequence[str]) -> str:
    return "".join(f"\\[ {_plain_latex(equation)} \\]\n" for equation in equations)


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
        limits = limits.replace(r"k\_b", "$k_b$").replace(r"C\_m", "$C_m$").replace(" psi ", r" $\psi$ ")
        check = f"$k_b = {row['bending_ratio']:.2f}$. " if has_interaction(row) else ""
        yield (
            rf"\noindent\textbf{{{escaped(row['column_type'])}.}} "
            f"For the tested product, {figures_of(row, form.of_product)}. {check}"
            rf"$k_\mathrm{{mod}} / k_E$ is {escaped(durations)} load. {limits}\par\smallskip" + "\n"
        )
