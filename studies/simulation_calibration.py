"""Simulation-based calibration of the whole pipeline, on databases shaped like the bundled one.

    python studies/simulation_calibration.py [--databases 200] [--every-term] [--scheduler ADDRESS]

Each database has the bundled columns, rigs and gaps, with loads simulated from parameters that are drawn
from the prior. If sampling, prediction and the search for factors are all right, then over the databases
the truth's rank in the posterior is uniform, 5 % of columns fall under the characteristic capacity, and
designed columns fail at the target rate. It says nothing of whether the model suits real columns.
With --every-term, each column has a made-up strength, modulus, moisture and bow of its own, one rig is
stated, and the efficiency may pass 1. An interrupted study resumes.
"""

import argparse
import tempfile
from pathlib import Path

from reliab.tasks import map_tasks
from reliab.validation.self_consistency import one_database, summarise, tasks_for


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--databases", type=int, default=200)
    parser.add_argument("--every-term", action="store_true", help="use every term that a model can have")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--store", type=Path, default=Path(tempfile.gettempdir()) / "reliab-simulations")
    options = vars(parser.parse_args())
    tasks = tasks_for(options.pop("databases"), every_term=options.pop("every_term"))
    results = map_tasks(one_database, tasks, **options)
    for title, table in summarise(results).items():
        print(f"\n{title}\n{table.to_string(index=False, float_format='{:.3g}'.format)}")


if __name__ == "__main__":
    main()
