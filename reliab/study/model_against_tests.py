"""Find what a study's model says of tests that are not there, or says a second time."""

import math
import warnings
from collections.abc import Iterator

from reliab.columns.end_conditions import PINNED, is_pinned
from reliab.data.database import Test, TestDatabase
from reliab.design.codes.code_file import Objective
from reliab.errors import InputError, ReliabWarning
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.tested_types import type_families
from reliab.study.study_file import Study
from reliab.text import suggestion

_MOST_SLACK = 1.6  # times a support's ideal K. More is the K of a cantilever, given a second time


def check_model_against_tests(study: Study, database: TestDatabase, inherited: ModelSpec) -> None:
    """`inherited` is the model that the user started from. Its own materials may well be unused."""
    for test in database.valid:
        rig = study.model.rigs.get(test["study"])
        kind = test.get("supports") or PINNED
        bounds = rig.bounds(kind) if rig else None
        if not (rig and bounds and _has_length_factor(test)):
            continue
        if kind in rig.supports and not (bounds[1] >= 1 and bounds[0] <= _MOST_SLACK):
            raise InputError(
                f"model.rigs.{test['study']}.supports.{kind} multiplies the length factor that the table "
                "gives, and is not K itself. Give 1.0 for ideal supports, or a range such as [1.0, 1.2]."
            )
        if kind not in rig.supports and not bounds[0] <= 1 <= bounds[1]:
            raise InputError(
                f"{test['origin']} gives its supports, and model.rigs.{test['study']} gives a length factor "
                "that would be applied on top. Drop one; or, if the table's is exact, give the rig 1.0."
            )
    for message in _unused_settings(study, database, inherited):
        warnings.warn(message, ReliabWarning, stacklevel=3)


def _has_length_factor(test: Test) -> bool:
    factor = test["length_mm"] / test["member_length_mm"]
    factor = test["length_factor"] if math.isnan(factor) else factor
    return abs(factor - 1) > 0.01 or bool(test["ends"] and not is_pinned(test["ends"]))


def _unused_settings(study: Study, database: TestDatabase, inherited: ModelSpec) -> Iterator[str]:
    """A misspelt name would leave its figures unused."""
    model = study.model
    materials, studies = (sorted({test[key] for test in database.valid}) for key in ("material", "study"))
    for part in ("production", "missing_modulus"):
        own, usual = getattr(model, part).materials, getattr(inherited, part).materials
        for name in (name for name in own if name not in materials and own[name] != usual.get(name)):
            message = f"model.{part}.materials has '{name}', but no test is of it, so it changes nothing."
            yield f"{message} {suggestion(name, materials)}"
    named = sorted({*materials, *(test["column_type"] for test in database.valid)})
    for name in (name for name in model.families if name not in named):
        message = (
            f"model.families has '{name}', but no test is of that type or material, so it changes nothing."
        )
        yield f"{message} {suggestion(name, named)}"
    yield from _overruled_settings(study, database, inherited)
    for name in (name for name in model.rigs if name not in studies):
        message = f"model.rigs has '{name}', but no test is of that study, so it changes nothing."
        yield f"{message} {suggestion(name, studies)}"
    for name, rig in model.rigs.items():
        kinds = sorted({test.get("supports") or PINNED for test in database.valid if test["study"] == name})
        if rig.supports and len(kinds) == 1:
            raise InputError(
                f"All tests of {name} have one kind of support. Give model.rigs.{name}.length_factor."
            )
        if kinds and (kind := next((kind for kind in rig.supports if kind not in kinds), None)):
            raise InputError(
                f"model.rigs.{name}.supports has '{kind}', but no test of that study has such supports. "
                f"{suggestion(kind, kinds)}"
            )
    read = {name for test in database.rows for name in test["covariates"]}
    for name in sorted(read - set(model.covariates)) if not study.sweep else ():
        yield f"The tests give the covariate '{name}', but the model has none such, so it changes nothing."


def _overruled_settings(study: Study, database: TestDatabase, inherited: ModelSpec) -> Iterator[str]:
    """A key that was set, but gives way to another."""
    tests, model = database.to_frame(), study.model
    families = {name: family.name for name, family in type_families(tests, model.families).items()}
    production, usual = model.production, inherited.production
    for family, own in production.families.items():
        if family in families.values() and own == usual.families.get(family):
            yield from (
                f"model.production.{key} does not hold for the family {family}, which keeps its own "
                f"{value:g}. Set it under [model.production.families.{family}] too."
                for key, value in own.model_dump(exclude_none=True).items()
                if getattr(production, key) not in (getattr(usual, key), value)
            )
    priors = model.missing_modulus
    for family, prior in (priors.families or {}).items():
        if prior != (inherited.missing_modulus.families or {}).get(family):
            of_family = tests.loc[tests["column_type"].map(families) == family, "material"]
            yield from (
                f"model.missing_modulus.families.{family} does not hold for {name}, which has its own prior."
                for name in sorted(set(of_family) & set(priors.materials))
            )
    is_weighted = study.factors.shortfall_weight != Objective().shortfall_weight
    if is_weighted and study.factors.objective != "shortfall" and not study.sweep:
        yield 'factors.shortfall_weight changes nothing unless objective = "shortfall".'
    for code in study.codes:
        if code.timber and code.timber.gamma_m and code.timber.beta:
            yield f"Under {code.name}, timber.beta changes nothing, as timber.gamma_m is given beside it."
