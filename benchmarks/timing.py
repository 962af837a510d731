"""What every timed job needs: its data, a clock and the process's memory."""

import json
import math
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

TOL = 1e-8  # the default: a change in the mean log-likelihood of a row
Job = dict[str, Any]
# For each feature, the arguments of `fit` that it needs, and their columns from the end.
ARGUMENTS = {
    "concomitant": {"concomitant": 2},
    "binomial": {"trials": 2},
    "groups": {"groups": 1},
    "random": {"groups": 1},
    "ratings": {"groups": 1},
    "choice": {"task": 2, "groups": 1},
}


def mebibytes(field: str) -> float:
    """This process's current (VmRSS) or peak (VmHWM) memory. Linux only."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if field in line), math.nan)


def fastest(work: Callable[[], Any], repeats: int, fill: float = 3) -> tuple[float, Any]:
    """The least time of one call, or of `repeats` or more that fill some seconds."""
    times: list[float] = []
    while len(times) < repeats or (repeats > 1 and sum(times) < fill):
        result = None  # the last one must not stay in memory
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def in_turn(works: Mapping[str, Callable[[], Any]], fill: float = 3) -> dict[str, float]:
    """Each one's least processor time. Taking turns, they share any load on the machine."""
    least = dict.fromkeys(works, math.inf)
    end = time.process_time() + fill
    while time.process_time() < end:
        for name, work in works.items():
            began = time.process_time()
            work()
            least[name] = min(least[name], time.process_time() - began)
    return least


def read(job: Job, rows: int | None = None) -> dict[str, np.ndarray]:
    """The arguments of `fit`, with X row by row as users usually have it."""
    n, width = job["shape"]
    count = min(rows or n, n)
    n_predictors = width - 3  # the other columns are y, w and id

    def column(j: int) -> np.ndarray:
        return np.fromfile(job["data"], count=count, offset=8 * n * j)

    data = {"X": np.empty((count, n_predictors)), "y": column(0)}
    for j in range(n_predictors):
        data["X"][:, j] = column(1 + j)
    for name, back in ARGUMENTS.get(job["feature"], {}).items():
        data[name] = column(width - back)
    return data


def serve(**timers: Callable[[Job], Job]) -> None:
    """Time the job on the command line, and print the result as JSON."""
    warnings.simplefilter("ignore")
    job = json.loads(sys.argv[1])
    print(json.dumps(timers[job["kind"]](job)))
