"""Write the made-up workbook of the tutorial on a laboratory's campaign.

    python studies/tutorial_workbook.py docs/tutorials/culm-campaign.xlsx

The fibre solver gives each column's load, from the strength and modulus of its own culm.
"""

import itertools
import sys

import numpy as np
import pandas as pd

from reliab.columns import materials, sections
from reliab.columns.solver import peak_load

FC_MPA, E_MPA, TENSION_OVER_COMPRESSION = 55.0, 13_000.0, 1.8
EFFICIENCY = 0.9  # a whole culm is weaker than its coupons
REAL_LENGTH_FACTOR = {"pinned": 1.0, "fixed": 0.55}  # the clamps give a little
# Length in mm, supports, and the eccentricities in mm at the top and the bottom.
SERIES = [
    *((length, "pinned", 0, 0) for length in (600, 1200, 2000, 3000)),
    *((length, "fixed", 0, 0) for length in (2000, 3000)),
    (1200, "pinned", 25, 25),
    (2000, "pinned", 25, 25),
    (2000, "pinned", 60, 60),
    (2000, "pinned", 60, -30),
]
REPLICATES, COUPONS, BEAMS = 3, 3, 12


def column_and_coupons(number, series, random):
    length, supports, top, bottom = series
    diameter, wall = round(random.normal(105, 6), 1), round(random.normal(11, 0.8), 1)
    first, second, third = random.standard_normal(3)
    fc, e = FC_MPA * np.exp(0.1 * first), E_MPA * np.exp(0.08 * (0.6 * first + 0.8 * second))
    material = materials.elastic_plastic(
        e_mpa=e, fc_mpa=EFFICIENCY * fc, ft_mpa=TENSION_OVER_COMPRESSION * fc, crushing_strain=0.012
    )
    effective = REAL_LENGTH_FACTOR[supports] * length
    load_kn = peak_load(
        sections.tube(outer_diameter_mm=diameter, inner_diameter_mm=diameter - 2 * wall),
        material,
        length_mm=effective,
        bow_mm=effective / 300 * np.exp(0.4 * third),
        eccentricity_mm=top,
        end_ratio=bottom / top if top else 1,
    ).load_kn
    culm = f"C{number:02}"
    column = {
        "Specimen": f"S{number:02}",
        "Culm ID": culm,
        "L (mm)": length,
        "D (mm)": diameter,
        "t (mm)": wall,
    }
    column |= {"End conditions": f"{supports}-{supports}", "e top (mm)": top, "e bottom (mm)": bottom}
    column["Pmax (kN)"] = round(float(load_kn) * random.lognormal(0, 0.05), 1)
    coupons = [
        {
            "Coupon": f"{culm}-{place + 1}",
            "Culm ID": culm,
            "fc (MPa)": round(fc * random.lognormal(0, 0.05), 1),
            "E (GPa)": round(e / 1000 * random.lognormal(0, 0.05), 2),
        }
        for place in range(COUPONS)
    ]
    return column, coupons


def beams(random):
    """Loaded at the third points of their span."""
    diameter, wall = random.normal([105, 11], [6, 0.8], (BEAMS, 2)).round(1).T
    modulus = np.pi * (diameter**4 - (diameter - 2 * wall) ** 4) / (32 * diameter)
    strength, span = 1.4 * FC_MPA * random.lognormal(0, 0.12, BEAMS), 3300
    return {
        "Specimen": [f"B{number + 1:02}" for number in range(BEAMS)],
        "Span (mm)": span,
        "D (mm)": diameter,
        "t (mm)": wall,
        "fm (MPa)": strength.round(1),
        "Fmax (kN)": (6 * strength * modulus / span / 1000).round(2),
    }


def main(path):
    random = np.random.default_rng(1)
    planned = [series for series in SERIES for _ in range(REPLICATES)]
    columns, coupons = zip(
        *(column_and_coupons(number, series, random) for number, series in enumerate(planned, 1)), strict=True
    )
    sheets = {"Columns": columns, "Coupons": list(itertools.chain(*coupons)), "Bending": beams(random)}
    with pd.ExcelWriter(path, engine="xlsxwriter") as workbook:
        workbook.book.set_properties({"comments": "Made up for reliab's tutorial. These are not real tests."})
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(workbook, sheet_name=name, index=False)
            workbook.sheets[name].autofit()


if __name__ == "__main__":
    main(sys.argv[1])
