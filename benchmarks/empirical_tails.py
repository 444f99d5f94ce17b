"""How far beta is off when an `Empirical` variable of n values stands for the true one."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from reliab.probability import Empirical, Gumbel, Lognormal, Variable

BETA = 3.8
SAMPLES = 200
U = np.linspace(-8, 8, 1601)
WEIGHTS = np.exp(-0.5 * U**2) / np.exp(-0.5 * U**2).sum()
# The side is +1 for a resistance and -1 for a load.
CASES = {
    "lognormal strength": (Lognormal(mean=10, cov=0.15), 1),
    "Gumbel load": (Gumbel(mean=5, cov=0.25), -1),
}


def beta_of(other_mean: float, variable: Variable, side: int) -> float:
    """By quadrature, against a normal variable with a standard deviation of 1."""
    return float(-ndtri(WEIGHTS @ ndtr(side * (other_mean - variable.from_u(U)))))


def main() -> None:
    print("Error in beta: 5 % and 95 % fractiles over the samples")
    for name, (truth, side) in CASES.items():
        other_mean = brentq(lambda mean, *case: beta_of(mean, *case) - BETA, 0, 20, (truth, side))
        for count in (30, 200, 5000):
            cells = []
            for tails in (type(truth), "cautious", None):
                variables = (Empirical(truth.rvs(count, seed), tails=tails) for seed in range(SAMPLES))
                errors = [beta_of(other_mean, variable, side) - BETA for variable in variables]
                low, high = np.quantile(errors, [0.05, 0.95])
                cells.append(f"{getattr(tails, '__name__', tails)}: {low:+.1f} to {high:+.1f}")
            print(f"{name}, {count} values", *cells, sep=" | ")


if __name__ == "__main__":
    main()
