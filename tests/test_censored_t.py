"""t errors behind a floor or a ceiling."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import numerical_errors, quiet
from scipy import stats
from scipy.optimize import minimize
from scipy.special import logsumexp

from cwr_nb import datasets, fit

pytestmark = quiet
LIMITS = {"censored": (-1, 7), "random_state": 0}


def limited(seed=0, n=800, df=3, level_sd=0.0):
    rng = np.random.default_rng(seed)
    person = np.arange(n) // 5 if level_sd else np.arange(n)
    upper = (rng.random(n) < 0.6)[person]
    x = rng.normal(size=n)
    line = np.where(upper, 5 + 1.5 * x, -0.5 * x) + rng.normal(0, level_sd, n)[person]
    y = line + 0.6 * rng.standard_t(df, n)
    return pd.DataFrame({"x": x, "y": y.clip(-1, 7), "id": person})


def log_terms(y, lines, scale, df):
    z = (y - lines) / scale
    seen = stats.t.logpdf(z, df) - np.log(scale)
    return np.select([y <= -1, y >= 7], [stats.t.logcdf(z, df), stats.t.logsf(z, df)], seen)


def test_hours_of_work_have_the_values_of_survreg():
    formula = "hours ~ education + experience + age + youngkids"
    options = {"censored": (0, None), "outliers": "t", "df": 4, "n_components": 1}
    model = fit(formula, datasets.load_mroz(), random_state=0, **options)
    assert model.log_likelihood_ == pytest.approx(-3835.6929, abs=1e-3)
    assert model.coef_[0, 0] == pytest.approx(74.715, rel=1e-3)
    assert model.variances_[0] ** 0.5 == pytest.approx(951.03, rel=1e-3)


@pytest.mark.usefixtures("no_comparisons")
def test_a_fit_and_its_errors_are_the_direct_ones():
    data = limited()
    model = fit("y ~ x", data, outliers="t", variance="free", tol=1e-12, **LIMITS)

    def log_likelihood(p):
        lines = p[[0, 4]] + np.outer(data["x"], p[[1, 5]])
        logs = log_terms(data[["y"]].to_numpy(), lines, p[[3, 6]] ** 0.5, p[7])
        return logsumexp(logs, axis=1, b=[p[2], 1 - p[2]]).sum()

    table = model.inference().drop(6)  # the second weight
    point = np.append(table["estimate"], model.df_)
    assert log_likelihood(point) == pytest.approx(model.log_likelihood_)
    assert model.score(data) * len(data) == pytest.approx(model.log_likelihood_)
    best = minimize(lambda p: -log_likelihood(p), point, method="Nelder-Mead")
    assert -best.fun < model.log_likelihood_ + 1e-4
    errors = numerical_errors(log_likelihood, point)[:-1]
    np.testing.assert_allclose(table["std_error"], errors, rtol=5e-3)


@pytest.mark.parametrize(("df", "chosen"), [(2.5, "t"), (1e6, "normal")])
def test_auto_chooses_the_errors_and_the_true_number(df, chosen):
    model = fit(
        "y ~ x", limited(df=df), outliers="auto", n_components=range(1, 4), cv=3, **LIMITS
    )
    winner = model.selection_.query("selected").iloc[0]
    assert (winner["n_components"], winner["outliers"]) == (2, chosen)
    assert set(model.selection_["outliers"]) == {"normal", "t"}
    np.testing.assert_allclose(model.coef_[:, 0], [-0.5, 1.5], atol=0.15)


def test_heavy_tails_behind_a_limit_get_a_remedy_that_ends_at_the_true_number():
    data = limited(df=2)
    arguments = {"n_components": range(1, 5), "adapt": False, "cv": 3, **LIMITS}
    remedy = fit("y ~ x", data, **arguments).check()["remedy"].iloc[0]
    better = fit("y ~ x", data, **arguments | remedy)
    assert better.n_components_ == 2 and better.df_ < 4


@pytest.mark.usefixtures("no_comparisons")
def test_a_random_intercept_has_the_integrated_likelihood():
    data = limited(n=1500, level_sd=0.7)
    options = {"groups": "id", "random_effects": "Intercept", "variance": "equal"}
    model = fit("y ~ x", data, outliers="t", n_init=8, **options, **LIMITS)
    sd = model.random_covariance_[0, 0] ** 0.5
    levels = np.linspace(-7 * sd, 7 * sd, 501)
    lines = (model.intercept_ + np.outer(data["x"], model.coef_))[..., None] + levels
    y = data["y"].to_numpy()[:, None, None]
    rows = log_terms(y, lines, model.variances_[0] ** 0.5, model.df_)
    prior = model.weights_[:, None] * stats.norm.pdf(levels, 0, sd) * np.diff(levels)[0]
    direct = logsumexp(rows.reshape(-1, 5, 2, 501).sum(axis=1), axis=(1, 2), b=prior).sum()
    assert model.log_likelihood_ == pytest.approx(direct, abs=0.05)
    assert model.score(data) * len(data) == pytest.approx(model.log_likelihood_, abs=1e-3)
    assert (
        sd == pytest.approx(0.7, abs=0.2) and model.inference()["std_error"].notna().all()
    )


def test_a_power_goes_behind_the_limits_too():
    data = limited(n=1500).assign(y=lambda d: np.exp(d["y"] / 4))
    ends = data["y"].min(), data["y"].max()
    model = fit("y ~ x", data, outliers="t", transform="box-cox", censored=ends, c=1)
    assert model.power_ == pytest.approx(0, abs=0.3) and model.df_ < 6
    assert model.score(data) * len(data) == pytest.approx(model.log_likelihood_)


@pytest.mark.usefixtures("no_comparisons")
def test_predictions_are_the_mean_of_the_draws_also_after_pickling():
    data = limited()
    model = fit("y ~ x", data, outliers="t", c=0.5, **LIMITS)
    bare = pickle.loads(pickle.dumps(model.without_data()))
    many = pd.DataFrame({"x": np.full(100_000, 1.2)})
    draws, _ = bare.sample(many, random_state=0)
    assert draws.mean() == pytest.approx(bare.predict(many[:1])[0], abs=0.03)
    assert np.isfinite(bare.confidence_band(many[:1])).all() and model.plot().has_data()
    far_beyond = (data["y"] == 7) & (data["x"] > 2.5)
    assert far_beyond.any() and not model.outliers_[far_beyond].any()
