"""The factor for a product whose scatter is not the tested one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliab.design.codes.code_file import Code, Objective
from reliab.design.codes.design_rule import DesignRule
from reliab.resistance.column.interpolation import interpolated
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.product_scatter import AS_TESTED

_DRAWS = 1000  # two factors from the same draws have their ratio within 1 % of that from all
_FIRST_PRODUCTS = 10  # enough for a first spline in the two c.o.v.
_TOLERANCE = 1e-3  # of a share that is interpolated: its last digit
_ROUGH_DRAWS = 50  # for the coordinates of that spline


class ProductFactors:
    """For the types and codes of one run. Each product is calibrated once."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._gammas: dict[tuple[object, ...], float] = {}

    def rules_for(
        self, predictors: Sequence[Predictor], code: Code, rule: DesignRule, exact: bool = True
    ) -> list[tuple[DesignRule, list[str]]]:
        """The type's `rule`, lowered as far as each product needs to keep its beta, and a note if it is.

        The products differ only in the values of their c.o.v.
        """
        if predictors[0].product is AS_TESTED:
            return [(rule, [])] * len(predictors)
        stated = np.array([[0.0, *own.product.covs().values()] for own in predictors])
        covs, firsts, products = np.unique(stated, axis=0, return_index=True, return_inverse=True)
        usual = self._gamma(replace(predictors[0], product=AS_TESTED), code)

        def calibrated(places: np.ndarray) -> np.ndarray:
            return np.array([usual / self._gamma(predictors[first], code) for first in firsts[places]])

        def printed(share: float) -> float:
            return _lowered(rule, code, share)[0].printed_resistance_factor

        scatters = _scatters(predictors[0], covs[:, 1:])
        shares = interpolated(calibrated, scatters, _TOLERANCE, len(covs) if exact else _FIRST_PRODUCTS)
        # The printed factor moves in steps of several per cent, so the side of a step must be certain.
        near_a_step = np.flatnonzero([printed(s - _TOLERANCE) != printed(s + _TOLERANCE) for s in shares])
        shares[near_a_step] = calibrated(near_a_step)
        rules = [_lowered(rule, code, share) for share in shares]
        return [rules[product] for product in products.ravel()]

    def _gamma(self, predictor: Predictor, code: Code) -> float:
        # It brings in pandas, which a plain capacity does without.
        from reliab.resistance.column.factors import calibrated

        name, product = predictor.evidence.column_type, predictor.product
        key = (name, code.name, product.measured, *((of, float(cov)) for of, cov in product.covs().items()))
        if key not in self._gammas:
            _, _, (gamma,) = calibrated({name: predictor.thinned(_DRAWS)}, code, self._objective)
            self._gammas[key] = float(gamma)
        return self._gammas[key]


def _scatters(predictor: Predictor, covs: np.ndarray) -> np.ndarray:
    """The s.d. of ln f and ln E that each row of c.o.v. adds. The factor is smoother in these."""
    names = [name for name in ("fc_cov", "e_cov") if getattr(predictor.product, name) is not None]
    products = replace(predictor.product, **dict(zip(names, covs.T, strict=True)))
    pieces = replace(predictor.thinned(_ROUGH_DRAWS), product=products).between_pieces()
    variances = (np.atleast_2d(own).mean(axis=(-2, -1)) for own in (pieces.strength, pieces.modulus))
    return np.column_stack([np.broadcast_to(np.sqrt(own), len(covs)) for own in variances])


def _lowered(rule: DesignRule, code: Code, share: float) -> tuple[DesignRule, list[str]]:
    if (share := round(float(share), 3)) >= 1:
        return rule, []
    note = f"To keep its beta with this scatter, the run's factor is multiplied by {share:g}."
    return rule.with_factor(code, share * rule.resistance_factor), [note]
