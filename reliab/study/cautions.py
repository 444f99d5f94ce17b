"""What a reader must know before using a run's numbers."""

from reliab.design.capacities import SHORT_TERM
from reliab.study.run import Run

_RESTRAINED_BELOW = 0.9  # the top of K's 95 % interval


def cautions(run: Run) -> list[str]:
    notes = (
        []
        if run.converged
        else ["The sampling diagnostics failed: " + " ".join(run.manifest["diagnostics"]["failures"])]
    )
    notes += run.outdated()
    first_type = next(iter(run.evidence))
    notes += [text for code in run.study.codes for text in run.design_rule(first_type, code.name).adjustments]
    if run.study.model.priors.pinned_rigs:
        notes.append("Every rig was taken as a true pin. If one was not, the curves and scatter are wrong.")
    if run.study.model.is_empirical():
        notes.append(
            "The curve is empirical, so there are results only within each type's tested slenderness."
        )
    for study in run.draws.labels["effective_length_factor"]:
        k = run.parameters.set_index("parameter").loc[f"effective_length_factor[{study}]"]
        if k["upper_95"] < _RESTRAINED_BELOW:
            notes.append(
                f"The rig of {study} restrained the column ends: K = {k['mean']:.2f} ({k['lower_95']:.2f} to "
                f"{k['upper_95']:.2f}). Every design value is for true pins, K = 1."
            )
    if thin := [name for name, evidence in run.evidence.items() if evidence.indicative]:
        notes.append(f"Indicative only, for want of tests: {', '.join(thin)}.")
    if inferred := [name for name, evidence in run.evidence.items() if not evidence.e_measured]:
        notes.append(
            f"E was not measured for {', '.join(inferred)}. It is inferred, trades off against the rig's "
            "restraint, and must be measured before their tabled capacities are used."
        )
    return [*notes, SHORT_TERM]


def unconfirmed_figures(run: Run) -> dict[str, list[str]]:
    """By code, what the run used that no opened source confirms."""
    notes = {
        code.name: list(
            dict.fromkeys(item for item, figures in code.figures() if figures.status == "unconfirmed")
        )
        for code in run.study.codes
    }
    return {name: items for name, items in notes.items() if items}
