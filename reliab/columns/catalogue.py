"""Every formula that predicts a column's load from what a table of tests holds, by name.

The timber codes claim nothing for bamboo. They are listed for every material, so that their error can be
measured. deng2024's models are absent: they need the post-yield modulus, or a depth measured at failure.
"""

import pkgutil
from collections.abc import Iterator, Mapping
from importlib import import_module
from types import MappingProxyType

import numpy as np

from reliab.columns import codes, papers
from reliab.columns.curves import euler_load_kn
from reliab.columns.formula import Column, Formula

__all__ = ["FORMULAS", "Column", "Formula"]


def _bounds() -> Iterator[Formula]:
    yield Formula(
        name="squash",
        title="Squash load",
        equation="k = 1",
        source="f_c A; nie2021, Eq. 10",
        status="paper",
        needs_modulus=False,
        scope="any column",
        covers=lambda _: True,
        predict=lambda c: c.squash_kn,
    )
    yield Formula(
        name="euler",
        title="Euler load",
        equation="k = pi^2 E / (lambda^2 f_c)",
        source="Euler; hong2021, Eq. 7",
        status="paper",
        needs_modulus=True,
        scope="any column",
        note="Not limited to the squash load.",
        covers=lambda _: True,
        predict=lambda c: np.asarray(euler_load_kn(c.area_mm2, c.slenderness, c.e_mpa)),
    )


def _of_modules() -> Iterator[Formula]:
    """A module under `codes` or `papers` enters the catalogue through its function `formulas`."""
    for package in (codes, papers):
        for entry in pkgutil.iter_modules(package.__path__):
            yield from getattr(import_module(f"{package.__name__}.{entry.name}"), "formulas", list)()


def _by_name(formulas: list[Formula]) -> Mapping[str, Formula]:
    names = [formula.name for formula in formulas]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise RuntimeError(f"Two formulas of the catalogue have the name '{repeated[0]}'.")
    return MappingProxyType(dict(zip(names, formulas, strict=True)))


FORMULAS = _by_name([*_bounds(), *_of_modules()])
