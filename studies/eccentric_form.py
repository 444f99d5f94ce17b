"""How closely the curve with eccentricity can follow the fibre solver, beside a linear interaction.

    python studies/eccentric_form.py

Each form gets its efficiency, imperfection and bending factor by least squares, for one section and material.
The peer is Perry's formula with a further moment, Austin's C_m and a linear check of the end section.
"""

import itertools

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from reliab.columns import materials, sections
from reliab.columns.beam_column import Axial, eccentric_shares
from reliab.columns.bending import Bending
from reliab.columns.curves import perry_robertson, relative_slenderness
from reliab.columns.solver import peak_load

FC, E, DEPTH = 60.0, 10_000.0, 100.0
SECTIONS = {
    "square": sections.rectangle(width_mm=DEPTH, depth_mm=DEPTH),
    "tube": sections.tube(outer_diameter_mm=DEPTH, inner_diameter_mm=80),
}
USUAL = {"e_mpa": E, "fc_mpa": FC, "ft_mpa": 1.8 * FC, "crushing_strain": 0.03}
MATERIALS = {
    "brittle": materials.elastic_plastic(**USUAL | {"crushing_strain": 1.02 * FC / E}),
    "ductile": materials.elastic_plastic(**USUAL),
    "yields early": materials.trilinear(**USUAL, yield_mpa=0.6 * FC, e2_mpa=0.3 * E),
    "weak in tension": materials.elastic_plastic(**USUAL | {"ft_mpa": 0.7 * FC}),
}
LOADS = [(0, 1), *itertools.product((0.3, 0.6, 1.5, 3, 6), (1, 0.5, 0, -0.5, -1))]
SLENDERNESS, ECCENTRICITY, END_RATIO = np.transpose(
    [(slenderness, *load) for slenderness in (15, 30, 45, 60, 80, 100, 130) for load in LOADS]
)


def own_form(relative, imperfection, kappa):
    axial = Axial(perry_robertson(relative, imperfection), relative)
    return eccentric_shares(axial, axial, Bending(ECCENTRICITY, END_RATIO), kappa).column


def linear_form(relative, imperfection, kappa):
    c_m = np.maximum(0.4, 0.6 + 0.4 * END_RATIO)
    half = (1 + relative**2 + imperfection * relative + c_m * kappa * ECCENTRICITY) / 2
    return np.minimum(1 / (half + np.sqrt(half**2 - relative**2)), 1 / (1 + kappa * ECCENTRICITY))


def true_shares(section, material):
    length, radius = SLENDERNESS * section.radius_of_gyration_mm, section.radius_of_gyration_mm
    load = {"eccentricity_mm": ECCENTRICITY * radius**2 / (DEPTH / 2), "end_ratio": END_RATIO}
    load_kn = peak_load(section, material, length_mm=length, bow_mm=length / 500, **load).load_kn
    return 1000 * load_kn / (section.area_mm2 * FC)


def fitted(form, truth):
    def errors(logs):
        efficiency, *others = np.exp(logs)
        return np.log(
            efficiency * form(relative_slenderness(SLENDERNESS, efficiency * FC, E), *others) / truth
        )

    best = least_squares(errors, [0, -2, -0.5])
    per_cent = 100 * np.expm1([best.fun.min(), best.fun.max(), np.sqrt(np.mean(best.fun**2))])
    return dict(zip(("lowest %", "highest %", "RMS %"), per_cent, strict=True)) | {"kappa": np.exp(best.x[2])}


if __name__ == "__main__":
    rows = {}
    for material, section in itertools.product(MATERIALS, SECTIONS):
        truth = true_shares(SECTIONS[section], MATERIALS[material])
        for name, form in (("reliab", own_form), ("linear", linear_form)):
            rows[material, section, name] = fitted(form, truth)
    print(pd.DataFrame(rows).T.round(2).to_string())
