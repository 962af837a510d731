"""Gamma components, against statsmodels, direct maximization and known mixtures."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import numerical_errors, quiet
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit, logsumexp

from cwr_nb import DegenerateFitWarning, datasets, fit

pytestmark = quiet
COEF = np.array([[3.0, 0.8], [1.0, -0.3]])
DISPERSIONS = np.array([0.04, 0.3])


def costs(seed=0, n=600, level_sd=0.0):
    rng = np.random.default_rng(seed)
    person = np.arange(n) // 5 if level_sd else np.arange(n)
    own = (rng.random(n) < 0.65).astype(int)[person]
    x = rng.normal(size=n)
    years = rng.uniform(0.5, 2, n)
    line = COEF[own, 0] + COEF[own, 1] * x + rng.normal(0, level_sd, n)[person]
    y = rng.gamma(1 / DISPERSIONS[own], DISPERSIONS[own] * np.exp(line))
    return pd.DataFrame({"x": x, "y": y, "id": person, "years": years, "total": y * years})


def gamma(data, formula="y ~ x", **options):
    return fit(formula, data, family="gamma", **{"random_state": 0} | options)


def test_one_component_is_the_generalized_linear_model():
    working = datasets.load_mroz().query("hours > 0")
    model = gamma(working, "hours ~ education + experience", n_components=1)
    X = sm.add_constant(working[["education", "experience"]])
    glm = sm.GLM(working["hours"], X, sm.families.Gamma(sm.families.links.Log())).fit()
    np.testing.assert_allclose([*model.intercept_, *model.coef_[0]], glm.params, atol=1e-5)
    shape, _, scale = stats.gamma.fit(working["hours"] / glm.mu, floc=0)
    assert model.dispersion_[0] == pytest.approx(1 / shape, rel=1e-4)
    direct = stats.gamma.logpdf(working["hours"], shape, scale=scale * glm.mu).sum()
    assert model.log_likelihood_ == pytest.approx(direct, abs=1e-4)
    assert model.variances_ is None


@pytest.mark.usefixtures("no_comparisons")
def test_a_free_fit_and_its_errors_are_the_direct_ones():
    data = costs()
    model = gamma(data, variance="free", tol=1e-12)

    def log_likelihood(p):
        a, b, weight, dispersion = p[[0, 4]], p[[1, 5]], p[2], p[[3, 6]]
        means = np.exp(a + np.outer(data["x"], b))
        logs = stats.gamma.logpdf(data[["y"]], 1 / dispersion, scale=dispersion * means)
        return logsumexp(logs, axis=1, b=[weight, 1 - weight]).sum()

    table = model.inference().drop(6)  # the second weight
    point = table["estimate"].to_numpy()
    assert log_likelihood(point) == pytest.approx(model.log_likelihood_)
    best = minimize(lambda p: -log_likelihood(p), point, method="Nelder-Mead")
    assert -best.fun < model.log_likelihood_ + 1e-5
    errors = numerical_errors(log_likelihood, point)
    np.testing.assert_allclose(table["std_error"], errors, rtol=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_known_mixture_is_recovered_with_c_chosen(seed):
    model = gamma(costs(seed), n_components=range(1, 5))
    assert model.n_components_ == 2 and model.c_ < 0.3 and len(model.c_path_) > 5
    np.testing.assert_allclose(np.c_[model.intercept_, model.coef_], COEF, atol=0.12)
    np.testing.assert_allclose(model.dispersion_, DISPERSIONS, rtol=0.35)
    assert model.check()["passed"].all()


def test_the_bounds_hold_the_dispersions():
    data = costs()
    equal = gamma(data, variance="equal")
    bounded = gamma(data, c=0.64)
    assert equal.dispersion_[0] == equal.dispersion_[1]
    expected = equal.dispersion_ * [0.8, 1.25]
    np.testing.assert_allclose(bounded.dispersion_, expected, rtol=1e-4)
    assert "constrained, c = 0.64" in bounded.summary().facts["Dispersions"]


def test_tied_values_collapse_a_free_fit_and_not_the_default():
    data = costs(n=200)
    data.loc[:50, "y"] = 7.0
    with pytest.warns(DegenerateFitWarning, match="tied value y = 7"):
        gamma(data, variance="free", n_components=3)
    assert gamma(data, n_components=3).dispersion_.min() > 1e-4


def test_units_and_offsets_move_only_the_intercept():
    data = costs()
    model = gamma(data, cv=3)
    tiny = gamma(data.assign(y=data["y"] * 1e-12), cv=3)
    np.testing.assert_allclose(tiny.dispersion_, model.dispersion_, rtol=1e-3)
    np.testing.assert_allclose(
        1e12 * tiny.predict_interval(data[:3]), model.predict_interval(data[:3]), rtol=1e-3
    )
    totals = gamma(data, "total ~ x", offset=np.log(data["years"]), cv=3)
    np.testing.assert_allclose(totals.intercept_, model.intercept_, atol=1e-3)


def test_a_random_intercept_has_the_integrated_likelihood():
    data = costs(level_sd=0.4)
    model = gamma(data, groups="id", random_effects="Intercept", variance="free")
    sd = model.random_covariance_[0, 0] ** 0.5
    levels = np.linspace(-6 * sd, 6 * sd, 601)
    means = np.exp(model.intercept_ + data[["x"]].to_numpy() * model.coef_[:, 0])
    scales = (model.dispersion_ * means)[..., None] * np.exp(levels)
    rows = stats.gamma.logpdf(
        data[["y"]].to_numpy()[..., None], 1 / model.dispersion_[:, None], scale=scales
    )
    prior = model.weights_[:, None] * stats.norm.pdf(levels, 0, sd) * np.diff(levels)[0]
    direct = logsumexp(rows.reshape(-1, 5, 2, 601).sum(axis=1), axis=(1, 2), b=prior).sum()
    assert model.log_likelihood_ == pytest.approx(direct, abs=1e-3)
    assert model.score(data) * len(data) == pytest.approx(direct, abs=1e-3)
    assert sd == pytest.approx(0.4, abs=0.1)


def test_predictions_draws_and_reports_agree():
    data = costs()
    data["w"] = expit(data["x"])
    model = pickle.loads(pickle.dumps(gamma(data, concomitant="~ w")))
    many = data.loc[data.index[:1].repeat(40_000)]
    draws, _ = model.sample(many, random_state=0)
    assert draws.mean() == pytest.approx(model.predict(many[:1])[0], rel=0.02)
    ends = model.predict_interval(many[:1], level=0.8)[0]
    np.testing.assert_allclose(np.quantile(draws, [0.1, 0.9]), ends, rtol=0.03)
    assert model.memberships()["residual"].std() == pytest.approx(1, abs=0.1)
    assert model.test_components(9)["p_value"][0] == 0.1
    assert model.inference("bootstrap", n_boot=40)["std_error"].notna().all()
    assert model.marginal_effects(data)["std_error"].notna().all()
    assert "(dispersion)" in str(model.compare())
    for kind in ("lines", "variances", "score", "residuals"):
        assert model.plot(kind, band=kind == "lines").has_data()
    assert gamma(data, "y ~ 1", n_components=1).plot().has_data()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (0.0, {}, "y is 0 in row 3, but family='gamma' needs positive values"),
        (-2.0, {}, "y is -2 in row 3"),
        (1.0, {"outliers": "t"}, "outliers is for family='normal'"),
        (1.0, {"link": "probit"}, "does not apply to 'gamma'"),
        (1.0, {"random_effects": "Intercept"}, "need groups="),
    ],
)
def test_what_a_gamma_cannot_take_is_refused(change, options, message):
    data = costs(n=50)
    data.loc[3, "y"] = change
    with pytest.raises(ValueError, match=message):
        gamma(data, **options)
