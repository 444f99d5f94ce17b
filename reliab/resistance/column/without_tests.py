"""The factors and capacities that the priors alone give, to set beside those that the tests give."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from reliab.calibration.draws import Draws
from reliab.calibration.predictive import Components
from reliab.columns.column import Column
from reliab.design.codes.code_file import Code, Objective
from reliab.design.codes.design_rule import DesignRule
from reliab.design.factors.grouping import Groups, groups_for_factors
from reliab.design.factors.resistance_factors import best_log_gammas
from reliab.design.reliability.resistances import log_fractile_at
from reliab.errors import ReliabError
from reliab.resistance.column.factors import targets_of, types_of
from reliab.resistance.column.fractiles import log_fractiles_of
from reliab.resistance.column.model.evidence_from_tests import gather_evidence
from reliab.resistance.column.model.layout import Layout
from reliab.resistance.column.model.model_file import ModelSpec
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.model.prior_draws import pooled_draws, untested_draws
from reliab.resistance.column.rules.clause_fit import ClauseFit
from reliab.resistance.column.rules.clauses import proposed
from reliab.resistance.column.sustained import curves_under, fractile_table
from reliab.resistance.column.tested_capacities import clause_loads
from reliab.resistance.protocol import PRIOR_FRACTILES, Tables

_DRAWS = 4096  # gives a factor to a few per cent, which is enough to hold it against another
_POOL = 1_000_000  # values of each parameter, from which its fractiles are read
_WIDENING = 1.6  # of each parameter's standard normal score
_SEED = 0  # the same priors give the same figures in every run


def tables_without_tests(
    layout: Layout,
    spec: ModelSpec,
    slenderness: Sequence[float],
    codes: Sequence[Code],
    objective: Objective,
    stored: pd.DataFrame | None = None,
) -> Tables:
    """Columns `prior_*` for the tables of a run, with the keys of their rows, and the priors' own fractiles.

    The products, their measured values and the targets stay as in the run, and a modulus that was not
    measured is its prior's. A figure that the priors cannot give is NaN. `stored` fractiles are reused.
    """
    predictors, weighted = prior_predictors(layout, spec)
    grid = {*slenderness, *(value for code in codes for value in code.situations.slenderness)}
    keys = pd.DataFrame([(n, c.name) for c in codes for n in predictors], columns=["column_type", "code"])
    names = ["factors", *(["clauses", "type_clauses"] if any(code.clause for code in codes) else [])]
    tables = {name: keys.assign(prior_gamma_m=np.nan) for name in names}
    try:
        with np.errstate(over="raise"):
            fractiles = fractile_table(weighted, grid, codes, stored, roughly=True)
    except (ReliabError, FloatingPointError):  # such as an empirical curve, which only tests keep positive
        return tables

    clauses = {}
    for code in codes:
        resistances, curves = curves_under(code, predictors, fractiles, objective.method)
        targets, rows = targets_of(code, predictors), keys["code"] == code.name
        betas = np.array(list(targets.values()))
        groups = groups_for_factors(types_of(predictors), betas.tolist(), objective)
        gammas = {"factors": np.exp(best_log_gammas(curves, betas, groups, objective))}
        if code.clause:
            fit = ClauseFit(curves, resistances, predictors)
            clauses[code.name] = dict(zip(targets, proposed(fit, targets, objective), strict=True))
            gammas["clauses"] = np.array([clause["gamma_m"] for clause in clauses[code.name].values()])
            gammas["type_clauses"] = fit.fitted(betas, Groups.singly(list(targets)), objective)["gamma_m"]
        for name, values in gammas.items():
            tables[name].loc[rows, "prior_gamma_m"] = values

    capacities = pd.concat([_capacities(predictor, fractiles) for predictor in predictors.values()])
    rules = {name: [DesignRule.for_type(code, p) for code in codes] for name, p in predictors.items()}
    loads = {f"prior_{name}": kn for name, kn in clause_loads(capacities, clauses, rules).items()}
    return tables | {
        "capacities": capacities.assign(**loads).drop(columns="area_mm2"),
        PRIOR_FRACTILES: fractiles,
    }


@dataclass(frozen=True)
class _Weighted(Predictor):
    """Its draws have `weights`, with a mean of 1. Only its mixtures heed them."""

    weights: np.ndarray = field(default_factory=lambda: np.ones(1))

    def components_of(self, column: Column, rig: str | None = None) -> Components:
        components = super().components_of(column, rig)
        return replace(components, weights=self.weights[:, None] * components.weights)


def prior_predictors(
    layout: Layout, spec: ModelSpec, count: int = _DRAWS
) -> tuple[dict[str, Predictor], dict[str, Predictor]]:
    """By type: with plain draws for the medians of parameters, and with weighted ones for the tails of R.

    A design fractile comes from about one prior draw in 10,000, so the tails are sampled more often than
    they occur. All types have one prior. So they get the same draws, and do not differ by chance.
    """
    random = np.random.default_rng(_SEED)
    plain = untested_draws(layout, spec, count, random)
    moduli = np.broadcast_to(layout.batches["e_mpa"].to_numpy(float), plain("e_mpa").shape)
    evidence = gather_evidence(layout, replace(plain, values={**plain.values, "e_mpa": moduli}), spec)
    pools = {
        name: np.sort(pooled_draws(prior, support, np.zeros(1, int), _POOL, random).ravel())
        for name, (prior, support) in spec.pooled().items()
    }
    pools |= {
        name: getattr(spec.priors, name) * ndtri(0.5 + (np.arange(_POOL) + 0.5) / (2 * _POOL))
        for name in ("group_sd", "batch_sd")
    }
    normal = ndtri(_evenly_spread(count, len(pools)))

    def at(u: np.ndarray) -> Draws:
        values = dict(plain.values)
        for (name, pool), places in zip(
            pools.items(), (ndtr(u.T) * (_POOL - 1)).round().astype(int), strict=True
        ):
            values[name] = np.broadcast_to(pool[places], plain(name).shape[::-1]).T
        return replace(plain, values=values)

    weights = np.exp((normal**2 - (_WIDENING * normal) ** 2).sum(axis=1) / 2)
    usual, widened = at(normal), at(_WIDENING * normal)
    return (
        {name: Predictor(spec, usual, known) for name, known in evidence.items()},
        {
            name: _Weighted(spec, widened, known, weights=weights / weights.mean())
            for name, known in evidence.items()
        },
    )


def _evenly_spread(count: int, dimensions: int) -> np.ndarray:
    """Points in the unit cube, by Roberts's additive sequence. scipy.stats is slow to import."""
    root = brentq(lambda x: x ** (dimensions + 1) - x - 1, 1, 2)
    return np.asarray((0.5 + np.arange(1, count + 1)[:, None] / root ** np.arange(1, dimensions + 1)) % 1)


def _capacities(predictor: Predictor, fractiles: pd.DataFrame) -> pd.DataFrame:
    known = predictor.evidence
    slenderness, logs = log_fractiles_of(fractiles, known.column_type)
    return pd.DataFrame(
        {
            "column_type": known.column_type,
            "slenderness": slenderness,
            "area_mm2": known.area_mm2,
            "prior_e_mpa": known.e_mpa,
            "prior_median_kn": np.exp(log_fractile_at(logs, 0.5)),
            "prior_characteristic_kn": np.exp(log_fractile_at(logs)),
        }
    )
