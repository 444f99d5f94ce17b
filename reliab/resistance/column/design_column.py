"""The column that a designer asks about, and what is declared of its product.

A product is declared by means or by 5 % fractiles, with or without their scatter, or as measured values.
"""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from reliab.columns.column import Column
from reliab.columns.geometry import MAX_OPENNESS, Stated, check_units, shorthands
from reliab.data.plausibility import impossible_material
from reliab.data.vocabulary import FRACTILES
from reliab.errors import InputError
from reliab.resistance.column.eccentric_limits import check_no_twisting
from reliab.resistance.column.model.covariates import scaled
from reliab.resistance.column.model.model_file import WALL_RATIO
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.product_scatter import AS_TESTED, Product
from reliab.resistance.column.rules.material_values import MaterialValues, cov_from_fractile, fractile_shares
from reliab.settings import MAX_COV
from reliab.text import suggestion

_COVS = {"fc_mpa": "fc_cov", "e_mpa": "e_cov"}
_WORDS = {"fc_mpa": "strength", "e_mpa": "modulus"}
_OF_MATERIAL = ("fc_mpa", "e_mpa", "fck_mpa", "ek_mpa", "fc_cov", "e_cov", "measured")
_OF_SIZE = (
    *("slenderness", "area_mm2", "radius_of_gyration_mm", "section", "wall_ratio", "section_modulus_mm3"),
    *("length_factor", "ends", "eccentricity_mm", "end_ratio", "bending_axis"),
)

_MOST_LOG_EFFECT = 5.0  # a factor of 150, which only a wrong unit can ask for


@dataclass(frozen=True)
class Scatter:
    """The predictor for a product, and what follows from its scatter. Each is a pass over the posterior."""

    predictor: Predictor

    @cached_property
    def notes(self) -> list[str]:
        return [*_of_measured(self.predictor.product.measured), *_of_lesser_scatter(self.predictor)]

    @cached_property
    def fractile_shares(self) -> dict[str, np.ndarray]:
        return fractile_shares(self.predictor)

    @cached_property
    def material_values(self) -> MaterialValues:
        return MaterialValues.of(self.predictor)


class Declared(NamedTuple):
    """A product's scatter, its mean `fc_mpa` and `e_mpa`, and how its figures were taken.

    `fractiles` has `fck_mpa` and `ek_mpa`, as far as they were given.
    """

    scatter: Scatter
    means: dict[str, Any]
    notes: list[str]
    fractiles: dict[str, Any]

    @property
    def predictor(self) -> Predictor:
        return self.scatter.predictor


def declared_product(
    predictor: Predictor,
    stated: Mapping[str, Any],
    covariates: Collection[str],
    known: dict[Hashable, Scatter] | None = None,
) -> Declared:
    """`stated` has the keywords of `Run.capacity`, and `covariates` are those that are given a value.

    The rows of one table share `known`, which keeps each product that they have declared.
    """
    given = {name: value for name, value in stated.items() if value is not None}
    _check(given)
    covs = {name: _cov(name, given[name]) for name in _COVS.values() if name in given}
    measured = frozenset([*_COVS, *covariates] if given.get("measured") else ())
    known = {} if known is None else known
    key = (predictor.evidence.column_type, measured, tuple((n, c.tobytes()) for n, c in covs.items()))
    if key not in known:
        product = Product(**covs, measured=measured) if covs or measured else AS_TESTED
        known[key] = Scatter(replace(predictor, product=product))
    scatter = known[key]
    means, notes = {}, list(scatter.notes)
    for mean, fractile in FRACTILES.items():
        means[mean] = given.get(mean)
        if fractile in given:
            value = _numbers(fractile, given[fractile])
            if not ((value > 0) & np.isfinite(value)).all():
                raise InputError(f"{fractile} is {given[fractile]}. Give a finite number above zero.")
            share = scatter.fractile_shares[mean]
            means[mean] = np.asarray(value / share)
            notes.append(_of_fractile(mean, float(share.mean()), _COVS[mean] in covs))
    return Declared(
        scatter, means, notes, {name: given[name] for name in FRACTILES.values() if name in given}
    )


def from_both(predictor: Predictor, stated: Mapping[str, Any]) -> dict[str, Any]:
    """A row of a table may have a mean beside its fractile. The two then state a c.o.v."""
    kept = dict(stated)
    for mean, fractile in FRACTILES.items():
        if mean in kept and fractile in kept:
            if (share := kept.pop(fractile) / kept[mean]) >= 1:
                raise InputError(f"Its {fractile} is not below its mean {mean}. Check both.")
            kept[_COVS[mean]] = max(cov_from_fractile(predictor, mean, share), kept.get(_COVS[mean], 0))
    return kept


def _check(given: Mapping[str, Any]) -> None:
    for mean, fractile in FRACTILES.items():
        if mean not in given and fractile not in given:
            raise InputError(f"Give the mean {_WORDS[mean]} {mean}, or its 5 % fractile {fractile}.")
        if mean in given and fractile in given:
            raise InputError(f"Give {mean} or {fractile}, not both. {_COVS[mean]} states the scatter.")
    if not isinstance(measured := given.get("measured", False), bool | np.bool_):
        raise InputError(f"measured is {measured!r}. Give True or False.")
    if measured and (others := [name for name in (*_COVS.values(), *FRACTILES.values()) if name in given]):
        raise InputError(
            f"With measured, fc_mpa and e_mpa are this very column's, but {others[0]} describes a product. "
            "Drop one of the two."
        )


def _numbers(name: str, value: Any) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or not array.size:
        raise InputError(f"{name} is {value!r}. Give a number.")
    return array.astype(float)


def _cov(name: str, value: Any) -> np.ndarray:
    cov = _numbers(name, value)
    if not np.all((cov >= 0) & (cov <= MAX_COV)):
        raise InputError(f"{name} is {value}. Give a fraction from 0 to {MAX_COV:g}: 0.15 for 15 %.")
    return cov


def _of_measured(measured: Collection[str]) -> list[str]:
    note = (
        "The strength, the modulus and the section are taken as measured on this very column, so no scatter "
        "of its product is added. The scatter of the tests' own loads stays."
    )
    return [note] * bool(measured)


def _of_lesser_scatter(predictor: Predictor) -> list[str]:
    notes, known = [], predictor.evidence
    for name, cov in predictor.product.covs().items():
        told_apart = known.piece_covariance.get(name, {}).get(name, 0.0)
        tested = float(np.sqrt(np.expm1(told_apart + known.quoted_variance.get(name, 0.0))))
        if cov.min() < round(tested, 2):
            notes.append(
                f"{_COVS[name]} {cov.min():g} is below the {tested:.2f} of the tested product. Scatter that "
                "the tests could not tell from that of their loads is not taken out."
            )
    return notes


def _of_fractile(mean: str, share: float, has_cov: bool) -> str:
    note = (
        f"{FRACTILES[mean]} is taken as the 5 % fractile of the material's {_WORDS[mean]}, which is "
        f"{share:.2f} of its mean."
    )
    return note + f" That rests on an assumed scatter, which {_COVS[mean]} would replace." * (not has_cov)


def asked_column(
    predictor: Predictor,
    covariates: Mapping[str, Any] | None,
    material: Mapping[str, Any],
    is_final: bool = True,
    **stated: Any,
) -> tuple[Declared, Column]:
    """`material` is for `declared_product`, and `stated` for `Column.of`. D/t may be a covariate instead.

    A trial size, which is not final, may be shorter than it is wide.
    """
    if stated["section"] is not None:
        stated["section"] = shorthands(stated["section"])
    evidence, covariates = predictor.evidence, known_covariates(predictor, covariates)
    if WALL_RATIO in covariates:
        if stated[WALL_RATIO] is not None:
            raise InputError("wall_ratio is given twice, once as a covariate. Drop one.")
        stated[WALL_RATIO] = covariates.pop(WALL_RATIO)
    if stated[WALL_RATIO] is not None and stated["section"] is None and evidence.wall_ratio is None:
        raise InputError(f"The tests of {evidence.column_type} have no range of D/t. Leave the ratio out.")
    declared = declared_product(predictor, material, covariates)
    try:
        column = Column.of(**stated, **declared.means, covariates=covariates)
        if is_final:
            _check_units(column, stated)
    except InputError as error:
        raise InputError(f"The column is refused: {str(error).replace('member_length', 'length')}") from None
    shapes = [
        column.shape,
        np.shape(column.e_mpa),
        *(cov.shape for cov in declared.predictor.product.covs().values()),
    ]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError("fc_cov and e_cov do not broadcast with the other arguments.") from None
    return declared, column


def column_of_keywords(
    predictor: Predictor, keywords: Mapping[str, Any], is_final: bool = True
) -> tuple[Declared, Column]:
    """The same from the keywords of `Run.resistance`."""
    for name in keywords.keys() - {*_OF_MATERIAL, *_OF_SIZE, "length_mm", "covariates"}:
        known = [*_OF_MATERIAL, *_OF_SIZE, "length_mm", "covariates"]
        raise InputError(f"A column has no keyword '{name}'. {suggestion(str(name), known)}")
    material, size = ({name: keywords.get(name) for name in names} for names in (_OF_MATERIAL, _OF_SIZE))
    size["member_length_mm"] = keywords.get("length_mm")
    return asked_column(predictor, keywords.get("covariates"), material, is_final, **size)


def _check_units(column: Column, stated: Mapping[str, Any]) -> None:
    section, radius = stated["section"], stated.get("radius_of_gyration_mm")
    if section is None and radius is None:
        return
    if section is None and np.any(np.asarray(radius, float) > MAX_OPENNESS * np.sqrt(column.area_mm2)):
        raise InputError(
            f"a radius of gyration of {radius} mm is too large for the area. It is not a side or a diameter. "
            "For a very thin wall, give the section."
        )
    lengths = np.fmax(column.length_mm, np.asarray(stated["member_length_mm"], float))
    for own, radius_mm, length in np.broadcast(
        "" if section is None else section, np.asarray(radius, float), lengths
    ):
        check_units(Stated(section=str(own), radius_of_gyration_mm=radius_mm), length)


def known_covariates(predictor: Predictor, covariates: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(covariates, Mapping | None):
        raise InputError(f"covariates is {covariates!r}. Give a mapping, such as {{'moisture_pct': 18}}.")
    known = [*predictor.spec.table_covariates(), WALL_RATIO]
    for name in covariates or ():
        if name not in known:
            raise InputError(
                f"This run has no covariate '{name}'. {suggestion(str(name), known)} A new one is declared "
                "under [model.covariates] in the study file."
            )
    return dict(covariates or {})


def check_covered(predictor: Predictor, column: Column) -> None:
    """Refuse what no flag could make usable."""
    if not np.allclose(predictor.within_range(column.slenderness), column.slenderness, rtol=1e-9):
        raise InputError(
            f"The curve '{predictor.spec.curve}' is empirical and means nothing outside the tested "
            f"slenderness ({predictor.evidence.describe_slenderness()}). Use a run with a mechanical curve."
        )
    if column.is_eccentric and predictor.why_not_eccentric:
        raise InputError(
            f"The load is eccentric, but {predictor.why_not_eccentric}. Use a run with a mechanical curve."
        )
    for fc_mpa, e_mpa in np.broadcast(column.fc_mpa, column.e_mpa):
        if fault := impossible_material(fc_mpa, e_mpa):
            raise InputError(fault[0].upper() + fault[1:])
    for name, values in column.covariates.items():
        covariate = predictor.spec.covariates[name]
        if covariate.form == "power" and np.min(values) <= 0:
            raise InputError(f"{name} is {values!s}, but its form 'power' needs values above zero.")
        distance = np.abs(scaled(covariate, values) - scaled(covariate, covariate.reference)).max()
        if distance * np.quantile(np.abs(predictor.slope(name)), 0.95) > _MOST_LOG_EFFECT:
            raise InputError(
                f"{name} is {values!s}, so far from its reference value {covariate.reference:g} that "
                "the tests can say nothing of it. Give it in the unit of the tests."
            )
    check_no_twisting(predictor, column)
