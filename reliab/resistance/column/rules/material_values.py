"""The characteristic strength and modulus that a code's formula starts from."""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.product_scatter import Product, assumed_between_batches


class MaterialValues(NamedTuple):
    """Lognormal 5 % fractiles, as shares of the product's means and for the tested product, as printed.

    The codes mean the strength of a full section, so that is the calibrated efficiency with the calibrated
    scatter of short columns in one laboratory. The scatter of the modulus, and of small specimens, is the
    model's assumption. All include the variation between production batches, and any scatter that measured
    pieces showed.
    """

    fc_share: float
    e_share: float
    fck_mpa: float
    ek_mpa: float

    @classmethod
    def of(
        cls, predictor: Predictor, *, full_size: bool = True, fractile: float = CHARACTERISTIC_FRACTILE
    ) -> Self:
        evidence = predictor.evidence
        fc_share, e_share = (
            round(float(_share(fractile, variance)), 2) for variance in material_variances(predictor).values()
        )
        if full_size:
            scatter = float(np.median(predictor.draws("scatter", evidence.column_type)))
            of_product = (
                np.median(predictor.between_pieces().strength) + _between_batches(predictor)["fc_mpa"]
            )
            share = _share(fractile, math.log1p(scatter**2) + of_product)
            fc_share = round(predictor.usual_efficiency() * float(share), 2)
        return cls.from_means(fc_share, e_share, evidence.fc_mpa, evidence.e_mpa)

    @classmethod
    def from_means(cls, fc_share: float, e_share: float, fc_mpa: float, e_mpa: float) -> Self:
        return cls(fc_share, e_share, round(fc_share * fc_mpa, 1), round(e_share * e_mpa))


def material_variances(predictor: Predictor) -> dict[str, np.ndarray]:
    """Of the logs of the strength of small specimens and of the modulus, over all pieces and batches."""
    tests, stated = predictor.spec.material_tests, predictor.product.covs()
    # What is not stated scatters as tested, whatever is stated of the other.
    pieces = replace(predictor, product=Product(measured=predictor.product.measured)).between_pieces()
    usual = {"fc_mpa": (tests.fc_cov, pieces.strength), "e_mpa": (tests.e_cov, pieces.modulus)}
    of_pieces = {
        name: np.log1p(stated[name] ** 2) if name in stated else max(math.log1p(cov**2), np.median(tested))
        for name, (cov, tested) in usual.items()
    }
    return {name: np.asarray(of_pieces[name] + more) for name, more in _between_batches(predictor).items()}


def fractile_shares(predictor: Predictor) -> dict[str, np.ndarray]:
    """The 5 % fractiles of "fc_mpa" and "e_mpa" over their means."""
    variances = material_variances(predictor)
    return {name: _share(CHARACTERISTIC_FRACTILE, variance) for name, variance in variances.items()}


def cov_from_fractile(predictor: Predictor, name: str, over_mean: float) -> float:
    """The c.o.v. between pieces at which the 5 % fractile is this share of the mean."""
    u = ndtri(CHARACTERISTIC_FRACTILE)
    log_sd = u + math.sqrt(u**2 - 2 * math.log(over_mean))
    return math.sqrt(math.expm1(max(log_sd**2 - _between_batches(predictor)[name], 0)))


def _between_batches(predictor: Predictor) -> dict[str, float]:
    scatter = predictor.scatter
    whole = assumed_between_batches(scatter.production()).plus(scatter.lots_beyond_assumed())
    return {"fc_mpa": float(np.median(whole.strength)), "e_mpa": float(np.median(whole.modulus))}


def _share(fractile: float, variance: ArrayLike) -> np.ndarray:
    return np.asarray(np.exp(ndtri(fractile) * np.sqrt(variance) - np.divide(variance, 2)))
