"""The report: one HTML file that needs nothing else."""

import functools
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from reliab.data.datasets import citations, tested_section
from reliab.design.codes.code_file import Code
from reliab.report.audit_cells import audit_cells, described_rules, factors_in_print, unsafe_rules
from reliab.report.calculator import calculator_tables
from reliab.report.covariate_tables import covariate_rows, wall_series
from reliab.report.decision import Decision, leading_groups, sampling_error
from reliab.report.justification import beside_the_priors, group_title, steps_of_groups
from reliab.report.templating import environment, rows_of
from reliab.resistance.column.codes import TARGETS
from reliab.resistance.column.duration_notes import duration_notes
from reliab.resistance.column.rules.clause_forms import FORMS
from reliab.resistance.column.rules.clause_interaction import interaction_equations
from reliab.resistance.column.rules.clause_text import CHARACTERISTIC_VALUES
from reliab.resistance.column.rules.rule_audit import UNSAFE_SHORTFALL
from reliab.study.cautions import cautions, figures_in_use, unconfirmed_figures
from reliab.study.run import Run
from reliab.text import joined

_NOT_ASSUMPTIONS = ("name", "curve")
_INTERVAL = (0.025, 0.5, 0.975)
_SUSTAINED = r"R_k(k_\text{mod} \, f_c, \; k_E \, E)"
_ON_CHARACTERISTIC = {
    "gamma_m": rf"N_d \le {_SUSTAINED} / \gamma_M",
    "resistance_factor": rf"N_d \le \phi \, {_SUSTAINED}",
}


class Controls(NamedTuple):
    """The tables behind the page's slider and calculator. They take longer than new factors do."""

    decision: Decision
    calculator: dict[str, Any] | None

    @classmethod
    def of(cls, run: Run, executor: Executor) -> "Controls":
        decision = Decision.of(run, executor)
        return cls(decision, calculator_tables(run, decision.others, executor))

    @classmethod
    def none(cls, run: Run) -> "Controls":
        return cls(Decision(run, {}), None)


def render_page(run: Run, images: Mapping[tuple[str, str], str], controls: Controls) -> str:
    """`images` are the addresses of the figures, by kind and column type."""
    titles = {
        name: tested_section(name, known.studies).get("title", name) for name, known in run.evidence.items()
    }
    return (
        environment()
        .get_template("report.html")
        .render(
            run=run,
            title=titles.get,
            rules_of=lambda name: [run.design_rule(name, code.name) for code in run.study.codes],
            decision=controls.decision,
            targets=TARGETS.tolist(),
            calculator=controls.calculator,
            load_kinds=sorted({kind for code in run.study.codes for kind in code.kinds()}),
            forms=FORMS,
            on_characteristic=_ON_CHARACTERISTIC,
            durations=functools.partial(_durations, run, titles),
            uncalibrated=functools.partial(_uncalibrated, run, titles),
            cautions=cautions(run, titles),
            unconfirmed=unconfirmed_figures(run),
            figures_in_use=functools.partial(figures_in_use, run),
            duration_note=functools.partial(_duration_note, run),
            covariate_rows=functools.partial(covariate_rows, run),
            unsafe_shortfall=UNSAFE_SHORTFALL,
            validation=run.manifest.get("validation"),
            rows=rows_of(run),
            images=images,
            audit=audit_cells(run),
            interaction_audit=audit_cells(run, "interaction_audit", "relative_eccentricity"),
            interaction_equations=interaction_equations,
            in_print=factors_in_print,
            bending_factor=lambda name: np.quantile(run.predictor(name).bending_factor(), _INTERVAL),
            rigs=_rigs_of_mixed_supports(run),
            rules={code.name: described_rules(code) for code in run.study.codes},
            unsafe_rules=unsafe_rules(run),
            leading={code.name: leading_groups(run, code) for code in run.study.codes},
            group_title=functools.partial(group_title, titles=titles),
            sampling_error=sampling_error,
            steps_of_groups=functools.partial(steps_of_groups, run),
            beside_the_priors=functools.partial(beside_the_priors, run),
            characteristic_values=CHARACTERISTIC_VALUES,
            model=_assumptions(run),
            curve_parameters=[*run.study.model.pooled(), *run.study.model.stability_curve().derived],
            citations=citations(run.study.bundled),
            wall_series=wall_series(run),
        )
    )


def _rigs_of_mixed_supports(run: Run) -> dict[str, np.ndarray]:
    """The length factor with its interval, for each rig of a study that has several."""
    rigs = run.layout.rigs
    names = rigs.index[rigs["study"].duplicated(keep=False)]
    return {name: np.quantile(run.draws("effective_length_factor", name), _INTERVAL) for name in names}


def _duration_note(run: Run, column_type: str) -> str:
    rules = [(run.evidence[column_type], run.design_rule(column_type, code.name)) for code in run.study.codes]
    return " ".join(duration_notes(rules))


def _assumptions(run: Run) -> dict[str, Any]:
    """The model's settings, less those of materials that the run does not have."""
    model = run.study.model.model_dump(exclude=set(_NOT_ASSUMPTIONS), exclude_none=True)
    tested = {evidence.material for evidence in run.evidence.values()}
    families = {evidence.family for evidence in run.evidence.values()}
    for part in (model["production"], model["missing_modulus"]):
        part["families"] = {name: own for name, own in part.get("families", {}).items() if name in families}
        part["materials"] = {name: own for name, own in part["materials"].items() if name in tested}
    return model


def _with_types(by_type: Mapping[str, Any], titles: Mapping[str, str]) -> list[tuple[str, Any]]:
    """Each distinct value with the types that have it. The commonest comes last, for the others or all."""
    names: dict[Any, list[str]] = {}
    for name, value in by_type.items():
        names.setdefault(value, []).append(titles[name])
    *rare, usual = sorted(names, key=lambda value: len(names[value]))
    return [*((joined(names[value]), value) for value in rare), ("Other types" if rare else "", usual)]


def _durations(
    run: Run, titles: Mapping[str, str], code: Code, names: Iterable[str]
) -> list[tuple[str, str]]:
    def in_words(name: str) -> str:
        rule, kinds = run.design_rule(name, code.name), dict[Any, list[str]]()
        for kind in sorted(rule.k_mod_by_kind, key=rule.sustained):
            kinds.setdefault(rule.sustained(kind), []).append(kind)
        if len(kinds) == 1:
            kinds = {rule.sustained(): ["every load"]}
        return "; ".join(
            f"{_listed(names)} {k_mod:g}\u00a0/\u00a0{k_e:g}" for (k_mod, k_e), names in kinds.items()
        )

    return _with_types({name: in_words(name) for name in names}, titles)


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _uncalibrated(run: Run, titles: Mapping[str, str], code: Code) -> list[tuple[tuple[str, ...], str]]:
    rules = {name: run.design_rule(name, code.name) for name in run.evidence}
    kinds = {
        name: tuple(sorted({*rule.k_mod_by_kind} - rule.calibrated_kinds)) for name, rule in rules.items()
    }
    return [(missing, names) for names, missing in _with_types(kinds, titles) if missing]
