"""Four families of 100,000 reliability problems, no two of them alike."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

import reliab.probability as rp

SIZE = 100_000
uniform = partial(np.random.default_rng(0).uniform, size=SIZE)


@dataclass(frozen=True)
class Family:
    """A variable is a distribution's name, a mean and a c.o.v. Arrays have a value for each problem."""

    formula: str
    variables: dict[str, tuple]
    constants: dict[str, np.ndarray]
    normal_correlation: dict[tuple[str, str], float] = field(default_factory=dict)


FAMILIES = {
    "resistance and two loads": Family(
        "t * R - (1 - c) * G - c * Q",
        {
            "t": ("Lognormal", 1.0, 0.1),
            "R": ("Lognormal", uniform(2, 4), 0.15),
            "G": ("Normal", 1.0, 0.1),
            "Q": ("Gumbel", 0.6, 0.35),
        },
        {"c": uniform(0.1, 0.9)},
    ),
    "column, correlated": Family(
        "1 / sqrt(1 / f^2 + (slender^2 / (9.87 * E))^2) - share * (G + Q) / sqrt(1 + (slender / 50)^4)",
        {
            "f": ("Weibull", uniform(35, 60), uniform(0.08, 0.15)),
            "E": ("Lognormal", uniform(9000, 14000), 0.13),
            "G": ("Normal", 6.0, 0.1),
            "Q": ("Gumbel", uniform(5, 10), 0.3),
        },
        {"slender": uniform(20, 140), "share": uniform(0.9, 1.3)},
        {("f", "E"): 0.6},
    ),
    "oscillator": Family(
        "limit * r - abs(2 * F / (c1 + c2) * sin(sqrt((c1 + c2) / m) * t / 2))",
        {
            "m": ("Normal", uniform(0.8, 1.2), 0.05),
            "c1": ("Normal", 1.0, 0.1),
            "c2": ("Normal", 0.1, 0.1),
            "r": ("Normal", 0.5, 0.1),
            "F": ("Normal", uniform(0.6, 1.0), 0.2),
            "t": ("Normal", 1.0, uniform(0.1, 0.2)),
        },
        {"limit": uniform(2.8, 3.6)},
    ),
    "beam, gamma loads": Family(
        "(f * b * h^2 / 6 - (p + q) * span^2 / 8) / 1e6",
        {
            "f": ("Lognormal", uniform(30, 45), 0.18),
            "b": ("Normal", 100.0, 0.02),
            "h": ("Normal", uniform(240, 300), 0.02),
            "p": ("Gamma", 3.0, 0.15),
            "q": ("Gamma", uniform(2, 4), uniform(0.4, 0.7)),
        },
        {"span": uniform(3500, 4500)},
    ),
}


def reliab_problem(family: Family, number: int | slice = slice(None)) -> rp.Problem:
    def chosen(figure):
        return figure[number] if np.ndim(figure) else figure

    names = ", ".join([*family.variables, *family.constants])
    g = eval(f"lambda {names}: {family.formula.replace('^', '**')}", {"sqrt": np.sqrt, "sin": np.sin})
    variables = {
        name: getattr(rp, kind)(mean=chosen(mean), cov=chosen(cov))
        for name, (kind, mean, cov) in family.variables.items()
    }
    constants = {name: chosen(values) for name, values in family.constants.items()}
    correlation = family.normal_correlation or None
    return rp.Problem(g, variables | constants, correlation=correlation, correlation_kind="normal")
