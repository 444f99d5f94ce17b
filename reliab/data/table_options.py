"""What a study file, or a caller, can say about a table of tests, and the entry that an error offers."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from reliab.data.findings import DATAFRAME, Question
from reliab.data.meanings import Rank, heading_key, meaning
from reliab.data.units import UNITS, find_unit, own_unit, unit_names
from reliab.data.vocabulary import (
    BESIDE_ECCENTRICITY,
    FRACTILES,
    IGNORE,
    OF_MATERIAL_TESTS,
    OF_THE_LOADS,
    QUANTITIES,
    UNIT,
    kind_of,
)
from reliab.settings import Settings
from reliab.text import suggestion

Name = Annotated[str, Field(pattern=r"\S")]
Positive = Annotated[float, Field(gt=0, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
Fraction = Annotated[float, Field(gt=0, lt=1, strict=True)]
_LONGEST_NAME = 60  # characters of a covariate's name, which heads columns of the report
_OTHER_KEYS_OF_A_ROW = (
    IGNORE,
    UNIT,
    "origin",
    "covariates",
    "table",
    "section",
    "lower_bound",
    "mean",
    "numbered",
)
# Study files had covariates before these columns had a meaning, so a covariate may have such a name.
_LATER_QUANTITIES = {"product", "is_measured", *OF_THE_LOADS, *FRACTILES.values(), *BESIDE_ECCENTRICITY}


def _known_encoding(encoding: str | None) -> str | None:
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise ValueError(f"'{encoding}' is not known. Use a name such as cp1252 or gb18030.") from None
    return encoding


Encoding = Annotated[str | None, AfterValidator(_known_encoding)]


def unfit_covariate_name(name: str) -> str | None:
    """Why a covariate cannot have this name."""
    if not heading_key(name) or name != name.strip() or len(name) > _LONGEST_NAME or "=" in name:
        return (
            f"a covariate's name needs a letter, at most {_LONGEST_NAME} characters, and no '=' or space at "
            "its ends."
        )
    meant = meaning(name)
    taken = [column for column, rank in meant.ranks.items() if rank > Rank.AMBIGUOUS and not meant.place]
    taken = [column for column in taken if column not in _LATER_QUANTITIES]
    if taken or name in (*QUANTITIES.keys() - _LATER_QUANTITIES, *_OTHER_KEYS_OF_A_ROW):
        return (
            f"in a table, '{name}' stands for {taken[0] if taken else 'something else'}. To use those values "
            "as a covariate too, copy them into a column with another name."
        )
    return None


def covariates_by_name(covariates: Any) -> Any:
    """Names alone stand for columns that have no value for the whole table."""
    names = [covariates] if isinstance(covariates, str) else covariates
    return dict.fromkeys(map(str, names)) if isinstance(names, list | tuple) else covariates


def reading_covariates(options: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """A table's options, not yet checked, with these covariates among those to read."""
    own = covariates_by_name(options.get("covariates", {}))
    return {**options, "covariates": dict.fromkeys(names) | own if isinstance(own, dict) else own}


class Constants(Settings):
    """Values that hold for every row. They fill empty cells, and a cell that differs is an error."""

    study: Name | None = None
    column_type: Name | None = None
    material: Name | None = None
    product: Name | None = None
    batch: Name | None = None
    failure_mode: Name | None = None
    replicates: Count | None = None
    area_mm2: Positive | None = None
    slenderness: Positive | None = None
    length_mm: Positive | None = None
    fc_mpa: Positive | None = None
    e_mpa: Positive | None = None
    fc_cov: Fraction | None = None
    e_cov: Fraction | None = None
    fc_specimens: Count | None = None
    e_specimens: Count | None = None
    width_mm: Positive | None = None
    depth_mm: Positive | None = None
    outer_diameter_mm: Positive | None = None
    inner_diameter_mm: Annotated[float, Field(ge=0, strict=True)] | None = None
    wall_thickness_mm: Positive | None = None
    radius_of_gyration_mm: Positive | None = None
    length_factor: Positive | None = None
    eccentricity_mm: Annotated[float, Field(ge=0, strict=True)] | None = None
    end_ratio: Annotated[float, Field(ge=-1, le=1, strict=True)] | None = None
    section_modulus_mm3: Positive | None = None
    bending_axis: Literal["weak", "strong"] | None = None

    def constants(self) -> dict[str, Any]:
        return self.model_dump(include=set(Constants.model_fields), exclude_none=True)


def _as_text(file: object) -> object:
    return os.fspath(file) if isinstance(file, os.PathLike) else file


def _known_columns(columns: dict[str, str], known: Sequence[str]) -> dict[str, str]:
    mapped = {}
    for heading, name in columns.items():
        if name not in known and heading in QUANTITIES:  # written the other way round
            heading, name = name, heading
        if name not in known:
            raise ValueError(f"'{heading}' is mapped to '{name}', no column. {suggestion(name, known)}")
        mapped[heading] = name
    return mapped


def _known_units(units: dict[str, str]) -> dict[str, str]:
    measured = {name: kind for name, kind in QUANTITIES.items() if kind in UNITS}
    for name, unit in units.items():
        if name not in measured:
            raise ValueError(f"'{name}' is not a column with a unit. {suggestion(name, measured)}")
        if not (known := find_unit(unit, measured[name])) or known.kind != measured[name]:
            raise ValueError(f"'{unit}' is not a unit of {name}. Use one of: {unit_names(measured[name])}.")
    return units


Units = Annotated[dict[str, str], AfterValidator(_known_units)]


class MaterialTests(Settings):
    """A table of material tests, which gives each column the means of the rows that have its key.

    key: the heading of the key in the table of columns.
    material_key: its heading among the material tests, if that is another.
    file: by default that of the columns.
    """

    key: Name
    material_key: Name | None = None
    file: Annotated[str | None, BeforeValidator(_as_text)] = None
    sheet: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    units: Units = Field(default_factory=dict)
    encoding: Encoding = None
    decimal: Literal[".", ","] | None = None

    @field_validator("columns")
    @classmethod
    def _map_to_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        return _known_columns(columns, [*OF_MATERIAL_TESTS, IGNORE, UNIT])

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if self.file is None and self.sheet is None:
            raise ValueError("say where the material tests are, with sheet or file.")
        return self

    def path(self, of_columns: Path, folder: Path = Path()) -> Path:
        """A file is looked for from `folder`, and then beside the table of columns."""
        if self.file is None:
            return of_columns
        paths = (folder / self.file, of_columns.parent / self.file)
        return next(filter(os.path.exists, paths), paths[0])


class TableOptions(Constants):
    """How to read a table.

    sheet: the name of a workbook's sheet.
    covariates: further numeric columns to read: their names, or each with its value for the whole table.
    columns: the table's own headings, each with the column that it is, "unit" or "ignore".
    units: columns, each with the unit that the table gives it in.
    material_tests: another sheet or file, which gives the strength and the modulus.
    """

    sheet: str | None = None
    covariates: dict[str, Annotated[float, Field(strict=True)] | None] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict)
    units: Units = Field(default_factory=dict)
    encoding: Encoding = None
    decimal: Literal[".", ","] | None = None
    material_tests: MaterialTests | None = None

    def constants(self) -> dict[str, Any]:
        return super().constants() | {name: v for name, v in self.covariates.items() if v is not None}

    def headings(self) -> dict[str, str]:
        """`columns`, and each covariate that it does not map under its own name."""
        mapped = {*self.columns, *self.columns.values()}
        return self.columns | {name: name for name in self.covariates if name not in mapped}

    @field_validator("covariates", mode="before")
    @classmethod
    def _by_name(cls, covariates: object) -> object:
        covariates = covariates_by_name(covariates)
        for name in covariates if isinstance(covariates, dict) else ():
            if fault := unfit_covariate_name(str(name)):
                raise ValueError(fault)
        return covariates

    @field_validator("columns")
    @classmethod
    def _map_to_columns(cls, columns: dict[str, str], info: ValidationInfo) -> dict[str, str]:
        return _known_columns(columns, [*QUANTITIES, *info.data.get("covariates", ()), IGNORE, UNIT])


class FileEntry(Settings):
    """A table that is named by its path alone, or by `file` among other keys."""

    file: Annotated[str, BeforeValidator(_as_text)]

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, entry: object) -> object:
        return {"file": entry} if isinstance(entry, str | os.PathLike) else entry

    def files(self) -> list[Path]:
        """All that the entry names."""
        return [Path(self.file)]

    def from_folder(self, folder: Path) -> Self:
        """With the paths of a study file in that folder."""
        return self.model_copy(update={"file": str(folder / self.file)})

    def without_folders(self) -> Self:
        return self.model_copy(update={"file": Path(self.file).name})


class TableSpec(FileEntry, TableOptions):
    """One entry of a study file's `tests`: a path, or a table with `file` and how to read it."""

    def files(self) -> list[Path]:
        own = Path(self.file)
        return [own, self.material_tests.path(own)] if self.material_tests else [own]

    def from_folder(self, folder: Path) -> Self:
        return (
            super().from_folder(folder)._with_material_file(lambda m: str(m.path(folder / self.file, folder)))
        )

    def without_folders(self) -> Self:
        return super().without_folders()._with_material_file(lambda m: Path(m.file or "").name)

    def _with_material_file(self, file: Callable[[MaterialTests], str]) -> Self:
        if not (tests := self.material_tests) or tests.file is None:
            return self
        return self.model_copy(update={"material_tests": tests.model_copy(update={"file": file(tests)})})


def entry_to_start_from(questions: Sequence[Question], file: str, options: TableOptions) -> str:
    """TOML. What is only likely has a comment, and what cannot be guessed is commented out."""
    stated = options.model_dump(exclude={"file"}, exclude_defaults=True)
    stated["covariates"] = {name: v for name, v in options.covariates.items() if v is not None}
    guessed = {heading for question in questions for heading in question.columns}
    lines = []
    for key, value in stated.items():
        if isinstance(value, dict) and key != "material_tests":
            lines += [f"{key}.{_toml(name)} = {_toml(v)}" for name, v in value.items() if name not in guessed]
        else:
            lines.append(f"{key} = {_toml(value)}")
    for question in questions:
        if question.material_tests:
            lines.append(f"material_tests = {_toml(dict(question.material_tests))}  # check this")
        lines += [_constant(name, file) for name in question.constants]
        for heading, name in question.columns.items():
            mapped = f"columns.{_toml(heading)} = {_toml(name or IGNORE)}"
            check = f'or "{IGNORE}"' if question.may_be_ignored else "check this"
            lines += [f"{mapped}  # {check}" if name else f"# {mapped}"] if heading else []
        lines += [f'# units.{name} = ""  # such as "{own_unit(kind_of(name))}"' for name in question.units]
    lines = list(dict.fromkeys(lines))
    if file == DATAFRAME:
        return "\n".join(["The keywords of read_tests to start from, as a study file has them:", *lines])
    return "\n".join(
        [
            "An entry for a study file in this folder, to start from. Check each line, then use that file:",
            "",
            "[[tests]]",
            f"file = {_toml(PurePath(file).as_posix())}",
            *lines,
        ]
    )


def _constant(name: str, file: str) -> str:
    if name in ("study", "column_type"):
        return f"{name} = {_toml(PurePath(file).stem.strip() or name)}  # for every row: name your own"
    return f"# {name} =   # for every row"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = {name: name if name.isascii() and name.isidentifier() else _toml(name) for name in value}
        return f"{{ {', '.join(f'{keys[name]} = {_toml(own)}' for name, own in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
