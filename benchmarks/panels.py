"""Processor times of the models for repeated measurements, on one core."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from data import TRIALS
from timing import TOL, Job, in_turn, read, serve

from cwr_nb import ClusterwiseRegression

LEVELS: Job = {"random_effects": "Intercept"}
SLOPES: Job = {"random_effects": ["Intercept", 0]}
KINDS: dict[str, Job] = {
    "plain": {},
    "groups": {},
    "levels": LEVELS,
    "slopes": SLOPES,
    "proportional": SLOPES | {"random_variance": "proportional"},
    "ar1": LEVELS | {"correlation": "ar1"},
    "poisson": LEVELS | {"family": "poisson"},
    "negative_binomial": LEVELS | {"family": "negative_binomial"},
    "binomial": LEVELS | {"family": "binomial"},
    "censored": LEVELS | {"censored": (0, None)},
    "noise": LEVELS | {"outliers": "noise"},
    "t": LEVELS | {"outliers": "t"},
}
WARM_UP_ROWS = 300


def fit_of(
    job: Job, kind: str, rows: int | None = None, **changes: Any
) -> Callable[[], Any]:
    data = read(job, rows)
    if kind == "plain":
        del data["groups"]
    if kind == "binomial":
        data["trials"] = np.full(len(data["y"]), TRIALS)
    options: Job = {"n_components": job["G"], **KINDS[kind], **changes}
    model = ClusterwiseRegression(
        tol=TOL, random_state=0, n_jobs=1, progress=False, **options
    )
    return partial(model.fit, **data)


def warm_up(job: Job, kind: str) -> None:
    fit_of(job, kind, WARM_UP_ROWS, n_components=2, n_init=3)()


def time_in_turn(job: Job) -> Job:
    """`fits` gives each name a kind of model and a number of rows, or None for all."""
    for kind, _ in job["fits"].values():
        warm_up(job, kind)
    fits = {
        name: fit_of(job, kind, rows, adapt=False)
        for name, (kind, rows) in job["fits"].items()
    }
    return {name: {"seconds": seconds} for name, seconds in in_turn(fits).items()}


def time_one(job: Job) -> dict[str, float]:
    work = fit_of(job, job["model"])
    log_likelihood = work().log_likelihood_
    return in_turn({"seconds": work}, fill=1) | {"log_likelihood": log_likelihood}


def time_summary(job: Job) -> Job:
    """The first summary of a new fit. An untimed turn compiles what the checks need."""
    work = fit_of(job, job["model"])
    work().summary()
    began = time.process_time()
    model = work()
    fitted = time.process_time()
    model.summary()
    return {
        "cwr_nb": {"seconds": fitted - began},
        "summary": {"seconds": time.process_time() - fitted},
        "failed": model.check().query("not passed").index.tolist(),
    }


def time_report(job: Job) -> Job:
    """A fit, its checks and the tables of a report, in the order of an analysis."""
    data = read(job)
    ids = data["groups"].astype(int)
    of_people = np.random.default_rng(0).normal(size=(ids.max() + 1, 3))[ids]
    work = fit_of(job, job["model"])
    model = work()
    steps = {
        "cwr_nb": work,  # refits that same model, so nothing is cached from the last turn
        "check": model.check,
        "classification": model.classification,
        "marginal_effects": partial(model.marginal_effects, data["X"]),
        "relate_outcome": partial(model.relate_outcome, of_people[:, 0]),
        "relate_predictors": partial(model.relate_predictors, of_people[:, 1:]),
    }
    for step in steps.values():  # an untimed turn compiles what they need
        step()
    return {name: {"seconds": seconds} for name, seconds in in_turn(steps).items()}


if __name__ == "__main__":
    serve(
        in_turn=time_in_turn,
        one=time_one,
        summary=time_summary,
        report=time_report,
    )
