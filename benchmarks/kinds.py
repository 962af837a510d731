"""One fit of every kind of model, through public names alone, in processor time."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from data import CUTS, TRIALS, VISITS
from scipy.special import expit
from timing import Job, in_turn, serve

from cwr_nb import fit

FLOOR: Job = {"censored": (0, None)}
BINOMIAL: Job = {"family": "binomial", "trials": TRIALS}
INFLATED: Job = {"family": "poisson", "zero_inflated": True}
LEVELS: Job = {"groups": "id", "random_effects": "Intercept"}
# Each kind's response and options.
KINDS: dict[str, tuple[str, Job]] = {
    "normal": ("y", {}),
    "t errors": ("y", {"outliers": "t"}),
    "noise": ("y", {"outliers": "noise"}),
    "censored": ("floored", FLOOR),
    "censored t": ("floored", FLOOR | {"outliers": "t"}),
    "Poisson": ("count", {"family": "poisson"}),
    "negative binomial": ("overdispersed", {"family": "negative_binomial"}),
    "zero inflation": ("inflated", INFLATED),
    "predictors of zeros": ("inflated", INFLATED | {"zero_predictors": "~ x"}),
    "binomial": ("successes", BINOMIAL),
    "probit": ("successes", BINOMIAL | {"link": "probit"}),
    "gamma": ("cost", {"family": "gamma"}),
    "beta": ("share", {"family": "beta"}),
    "ordinal": ("rating", {"family": "ordinal"}),
    "ordinal probit": ("rating", {"family": "ordinal", "link": "probit"}),
    "concomitant": ("y", {"concomitant": "~ x"}),
    "groups": ("y", {"groups": "id"}),
    "random effects": ("y", LEVELS),
    "quadrature": ("count", LEVELS | {"family": "poisson"}),
    "quadrature, t errors": ("y", LEVELS | {"outliers": "t"}),
    "quadrature, censored": ("floored", LEVELS | FLOOR),
}


def responses(people: int) -> pd.DataFrame:
    """Two classes of people with small levels of their own, as each kind of response."""
    rng = np.random.default_rng(0)
    who, t = np.divmod(np.arange(people * VISITS), VISITS)
    x = rng.normal(size=len(who))
    is_upper = (rng.random(people) < 0.4)[who]
    line = np.where(is_upper, 1.5 + 0.5 * x, -0.5 * x - 0.1 * t)
    line += rng.normal(0, 0.2, people)[who]
    y = line + 0.4 * rng.standard_t(8, len(who))
    mean = np.exp(1.5 + line)
    count = rng.poisson(mean)
    columns = {
        "y": y,
        "floored": (y + 0.5).clip(0),
        "count": count,
        "overdispersed": rng.poisson(rng.gamma(10, mean / 10)),
        "inflated": count * (rng.random(len(who)) < 0.8),
        "successes": rng.binomial(TRIALS, expit(line)),
        "cost": rng.gamma(10, mean / 10),
        "share": rng.beta(30 * expit(line), 30 * expit(-line)),
        "rating": np.digitize(rng.logistic(3 * line - 1), CUTS),
    }
    return pd.DataFrame(columns).assign(id=who, t=t, x=x)


def fit_of(kind: str, people: int) -> Callable[[], Any]:
    response, options = KINDS[kind]
    usual: Job = {"random_state": 0, "n_jobs": 1, "progress": False}
    return partial(fit, f"{response} ~ t + x", responses(people), **usual, **options)


def warm(job: Job) -> Job:
    timed = {}
    for kind in KINDS:
        work = fit_of(kind, job["people"])
        reached = work().log_likelihood_
        timed[kind] = in_turn({"seconds": work}, fill=0.5) | {"reached": reached}
    return timed


def first_of_kind(job: Job) -> Job:
    """How much longer a process's first fit of a kind takes than its second."""
    fit_of("normal", people=20)()
    work = fit_of(job["name"], people=20)
    began = time.process_time()
    work()
    between = time.process_time()
    work()
    return {"seconds": (between - began) - (time.process_time() - between)}


if __name__ == "__main__":
    serve(warm=warm, first_of_kind=first_of_kind)
