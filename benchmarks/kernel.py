"""Timings of the compiled kernel by itself, and of what the processor can do."""

from functools import partial

import numpy as np
from data import simulated
from timing import Job, fastest, read, serve

from cwr_nb._kernel.runner import Runner, run_e_step, run_em
from cwr_nb._kernel.runs import Runs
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
        "active": np.mean(posterior > 1e-12 * posterior.mean(axis=0)),
    }


def time_limits(job: Job) -> dict[str, float]:
    """What one core can do, and how much more two threads do of the kernel's own work."""
    square, long = np.ones((1500, 1500)), np.ones(30_000_000)
    data = simulated(5000, 10)
    problem, _ = standardize(data[1:-2].T, data[0])
    starts = partitions(Starts(problem, 3, np.random.default_rng(0)), 1)[[0] * 256]
    runners = (Runner(n_jobs, tol=0, max_iter=10) for n_jobs in (1, 2))
    one, two = (fastest(partial(run_em, problem, starts, FREE, r), 7)[0] for r in runners)
    return {
        "flops": 2 * 1500**3 / fastest(lambda: square @ square, 7)[0],
        "bytes": long.nbytes / fastest(lambda: long @ long, 7)[0],
        "two_cores": one / two,
    }


if __name__ == "__main__":
    serve(iteration=time_iteration, limits=time_limits)
