"""The calls that people wait longest for, through public names alone, in processor time."""

import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from timing import Job, serve

from cwr_nb import datasets, fit, precompile

PANEL: Job = {
    "groups": "id",
    "n_components": range(1, 6),
    "n_jobs": 1,
    "random_state": 0,
    "progress": False,
}
LEVELS: Job = PANEL | {"random_effects": ["Intercept"]}
OPTIONS: dict[str, Job] = {
    "heavy": {"outliers": "t"},
    "floored": {"censored": (0, None)},
    "count": {"family": "poisson"},
}


TWO: Job = PANEL | {"n_components": 2}
# The formula, the options, the people and their visits
SUMMARIZED: dict[str, tuple[str, Job, int, int]] = {
    "beta": ("share ~ t + x", LEVELS | {"family": "beta"}, 200, 5),
    "beta given": ("share ~ t + x", TWO | {"family": "beta"}, 200, 5),
    "scale": ("y ~ t + x", TWO | {"scale": "~ C(t)"}, 100, 40),
    "rounded": ("rounded ~ x", PANEL | {"groups": None}, 100_000, 1),
}


def two_courses(people: int, visits: int, predictors: int = 0) -> pd.DataFrame:
    """Two classes with a random level, as `y`, and in other forms of response."""
    rng = np.random.default_rng(0)
    who, visit = np.divmod(np.arange(people * visits), visits)
    n = len(who)
    t = 5 * visit / max(visits - 1, 1)
    x = rng.normal(size=n)
    others = pd.DataFrame(rng.normal(size=(n, predictors))).add_prefix("x")
    is_upper = (rng.random(people) < 0.4)[who]
    line = np.where(is_upper, 3 + 1.5 * x + 0.4 * t, -x - 0.1 * t)
    line += rng.normal(0, 0.9, people)[who] + 0.03 * others.to_numpy().sum(axis=1)
    y = line + 0.7 * rng.normal(size=n)
    heavy = line + 0.7 * rng.standard_t(4, n)
    count = rng.poisson(np.exp(1.2 + 0.35 * line))
    mean = expit(line / 3 - 0.5)
    share = rng.beta(30 * mean, 30 * (1 - mean)).clip(1e-4, 1 - 1e-4)
    responses = {"heavy": heavy, "floored": y.clip(0), "count": count, "share": share}
    return others.assign(id=who, t=t, x=x, y=y, rounded=y.round(), **responses)


def fit_iris() -> Any:
    iris = datasets.load_iris()
    return fit("petal_width ~ sepal_width", iris, n_components=3, random_state=0)


def first_fit(job: Job) -> Job:
    """A fit to Iris, from the start of the process."""
    fit_iris()
    return {"seconds": time.process_time()}


def first_summary(job: Job) -> Job:
    """Likewise with its summary."""
    fit_iris().summary()
    return {"seconds": time.process_time()}


def all_kinds(job: Job) -> Job:
    precompile()
    return {"seconds": time.process_time()}


def first_remedy(job: Job) -> Job:
    """A Poisson panel, its summary and its remedy, from the start of the process."""
    rows = two_courses(200, 6)
    model = fit("count ~ t + x", rows, family="poisson", **TWO)
    model.summary()
    remedy: Any = model.check()["remedy"].dropna().iloc[0]
    fit("count ~ t + x", rows, family="poisson", **PANEL | remedy)
    return {"seconds": time.process_time()}


def panel_fit(job: Job) -> Job:
    formula = f"{job['response']} ~ t + x"
    options: Job = LEVELS | OPTIONS[job["response"]]
    warm_up: Job = options | {"n_components": 2}
    fit(formula, two_courses(20, 4), **warm_up)
    rows = two_courses(job["people"], job["visits"])
    began = time.process_time()
    model = fit(formula, rows, **options)
    return {"seconds": time.process_time() - began, "reached": model.log_likelihood_}


def with_summary(job: Job) -> Job:
    precompile()
    formula, options, people, visits = SUMMARIZED[job["name"]]
    rows = two_courses(people, visits)
    began = time.process_time()
    fit(formula, rows, **options).summary()
    return {"seconds": time.process_time() - began}


def wide_summary(job: Job) -> Job:
    fit("y ~ t + x", two_courses(50, 6), **LEVELS).summary()  # warm up
    formula = "y ~ t + x + " + " + ".join(f"x{j}" for j in range(100))
    model = fit(formula, two_courses(200, 6, predictors=100), **LEVELS)
    began = time.process_time()
    model.summary()
    return {"seconds": time.process_time() - began}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    serve(
        first_fit=first_fit,
        all_kinds=all_kinds,
        first_summary=first_summary,
        first_remedy=first_remedy,
        panel_fit=panel_fit,
        with_summary=with_summary,
        wide_summary=wide_summary,
    )
