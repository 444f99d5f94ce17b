"""A general reliability engine: variables, FORM, SORM and sampling, all batched.

The imports below are the one list of its public names. `reliab` offers the same names.
"""

from typing import TYPE_CHECKING

from reliab.probability.approximation.form import (
    FormResult as FormResult,
    design_points as design_points,
    form as form,
)
from reliab.probability.approximation.inverse import (
    InverseFormResult as InverseFormResult,
    inverse_form as inverse_form,
)
from reliab.probability.approximation.sorm import SormResult as SormResult, sorm as sorm
from reliab.probability.automatic import failure_probability as failure_probability
from reliab.probability.learning.active import active_learning as active_learning
from reliab.probability.lifetime import LifetimeResult as LifetimeResult, lifetime as lifetime
from reliab.probability.observations import Measurement as Measurement
from reliab.probability.problem import Problem as Problem
from reliab.probability.sampling.adaptive import adaptive_importance_sampling as adaptive_importance_sampling
from reliab.probability.sampling.importance import importance_sampling as importance_sampling
from reliab.probability.sampling.monte_carlo import monte_carlo as monte_carlo
from reliab.probability.sampling.result import (
    CheckedResult as CheckedResult,
    SamplingResult as SamplingResult,
)
from reliab.probability.sampling.subset import subset_simulation as subset_simulation
from reliab.probability.systems import k_out_of_n as k_out_of_n, parallel as parallel, series as series
from reliab.probability.variables.base import Variable as Variable
from reliab.probability.variables.bounded import Beta as Beta, Uniform as Uniform
from reliab.probability.variables.conditional import Conditional as Conditional
from reliab.probability.variables.derived import (
    Maximum as Maximum,
    Mixture as Mixture,
    Truncated as Truncated,
)
from reliab.probability.variables.empirical import Empirical as Empirical
from reliab.probability.variables.extreme import Frechet as Frechet, Gumbel as Gumbel, Weibull as Weibull
from reliab.probability.variables.family import Gamma as Gamma, Lognormal as Lognormal, Normal as Normal
from reliab.probability.variables.lognormal_mixture import LognormalMixture as LognormalMixture

if not TYPE_CHECKING:  # which would take a computed list for an empty one
    __all__ = sorted(name for name, value in globals().items() if callable(value) and name[0] != "_")
