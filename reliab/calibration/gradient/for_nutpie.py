"""A tape as a model that nutpie samples without calling Python.

nutpie's public way in, `from_pyfunc`, takes Python's lock at every step, and the chains then spend a third of
their time waiting for each other. This fills the class that `compile_pymc_model` returns instead. Its fields
are private, so pyproject.toml bounds nutpie's version.
"""

import dataclasses
from typing import Any

import numpy as np
from nutpie.compile_pymc import CompiledPyMCModel

from reliab.calibration.gradient.density import Density
from reliab.calibration.gradient.kernel import compiled
from reliab.calibration.gradient.packing import DRAWS_DONE


def nutpie_model(density: Density) -> Any:
    """For one run of the chains. Each draw is stored as the unconstrained vector, named `point`."""
    size = density.size
    unused = dict.fromkeys(field.name for field in dataclasses.fields(CompiledPyMCModel))
    used = {
        "compiled_logp_func": compiled()["play"],
        "compiled_expand_func": compiled()["keep"],
        "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        "user_data": density.tape.copy(),
        "n_expanded": size,
        "shape_info": (["point"], [slice(0, size)], [(size,)]),
        "dims": {},
        "_n_dim": size,
        "_shapes": {"point": (size,)},
        "_coords": {},
    }
    return CompiledPyMCModel(**unused | used)


def draws_done(model: Any) -> int:
    """Tuning included. Chains that count at the same instant may lose a few."""
    return int(model.user_data[DRAWS_DONE])
