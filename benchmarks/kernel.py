"""Timings of the compiled kernel by itself, and of what the processor can do."""

from collections.abc import Callable
from functools import partial

import numpy as np
from timing import Job, fastest, read, serve

from cwr_nb._kernel.blocks import NEGLIGIBLE
from cwr_nb._kernel.problem import Runs
from cwr_nb._kernel.runner import Runner, run_e_step, run_em
from cwr_nb._search.standardize import standardize
from cwr_nb._search.starts import Starts, partitions
from cwr_nb.method import FREE


def time_iteration(job: Job) -> dict[str, float]:
    """One iteration halfway through a run from a random partition, and at its start."""
    data = read(job)
    problem, _ = standardize(data["X"], data["y"])
    start = partitions(Starts(problem, job["G"], np.random.default_rng(0)), 1)
    length = run_em(problem, start, FREE, Runner()).n_iter[0]
    halfway = run_em(problem, start, FREE, Runner(max_iter=length // 2))

    def seconds(run: Runs, count: int) -> float:
        work = partial(run_em, problem, run, FREE, Runner(tol=0, max_iter=count))
        took, runs = fastest(work, 10, fill=2)
        return took / (runs.n_iter[0] + 1)  # there is a sweep at the start too

    posterior, _ = run_e_step(problem, halfway, Runner())
    return {
        "seconds": seconds(halfway, 5),
        "first": seconds(start, 2),
        "active": np.mean(posterior > NEGLIGIBLE * posterior.mean(axis=0)),
    }


def time_limits(job: Job) -> dict[str, float]:
    """What one core can do."""
    square = np.ones((1500, 1500))
    long = np.ones(30_000_000)

    def seconds(work: Callable[[], object]) -> float:
        took, _ = fastest(work, 7)
        return took

    return {
        "flops": 2 * len(square) ** 3 / seconds(lambda: square @ square),
        "bytes": long.nbytes / seconds(lambda: long @ long),
    }


if __name__ == "__main__":
    serve(iteration=time_iteration, limits=time_limits)
