"""Two known classes, under each kind of response that needs more than a line and a variance."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, ndtr

import cwr_nb

THRESHOLDS = np.array([0, 1.2, 2, 3.5])
SLOPES = np.array([-1.0, 1.5])  # of the smaller class and the larger


class Kind(NamedTuple):
    options: dict
    draw: object  # from the line, the table and a generator


def zeros(table, rng):
    return rng.random(len(table)) < expit(-1 + table["u"])


def beta(line, table, rng):
    return rng.beta(30 * expit(line - 1.5), 30 * expit(1.5 - line)).clip(1e-9, 1 - 1e-9)


TWO_PART = {"zero_inflated": True, "zero_predictors": "~ u"}
KINDS = {
    "ordinal": Kind(
        {"family": "ordinal"},
        lambda line, d, rng: 1 + np.digitize(rng.logistic(line), THRESHOLDS),
    ),
    "ordinal probit": Kind(
        {"family": "ordinal", "link": "probit"},
        lambda line, d, rng: 1 + np.digitize(rng.normal(line), THRESHOLDS),
    ),
    "binomial probit": Kind(
        {"family": "binomial", "link": "probit", "trials": "trials"},
        lambda line, d, rng: rng.binomial(8, ndtr(line - 1.5)),
    ),
    "beta": Kind({"family": "beta"}, beta),
    "spline": Kind(
        {"transform": "spline"}, lambda line, d, rng: np.sinh(rng.normal(line, 0.5) / 2 - 1)
    ),
    "scale": Kind(
        {"scale": "~ u"}, lambda line, d, rng: rng.normal(line, 0.5 * np.exp(0.4 * d["u"]))
    ),
    "limits": Kind(
        {"floor": "floor", "ceiling": "ceiling"},
        lambda line, d, rng: np.fmin(
            np.fmax(rng.normal(line, 0.5), d["floor"]), d["ceiling"]
        ),
    ),
    "two-part gamma": Kind(
        {"family": "gamma"} | TWO_PART,
        lambda line, d, rng: rng.gamma(8, np.exp(line) / 8) * ~zeros(d, rng),
    ),
    "two-part beta": Kind(
        {"family": "beta"} | TWO_PART,
        lambda line, d, rng: beta(line, d, rng) * ~zeros(d, rng),
    ),
    "two-part power": Kind(
        {"transform": "box-cox"} | TWO_PART,
        lambda line, d, rng: rng.lognormal(line, 0.4) * ~zeros(d, rng),
    ),
    "zero counts": Kind(
        {"family": "poisson"} | TWO_PART,
        lambda line, d, rng: rng.poisson(np.exp(line)) * ~zeros(d, rng),
    ),
}


def sample(kind, people=150, visits=6, level=0.0, seed=0):
    """A panel whose second class is likelier where w is large. All share a slope in z."""
    rng = np.random.default_rng([33, list(KINDS).index(kind), seed])
    who = np.arange(people).repeat(visits)
    n = len(who)
    w = rng.normal(size=people)
    second = (rng.logistic(size=people) < 0.6 + w / 2)[who]
    table = pd.DataFrame({"id": who, "w": w[who], "truth": 1 * second, "trials": 8})
    table["x"], table["z"], table["u"] = rng.uniform(-1.5, 1.5, (3, n))
    table["floor"] = rng.choice([np.nan, 0.5, 1.0], n)
    table["ceiling"] = rng.choice([np.nan, 3.0], n)
    line = np.where(second, 2, 1) + SLOPES[1 * second] * table["x"] + 0.3 * table["z"]
    line = line.to_numpy() + rng.normal(0, level, people)[who]
    return table.assign(y=KINDS[kind].draw(line, table, rng))


def fit(kind, data, formula="y ~ x + z", **options):
    defaults = {"groups": "id", "n_init": 8, "cv": 3, "random_state": 0, "progress": False}
    return cwr_nb.fit(formula, data, **defaults | KINDS[kind].options | options)


def densities(kind, model, data, line, g):
    """The rows' densities around a line of component g, from SciPy and the model's attributes."""
    y = data["y"].to_numpy()
    law = stats.norm if "probit" in kind else stats.logistic
    positive = np.where(y == 0, 0.5, y)
    if "ordinal" in kind:
        cuts = np.r_[-np.inf, model.thresholds_, np.inf]
        return law.cdf(cuts[y] - line) - law.cdf(cuts[y - 1] - line)
    if kind == "binomial probit":
        return stats.binom.pmf(y, 8, law.cdf(line))
    if kind == "zero counts":
        own = stats.poisson.pmf(y, np.exp(line))
    elif "beta" in kind:
        k = 1 / model.dispersion_[g]
        own = stats.beta.pdf(positive, k * expit(line), k * expit(-line))
    elif "gamma" in kind:
        k = 1 / model.dispersion_[g]
        own = stats.gamma.pdf(positive, k, scale=np.exp(line) / k)
    else:
        own = normal_densities(kind, model, data, line, np.sqrt(model.variances_[g]))
    if model.zero_coef_ is None:
        return own
    chance = expit(model.zero_coef_[0] + model.zero_coef_[1] * data["u"].to_numpy())
    on_line = own if kind == "zero counts" else own * (y > 0)
    return chance * (y == 0) + (1 - chance) * on_line


def normal_densities(kind, model, data, line, sd):
    y = data["y"].to_numpy()
    if kind == "scale":
        return stats.norm.pdf(
            y, line, sd * np.exp(model.scale_coef_[0] * data["u"].to_numpy())
        )
    if kind == "limits":
        law = stats.norm(line, sd)
        at_limits = [y == data["floor"].to_numpy(), y == data["ceiling"].to_numpy()]
        return np.select(at_limits, [law.cdf(y), law.sf(y)], law.pdf(y))
    if kind == "spline":
        transform = model._fitted().mixture.family.behind
        slopes = (transform(y + 1e-7) - transform(y - 1e-7)) / 2e-7
        return stats.norm.pdf(transform(y), line, sd) * slopes
    y = np.where(y == 0, 0.5, y)
    power = model.power_
    return stats.norm.pdf((y**power - 1) / power, line, sd) * y ** (power - 1)


def log_likelihood(kind, model, data):
    """The model's log-likelihood written out, with any random intercept on a fine grid."""
    sd = 0 if model.random_covariance_ is None else np.sqrt(model.random_covariance_.item())
    points = np.linspace(-6, 6, 121) if sd else np.zeros(1)
    shares = stats.norm.pdf(points) / stats.norm.pdf(points).sum()
    total = 0
    for g, weight in enumerate(model.weights_ / model.weights_.sum()):
        line = model.intercept_[g] + data[["x", "z"]].to_numpy() @ model.coef_[g]
        rows = densities(kind, model, data, line + sd * points[:, None], g)
        total += (
            weight * pd.DataFrame(rows.T).groupby(data["id"]).prod().to_numpy() @ shares
        )
    return np.log(total).sum()
