"""A spline of the response, and an error spread that depends on predictors."""

import numpy as np
import pandas as pd
import pytest
from helpers import fitted, quiet
from responses import fit, sample
from scipy import stats

import cwr_nb
from cwr_nb import IdentifiabilityWarning, datasets

pytestmark = quiet


def test_no_result_of_the_spline_depends_on_the_origin_or_the_unit():
    data = sample("spline")
    first = fit("spline", data)
    second = fit("spline", data.assign(y=250 * data["y"] - 1e4))
    np.testing.assert_allclose(second.coef_, first.coef_, atol=1e-3)
    np.testing.assert_allclose(
        second.predict(data), 250 * first.predict(data) - 1e4, atol=0.5
    )
    shift = len(data) * np.log(250)
    assert second.log_likelihood_ + shift == pytest.approx(first.log_likelihood_, abs=1e-3)


@pytest.mark.parametrize("share", [0.24, 0.5])
def test_a_pile_buys_the_spline_no_likelihood_from_its_nearest_neighbour(share):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(1e-3, 1, (2, 500))
    y[: int(share * 500)] = 0

    def reached(gap):
        y[-8:] = gap * np.arange(1, 9)
        return fitted(x, y, 1, transform="spline").log_likelihood_

    assert reached(1e-9) == pytest.approx(reached(1e-4), abs=2)


@pytest.mark.parametrize("seed", range(10, 14))
def test_small_counts_buy_the_spline_no_lead_over_their_true_model(seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 3, 800)
    y = rng.poisson(np.exp(0.6 * x - 0.3))
    spline = fitted(x, y, 1, transform="spline")
    assert spline.bic(x, y) > fitted(x, y, 1, family="poisson").bic(x, y)


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (np.arange(60) % 5, {}, "only 5 different values.*ordinal"),
        (np.arange(60), {"fit_intercept": False}, "need an intercept"),
    ],
)
def test_a_spline_that_cannot_be_fitted_is_refused(y, options, words):
    with pytest.raises(ValueError, match=words):
        fitted(np.cos(np.arange(60)), y, transform="spline", **options)


def sitka(**options):
    options = {"n_components": 1, "random_effects": "Intercept", "groups": "tree"} | options
    return cwr_nb.fit("size ~ Time + treat", datasets.load_sitka(), **options)


def test_a_scale_for_each_visit_is_nlme():
    model = sitka(scale="~ C(Time)")
    assert model.log_likelihood_ == pytest.approx(-36.4013, abs=1e-4)
    np.testing.assert_allclose(
        np.exp(model.scale_coef_), [0.435, 0.323, 0.590, 1.020], atol=1e-3
    )
    assert model.scale_terms_[0] == "C(Time)[T.174]"


def test_the_origin_of_a_scale_term_moves_only_the_variance():
    near, far = sitka(scale="~ I(Time - 200)"), sitka(scale="~ I(Time + 1800)")
    assert far.log_likelihood_ == pytest.approx(near.log_likelihood_, abs=1e-4)
    np.testing.assert_allclose(far.scale_coef_, near.scale_coef_, rtol=1e-3)
    at_day_200 = far.variances_ * np.exp(2 * 2000 * far.scale_coef_)
    np.testing.assert_allclose(at_day_200, near.variances_, rtol=1e-3)
    beyond_reach = sitka(scale="~ I(Time + 1e7)")
    np.testing.assert_allclose(beyond_reach.variances_, near.variances_, rtol=1e-3)


@pytest.mark.parametrize("transform", [None, "spline"])
def test_slopes_serial_errors_and_a_scale_are_one_multivariate_normal(transform):
    rng = np.random.default_rng(1)
    who, t = np.divmod(np.arange(1000), 5)
    times = np.arange(5)
    Z = np.column_stack([np.ones(5), times])

    def covariance(sds, rho, of_effects):
        return (
            np.outer(sds, sds) * rho ** abs(times[:, None] - times) + Z @ of_effects @ Z.T
        )

    truth = covariance(np.exp(0.25 * times), 0.5, np.diag([4, 0.5]))
    data = pd.DataFrame({"id": who, "t": t})
    data["y"] = rng.multivariate_normal(times, truth, 200).ravel()
    options = {"random_effects": ["Intercept", "t"], "correlation": "ar1", "time": "t"}
    model = cwr_nb.fit(
        "y ~ t",
        data,
        groups="id",
        n_components=1,
        scale="~ t",
        transform=transform,
        **options,
    )
    family = model._fitted().mixture.family
    y = family.linearized(data["y"].to_numpy()).reshape(200, 5)
    sds = np.sqrt(model.variances_) * np.exp(model.scale_coef_ * times)
    V = covariance(sds, model.correlation_, model.random_covariance_)
    mean = model.intercept_ + model.coef_[0] * times
    direct = stats.multivariate_normal(mean, V).logpdf(y).sum()
    if transform is not None:
        direct += family.log_jacobian_at(data["y"].to_numpy()).sum()
    assert model.log_likelihood_ == pytest.approx(direct, abs=1e-6)
    assert model.scale_coef_.item() == pytest.approx(0.25, abs=0.1)

    weights = np.linalg.solve(V[:4, :4], V[4, :4])
    center = mean[4] + (y[:, :4] - mean[:4]) @ weights
    half = stats.norm.ppf(0.975) * np.sqrt(V[4, 4] - V[4, :4] @ weights)
    limits = model.predict_interval(data[t == 4], given=data[t < 4])
    np.testing.assert_allclose(limits[:, 1], family.observed(center + half), atol=1e-6)
    many = pd.concat([data[:5]] * 5000, ignore_index=True).assign(id=np.arange(25_000) // 5)
    draws = family.linearized(model.sample(many, random_state=0)[0]).reshape(-1, 5)
    np.testing.assert_allclose(np.cov(draws.T), V, rtol=0.15)


def test_two_markers_in_long_form_show_three_classes():
    rng = np.random.default_rng(2)
    who, t = np.divmod(np.arange(1000), 5)
    kind = rng.integers(0, 3, 200)
    a = rng.normal(5, 0.5, 200)[who] + rng.normal(0.5 * (kind[who] > 0) * t, 0.4)
    b = rng.normal(120, 8, 200)[who] + rng.normal(-8 * (kind[who] == 2) * t, 6)
    wide = pd.DataFrame({"id": who, "t": t, "a": a, "b": b})
    with pytest.raises(ValueError, match="scale='~ variable'"):
        cwr_nb.fit("a + b ~ t", wide)
    options = {"scale": "~ variable", "random_effects": ["Intercept", "variable"]}
    long = wide.melt(["id", "t"])
    model = cwr_nb.fit(
        "value ~ variable * t", long, groups="id", n_components=[2, 3, 4], **options
    )
    table = pd.crosstab(kind, model.group_memberships()["component"].to_numpy())
    assert table.shape == (3, 3)
    assert table.max().sum() > 190


def test_a_scale_that_a_single_row_decides_is_reported():
    x = np.arange(40.0)
    with pytest.warns(IdentifiabilityWarning, match="has run to its limit"):
        cwr_nb.ClusterwiseRegression(1).fit(x == 3, np.cos(x), scale=x == 3)


@pytest.mark.parametrize(
    ("scale", "words"),
    [("~ Time + I(2 * Time)", "constant or collinear"), ("size ~ Time", "no response")],
)
def test_a_bad_scale_is_refused(scale, words):
    with pytest.raises(ValueError, match=words):
        sitka(scale=scale)


@pytest.mark.parametrize("seed", range(20, 23))
def test_small_counts_buy_a_mixture_with_a_scale_no_lead_over_their_true_model(seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 3, 500)
    data = {"x": x, "y": rng.poisson(np.exp(0.7 * x - 0.8))}
    options = {"n_components": [1, 2, 3], "random_state": 0, "progress": False}
    scaled = cwr_nb.fit("y ~ x", data, scale="~ x", cv=3, **options)
    assert scaled.bic(data) > cwr_nb.fit("y ~ x", data, family="poisson", **options).bic(
        data
    )


def test_a_scale_does_not_hide_a_component_on_a_tied_value():
    iris = cwr_nb.datasets.load_iris()  # 29 flowers have petals 0.2 wide
    options = {
        "scale": "~ sepal_width",
        "adapt": False,
        "random_state": 0,
        "progress": False,
    }
    chosen = cwr_nb.fit(
        "petal_width ~ sepal_width", iris, n_components=range(1, 6), **options
    )
    assert chosen.n_components_ == 3
    with pytest.warns(cwr_nb.DegenerateFitWarning, match="tied value petal_width = 0.2"):
        cwr_nb.fit("petal_width ~ sepal_width", iris, n_components=4, c=1e-5, **options)
