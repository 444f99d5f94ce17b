"""What a reader must know before using a run's numbers."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from reliab.data.families import OTHER
from reliab.design.codes.code_file import Code
from reliab.design.factors.grouping import groups_for_factors
from reliab.resistance.column.capacity_notes import open_rig_note
from reliab.resistance.column.duration_notes import duration_notes, family_note
from reliab.resistance.column.eccentric_limits import assumed_bending_note
from reliab.resistance.column.factors import types_of
from reliab.resistance.column.model.covariates import label_of
from reliab.resistance.formula.cautions import assumptions
from reliab.resistance.formula.duration import as_applied
from reliab.settings import Sourced
from reliab.study import migrations
from reliab.study.member_run import MemberRun
from reliab.study.opening import AnyRun
from reliab.study.run import Run
from reliab.text import joined

_RESTRAINED_BELOW = 0.9  # the top of K's 95 % interval
_MOST_RIGS = 3


def cautions(run: AnyRun, titles: Mapping[str, str] | None = None) -> list[str]:
    """With `titles`, they stand for the names of the column types in lists of them."""
    failures = " ".join(run.manifest["diagnostics"]["failures"])
    notes = [] if run.converged else [f"The sampling diagnostics failed: {failures}"]
    return [*notes, *(_of_member(run) if isinstance(run, MemberRun) else _of_columns(run, titles))]


def _of_member(run: MemberRun) -> list[str]:
    spec, codes = run.study.member, run.study.codes
    return [
        *run.manifest["review"]["warnings"],
        *run._predictions().code_warnings(codes),
        *_of_targets(run),
        *assumptions(spec, run.evidence[spec.name], codes, [run.design_rule(code.name) for code in codes]),
    ]


def _of_columns(run: Run, titles: Mapping[str, str] | None) -> list[str]:
    def named(names: Sequence[str]) -> str:
        return (
            "; ".join(titles[name] for name in names) if titles else joined(names)
        )  # a title may have a comma

    notes = run.outdated()
    notes += run.manifest.get("strained_priors", [])
    rules = [
        (known, run.design_rule(name, c.name))
        for name, known in run.evidence.items()
        for c in run.study.codes
    ]
    if migrations.has_earlier_factors(run.manifest) and "audit" in run.manifest["tables"]:
        notes.append(
            "The audit has an earlier version's figures for timber, and one reading of ISO 22156 where the "
            "sources have several. Run the study again from its study file for today's."
        )
    notes += _of_targets(run)
    notes += dict.fromkeys(text for _, rule in rules for text in rule.adjustments)
    if run.study.model.is_empirical():
        notes.append(
            "The curve is empirical, so there are results only within each type's tested slenderness."
        )
    notes += [*_of_rigs(run), *_of_products(run), *_of_covariates(run), *_of_bending(run, named)]
    if thin := [name for name, evidence in run.evidence.items() if evidence.indicative]:
        notes.append(f"Indicative only, because there are too few tests: {named(thin)}.")
    if inferred := [name for name, evidence in run.evidence.items() if not evidence.e_measured]:
        notes.append(
            f"E was not measured for {named(inferred)}. It is inferred, trades off against the rig's "
            "restraint, and must be measured before their tabled capacities are used."
        )
    if stopped := [f"{k.stopped_early} of {name}" for name, k in run.evidence.items() if k.stopped_early]:
        notes.append(
            f"Tests that were stopped far below their capacity count in no tested range: {joined(stopped)}."
        )
    notes.append(family_note(list(run.evidence.values()), named if titles else ", ".join))
    notes += _of_groups(run, named)
    if others := [name for name, evidence in run.evidence.items() if evidence.family == OTHER]:
        notes.append(
            "The default priors and variation between production batches, the proposed clauses and the "
            f"audited rules were made for wood-based products. Check that they suit {named(others)}."
        )
    return [*notes, *duration_notes(rules)]


def _of_groups(run: Run, named: Callable[[Sequence[str]], str]) -> Iterator[str]:
    """Where a type that should stand apart is in the pool of a factor on R_k."""
    if run.study.factors.grouping not in ("material", "all"):
        return
    types, apart = types_of({name: run.predictor(name) for name in run.evidence}), dict[str, None]()
    for code in run.study.codes:
        targets = [code.target_beta(known.failure_modes) for known in run.evidence.values()]
        for pool in groups_for_factors(types, targets, run.study.factors).distinct():
            usual = min((types[place].indicative, targets[place]) for place in pool)
            apart |= dict.fromkeys(
                types[at].name for at in pool if (types[at].indicative, targets[at]) != usual
            )
    if apart:
        yield (
            "The shared factor on R_k is a compromise with types that are brittle or indicative: "
            f"{named(list(apart))}. They have no say in the clause of the rest."
        )


def _of_rigs(run: Run) -> Iterator[str]:
    model, table = run.study.model, run.parameters.set_index("parameter")
    unstated = [study for study in run.draws.labels["effective_length_factor"] if study not in model.rigs]
    if any(known.rigs and set(known.rigs) != set(known.studies) for known in run.evidence.values()):
        unstated = list(run.layout.rigs.index[~run.layout.rigs["is_stated"]])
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
    if left_open := list(
        dict.fromkeys(study for known in run.evidence.values() for study in known.open_rigs)
    ):
        yield open_rig_note(left_open)


def _of_bending(run: Run, named: Callable[[Sequence[str]], str]) -> Iterator[str]:
    """A study of axial load says this with each eccentric capacity instead."""
    if not run.study.model.eccentric:
        return
    evidence = run.evidence.items()
    if untested := [name for name, known in evidence if not known.eccentric_columns]:
        note = assumed_bending_note(run.study.model.bending_factor)
        yield f"No eccentric test is of {named(untested)}, so eccentric capacities are extrapolated. {note}"
    if thin := [
        name for name, known in evidence if known.eccentric_columns and not known.supports_interaction
    ]:
        yield f"Indicative only under eccentric load, because there are too few such tests: {named(thin)}."
    if only := [name for name, known in evidence if known.eccentric_columns == known.columns]:
        yield f"Every test of {named(only)} is eccentric, so results for axial load are extrapolated."


def _of_products(run: Run) -> Iterator[str]:
    """What was made of the measured values that differ between the tests of a type."""
    yield from run.manifest.get("product_readings", [])
    lots, trends = [], []
    for name, known in run.evidence.items():
        assumed = run.study.model.production.of(known.material, known.family)
        for key, word, cov in (("fc_mpa", "strength", assumed.fc_cov), ("e_mpa", "modulus", assumed.e_cov)):
            measured = math.sqrt(math.expm1(known.lot_covariance.get(key, {}).get(key, 0.0)))
            if round(measured, 2) > cov:
                lots.append(f"the {word} of {name} ({100 * measured:.0f} % against {100 * cov:g} %)")
        trends += [
            f"{key} of {name} with the {' and the '.join(by)}" for key, by in known.size_trends.items()
        ]
    if lots:
        yield (
            "The tested lots scatter by more than the variation that [model.production] assumes between "
            f"batches. They contradict it, and take its place: {joined(lots)}."
        )
    if trends:
        yield (
            f"Measured values change with the size of the column: {joined(trends)}. That is not counted as "
            "scatter. The tables have one value for all sizes, so give a column its own in `reliab capacity`."
        )


def _of_targets(run: AnyRun) -> Iterator[str]:
    for code in run.study.codes:
        of_class = code.classes.get(str(code.reliability_class))
        if code.target and of_class and code.target.beta != of_class.beta:
            yield (
                f"Under {code.name}, the target beta {code.target.beta:g} takes the place of the "
                f"{of_class.beta:g} of class {code.reliability_class}."
            )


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


def figures_in_use(run: AnyRun, code: Code) -> list[tuple[str, Sourced]]:
    code = as_applied(code, run.study.member) if isinstance(run, MemberRun) else code
    return list(code.figures([known.names for known in run.evidence.values()]))


def unconfirmed_figures(run: AnyRun) -> dict[str, list[str]]:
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
