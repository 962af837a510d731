"""The benchmark's data sets, and our side of each timing.

`python jobs.py '{"data": ...}'` times one job in a process of its own, so that its peak
memory is its own, and prints the result as JSON.
"""

import json
import math
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cwr_nb import ClusterwiseRegression, datasets
from cwr_nb._kernel.runner import Runner, run_em
from cwr_nb._search.standardize import standardize
from cwr_nb._search.starts import Starts, partitions
from cwr_nb.method import FREE
from cwr_nb.simulation import Design, run_study

TOL = 1e-8  # the default: a change in the mean log-likelihood of a row


def simulated(n: int, p: int, G: int = 3, feature: str = "") -> np.ndarray:
    """The columns y, x1 ... xp, w, id, from the paper's design."""
    weights = (0.2, 0.3, 0.5) if G == 3 else [1 / G] * G
    truth, rng = Design(G, weights, n_predictors=p).draw(0), np.random.default_rng(0)
    ids = np.arange(n) // (10 if feature == "groups" else 1)
    w = rng.normal(size=n)
    odds = np.log(weights) + np.outer(w, np.linspace(-1, 1, G)) * (feature == "concomitant")
    labels = (odds + rng.gumbel(size=(n, G))).argmax(axis=1)[ids]
    X = rng.normal(size=(p, n))
    means = truth.intercept[labels] + (X * truth.coef[labels].T).sum(axis=0)
    return np.vstack([rng.normal(means, np.sqrt(truth.variances[labels])), X, w, ids])


def iris() -> np.ndarray:
    columns = datasets.load_iris()[["petal_width", "sepal_width"]].to_numpy().T
    return np.vstack([columns, np.zeros((2, 150))])


def mebibytes(field: str) -> float:
    """This process's current (VmRSS) or peak (VmHWM) memory. Linux only."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if field in line), math.nan)


def fastest(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least time of one call, or of `repeats` or more that fill five seconds."""
    times: list[float] = []
    while len(times) < repeats or (repeats > 1 and sum(times) < 5):
        result, began = None, time.perf_counter()  # the last result must not stay in memory
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def read(job: dict[str, Any], rows: int | None = None) -> dict[str, np.ndarray]:
    """The arguments of `fit`, with X row by row as users usually have it."""
    n, width = job["shape"]

    def column(j: int) -> np.ndarray:
        return np.fromfile(job["data"], count=rows or n, offset=8 * n * j)

    X = np.empty((rows or n, width - 3))
    for j in range(width - 3):
        X[:, j] = column(1 + j)
    extra = {"concomitant": width - 2, "groups": width - 1}
    return {"X": X, "y": column(0)} | {
        k: column(j) for k, j in extra.items() if k == job["feature"]
    }


def time_fit(job: dict[str, Any]) -> dict[str, float]:
    options = {"random_state": 0, "progress": False, "tol": TOL, **job["options"]}
    ClusterwiseRegression(n_init=3).fit(**read(job, 150))  # warm up
    before, data = mebibytes("VmRSS"), read(job)
    seconds, model = fastest(
        lambda: ClusterwiseRegression(job["G"], **options).fit(**data), job["repeats"]
    )
    used = mebibytes("VmHWM") - before
    return {"seconds": seconds, "log_likelihood": model.log_likelihood_, "memory": used}


def time_iteration(job: dict[str, Any]) -> dict[str, float]:
    data = read(job)
    problem, _ = standardize(data["X"], data["y"])
    start = partitions(Starts(problem, job["G"], np.random.default_rng(0)), 1)
    runner = Runner(tol=0, max_iter=10)
    seconds, runs = fastest(lambda: run_em(problem, start, FREE, runner), 20)
    return {"seconds": seconds / (runs.n_iter[0] + 1)}  # there is a sweep at the start too


def time_study(job: dict[str, Any]) -> dict[str, float]:
    run_study(n_samples=1, n_jobs=job["n_jobs"], progress=False)  # starts the workers
    return {
        "seconds": fastest(lambda: run_study(n_jobs=job["n_jobs"], progress=False), 1)[0]
    }


def time_limits(job: dict[str, Any]) -> dict[str, float]:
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
    warnings.simplefilter("ignore")
    job = json.loads(sys.argv[1])
    timers = {
        "fit": time_fit,
        "iteration": time_iteration,
        "study": time_study,
        "limits": time_limits,
    }
    print(json.dumps(timers[job["kind"]](job)))
