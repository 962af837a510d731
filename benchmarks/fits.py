"""Timings through the public names alone, so that they also run on earlier versions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from timing import TOL, Job, fastest, in_turn, mebibytes, read, serve

from cwr_nb import ClusterwiseRegression
from cwr_nb.simulation import run_study

MODELS: dict[str, Job] = {
    "random": {"random_effects": "Intercept"},
    "poisson": {"family": "poisson"},
    "binomial": {"family": "binomial"},
    "negative_binomial": {"family": "negative_binomial"},
    "outliers": {"outliers": "auto"},
    "gamma": {"family": "gamma"},
    "beta": {"family": "beta"},
    "choice": {"family": "choice"},
    "ordinal": {"family": "ordinal"},
    "ratings": {"family": "ordinal", "random_effects": "Intercept"},
}
SKEW = 0.7  # the standard deviation of the log of a skewed response
CENSORED_SHARES = (0.2, 0.4)


def model_of(job: Job, **changes: Any) -> ClusterwiseRegression:
    options: Job = {"n_components": job["G"], "random_state": 0, "progress": False}
    options |= MODELS.get(job["feature"], {}) | job["options"] | changes
    return ClusterwiseRegression(tol=TOL, **options)


def time_fit(job: Job) -> dict[str, float]:
    model_of(job, n_components=2, n_init=3).fit(**read(job, 300))  # warm up
    before = mebibytes("VmRSS")
    data = read(job)
    seconds, model = fastest(lambda: model_of(job).fit(**data), 1)
    used = mebibytes("VmHWM") - before
    if job["repeats"] > 1:
        again, _ = fastest(lambda: model_of(job).fit(**data), job["repeats"])
        seconds = min(seconds, again)
    return {
        "seconds": seconds,
        "log_likelihood": model.log_likelihood_,
        "G": model.n_components_,
        "memory": used,
    }


def response_fits(job: Job, rows: int | None = None) -> dict[str, Callable[[], Any]]:
    """The plain fit, and fits to the same rows once their response is skewed or clipped."""
    data = read(job, rows)
    y = data.pop("y")

    def fit_to(response: np.ndarray, **options: Any) -> Callable[[], Any]:
        return partial(model_of(job, n_jobs=1, **options).fit, y=response, **data)

    skewed = np.exp(SKEW * y / y.std())
    fits = {
        "cwr_nb": fit_to(y),
        "skewed": fit_to(skewed),
        "box-cox": fit_to(skewed, transform="box-cox"),
    }
    if job["feature"] != "random":  # censored panels are timed in panels.py
        for share in CENSORED_SHARES:
            floor = np.quantile(y, share)
            fits[f"{share:.0%} censored"] = fit_to(y.clip(floor), censored=(floor, None))
    return fits


def time_responses(job: Job) -> Job:
    for warm_up in response_fits(job | {"options": {"n_init": 3}}, 300).values():
        warm_up()
    times = in_turn(response_fits(job))
    return {name: {"seconds": seconds} for name, seconds in times.items()}


def time_reexpressions(job: Job) -> Job:
    """The plain fit, and fits to the same rows with a spline of y or a model of the spread."""
    data = read(job)
    fits = {
        "cwr_nb": partial(model_of(job).fit, **data),
        "spline": partial(model_of(job, transform="spline").fit, **data),
        "scale": partial(model_of(job).fit, **data, scale=data["X"]),
    }
    model_of(job).fit(**read(job, 300))  # warm up
    return {name: {"seconds": seconds} for name, seconds in in_turn(fits).items()}


def time_test(job: Job) -> dict[str, float]:
    model = model_of(job).fit(**read(job))
    seconds, _ = fastest(partial(model.test_components, job["replicates"]), 3)
    return {"seconds": seconds}


def time_study(job: Job) -> dict[str, float]:
    study = partial(run_study, n_jobs=job["n_jobs"], progress=False)
    study(n_samples=1)  # starts the workers
    seconds, _ = fastest(study, 1)
    return {"seconds": seconds}


if __name__ == "__main__":
    serve(
        fit=time_fit,
        responses=time_responses,
        reexpressions=time_reexpressions,
        test=time_test,
        study=time_study,
    )
