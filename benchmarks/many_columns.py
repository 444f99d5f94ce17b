"""A table of 10,000 varied columns, and the sizing of a column, beside the last release.

    python benchmarks/many_columns.py [--whole] [RUN]

Run it in a clone. Both versions use one run of the default study, which the release makes, since it must open
it. RUN is such a folder, if you have one. Tables that the release cannot read use a run of the present code.

Each job has a process of its own, and its memory is the peak of that process. The release takes the same time
for every row, so it gets every 20th, and its time is scaled. --whole gives it all of them.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from commands import CLONE, unpack_release
from measuring import RELIAB, measure

import reliab

ROWS, EVERY = 10_000, 20
CHECKED = 250  # rows that are also computed one by one
# The share of eccentric rows, the number of declared products (0 for none), and the number of rows.
TABLES = {
    "axial": (0.0, 0, ROWS),
    "mixed": (0.3, 3, ROWS),
    "all eccentric": (1.0, 0, ROWS),
    "each row its own c.o.v.": (0.0, ROWS, ROWS // 5),
}
POST = {"fc_mpa": 60, "e_mpa": 10_000}


def varied_columns(run: reliab.Run, eccentric: float, products: int, rows: int) -> pd.DataFrame:
    """Of all the run's types, and far beyond their tests."""
    random, table = np.random.default_rng(0), []
    for known in random.choice(list(run.evidence.values()), rows):
        side, factor = random.uniform(60, 200), random.choice([0.8, 1, 1, 2.1])
        solid = [f"{side:.0f}x{side * random.uniform(1, 1.5):.0f}"] * 4
        others = [f"box:{side:.0f}x{1.2 * side:.0f}x{side / 4:.0f}", f"chamfered:{side:.0f}x{side / 10:.0f}"]
        tube = f"tube:{side:.1f}x{side / random.uniform(6, 15):.1f}"
        row = {
            "column_type": known.column_type,
            "section": tube if known.wall_ratio else random.choice(solid + others),
            "L (mm)": round(side * max(random.uniform(2, 46) / factor, 1.6)),
            "K": factor,
            "fc_mpa": known.fc_mpa * random.uniform(0.7, 1.4),
            "e_mpa": known.e_mpa * random.uniform(0.7, 1.4),
            "load": random.choice(["permanent", "imposed", "snow", "wind"]),
        }
        if eccentric:
            size = side * random.uniform(0.01, 0.8) * (random.random() < eccentric)
            row |= {
                "eccentricity_mm": size,
                "end_ratio": random.uniform(-1, 1) if size and factor <= 1 else 1,
            }
        kind = "cov" if products >= rows else random.choice(["cov", "fractiles", "measured", "", ""])
        if products and kind == "cov":
            own = np.random.default_rng(random.integers(products))
            row |= {"fc_cov": own.uniform(0.05, 0.3), "e_cov": own.uniform(0.05, 0.2)}
        elif products and kind == "fractiles":
            row |= {"fck_mpa": 0.75 * row.pop("fc_mpa"), "ek_mpa": 0.8 * row.pop("e_mpa")}
        table.append(row | ({"measured": "yes" if kind == "measured" else "no"} if products else {}))
    return pd.DataFrame(table)


def post_problem(resistance: object, **constants: float) -> reliab.Problem:
    loads = {"G": reliab.Normal(mean=60, cov=0.1), "Q": reliab.Gumbel(mean=40, cov=0.26)}
    return reliab.Problem(lambda R, G, Q: 0.8 * R - G - Q, {"R": resistance, **loads, **constants})


def sized(run: reliab.Run, count: int) -> np.ndarray:
    """The sides of square posts. The release has only `inverse_form` for that."""

    def square(side: float, length: float = 2500.0) -> dict:
        return {"area_mm2": side**2, "slenderness": length * 12**0.5 / side}

    if not hasattr(run, "size_column"):
        resistance = reliab.Conditional(lambda side: run.resistance("lbl-chamfered", **square(side), **POST))
        return reliab.inverse_form(post_problem(resistance, side=100.0), "side", beta=3.8).value
    lengths = 2500.0 if count == 1 else np.linspace(500, 4000, count)
    arguments = ("lbl-chamfered", post_problem(1.0), lambda side: square(side, lengths))
    return run.size_column(*arguments, between=(50, 300), beta=3.8, **POST).value


def job(folder: str, task: str, out: str) -> None:
    """In a process of its own. `task` is a table's file, or the number of posts to size."""
    warnings.simplefilter("ignore")
    run, start, cpu = reliab.open_run(folder), time.perf_counter(), time.process_time()
    result = (
        pd.DataFrame({"side": np.ravel(sized(run, int(task)))})
        if task.isdigit()
        else run.capacity_table(task)
    )
    Path(out).write_text(json.dumps([time.perf_counter() - start, time.process_time() - cpu]))
    result.to_csv(f"{out}.csv")


def timed(source: Path, run: Path, task: object, scratch: Path) -> tuple[float, float, float, pd.DataFrame]:
    """Seconds, those of the processor, GB, and the result."""
    out = scratch / "out"
    command = [sys.executable, __file__, "--job", str(run), str(task), str(out)]
    _, memory = measure(command, cwd=scratch, env=os.environ | {"PYTHONPATH": str(source)})
    return *json.loads(out.read_text()), memory, pd.read_csv(f"{out}.csv", index_col=0)


def difference(table: pd.DataFrame, exact: pd.DataFrame) -> str:
    loads = [name for name in exact if name.endswith("_kn") and exact[name].notna().any()]
    errors = table[loads].to_numpy(float) / exact[loads].to_numpy(float) - 1
    return f"worst {np.nanmax(np.abs(errors)):.3%}, mean {np.nanmean(errors):+.4%}, of {len(exact)} rows"


def report(name: str, now: tuple, before: float | None, remark: str) -> None:
    beside = f"{before:11.1f}{before / now[0]:7.0f}" if before else " " * 18
    print(f"{name:26}{now[0]:7.1f}{now[1]:7.1f}{now[2]:6.2f}{beside}  {remark}", flush=True)


def main(scratch: Path) -> None:
    warnings.simplefilter("ignore")
    release, given = unpack_release(scratch / "release"), [own for own in sys.argv[1:] if own != "--whole"]
    runs = {release: Path(given[0]).resolve() if given else scratch / "old", CLONE: scratch / "new"}
    for source, folder in runs.items():
        if not folder.exists():
            options = {
                "cwd": scratch,
                "env": os.environ | {"PYTHONPATH": str(source)},
                "capture_output": True,
            }
            subprocess.run([*RELIAB, "run", "--out", str(folder)], check=True, **options)

    print(f"{'':26}{'s':>7}{'CPU s':>7}{'GB':>6}{'release s':>11}{'ratio':>7}  difference")
    for name, (eccentric, products, rows) in TABLES.items():
        folder, file = runs[CLONE if eccentric or products else release], scratch / "columns.csv"
        table = varied_columns(run := reliab.open_run(folder), eccentric, products, rows)
        table.to_csv(file, index=False)
        now = timed(CLONE, folder, file, scratch)
        if eccentric or products:  # a short table is computed as `capacity` does it
            some = table[: CHECKED // (5 if products >= rows else 1)]
            exact = pd.concat([run.capacity_table(some[at : at + 50]) for at in range(0, len(some), 50)])
            report(
                f"{name}" + f", {rows}" * (rows != ROWS), now, None, difference(now[3][: len(some)], exact)
            )
        else:
            every = 1 if "--whole" in sys.argv else EVERY
            table[::every].to_csv(file, index=False)
            before = timed(release, folder, file, scratch)
            report(name, now, before[0] * every, difference(now[3][::every], before[3]))

    now, before = (timed(source, runs[release], 1, scratch) for source in (CLONE, release))
    report("sizing one post", now, before[0], f"{now[3].side[0] / before[3].side[0] - 1:+.3%} in the side")
    report("sizing 100 posts", timed(CLONE, runs[release], 100, scratch), None, "")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--job"]:
        job(*sys.argv[2:])
    else:
        with tempfile.TemporaryDirectory() as name:
            main(Path(name))
