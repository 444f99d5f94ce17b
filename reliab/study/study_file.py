"""Read a study file and resolve the models, codes and tables that it names."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

from pydantic import Field, StrictBool, model_validator

from reliab.bundled import bundled_folder, bundled_studies
from reliab.calibration.expression import formula_of
from reliab.calibration.specs import SamplerSpec
from reliab.data.member_options import MemberTable
from reliab.data.table_options import TableSpec, reading_covariates, unfit_covariate_name
from reliab.design.codes.any_member import completed_for_members
from reliab.design.codes.code_file import Code, Objective, Slendernesses
from reliab.layers import over, resolve
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.formula.duration import as_applied, check_duration
from reliab.resistance.formula.member_file import MemberSpec, with_formula_as_text
from reliab.settings import Settings, Table, read_toml, validate, within_limits

MAX_SEED = 2**32 - 1  # 32 bits, which every random number generator accepts
MAX_CODES = 20  # each adds its own calibration of factors, and its own columns to the tables
# Stands where a file's name would, with paths starting from the working folder.
CALLER = Path("the settings")
StudySource = str | os.PathLike[str] | Mapping[str, Any] | None
MEMBER = "member"
_OF_COLUMNS = ("bundled", "model", "slenderness")
# The keys of a code that a flag or a sweep's key stands for.
CODE_SHORTHANDS: Mapping[str, Callable[[Any], Table]] = {
    "reliability_class": lambda name: {"reliability_class": name},
    "beta": lambda beta: {"target": {"beta": beta, "brittle_beta": None, "brittle_status": None}},
    "service_class": lambda number: {"duration": {"service_class": number}},
}


class BaseStudy(Settings):
    """A study with every assumption written out. The paths in `tests` start from the working folder."""

    model_key: ClassVar[str]  # that of its resistance model

    title: str
    seed: int = Field(ge=0, le=MAX_SEED, strict=True)
    tests: list[Any]
    accept_diagnostics: StrictBool
    codes: list[Code] = Field(min_length=1, max_length=MAX_CODES)
    factors: Objective = Field(default_factory=Objective)
    sampler: SamplerSpec = Field(default_factory=SamplerSpec)
    sweep: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _codes_differ(self) -> Self:
        names = [code.name for code in self.codes]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"two codes are called '{repeated.pop()}'. Give each its own name.")
        return self

    def without_paths(self) -> Self:
        """As a run stores it, with nothing of the machine that made it."""
        return self.model_copy(update={"tests": [table.without_folders() for table in self.tests]})

    @classmethod
    def resolved_code(cls, entry: Any, origin: Path) -> Any:
        return resolved_code(entry, origin)

    def check_codes(self) -> None:
        """Refuse, before any work, what a code cannot mean."""
        raise NotImplementedError


class Study(BaseStudy):
    """Of columns."""

    model_key = "model"

    bundled: list[str]
    tests: list[TableSpec]
    model: ModelSpec
    slenderness: Slendernesses

    def check_codes(self) -> None:
        from reliab.resistance.column.codes import check_code

        for code in self.codes:
            check_code(code, self.slenderness)


class MemberStudy(BaseStudy):
    """Of any member, by a formula."""

    model_key = MEMBER

    tests: list[MemberTable]
    member: MemberSpec

    @model_validator(mode="before")
    @classmethod
    def _without_keys_of_columns(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if stated := [key for key in _OF_COLUMNS if table.get(key)]:
            raise ValueError(
                f"'{stated[0]}' is for a study of columns, and this one has [member]. Leave it out."
            )
        return {key: value for key, value in table.items() if key not in _OF_COLUMNS}

    @classmethod
    def resolved_code(cls, entry: Any, origin: Path) -> Any:
        return _resolved(Code, entry, origin, completed_for_members)

    def check_codes(self) -> None:
        from reliab.design.factors.factor_tables import check_code

        for code in self.codes:
            check_duration(code, self.member)
            check_code(as_applied(code, self.member))


AnyStudy = TypeVar("AnyStudy", bound=BaseStudy)


def stated_study(study: StudySource) -> tuple[Table, Path]:
    """The default study's keys with those that a file or a mapping gives, and where its paths start."""
    if isinstance(study, str | os.PathLike):
        origin, own = Path(study), read_toml(Path(study))
    else:
        origin, own = CALLER, within_limits(dict(study or {}), CALLER)
    if MEMBER in own:
        table = {key: value for key, value in _defaults().items() if key not in _OF_COLUMNS}
        table |= {"title": "Resistance factor of a formula", **own, MEMBER: with_formula_as_text(own[MEMBER])}
    else:
        table = _defaults() | own
        table["model"] = _on_the_default_model(table["model"])
    for key in ("tests", "codes", "bundled"):
        if isinstance(table.get(key), str | os.PathLike | Mapping):
            table[key] = [table[key]]
    return table, origin


def load_study(study: StudySource = None, **changes: Any) -> Any:
    """The default study, with what the file or mapping says and then with `changes` laid over it.

    It is a `Study` or, with [member], a `MemberStudy`.
    """
    changes = within_limits(changes, CALLER)
    table, origin = stated_study(study)
    kind = MemberStudy if MEMBER in table else Study
    table = table | changes if MEMBER in table else _of_columns(table, changes, origin)
    if isinstance(table["codes"], list):
        table["codes"] = [kind.resolved_code(code, origin) for code in table["codes"]]
    spec: BaseStudy = validate(kind, table, str(origin))
    return spec.model_copy(update={"tests": [entry.from_folder(origin.parent) for entry in spec.tests]})


def _of_columns(table: Table, changes: Table, origin: Path) -> Table:
    if "model" in changes:
        changes["model"] = with_model(table["model"], _from_working_folder(changes["model"]))
    table |= changes
    if isinstance(table["bundled"], bool):
        table["bundled"] = bundled_studies() if table["bundled"] else []
    table["model"] = resolved_model(table["model"], origin)
    if isinstance(table["tests"], list):
        # A table's headings may be mapped to the model's covariates.
        names = _covariate_names(table["model"])
        table["tests"] = [
            reading_covariates(e, names) if isinstance(e, Mapping) else e for e in table["tests"]
        ]
    return table


def _covariate_names(model: Any) -> list[str]:
    """Of a model that may not have been checked yet."""
    declared = model.covariates if isinstance(model, ModelSpec) else model.get("covariates")
    names = map(str, declared) if isinstance(declared, Mapping) else ()
    return [name for name in names if not unfit_covariate_name(name)]


def changed(study: AnyStudy, **changes: Any) -> AnyStudy:
    """A table of changes to the model is laid over the study's own, unless it extends another."""
    changes = within_limits(changes, CALLER)
    if "model" in changes and isinstance(study, Study):
        entry = changes["model"]
        if isinstance(entry, Mapping) and "extends" not in entry:
            entry = with_model(_as_changes(study.model), entry)
        changes["model"] = resolved_model(_on_the_default_model(entry), CALLER)
    return validate(type(study), dict(study) | changes, str(CALLER))


def with_model(stated: Any, model: Any) -> Any:
    """A study's entry for its model, with changes laid over it, or with its changes made to another model."""
    if isinstance(model, ModelSpec):
        return model
    return over(stated, _with_formula(model) if isinstance(model, Mapping) else {"extends": model})


def _as_changes(model: ModelSpec) -> Any:
    """The parts in which a checked model differs from the default. The rest keep their alternatives."""
    default = resolved_model(_defaults()["model"], CALLER).model_dump()
    return _on_the_default_model({k: part for k, part in model.model_dump().items() if part != default[k]})


def with_codes(
    study: AnyStudy,
    codes: str | Sequence[str | Mapping[str, Any]],
    choices: Mapping[str, Any],
    **choices_of_code: Any,
) -> AnyStudy:
    """The study under other codes, targets or choices of factor. A name means the study's own code first.

    `choices_of_code` are among `CODE_SHORTHANDS`, and None leaves one as it is.
    """
    own = {code.name: code for code in study.codes}
    entries = [codes] if isinstance(codes, str) else list(codes) or list(own)
    entries = within_limits({"codes": entries}, CALLER)["codes"]
    chosen = [own.get(entry, entry) if isinstance(entry, str) else entry for entry in entries]
    for name, value in within_limits(choices_of_code, CALLER).items():
        if value is not None:
            chosen = [over(code, CODE_SHORTHANDS[name](value)) for code in chosen]
    resolved = [study.resolved_code(code, CALLER) for code in chosen]
    return changed(study, codes=resolved, factors=study.factors.model_dump() | dict(choices))


def resolved_model(entry: Any, origin: Path) -> Any:
    return _resolved(ModelSpec, entry, origin)


def resolved_code(entry: Any, origin: Path) -> Any:
    return _resolved(Code, entry, origin)


def _resolved(
    kind: type[Settings], entry: Any, origin: Path, completed: Callable[[Table], Table] = dict
) -> Settings | Table:
    if isinstance(entry, kind):
        return entry
    stated, source = resolve(kind, entry, origin)
    table = completed(stated)
    # A table inside the study file is checked with it, so that errors give the key's whole path.
    return table if source == origin else validate(kind, table, str(source))


def _on_the_default_model(entry: Any) -> Any:
    return {"extends": _defaults()["model"], **_with_formula(entry)} if isinstance(entry, Mapping) else entry


def _with_formula(changes: Mapping[str, Any]) -> Mapping[str, Any]:
    """A curve may be a Python function."""
    if not callable(curve := changes.get("curve")):
        return changes
    name = f"function {getattr(curve, '__name__', '')}".strip()
    return {**changes, "curve": name, "formula": formula_of(curve)}


def _from_working_folder(entry: Any) -> Any:
    """A path in an argument does not start from the study file."""
    if isinstance(entry, Mapping) and "extends" in entry:
        return {**entry, "extends": _from_working_folder(entry["extends"])}
    is_path = isinstance(entry, os.PathLike) or (isinstance(entry, str) and entry.lower().endswith(".toml"))
    return Path(entry).absolute() if is_path else entry


def _defaults() -> dict[str, Any]:
    return read_toml(bundled_folder("studies") / "default.toml")
