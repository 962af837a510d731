"""Lines in the Box–Cox transform of y."""

import pickle

import numpy as np
import pandas as pd
import pytest
from direct import (
    Direct,
    assert_band_is_the_delta_methods,
    assert_is_the_direct_maximum,
    assert_same_fit,
    jacobian_of,
    two_lines,
)
from helpers import assert_finite, fitted, numerical_errors, quiet
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.special import boxcox, inv_boxcox
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_html_repr

from cwr_nb import ClusterwiseRegression, ClusterwiseWarning, datasets, fit
from cwr_nb.method import FREE, Mixture, em

POWER = 0.3
NEW = np.array([-0.8, 0.0, 0.9])
x, y, truth = two_lines(power=POWER)


def powered(X, y, G=2, sample_weight=None, **options):
    options = {"transform": "box-cox", "n_init": 8} | options
    return fitted(X, y, G, sample_weight, **options)


@pytest.fixture(scope="module")
def model():
    return powered(x, y)


# The likelihood and its maximum


@quiet
def test_the_reference_values():
    model = fit("salary ~ age", datasets.load_ceo(), n_components=1, transform="box-cox")
    assert model.power_ == pytest.approx(0.470, abs=5e-4)
    assert model.log_likelihood_ == pytest.approx(-396.3554, abs=1e-4)


@pytest.mark.parametrize("variance", ["free", "equal"])
@pytest.mark.parametrize("power", [-0.1, 0.0, 1.5])
@pytest.mark.usefixtures("no_comparisons")
def test_the_likelihood_and_its_errors_are_the_direct_ones(variance, power):
    x, y, _ = two_lines(seed=1, power=power, sds=(0.25, 0.35))
    assert_is_the_direct_maximum(powered(x, y, variance=variance, tol=1e-13), x, y)


def test_the_power_is_the_best_for_the_numpy_fits():
    model = powered(x, y, variance="free", tol=1e-12)
    design = np.column_stack([np.ones(len(x)), x])
    coef = np.column_stack([model.intercept_, model.coef_])
    start = Mixture(model.weights_, coef, model.variances_)

    def loss(power):
        _, history = em(start, design, boxcox(y, power), FREE, tol=1e-12)
        return -history[-1] - (power - 1) * np.log(y).sum()

    best = minimize_scalar(loss, bounds=(0, 0.6))
    assert model.power_ == pytest.approx(best.x, abs=1e-4)
    assert model.log_likelihood_ == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize("variance", ["free", "equal"])
def test_the_likelihood_is_at_least_that_of_y_and_of_its_log(variance):
    reached = powered(x, y, variance=variance).log_likelihood_
    plain = {"variance": variance, "n_init": 8}
    assert reached >= fitted(x, y, **plain).log_likelihood_
    assert reached >= fitted(x, np.log(y), **plain).log_likelihood_ - np.log(y).sum()


def test_the_bounds_are_on_the_transformed_scale():
    model = powered(x, y, c=0.5, tol=1e-12)
    plain = fitted(x, boxcox(y, model.power_), c=0.5, tol=1e-12, n_init=8)
    assert model.target_variance_ == pytest.approx(plain.target_variance_, rel=1e-4)
    np.testing.assert_allclose(model.variances_, plain.variances_, rtol=1e-4)
    np.testing.assert_allclose(model.coef_, plain.coef_, rtol=1e-4)
    assert model.variances_[0] == pytest.approx(model.target_variance_ * np.sqrt(0.5))


def test_a_given_target_is_on_the_transformed_scale():
    model = powered(x, y, c=0.5, target_variance=0.1)
    assert model.target_variance_ == pytest.approx(0.1)
    assert np.all(np.abs(np.log(model.variances_ / 0.1)) <= np.log(2) / 2 + 1e-9)


@pytest.mark.parametrize("factor", [1e-6, 1e-2, 1e6])
@pytest.mark.usefixtures("no_comparisons")
def test_rescaling_changes_no_power_membership_c_or_test_of_a_slope(model, factor):
    scaled = powered(x, factor * y)
    assert scaled.power_ == pytest.approx(model.power_, abs=1e-5)
    assert scaled.c_ == model.c_
    np.testing.assert_allclose(
        scaled.posterior(x, factor * y), model.posterior(x, y), atol=1e-5
    )
    shift = len(y) * np.log(factor)
    assert scaled.log_likelihood_ + shift == pytest.approx(model.log_likelihood_)

    def log_p_values(model):
        slopes = model.inference().query("term == 'x0'")
        return np.log([*slopes["p_value"], *model.test_equal("x0")["p_value"]])

    np.testing.assert_allclose(log_p_values(scaled), log_p_values(model), rtol=1e-3)
    for method in ("predict", "predict_interval", "confidence_band"):
        expected = factor * getattr(model, method)(NEW)
        np.testing.assert_allclose(getattr(scaled, method)(NEW), expected, rtol=1e-4)


@pytest.mark.usefixtures("no_comparisons")
def test_weights_are_copied_rows():
    counts = np.arange(len(y)) % 3
    options = {"c": 0.3, "tol": 1e-12}
    weighted = powered(x, y, 2, counts, **options)
    copied = powered(x.repeat(counts), y.repeat(counts), **options)
    assert weighted.power_ == pytest.approx(copied.power_, abs=1e-4)
    assert_same_fit(weighted, copied, rtol=1e-3)
    np.testing.assert_allclose(
        weighted.inference()["std_error"], copied.inference()["std_error"], rtol=1e-3
    )


@quiet
def test_a_lognormal_response_has_one_component_only_with_the_transform():
    rng = np.random.default_rng(0)
    y = rng.lognormal(1 + x, 0.7)
    assert powered(x, y, [1, 2], c=0.1).n_components_ == 1
    assert fitted(x, y, [1, 2], adapt=False, c=0.1, n_init=8).n_components_ == 2


# Standard errors


@pytest.mark.usefixtures("no_comparisons")
def test_errors_with_random_effects_are_the_direct_ones():
    rng = np.random.default_rng(0)
    people, visits = 60, 4
    x = rng.uniform(-1, 1, (people, visits))
    level = rng.normal(0, 0.3, (people, 1))
    second = rng.random((people, 1)) < 0.6
    line = np.where(second, 3 - x, 1 + x / 2) + level
    y = inv_boxcox(rng.normal(line, np.where(second, 0.3, 0.2)), POWER)
    groups = np.arange(people).repeat(visits)
    options = {"random_effects": "Intercept", "variance": "free", "tol": 1e-13}
    model = powered(x.ravel(), y.ravel(), groups=groups, **options)

    def log_likelihood(p):
        *_, between, power = p
        densities = 0
        for g, weight in enumerate([p[4], 1 - p[4]]):
            law = stats.multivariate_normal(cov=between + p[5 + g] * np.eye(visits))
            densities += weight * law.pdf(boxcox(y, power) - p[g] - p[2 + g] * x)
        return np.log(densities).sum() + (power - 1) * np.log(y).sum()

    direct = Direct(model, x, y)
    point = np.insert(direct.point, -1, model.random_covariance_.item())
    assert model.log_likelihood_ == pytest.approx(log_likelihood(point), abs=1e-6)
    errors = model.inference().set_index(["component", "term"])["std_error"]
    expected = numerical_errors(log_likelihood, point)
    np.testing.assert_allclose(direct.in_order(errors), np.delete(expected, -2), rtol=2e-3)
    assert errors[0].iloc[-2] == pytest.approx(expected[-2], rel=2e-3)


@pytest.mark.usefixtures("no_comparisons")
def test_errors_without_an_intercept_are_the_direct_ones():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 3, 200)
    y = inv_boxcox(rng.normal(1.5 * x, 0.3), POWER)
    model = powered(x, y, 1, fit_intercept=False, tol=1e-13)

    def log_likelihood(p):
        slope, variance, power = p
        law = stats.norm(slope * x, np.sqrt(variance))
        return np.sum(law.logpdf(boxcox(y, power)) + (power - 1) * np.log(y))

    point = np.r_[model.coef_[0], model.variances_, model.power_]
    assert model.intercept_ == 0
    assert model.log_likelihood_ == pytest.approx(log_likelihood(point))
    errors = model.inference().query("term != '(weight)'")["std_error"]
    expected = numerical_errors(log_likelihood, point, h=1e-5)
    np.testing.assert_allclose(errors, expected, rtol=2e-3)
    assert np.abs(jacobian_of(log_likelihood, point) * expected).max() < 0.01


@pytest.mark.usefixtures("no_comparisons")
def test_the_sandwich_is_near_the_direct_one():
    x, y, _ = two_lines(2000, power=POWER)
    model = powered(x, y, variance="free", tol=1e-12)
    direct = Direct(model, x, y)
    influence = jacobian_of(direct.log_densities, direct.point) @ direct.covariance()
    errors = model.inference("sandwich").set_index(["component", "term"])["std_error"]
    expected = np.linalg.norm(influence, axis=0)
    np.testing.assert_allclose(direct.in_order(errors), expected, rtol=0.02)


def test_the_bootstrap_estimates_the_power_again(model):
    resampled = model.inference("bootstrap", n_boot=60)
    ratios = resampled["std_error"] / model.inference()["std_error"]
    assert ratios.between(2 / 3, 3 / 2).all()


def test_the_band_is_the_delta_methods():
    x, y, _ = two_lines(1000, power=POWER)
    assert_band_is_the_delta_methods(powered(x, y, variance="free", tol=1e-12), x, y, NEW)


# In the units of y


def test_predictions_are_the_medians_of_draws(model):
    n = 40_000
    draws, components = model.sample(NEW.repeat(n), random_state=0)
    draws = draws.reshape(len(NEW), n)
    assert draws.min() > 0
    lower, upper = model.predict_interval(NEW, 0.8).T
    for level, values in [(0.1, lower), (0.5, model.predict(NEW)), (0.9, upper)]:
        shares = np.mean(draws < values[:, None], axis=1)
        np.testing.assert_allclose(shares, level, atol=0.01)
    own = np.take_along_axis(model.predict_components(NEW), components.reshape(-1, n), 1)
    np.testing.assert_allclose(np.mean(draws < own, axis=1), 0.5, atol=0.01)


def test_the_plot_and_fitted_values_are_in_the_units_of_y(model):
    ax = model.plot(band=True)
    for g, line in enumerate(ax.lines[:2]):
        along, heights = line.get_data()
        np.testing.assert_allclose(heights, model.predict_components(along)[:, g])
    table = model.memberships()
    own = model.predict_components(x)[np.arange(len(x)), model.labels_]
    np.testing.assert_allclose(table["fitted"], own)
    residuals = boxcox(y, model.power_) - boxcox(own, model.power_)
    np.testing.assert_allclose(table["residual"], residuals, atol=1e-9)


def test_the_summary_names_the_scale_and_the_kind_of_prediction(model):
    text = " ".join(str(model.summary()).split())
    assert "Box–Cox" in text
    assert "transformed" in text
    assert "median" in text


# With other options


@quiet
@pytest.mark.parametrize("outliers", ["t", "noise", "auto"])
def test_outliers_bend_neither_the_power_nor_the_lines(model, outliers):
    wild_x = np.r_[x, 0.1, -0.5, 0.6, 30, 31]
    wild_y = np.r_[y, 200, 150, 300, 2, 3]
    robust = powered(wild_x, wild_y, outliers=outliers, c=0.1)
    assert robust.outliers_[-5:].all()
    error = model.inference().query("term == '(power)'")["std_error"].iloc[0]
    assert robust.power_ == pytest.approx(model.power_, abs=3 * error)
    np.testing.assert_allclose(
        robust.predict_components(NEW), model.predict_components(NEW), rtol=0.05
    )
    assert np.isfinite(robust.inference()["std_error"]).all()
    assert robust.sample(x, random_state=0)[0].min() > 0


@quiet
@pytest.mark.parametrize("outliers", ["t", "noise"])
def test_the_likelihood_with_outliers_has_the_jacobian(outliers):
    wild_y = np.r_[200, 150, y[2:]]
    robust = powered(x, wild_y, outliers=outliers, c=0.1)
    assert robust.score_samples(x, wild_y).sum() == pytest.approx(robust.log_likelihood_)
    grid = np.geomspace(wild_y.min(), wild_y.max(), 5000)
    density = np.exp(robust.score_samples(np.zeros(len(grid)), grid))
    assert np.trapezoid(density, grid) == pytest.approx(1, abs=0.01)


@quiet
@pytest.mark.parametrize("wild", [1e-6, 999_999_999])
def test_a_wild_row_under_noise_does_not_move_the_power(wild):
    clean = powered(x[1:], y[1:], c=0.1)
    robust = powered(x, np.r_[wild, y[1:]], outliers="noise", c=0.1)
    error = clean.inference()["std_error"].iloc[-1]
    assert robust.power_ == pytest.approx(clean.power_, abs=error)


def test_no_predictors_is_scipys_box_cox():
    rng = np.random.default_rng(0)
    y = rng.gamma(3, size=200)
    options = {"n_components": 1, "transform": "box-cox", "tol": 1e-12}
    model = fit("y ~ 1", pd.DataFrame({"y": y}), **options)
    transformed, power = stats.boxcox(y)
    assert model.power_ == pytest.approx(power, abs=1e-4)
    assert model.intercept_ == pytest.approx(transformed.mean(), rel=1e-4)
    assert model.plot().lines


def test_labels_number_the_components():
    labels = np.where(np.arange(len(y)) < 20, 1 - truth, -1)
    model = powered(x, y, labels=labels, c=0.1)
    assert np.mean(model.labels_ == 1 - truth) > 0.95
    total = model.score_samples(x, y, labels=labels).sum()
    assert total == pytest.approx(model.log_likelihood_)


def test_a_fit_is_its_own_start():
    model = powered(x, 100 * y, variance="free", tol=1e-12)
    names = "weights", "intercept", "coef", "variances"
    start = {f"{name}_init": getattr(model, f"{name}_") for name in names}
    again = powered(x, 100 * y, variance="free", tol=1e-12, n_init="auto", **start)
    assert_same_fit(again, model, rtol=1e-3)


# Hard and bad input


@pytest.mark.parametrize("value", [0.0, -2.5])
def test_a_response_that_is_not_positive_is_named(model, value):
    data = pd.DataFrame({"x": x, "cost": y}, [f"firm {k}" for k in range(len(y))])
    data.loc["firm 7", "cost"] = value
    with pytest.raises(ValueError, match=r"cost.*firm 7.*positive.*transform=.spline."):
        fit("cost ~ x", data, transform="box-cox")
    with pytest.raises(ValueError, match=r"row 7.*positive"):
        model.posterior(x, data["cost"].to_numpy())


@pytest.mark.parametrize("transform", ["log", "boxcox", True, np.log, ["box-cox"]])
def test_another_transform_is_refused(transform):
    with pytest.raises(ValueError, match="transform must be None, 'box-cox' or 'spline'"):
        powered(x, y, transform=transform)


def test_a_response_that_spans_many_decades():
    rng = np.random.default_rng(0)
    y = np.exp(rng.normal(25 * x, 1))
    model = powered(x, y, 1)
    assert model.power_ == pytest.approx(0, abs=0.005)
    np.testing.assert_allclose(np.log(model.predict(NEW)), 25 * NEW, atol=0.5)


@quiet
@pytest.mark.parametrize("level", [1e3, 1e5, 1e6])
def test_a_power_at_its_limit_is_held_there_and_says_so(level):
    x, y, truth = two_lines(200, power=POWER)
    with pytest.warns(ClusterwiseWarning, match="run to its limit.*varies too little"):
        model = powered(x, level + y, variance="equal")
    assert_finite(model)
    table = model.inference().set_index("term")
    assert np.isfinite(table.loc["x0", "std_error"]).all()
    assert np.mean(model.labels_ == truth) > 0.7


@quiet
def test_a_power_that_cannot_matter_says_so():
    with pytest.warns(ClusterwiseWarning, match="The power.*varies too little"):
        assert_finite(powered(x, 1 + 1e-9 * y, c=0.1))


@quiet
def test_a_row_at_the_end_of_a_negative_power_is_plotted():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (300, 2))
    y = 1 / rng.normal(3 + X.sum(axis=1), 0.3)
    X[0] = -1, 1
    y[0] = 5
    assert np.isfinite(powered(X, y, 1).plot(x="x0").get_ylim()).all()


@pytest.mark.usefixtures("no_comparisons")
def test_a_power_just_inside_its_limit_has_errors():
    near = powered(x[truth == 1], y[truth == 1], 1, tol=1e-12)
    wanted = 2.999
    model = powered(x[truth == 1], y[truth == 1] ** (near.power_ / wanted), 1, tol=1e-12)
    assert model.power_ == pytest.approx(wanted, abs=1e-4)

    def relative_error(model):
        power = model.inference().iloc[-1]
        return power["std_error"] / power["estimate"]

    assert relative_error(model) == pytest.approx(relative_error(near), rel=1e-3)


@pytest.mark.parametrize("sd", [1e-3, 1e-5])
def test_the_power_is_as_precise_as_the_data(sd):
    x, y, _ = two_lines(200, power=POWER, sds=(sd, sd))
    at_truth = fitted(x, boxcox(y, POWER), variance="equal", n_init=8).log_likelihood_
    at_truth += (POWER - 1) * np.log(y).sum()
    assert powered(x, y, variance="equal").log_likelihood_ >= at_truth


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_an_exact_fit_is_degenerate(power):
    with pytest.warns(ClusterwiseWarning, match="fit the data exactly"):
        model = powered(x, inv_boxcox(2 + x, power), 1)
    assert model.power_ == pytest.approx(power, abs=1e-6)


# Copies, and scikit-learn


def test_copies_keep_the_power(model):
    for other in (model, model.without_data()):
        other = pickle.loads(pickle.dumps(other))
        assert other.power_ == model.power_
        np.testing.assert_allclose(other.predict(NEW), model.predict(NEW))
        np.testing.assert_allclose(other.confidence_band(NEW), model.confidence_band(NEW))
        pd.testing.assert_frame_equal(other.inference(), model.inference())

    swapped = model.reorder([1, 0])
    assert swapped.get_params()["transform"] == "box-cox"
    np.testing.assert_allclose(
        swapped.confidence_band(NEW), model.confidence_band(NEW)[:, ::-1], rtol=1e-6
    )


def test_compare_estimates_a_power_for_each_fit(model):
    comparison = model.compare()
    equal = powered(x, y, variance="equal")
    assert comparison.models["equal"].power_ == pytest.approx(equal.power_, abs=1e-4)
    assert "power" in str(comparison)


@pytest.mark.parametrize("transform", [None, "box-cox"])
def test_scikit_learn_sees_a_parameter_and_not_a_method(transform):
    model = ClusterwiseRegression(c=0.3, n_init=4, random_state=0, transform=transform)
    assert clone(model).get_params()["transform"] == transform
    assert pickle.loads(pickle.dumps(model)).get_params()["transform"] == transform
    assert ("box-cox" in repr(model)) == bool(transform)
    assert not hasattr(clone(model).set_params(transform=None), "transform")

    pipeline = make_pipeline(StandardScaler(), model).set_output(transform="pandas")
    pipeline.fit(x[:, None], y)
    expected = clone(model).fit(x, y).predict(NEW)
    np.testing.assert_allclose(pipeline.predict(NEW[:, None]), expected, rtol=1e-3)
    assert "ClusterwiseRegression" in estimator_html_repr(pipeline)
    assert "ClusterwiseRegression" in model._repr_mimebundle_()["text/html"]


@quiet
def test_a_grid_search_chooses_the_transform():
    x, y, _ = two_lines(power=0)
    model = ClusterwiseRegression(c=0.3, n_init=4, random_state=0)
    search = GridSearchCV(model, {"transform": [None, "box-cox"]}, cv=2)
    search.fit(x[:, None], y)
    assert search.best_params_ == {"transform": "box-cox"}
    assert "ClusterwiseRegression" in estimator_html_repr(search)
