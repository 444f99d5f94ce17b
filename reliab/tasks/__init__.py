"""Run many independent tasks on local processes or a Dask cluster, and resume them."""

from reliab.tasks.helpers import Helpers
from reliab.tasks.mapping import WorkerPool, map_tasks

__all__ = ["Helpers", "WorkerPool", "map_tasks"]
