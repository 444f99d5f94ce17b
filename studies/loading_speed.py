"""Whether the speed of loading explains hong2021's Table 6.

    python studies/loading_speed.py

The paper shortens a straight mesh by a smooth step of 1 s, in an explicit dynamic analysis. A column needs
time to move sideways, and the straighter it is, the longer. Meanwhile the load passes Euler's. This follows
that with one sine wave, for an elastic column between pins. Its text gives neither the whole shortening
nor what disturbed its mesh, so a range of each is assumed.
"""

import itertools
import math

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from reliab.bundled import bundled_folder
from reliab.reproduction.record import Record
from reliab.reproduction.solid_columns import printed_columns

SHORTENINGS_MM = (10, 20, 40)
BOWS_MM = (1e-6, 1e-4, 1e-2)  # single precision rounds a coordinate of 1000 mm by about the middle one
RECORD = Record(bundled_folder("datasets") / "hong2021")
DENSITY = RECORD.means("laminated-bamboo")["density_kg_m3"] * 1e-12  # in N s2 / mm4


def first_peak(column, shortening_mm, bow_mm, seconds=1.0):
    """The load in kN, the deflection in mm, and the kinetic energy over the strain energy of the load."""
    length, area = column.length_mm, float(column.section.area_mm2)
    wave, stiffness = math.pi / length, column.e_mpa * area / length
    euler = column.e_mpa * float(column.section.inertia_mm4) * wave**2

    def load(time, deflection):
        share = time / seconds
        imposed = shortening_mm * share**3 * (10 - 15 * share + 6 * share**2)
        return stiffness * (imposed - wave**2 * length / 4 * (deflection**2 - bow_mm**2))

    def motion(time, state):
        deflection, speed = state
        pull = load(time, deflection) * deflection - euler * (deflection - bow_mm)
        return speed, wave**2 * pull / (DENSITY * area)

    def rise(time, state):
        """Of the load over the stiffness. The offset keeps the start, where it is 0, from counting."""
        share = time / seconds
        imposed = 30 * shortening_mm / seconds * (share * (1 - share)) ** 2
        return imposed - wave**2 * length / 2 * state[0] * state[1] + 1e-9

    rise.terminal = True
    limits = {"rtol": 1e-8, "atol": 1e-6 * bow_mm, "max_step": 0.002}
    solved = solve_ivp(motion, (0, seconds), [bow_mm, 0], events=rise, **limits)
    deflection, speed = solved.y[:, -1]
    peak, kinetic = load(solved.t[-1], deflection), DENSITY * area * length * speed**2 / 4
    return peak / 1000, deflection - bow_mm, kinetic / (peak**2 / stiffness / 2)


def main():
    columns = printed_columns()[2:]  # those that buckle while they are elastic
    groups = [column.group for column in columns]
    faces = [RECORD.printed(f"Table 6 deflection of face {face} (mm)").only(groups).values for face in "AB"]
    rows = {("Table 6", ""): [*(column.table_6_kn for column in columns), *np.hypot(*faces), np.nan]}
    cases = [(*pair, 1.0) for pair in itertools.product(SHORTENINGS_MM, BOWS_MM)]
    for shortening, bow, seconds in [*cases, (20, 1e-4, 10.0), (20, 1e-4, 100.0)]:
        loads, deflections, energies = np.transpose(
            [first_peak(c, shortening, bow, seconds) for c in columns]
        )
        rows[f"{shortening} mm in {seconds:g} s", f"bow {bow:g} mm"] = [
            *loads,
            *deflections,
            100 * energies.max(),
        ]
    header = [*(f"{group} {unit}" for unit in ("kN", "mm") for group in groups), "kinetic %"]
    print(pd.DataFrame(rows, index=header).T.round(1).to_string())


if __name__ == "__main__":
    main()
