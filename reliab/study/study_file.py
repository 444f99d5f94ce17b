"""Read a study file and resolve the models, codes and tables that it names."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import Field, StrictBool, model_validator

from reliab.bundled import bundled_folder, bundled_studies
from reliab.calibration.expression import formula_of
from reliab.calibration.model_file import ModelSpec, SamplerSpec
from reliab.data.table_options import TableSpec, reading_covariates, unfit_covariate_name
from reliab.design.codes.code_file import Code, Objective, Slendernesses
from reliab.settings import Kind, Settings, read_toml, resolve, validate

MAX_SEED = 2**32 - 1
_CALLER = Path(
    "the settings"
)  # stands where a file's name would, with paths starting from the working folder


class Study(Settings):
    """A study with every assumption written out. The paths in `tests` start from the working folder."""

    title: str
    seed: int = Field(ge=0, le=MAX_SEED, strict=True)
    bundled: list[str]
    tests: list[TableSpec]
    accept_diagnostics: StrictBool
    model: ModelSpec
    codes: list[Code] = Field(min_length=1, max_length=20)
    slenderness: Slendernesses
    factors: Objective = Field(default_factory=Objective)
    sampler: SamplerSpec = Field(default_factory=SamplerSpec)
    sweep: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _codes_differ(self) -> Self:
        names = [code.name for code in self.codes]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"two codes are called '{repeated.pop()}'. Give each its own name.")
        return self

    def every_slenderness(self) -> set[float]:
        """Those of its tables, and of its codes' design situations."""
        return {*self.slenderness, *(value for code in self.codes for value in code.situations.slenderness)}

    def without_paths(self) -> Self:
        """As a run stores it, with nothing of the machine that made it."""
        tests = [table.model_copy(update={"file": Path(table.file).name}) for table in self.tests]
        return self.model_copy(update={"tests": tests})


def load_study(study: str | os.PathLike[str] | Mapping[str, Any] | None = None, **changes: Any) -> Study:
    """The default study, with what the file or mapping says and then with `changes` laid over it."""
    if isinstance(study, str | os.PathLike):
        origin, table = Path(study), _defaults() | read_toml(Path(study))
    else:
        origin, table = _CALLER, _defaults() | dict(study or {})
    for key in ("tests", "codes", "bundled"):
        if isinstance(table[key], str | os.PathLike | Mapping):
            table[key] = [table[key]]
    table |= {key: value for key, value in changes.items() if key != "model"}
    if isinstance(table["bundled"], bool):
        table["bundled"] = bundled_studies() if table["bundled"] else []
    table["model"] = resolved_model(
        changes.get("model", table["model"]), _CALLER if "model" in changes else origin
    )
    if isinstance(table["codes"], list):
        table["codes"] = [resolved_code(code, origin) for code in table["codes"]]
    if isinstance(table["tests"], list):
        # A table's headings may be mapped to the model's covariates.
        names = _covariate_names(table["model"])
        table["tests"] = [
            reading_covariates(e, names) if isinstance(e, Mapping) else e for e in table["tests"]
        ]
    spec = validate(Study, table, str(origin))
    tests = [entry.model_copy(update={"file": str(origin.parent / entry.file)}) for entry in spec.tests]
    return spec.model_copy(update={"tests": tests})


def _covariate_names(model: Any) -> list[str]:
    """Of a model that may not have been checked yet."""
    declared = model.covariates if isinstance(model, ModelSpec) else model.get("covariates")
    names = map(str, declared) if isinstance(declared, Mapping) else ()
    return [name for name in names if not unfit_covariate_name(name)]


def changed(study: Study, **changes: Any) -> Study:
    if "model" in changes:
        changes["model"] = resolved_model(changes["model"], _CALLER)
    return validate(Study, dict(study) | changes, str(_CALLER))


def with_codes(
    study: Study,
    codes: str | Sequence[str | Mapping[str, Any]],
    beta: float | None,
    reliability_class: str | None,
    choices: Mapping[str, Any],
) -> Study:
    """The study under other codes, targets or choices of factor. A name means the study's own code first."""
    own = {code.name: code for code in study.codes}
    entries = [codes] if isinstance(codes, str) else list(codes) or list(own)
    chosen = [own[e] if isinstance(e, str) and e in own else resolved_code(e, _CALLER) for e in entries]
    study = changed(study, codes=chosen, factors=study.factors.model_dump() | dict(choices))
    return changed(study, codes=[retargeted(code, beta, reliability_class) for code in study.codes])


def in_service_class(study: Study, service_class: int) -> Study:
    def moved(code: Code) -> Code:
        duration = dict(code.duration) | {"service_class": service_class}
        return validate(Code, dict(code) | {"duration": duration}, f"the code {code.name}")

    return changed(study, codes=list(map(moved, study.codes)))


def retargeted(code: Code, beta: float | None, reliability_class: str | None) -> Code:
    source = f"the code {code.name}"
    if reliability_class is not None:
        code = validate(Code, dict(code) | {"reliability_class": reliability_class, "target": None}, source)
    if beta is not None:
        kept = code.chosen_target().model_dump(include={"load_factor", "years"})
        code = validate(Code, dict(code) | {"target": {"beta": beta, **kept}}, source)
    return code


def resolved_model(entry: Any, origin: Path) -> Any:
    """A table of changes extends the default model, and its curve may be a Python function."""
    if isinstance(entry, Mapping):
        entry = {"extends": _defaults()["model"], **entry}
        if callable(curve := entry.get("curve")):
            entry |= {
                "curve": f"function {getattr(curve, '__name__', '')}".strip(),
                "formula": formula_of(curve),
            }
    return _resolved(ModelSpec, "calibration", entry, origin)


def resolved_code(entry: Any, origin: Path) -> Any:
    return _resolved(Code, "codes", entry, origin)


def _resolved(kind: type[Settings], folder: Kind, entry: Any, origin: Path) -> Settings | dict[str, Any]:
    if isinstance(entry, kind):
        return entry
    table, source = resolve(folder, os.fspath(entry) if isinstance(entry, os.PathLike) else entry, origin)
    # A table inside the study file is checked with it, so that errors give the key's whole path.
    return table if source == origin else validate(kind, table, str(source))


def _defaults() -> dict[str, Any]:
    return read_toml(bundled_folder("studies") / "default.toml")
