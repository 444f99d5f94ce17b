"""The time and memory of each command on the default study, against its target.

    python benchmarks/commands.py [--validate] [--keep FOLDER]

The study runs cold: with an empty home folder, so no cache of any library, and with no compiler on PATH.
"""

import shutil
import sys
import tempfile

from measuring import RELIAB, measure

from reliab.cores import usable_cores

CULM = "--type culm --area 2600 --slenderness 40 --fc 58 --e 11000".split()  # noqa: SIM905


def main() -> None:
    jobs = [
        ("reliab run", [*RELIAB, "run"], 90, 1),
        ("import reliab", [sys.executable, "-c", "import reliab"], 1, 3),
        ("reliab capacity", [*RELIAB, "capacity", "results", *CULM], 2, 3),
        *(
            (
                f"reliab factors, {code}",
                [*RELIAB, "factors", "results", "--code", code, "--beta", "3.5", "--out", "f"],
                5,
                3,
            )
            for code in ("en1990", "gb50068-2018", "asce7-16")
        ),
        *(
            [("reliab validate", [*RELIAB, "validate", "results"], 300, 1)]
            if "--validate" in sys.argv
            else []
        ),
    ]
    print(f"Python {sys.version.split()[0]}, {usable_cores()} cores; the median where repeated")
    with tempfile.TemporaryDirectory() as folder:
        environment = {"HOME": folder, "PATH": folder, "XDG_CACHE_HOME": folder}
        for name, command, target, repeats in jobs:
            seconds, memory = sorted(measure(command, cwd=folder, env=environment) for _ in range(repeats))[
                repeats // 2
            ]
            verdict = "met" if seconds <= target else "MISSED"
            print(f"{name:<30} {seconds:6.1f} s {memory:5.2f} GB   target {target} s: {verdict}", flush=True)
        if "--keep" in sys.argv:
            shutil.copytree(f"{folder}/results", sys.argv[sys.argv.index("--keep") + 1])


if __name__ == "__main__":
    main()
