"""Counts from one, and hurdles."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import numerical_errors, quiet
from scipy import stats
from scipy.optimize import approx_fprime
from scipy.special import expit, log_expit, logit, logsumexp
from statsmodels.discrete.truncated_model import TruncatedLFNegativeBinomialP

from cwr_nb import fit

pytestmark = quiet
FAMILIES = "poisson", "negative_binomial", "nb1"


def law(family, mean, alpha):
    if family == "poisson":
        return stats.poisson(mean)
    size = mean / alpha if family == "nb1" else 1 / alpha
    return stats.nbinom(size, size / (size + mean))


def stays(family="negative_binomial", n=3000, share=0.0, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    line = np.where(rng.random(n) < share, 3 - 0.3 * x, 0.3 + 0.5 * x)
    y = law(family, np.exp(line), 0.4).rvs(random_state=rng)
    return pd.DataFrame({"x": x, "y": y}).query("y > 0")


@pytest.mark.parametrize(("family", "power"), [("nb1", 1), ("negative_binomial", 2)])
def test_one_component_is_the_model_of_statsmodels(family, power):
    rows = stays(family)
    model = fit(
        "y ~ x", rows, family=family, zero_truncated=True, n_components=1, tol=1e-13
    )
    theirs = TruncatedLFNegativeBinomialP(rows["y"], sm.add_constant(rows["x"]), p=power)
    table = model.inference().query("term != '(weight)'")
    point = table["estimate"].to_numpy()
    assert model.log_likelihood_ == pytest.approx(theirs.loglike(point), abs=1e-6)
    np.testing.assert_allclose(approx_fprime(point, theirs.loglike), 0, atol=0.01)
    errors = numerical_errors(theirs.loglike, point)
    np.testing.assert_allclose(table["std_error"], errors, rtol=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.usefixtures("no_comparisons")
def test_a_mixture_has_the_direct_likelihood_and_errors(family):
    rows = stays(family, 1500, share=0.4)
    model = fit(
        "y ~ x", rows, family=family, zero_truncated=True, random_state=0, tol=1e-13
    )
    x, y = rows[["x"]].to_numpy(), rows[["y"]].to_numpy()

    def log_likelihood(p):
        behind = law(family, np.exp(p[:2] + x * p[2:4]), p[5:])
        own = behind.logpmf(y) - behind.logsf(0)
        return logsumexp(own + log_expit([p[4], -p[4]]), axis=1).sum()

    alphas = [] if model.dispersion_ is None else model.dispersion_
    point = np.r_[model.intercept_, model.coef_[:, 0], logit(model.weights_[0]), alphas]
    assert log_likelihood(point) == pytest.approx(model.log_likelihood_, abs=1e-6)
    errors = model.inference().set_index("term")["std_error"][["Intercept", "x"]]
    np.testing.assert_allclose(
        errors, numerical_errors(log_likelihood, point)[:4], rtol=3e-3
    )


@pytest.mark.parametrize("hurdle", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_predictions_and_intervals_are_those_of_the_draws(family, hurdle):
    rows = stays(family, 1000, share=0.4)
    rows["y"] *= 1 - hurdle * (rows.index % 4 == 0)
    options = {"zero_truncated": True, "zero_inflated": hurdle, "n_init": 10}
    model = fit("y ~ x", rows, family=family, random_state=0, **options)
    model = pickle.loads(pickle.dumps(model))
    drawn, _ = model.sample({"x": np.full(40_000, -2.0)}, random_state=0)
    assert drawn.min() == (0 if hurdle else 1)
    assert model.predict({"x": [-2]}) == pytest.approx(drawn.mean(), rel=0.03)
    limits = model.predict_interval({"x": [-2]}, level=0.4)[0]
    np.testing.assert_allclose(limits, np.quantile(drawn, [0.3, 0.7]), atol=1)
    assert model.score(rows) * len(rows) == pytest.approx(model.log_likelihood_)
    assert model.predict({"x": [-500]}) >= 0.5
    for kind in "lines", "residuals", "fit":
        assert model.plot(kind).has_data()


def test_a_hurdle_is_a_logit_beside_the_truncated_counts():
    positive = stays()
    rng = np.random.default_rng(1)
    is_zero = rng.random(len(positive)) < expit(-1 - positive["x"])
    rows = positive.assign(y=positive["y"].mask(is_zero, 0))
    options = {"family": "negative_binomial", "zero_truncated": True, "n_components": 1}
    hurdle = fit("y ~ x", rows, zero_inflated=True, **options)
    remedy = hurdle.check().loc["extra_zeros", "remedy"]
    hurdle = hurdle.refit(**remedy)
    counts = fit("y ~ x", rows[~is_zero], **options)
    zeros = sm.Logit(1 * is_zero, sm.add_constant(rows["x"])).fit(disp=0)
    assert hurdle.log_likelihood_ == pytest.approx(counts.log_likelihood_ + zeros.llf)
    np.testing.assert_allclose(hurdle.zero_coef_, zeros.params, rtol=1e-4)
    assert hurdle.check()["passed"].all()


def test_missing_zeros_are_found_and_their_remedy_gives_the_true_line():
    model = fit("y ~ x", stays(), family="negative_binomial", n_components=range(1, 4))
    mended = model.refit(**model.check().loc["extra_zeros", "remedy"])
    assert mended.zero_truncated and mended.n_components_ == 1
    np.testing.assert_allclose(
        [*mended.intercept_, *mended.coef_[0]], [0.3, 0.5], atol=0.08
    )
    assert mended.check()["passed"].all()


def test_a_zero_and_other_families_are_refused():
    rows = stays(n=100).reset_index(drop=True)
    with pytest.raises(ValueError, match=r"y is 0 in row 4.*zero_inflated=True"):
        fit(
            "y ~ x",
            rows.assign(y=rows["y"] * (rows.index != 4)),
            family="nb1",
            zero_truncated=True,
        )
    with pytest.raises(ValueError, match="y is 1 in every row"):
        fit("y ~ x", rows.assign(y=1), family="poisson", zero_truncated=True)
    with pytest.raises(ValueError, match="zero_truncated is for family='poisson'"):
        fit("y ~ x", rows, family="gamma", zero_truncated=True)
