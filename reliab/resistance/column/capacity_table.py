"""A designer's table of columns: what its rows ask for, and their capacities as a table."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import pandas as pd

from reliab.data.records.assembly import DesignRow
from reliab.errors import InputError
from reliab.resistance.column.capacities import Capacity
from reliab.resistance.column.design_column import Scatter, declared_product, from_both
from reliab.resistance.column.designer import Asked
from reliab.resistance.column.model.predictive import Predictor


def asked_in(
    rows: Iterable[DesignRow],
    predictor: Callable[[str], Predictor],
    column_type: str | None,
    load: str | None,
) -> Iterator[Asked]:
    """`column_type` and `load` are those that are given for all rows."""
    predictor, products = cache(predictor), dict[Hashable, Scatter]()
    for row in rows:
        try:
            if not (name := row.column_type or column_type):
                raise InputError("It has no column_type. Add that column, or name one type for all rows.")
            if load and row.load_kind not in ("", load):
                raise InputError(f"Its load is {row.load_kind}, but {load} is given for all rows. Drop one.")
            tested = predictor(name)
            declared = declared_product(
                tested, from_both(tested, row.material), row.column.covariates, products
            )
            column = replace(row.column, **declared.means) if declared.fractiles else row.column
        except InputError as error:
            raise InputError(f"{row.origin}: {error}") from None
        yield Asked(declared, column, row.load_kind or load, row.origin)


def as_table(names: Sequence[str], results: Sequence[Capacity]) -> pd.DataFrame:
    rows = []
    for name, result in zip(names, results, strict=True):
        cells = {"name": name, **vars(result), "notes": " ".join(result.notes)}
        del cells["covariates"]
        rows.append(cells | {f"covariate_{key}": value for key, value in result.covariates.items()})
    return pd.DataFrame(rows)
