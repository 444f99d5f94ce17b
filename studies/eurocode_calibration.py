"""The reliability of today's Eurocode designs, and the load factors that bring it nearest to 3.8.

    python studies/eurocode_calibration.py [FIGURE]

This recomputes the study of Köhler, Hingorani and Sørensen (2021): 810 design situations, by FORM. The
materials' figures are those that JCSS CodeCal 2.0 stores; the study's own report was not opened. The variable
loads are reliab's bundled ones, which have the same source. FIGURE is a file for the figure of beta.
"""

import sys

import numpy as np
import pandas as pd

import reliab

# A strength's characteristic value r_k is its 5 % fractile, unless it is given. Means of R and G are 1.
MODES = pd.DataFrame.from_dict(
    {
        "steel": (1.15, 0.05, 0.05, 0.83, 1.00, 0.025, 1.00, 0.3, 0.8, 0.17),
        "concrete, compression": (0.97, 0.14, 0.10, np.nan, 1.50, 0.05, 0.98, 0.1, 0.7, 0.12),
        "concrete, bending": (1.03, 0.07, 0.045, np.nan, 1.15, 0.05, 0.98, 0.1, 0.7, 0.40),
        "glulam": (1.00, 0.10, 0.15, np.nan, 1.25, 0.10, 0.95, 0.2, 0.8, 0.035),
        "timber": (1.00, 0.10, 0.20, np.nan, 1.30, 0.10, 0.95, 0.2, 0.8, 0.017),
        "masonry": (1.16, 0.18, 0.16, np.nan, 1.50, 0.07, 1.00, 0.1, 0.7, 0.12),
        "aluminium": (1.27, 0.15, 0.05, 0.85, 1.10, 0.04, 1.00, 0.3, 0.8, 0.017),
        "piles": (1.00, 0.20, 0.12, np.nan, 1.50, 0.05, 1.00, 0.1, 0.5, 0.06),
        "shallow foundations": (1.00, 0.15, 0.15, np.nan, 1.40, 0.05, 1.00, 0.1, 0.5, 0.06),
    },
    orient="index",
    columns=[
        "model_mean",
        "model_cov",
        "r_cov",
        "r_k",
        "gamma_m",
        "g_cov",
        "g_k",
        "a_low",
        "a_high",
        "weight",
    ],
)
LOADS = ["wind", "snow", "imposed"]
SELF_WEIGHT_SHARES = np.array([0.6, 0.8, 1.0])  # of the permanent load
VARIABLE_SHARES = 10  # even steps from a_low to a_high
OTHER_PERMANENT_COV = 0.10


def calibrate(**options):
    """The axes of the batch are the mode, the load, the share of self-weight and that of variable load."""
    code = reliab.load_code("en1990")
    mode = {name: column.to_numpy()[:, None, None, None] for name, column in MODES.items()}
    a_g = SELF_WEIGHT_SHARES[:, None]
    a_q = mode["a_low"] + (mode["a_high"] - mode["a_low"]) * np.linspace(0, 1, VARIABLE_SHARES)

    def by_load(values):
        return np.array([values[name] for name in LOADS])[:, None, None]

    def batch_of(family, variables):
        means, covs = ({name: getattr(variables[name], key) for name in LOADS} for key in ("mean", "cov"))
        return family(mean=by_load(means), cov=by_load(covs))

    strength = reliab.Lognormal(mean=1, cov=mode["r_cov"])
    r_k, q_k = np.where(np.isnan(mode["r_k"]), strength.ppf(0.05), mode["r_k"]), by_load(code.nominal)

    def margin(z, theta_r, R, theta_e, G, P, theta_q, Q, a_g, a_q, q_k):
        return z * theta_r * R - theta_e * ((1 - a_q) * (a_g * G + (1 - a_g) * P) + a_q * q_k * theta_q * Q)

    variables = {
        "theta_r": reliab.Lognormal(mean=mode["model_mean"], cov=mode["model_cov"]),
        "R": strength,
        "theta_e": code.load_effect_error,
        "G": reliab.Normal(mean=1, cov=mode["g_cov"]),
        "P": reliab.Normal(mean=1, cov=OTHER_PERMANENT_COV),
        "theta_q": batch_of(reliab.Lognormal, code.model_errors),
        "Q": batch_of(reliab.Gumbel, code.loads),
    }
    problem = reliab.Problem(margin, variables | {"z": 1.0, "a_g": a_g, "a_q": a_q, "q_k": q_k})

    def design(G, Q):
        return mode["gamma_m"] / r_k * ((1 - a_q) * G * (a_g * mode["g_k"] + 1 - a_g) + a_q * Q * q_k)

    today = code.combinations.loc[1, "imposed"]
    weights = mode["weight"] * by_load(code.situations.groupby("load")["weight"].sum())
    start = {"G": today["permanent"], "Q": today["imposed"]}
    return reliab.calibrate_factors(
        problem, "z", design, start=start, beta=code.beta, weights=weights, **options
    )


def mean_betas(betas):
    return pd.DataFrame(betas.mean(axis=(2, 3)), index=MODES.index, columns=LOADS)


def main(figure=None):
    result = calibrate()
    stages = [
        ("Today", result.start, result.beta_before, result.mean_beta_before),
        ("Calibrated", result.factors, result.beta, result.mean_beta),
    ]
    for stage, factors, betas, mean in stages:
        print(f"{stage}: gamma_G = {factors['G']:.2f} and gamma_Q = {factors['Q']:.2f}")
        print(mean_betas(betas).to_string(float_format="{:.2f}".format))
        print(f"The weighted mean beta of {betas.size} situations is {mean:.2f}.\n")
    if figure:
        reliab.plot_calibration(result, MODES.index).savefig(figure)


if __name__ == "__main__":
    main(*sys.argv[1:2])
