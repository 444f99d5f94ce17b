"""The solid model against CalculiX, on what both can do: orthotropic buckling and isotropic plasticity.

    apt-get install calculix-ccx
    python benchmarks/solid_model.py

The peer has its own mesh of the whole column, with no symmetry, its own rigid ends, and its own finite-strain
plasticity. It finds buckling as an eigenvalue, and the peak under a growing shortening. Exits with 1 if a
load differs by more than 2 %.
"""

import itertools
import math
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from reliab.columns.sections import chamfered_square
from reliab.columns.solid import orthotropic, solid_peak_load

TOLERANCE = 0.02
SECTION = chamfered_square(width_mm=100, chamfer_mm=10)
HEIGHTS = [-50, -40, -20, 0, 20, 40, 50]
ALONG, ACROSS, STEPS = 16, 2, 40
# hong2021's Table 5, turned so that the column is weakest in the plane that the solid model bends in.
E_MPA, G_MPA, POISSON = [8749, 1192.06, 1468.53], [461.81, 1365.08, 1260.09], [0.349, 0.25, 0.2]
ISOTROPIC_MPA, ISOTROPIC_POISSON, YIELD_MPA = 8749, 0.3, 59.63
# The nodes of a C3D20R, in half cells.
FACE, FACE_EDGES = [(0, 0), (2, 0), (2, 2), (0, 2)], [(1, 0), (2, 1), (1, 2), (0, 1)]
NODES = [
    (*xy, z) for ring, z in [(FACE, 0), (FACE, 2), (FACE_EDGES, 0), (FACE_EDGES, 2), (FACE, 1)] for xy in ring
]


def mesh(length, bow, is_fixed):
    """Nodes 1 and 2 are the reference points of the ends, and 3 and 4 stand for their rotations."""
    numbers, elements = {}, []
    for cell in itertools.product(range(ALONG), range(len(HEIGHTS) - 1), range(ACROSS)):
        nodes = [numbers.setdefault(tuple(2 * np.array(cell) + at), len(numbers) + 5) for at in NODES]
        fields = list(map(str, [len(elements) + 1, *nodes]))
        elements.append(f"{','.join(fields[:16])},\n{','.join(fields[16:])}")
    lines = ["*NODE", "1,0,0,0", f"2,{length},0,0", "3,0,0,0", f"4,{length},0,0"]
    for (i, j, k), number in numbers.items():
        x, y = length * i / (2 * ALONG), np.interp(j / 2, range(len(HEIGHTS)), HEIGHTS)
        z = min(50, 90 - abs(y)) * (k / ACROSS - 1)
        lines.append(f"{number},{x:.6f},{y - bow * math.sin(math.pi * x / length):.6f},{z:.6f}")
    lines += ["*ELEMENT,TYPE=C3D20R,ELSET=ALL", *elements]
    for end, place in ((1, 0), (2, 2 * ALONG)):
        lines += [f"*NSET,NSET=END{end}", *(f"{n}," for (i, _, _), n in numbers.items() if i == place)]
        lines.append(f"*RIGID BODY,NSET=END{end},REF NODE={end},ROT NODE={end + 2}")
    held = 3 if is_fixed else 2  # the twist, and the turn out of the plane, are always held
    return [*lines, "*NSET,NSET=HELD", "2,", "*BOUNDARY", "1,2,3", "2,1,3", f"3,1,{held}", f"4,1,{held}"]


def calculix(lines):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "column.inp").write_text("\n".join(lines) + "\n")
        # Past the peak it may stop before the end of the step, which its caller checks.
        subprocess.run(["ccx", "column"], cwd=folder, capture_output=True, check=False)
        return Path(folder, "column.dat").read_text()


def buckling(length, is_fixed):
    material = orthotropic(e_mpa=E_MPA, g_mpa=G_MPA, poisson=POISSON, normal_mpa=1e4, shear_mpa=1e4)
    constants = [*E_MPA, *POISSON[::-1], *G_MPA[::-1]]
    lines = [*mesh(length, 0, is_fixed), "*MATERIAL,NAME=M", "*ELASTIC,TYPE=ENGINEERING CONSTANTS"]
    lines += [",".join(map(str, constants[:8])), f"{constants[8]},0", "*SOLID SECTION,ELSET=ALL,MATERIAL=M"]
    # It looks for the factors nearest 1, so the load is of the right order and below the first of them.
    lines += ["*STEP", "*BUCKLE", "3,1e-6", "*CLOAD", "1,1,50000", "*END STEP"]
    return material, 0, lambda: 50 * float(re.search(r"^ +1 +(\S+)$", calculix(lines), re.MULTILINE)[1])


def plastic(length, is_fixed):
    material = orthotropic(
        e_mpa=ISOTROPIC_MPA,
        g_mpa=ISOTROPIC_MPA / (2 + 2 * ISOTROPIC_POISSON),
        poisson=ISOTROPIC_POISSON,
        normal_mpa=YIELD_MPA,
        shear_mpa=YIELD_MPA / math.sqrt(3),
    )
    bow, shortening = length / 500, 1.1 * length * YIELD_MPA / ISOTROPIC_MPA
    lines = [
        *mesh(length, bow, is_fixed),
        "*MATERIAL,NAME=M",
        "*ELASTIC",
        f"{ISOTROPIC_MPA},{ISOTROPIC_POISSON}",
    ]
    lines += ["*PLASTIC", f"{YIELD_MPA},0", f"{YIELD_MPA},1", "*SOLID SECTION,ELSET=ALL,MATERIAL=M"]
    lines += ["*STEP,NLGEOM,INC=200", "*STATIC", f"{1 / STEPS},1,0.002,{1 / STEPS}"]
    lines += ["*BOUNDARY", f"1,1,1,{shortening:.4f}", "*NODE PRINT,NSET=HELD", "RF", "*END STEP"]

    def peak_kn():
        loads = -np.array(re.findall(r"^ +2 +(\S+) ", calculix(lines), re.MULTILINE), float) / 1000
        if loads.argmax() == len(loads) - 1:
            raise SystemExit("CalculiX stopped before the peak.")
        return loads.max()

    return material, bow, peak_kn


def main():
    print(
        f"{'case':10}{'mm':>6}{'ends':>8}{'reliab kN':>11}{'CalculiX kN':>13}{'difference':>12}{'speed':>7}"
    )
    cases = [(buckling, length, is_fixed) for length in (1700, 3000) for is_fixed in (False, True)]
    cases += [(plastic, 1100, False), (plastic, 1700, False), (plastic, 2300, True)]
    worst = 0.0
    for case, length, is_fixed in cases:
        material, bow, peer = case(length, is_fixed)
        start = time.perf_counter()
        spring = math.inf if is_fixed else 0
        own = solid_peak_load(SECTION, material, length_mm=length, bow_mm=bow, end_spring_knm_per_rad=spring)
        middle, expected = time.perf_counter(), peer()
        speed, difference = (time.perf_counter() - middle) / (middle - start), own.load_kn / expected - 1
        worst = max(worst, abs(difference))
        print(
            f"{case.__name__:10}{length:6}{'fixed' if is_fixed else 'pinned':>8}{own.load_kn:11.1f}"
            f"{expected:13.1f}{difference:12.2%}{speed:7.1f}",
            flush=True,
        )
    sys.exit(int(worst > TOLERANCE))


if __name__ == "__main__":
    main()
