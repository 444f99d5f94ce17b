"""The characteristic strength and modulus that a code's formula starts from."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy.special import ndtri

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE, Predictor


@dataclass(frozen=True)
class MaterialValues:
    """Lognormal 5 % fractiles, as shares of the product's means and for the tested product, as printed.

    The codes mean the strength of a full section, so that is the calibrated efficiency with the calibrated
    scatter of short columns. The scatter of the modulus, and of small specimens, is the model's assumption.
    All include the variation between production batches, and any scatter that measured pieces showed.
    """

    fc_share: float
    e_share: float
    fck_mpa: float
    ek_mpa: float

    @classmethod
    def of(
        cls, predictor: Predictor, *, full_size: bool = True, fractile: float = CHARACTERISTIC_FRACTILE
    ) -> Self:
        share = partial(_share, fractile)
        evidence, tests = predictor.evidence, predictor.spec.material_tests
        production = predictor.spec.production.of(evidence.material)
        scatter = float(np.median(predictor.draws("scatter", evidence.column_type)))
        pieces = predictor.between_pieces()
        fc_cov, e_cov = (math.sqrt(math.expm1(np.median(part))) for part in (pieces.strength, pieces.modulus))
        fc_share = (
            predictor.usual_efficiency() * share(scatter, fc_cov, production.fc_cov)
            if full_size
            else share(max(tests.fc_cov, fc_cov), production.fc_cov)
        )
        fc_share, e_share = round(fc_share, 2), round(share(max(tests.e_cov, e_cov), production.e_cov), 2)
        return cls(fc_share, e_share, round(fc_share * evidence.fc_mpa, 1), round(e_share * evidence.e_mpa))


def _share(fractile: float, *covs: float) -> float:
    variance = sum(math.log1p(cov**2) for cov in covs)
    return math.exp(ndtri(fractile) * math.sqrt(variance) - variance / 2)
