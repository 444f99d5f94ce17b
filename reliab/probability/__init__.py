"""A general reliability engine: variables, FORM, SORM and sampling, all batched."""

from reliab.probability.approximation.form import FormResult, design_points, form
from reliab.probability.approximation.inverse import InverseFormResult, inverse_form
from reliab.probability.approximation.sorm import SormResult, sorm
from reliab.probability.learning.active import active_learning
from reliab.probability.problem import Problem
from reliab.probability.sampling.adaptive import adaptive_importance_sampling
from reliab.probability.sampling.automatic import failure_probability
from reliab.probability.sampling.conclusion import SamplingResult
from reliab.probability.sampling.importance import importance_sampling
from reliab.probability.sampling.monte_carlo import monte_carlo
from reliab.probability.sampling.subset import subset_simulation
from reliab.probability.sampling.verdict import CheckedResult
from reliab.probability.systems import parallel, series
from reliab.probability.variables.base import Variable
from reliab.probability.variables.bounded import Beta, Uniform
from reliab.probability.variables.conditional import Conditional
from reliab.probability.variables.derived import Maximum, Truncated
from reliab.probability.variables.empirical import Empirical
from reliab.probability.variables.extreme import Frechet, Gumbel, Weibull
from reliab.probability.variables.gamma import Gamma
from reliab.probability.variables.lognormal_mixture import LognormalMixture
from reliab.probability.variables.mixture import Mixture
from reliab.probability.variables.normal import Lognormal, Normal

__all__ = [
    "Beta",
    "CheckedResult",
    "Conditional",
    "Empirical",
    "FormResult",
    "Frechet",
    "Gamma",
    "Gumbel",
    "InverseFormResult",
    "Lognormal",
    "LognormalMixture",
    "Maximum",
    "Mixture",
    "Normal",
    "Problem",
    "SamplingResult",
    "SormResult",
    "Truncated",
    "Uniform",
    "Variable",
    "Weibull",
    "active_learning",
    "adaptive_importance_sampling",
    "design_points",
    "failure_probability",
    "form",
    "importance_sampling",
    "inverse_form",
    "monte_carlo",
    "parallel",
    "series",
    "sorm",
    "subset_simulation",
]
