"""What the kernel loses without each of its shortcuts. It needs an empty cache."""

import time
from functools import partial

import numpy as np
from data import simulated
from timing import Job, fastest, serve

from cwr_nb._kernel import blocks, compiling, shortcuts
from cwr_nb._kernel.runner import Runner, run_em
from cwr_nb._search.standardize import standardize
from cwr_nb._search.starts import Starts, partitions
from cwr_nb.method import FREE

OPTIONS = {
    "optimizing once": ["pipeline_class"],
    "no reference counts": ["_nrt"],
}
FUNCTIONS = {"vector code": blocks.add_tile, "prefetching": blocks.prefetch}
SHAPES = {"narrow": (300, 3), "wide": (100_000, 50)}  # rows and predictors


def switch_off(name: str) -> None:
    if name == "all":
        del shortcuts.try_out
    compiling.working_shortcuts()
    for option in OPTIONS.get(name, []):
        del shortcuts.INNER[option], shortcuts.OUTER[option]
    for place, mark in enumerate(compiling.NEWLY_MARKED):
        if mark.function is FUNCTIONS.get(name):
            compiling.NEWLY_MARKED[place] = mark._replace(shortcut=None)


def without(job: Job) -> Job:
    """The seconds for compiling, and for ten iterations from ten starts."""
    switch_off(job["name"])
    runner = Runner(tol=0, max_iter=10)
    seconds: Job = {}
    for name, (rows, predictors) in SHAPES.items():
        data = simulated(rows, predictors)
        problem, _ = standardize(data[1:-2].T, data[0])
        starts = partitions(Starts(problem, 3, np.random.default_rng(0)), 10)
        work = partial(run_em, problem, starts, FREE, runner)
        began = time.process_time()
        work()
        seconds.setdefault("compiling", time.process_time() - began)
        seconds[name], _ = fastest(work, 3, fill=2)
    return seconds


if __name__ == "__main__":
    serve(without=without)
