"""Lines behind a floor or a ceiling."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from direct import (
    INTERCEPTS,
    SLOPES,
    Direct,
    assert_band_is_the_delta_methods,
    assert_is_the_direct_maximum,
    assert_same_fit,
    two_lines,
)
from helpers import assert_finite, fitted, panel, quiet
from scipy.special import logsumexp
from sklearn.base import clone

from cwr_nb import ClusterwiseWarning, IdentifiabilityWarning, datasets, fit
from cwr_nb.method import EQUAL, FREE, Mixture, constrained, em
from cwr_nb.method._censored import Censored

LIMITS = 0.8, 3.4
POWERED_LIMITS = 2.1, 10.3  # the same rows, behind a power of 0.3
NEW = np.array([-0.6, 0.0, 0.9])
x, y, truth = two_lines(censored=LIMITS)


def tobit(X, y, G=2, sample_weight=None, **options):
    return fitted(X, y, G, sample_weight, **{"censored": LIMITS, "n_init": 8} | options)


@pytest.fixture(scope="module")
def model():
    return tobit(x, y)


# The likelihood and its maximum


def test_the_reference_values():
    formula = "hours ~ education + experience + age + youngkids"
    model = fit(formula, datasets.load_mroz(), n_components=1, censored=(0, None))
    assert model.log_likelihood_ == pytest.approx(-3827.1433, abs=1e-4)
    assert model.intercept_ == pytest.approx(1349.88, rel=1e-4)
    assert model.coef_[0, 0] == pytest.approx(73.291, rel=1e-4)
    assert np.sqrt(model.variances_) == pytest.approx(1133.70, rel=1e-4)


@pytest.mark.parametrize("variance", ["free", "equal"])
@pytest.mark.parametrize("limits", [(0.8, None), (None, 3.4), LIMITS])
@pytest.mark.usefixtures("no_comparisons")
def test_the_likelihood_and_its_errors_are_the_direct_ones(variance, limits):
    x, y, _ = two_lines(seed=1, censored=limits)
    model = tobit(x, y, censored=limits, variance=variance, tol=1e-13)
    assert_is_the_direct_maximum(model, x, y)


@pytest.mark.parametrize("variance", ["free", "equal"])
@pytest.mark.usefixtures("no_comparisons")
def test_with_a_power_they_are_the_direct_ones_too(variance):
    x, y, _ = two_lines(seed=1, power=0.3, censored=POWERED_LIMITS)
    options = {"censored": POWERED_LIMITS, "transform": "box-cox", "tol": 1e-13}
    assert_is_the_direct_maximum(tobit(x, y, variance=variance, **options), x, y)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({"variance": "free"}, FREE),
        ({"variance": "equal"}, EQUAL),
        ({"c": 0.5, "target_variance": 0.1}, constrained(0.1, 0.5)),
    ],
)
def test_the_kernel_climbs_to_the_numpy_maximum(options, rule):
    start = {"intercept_init": [0, 4], "coef_init": [0, 0], "variances_init": [1, 1]}
    options = options | start | {"tol": 1e-13, "n_init": "auto"}
    fits = [tobit(x, y, max_iter=k, **options) for k in [*range(1, 12), 1000]]
    assert np.all(np.diff([each.log_likelihood_ for each in fits]) >= -1e-9)

    family = Censored(floor=LIMITS[0], ceiling=LIMITS[1])
    first = Mixture(np.full(2, 0.5), np.array([[0.0, 0], [4, 0]]), np.ones(2))
    design = np.column_stack([np.ones(len(x)), x])
    mixture, history = em(replace(first, family=family), design, y, rule, tol=1e-13)
    assert np.all(np.diff(history) >= -1e-9)
    assert fits[-1].log_likelihood_ == pytest.approx(history[-1], abs=1e-7)
    np.testing.assert_allclose(fits[-1].intercept_, mixture.coef[:, 0], rtol=1e-5)
    np.testing.assert_allclose(fits[-1].variances_, mixture.variances, rtol=1e-4)


def test_the_likelihood_with_groups_and_concomitants_is_the_direct_one():
    data = panel(60).assign(y=lambda d: d["y"].clip(-1, 3.5))
    options = {"censored": (-1, 3.5), "groups": "id", "concomitant": "~ w", "c": 0.1}
    model = fit("y ~ x", data, n_init=8, random_state=0, **options)
    direct = Direct(model, data["x"].to_numpy(), data["y"].to_numpy())
    by_row = direct.log_joint(direct.point) - np.log(model.weights_)
    by_group = pd.DataFrame(by_row).groupby(data["id"]).sum()
    w = data.groupby("id")["w"].first()
    log_odds = np.column_stack([np.ones(len(w)), w]) @ model.concomitant_coef_.T
    expected = logsumexp(by_group + log_odds, axis=1) - logsumexp(log_odds, axis=1)
    assert model.log_likelihood_ == pytest.approx(expected.sum())


def test_lines_are_recovered_with_two_rows_in_five_censored():
    limits = 0.9, 3.1
    x, y, _ = two_lines(1000, censored=limits)
    assert np.isin(y, limits).mean() > 0.4
    model = tobit(x, y, [1, 2, 3], censored=limits, c=0.1)
    table = model.inference().set_index("term").loc[["Intercept", "x0"]]
    misses = (table["estimate"] - np.r_[INTERCEPTS, SLOPES]) / table["std_error"]
    assert misses.abs().max() < 3.5


@quiet
@pytest.mark.parametrize("limits", [(0, None), (None, 0)])
def test_one_censored_line_has_one_component(limits):
    y = np.random.default_rng(0).normal(x, 1).clip(*limits)
    assert tobit(x, y, [1, 2], censored=limits, c=0.01).n_components_ == 1


@pytest.mark.parametrize(("factor", "shift"), [(1e-6, 0), (1e6, 0), (-3, 1000)])
def test_other_units_change_no_membership_or_c(model, factor, shift):
    limits = sorted(factor * np.array(LIMITS) + shift)
    other = tobit(x, factor * y + shift, censored=limits)
    assert other.c_ == model.c_
    np.testing.assert_allclose(other.coef_, factor * model.coef_, rtol=1e-3)
    np.testing.assert_allclose(
        other.posterior(x, factor * y + shift), model.posterior(x, y), atol=1e-3
    )
    n_seen = np.sum(~np.isin(y, LIMITS))
    expected = model.log_likelihood_ - n_seen * np.log(abs(factor))
    assert other.log_likelihood_ == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("transform", [None, "box-cox"])
@pytest.mark.usefixtures("no_comparisons")
def test_weights_are_copied_rows(transform):
    counts = np.arange(len(y)) % 3
    options = {"c": 0.3, "tol": 1e-13, "transform": transform}
    weighted = tobit(x, y, 2, counts, **options)
    copied = tobit(x.repeat(counts), y.repeat(counts), **options)
    assert_same_fit(weighted, copied)
    np.testing.assert_allclose(
        weighted.inference()["std_error"], copied.inference()["std_error"], rtol=1e-3
    )


def test_the_bootstrap_agrees_with_the_information(model):
    resampled = model.inference("bootstrap", n_boot=60)
    ratios = resampled["std_error"] / model.inference()["std_error"]
    assert ratios.between(2 / 3, 3 / 2).all()


@pytest.mark.parametrize(("power", "limits"), [(None, LIMITS), (0.3, POWERED_LIMITS)])
def test_the_band_is_the_delta_methods(power, limits):
    x, y, _ = two_lines(1500, power=power, censored=limits)
    options = {"transform": power and "box-cox", "variance": "free", "tol": 1e-12}
    model = tobit(x, y, censored=limits, **options)
    assert_band_is_the_delta_methods(model, x, y, np.array([-0.2, 0.3, 0.9]))


# The response as it is seen


def test_predictions_and_intervals_are_those_of_draws(model):
    n = 40_000
    draws = model.sample(NEW.repeat(n), random_state=0)[0].reshape(len(NEW), n)
    np.testing.assert_allclose(draws.mean(axis=1), model.predict(NEW), atol=0.025)
    quantiles = np.quantile(draws, [0.1, 0.9], axis=1).T
    intervals = model.predict_interval(NEW, 0.8)
    np.testing.assert_allclose(intervals, quantiles, atol=0.02)
    assert tuple(intervals[0]) == LIMITS


@pytest.mark.parametrize("transform", [None, "box-cox"])
def test_draws_land_exactly_on_the_limits(transform):
    limits = POWERED_LIMITS if transform else LIMITS
    x, y, _ = two_lines(power=transform and 0.3, censored=limits)
    model = tobit(x, y, censored=limits, transform=transform, c=0.1)
    draws, _ = model.sample(x.repeat(20), random_state=0)
    assert (draws.min(), draws.max()) == limits
    for limit in limits:
        assert np.mean(draws == limit) == pytest.approx(np.mean(y == limit), abs=0.03)
    assert np.isfinite(model.score_samples(x.repeat(20), draws)).all()


def test_predictions_far_out_are_at_the_limits(model):
    far = np.array([-1e6, 1e6])
    expected = np.array([LIMITS, LIMITS[::-1]])
    np.testing.assert_allclose(model.predict_components(far), expected)
    band = model.confidence_band(far)
    np.testing.assert_allclose(band, np.stack([expected, expected], axis=-1))


def test_the_plot_marks_the_limits(model):
    heights = [set(line.get_ydata()) for line in model.plot(band=True).lines]
    assert {LIMITS[0]} in heights
    assert {LIMITS[1]} in heights


def test_rows_at_a_limit_are_no_tie(model):
    assert not model.degenerate_
    assert model.check()["passed"].all()
    assert "censored" in str(model.summary()).lower()


def test_a_pile_that_is_not_declared_gets_the_argument_to_use():
    x, y, _ = two_lines(censored=(1.0, 3.1))
    with pytest.warns(ClusterwiseWarning, match=r"use censored=\(1.0, 3.1\)"):
        tobit(x, y, censored=(1.0, None), variance="equal")


# Hard data


def assert_reports_work(model, x):
    assert_finite(model)
    assert np.isfinite(model.predict(x)).all()
    assert np.isfinite(model.predict_interval(x)).all()
    assert np.isfinite(model.memberships()["residual"]).all()
    assert np.isfinite(model.inference()["estimate"]).all()
    assert model.without_data().summary().facts
    assert model.plot(band=True).lines


@quiet
@pytest.mark.parametrize("variance", ["constrained", "equal", "free"])
@pytest.mark.parametrize("transform", [None, "box-cox"])
def test_a_component_wholly_beyond_a_limit_says_so(variance, transform):
    rng = np.random.default_rng(0)
    y = np.where(truth, rng.normal(5 + x, 0.3), 1.0)
    with pytest.warns(IdentifiabilityWarning, match="Component 0 lies beyond the floor"):
        model = tobit(x, y, censored=(1, None), variance=variance, transform=transform)
    assert model.weights_[0] == pytest.approx(np.mean(y == 1), abs=1e-3)
    seen_line = np.polyval(np.polyfit(x[y > 1], y[y > 1], 1), NEW)
    np.testing.assert_allclose(model.predict_components(NEW)[:, 1], seen_line, rtol=0.01)
    assert "beyond the floor" in " ".join(str(model.summary()).split())
    assert np.isfinite(model.inference().query("component == 1")["std_error"]).all()
    assert_reports_work(model, x)


@quiet
def test_a_small_component_that_is_often_seen_is_not_said_to_be_beyond_a_limit():
    rng = np.random.default_rng(0)
    y = np.r_[np.zeros(6), rng.uniform(0.1, 1, 4), rng.normal(20, 1, 90)]
    with pytest.warns(IdentifiabilityWarning, match="too few rows: only 4.0 of its 10"):
        tobit(x[:100], y, censored=(0, None), variance="equal")


@quiet
@pytest.mark.parametrize("distance", [40, 4000])
def test_a_component_far_from_a_limit_stays_finite(distance):
    rng = np.random.default_rng(0)
    y = rng.normal(x + distance * truth).clip(0)
    model = tobit(x, y, censored=(0, None), variance="free")
    np.testing.assert_array_equal(model.labels_, truth)
    far_line = np.polyfit(x[truth == 1], y[truth == 1], 1)
    np.testing.assert_allclose([model.coef_[1, 0], model.intercept_[1]], far_line)
    assert np.isfinite(model.inference()["std_error"]).all()
    assert_reports_work(model, x)


def test_a_limit_that_no_row_reaches_changes_nothing_and_says_so():
    x, y, _ = two_lines()
    model = tobit(x, y, censored=(-20, None), c=0.1, tol=1e-12)
    assert_same_fit(model, fitted(x, y, c=0.1, tol=1e-12, n_init=8))
    assert "No response is at the floor of -20" in " ".join(str(model.summary()).split())


@quiet
def test_no_intercept_and_no_predictors():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": x + 1, "one": 1.0, "y": rng.normal(x + 1).clip(0.5)})
    options = {"n_components": 1, "censored": (0.5, None), "tol": 1e-13}
    for usual, by_hand in [("y ~ x", "y ~ 0 + one + x"), ("y ~ 1", "y ~ 0 + one")]:
        model = fit(usual, data, **options)
        other = fit(by_hand, data, **options)
        assert other.log_likelihood_ == pytest.approx(model.log_likelihood_)
        np.testing.assert_allclose(other.predict(data), model.predict(data), rtol=1e-5)
        assert model.plot().lines


# Bad input


@pytest.mark.parametrize(
    ("value", "words"), [(0.5, "below the floor of 0.8"), (4, "above the ceiling of 3.4")]
)
def test_a_value_outside_the_limits_is_named(model, value, words):
    data = pd.DataFrame({"x": x, "score": y}, [f"pupil {k}" for k in range(len(y))])
    data.loc["pupil 7", "score"] = value
    with pytest.raises(ValueError, match=f"score.*pupil 7.*{words}"):
        fit("score ~ x", data, censored=LIMITS)
    with pytest.raises(ValueError, match=f"row 7.*{words}"):
        model.classify(x, data["score"].to_numpy())


@pytest.mark.parametrize(
    "limits",
    [0, "floor", (0,), (0, 1, 2), (4, 0), (1, 1), (np.nan, 4), ("0", None), (x, None)],
)
def test_limits_that_are_no_pair_are_refused(limits):
    with pytest.raises(ValueError, match="censored must"):
        tobit(x, y, censored=limits)


def test_a_response_that_is_never_seen_is_refused():
    with pytest.raises(ValueError, match="at a limit of censored in every row"):
        tobit(x, np.take(LIMITS, truth))


@quiet
@pytest.mark.parametrize(
    "limits",
    [[1, np.inf], np.array([1, 9]), np.float32([1, np.inf]), pd.Series([1, 9], ["a", "b"])],
)
def test_limits_may_be_written_in_many_ways(limits):
    rows = x[y < y.max()], y[y < y.max()].clip(1)
    expected = tobit(*rows, 1, censored=(1.0, None))
    assert_same_fit(tobit(*rows, 1, censored=limits), expected)


@pytest.mark.parametrize("rounded", [y.astype(np.float32), np.nextafter(y, np.inf)])
def test_a_response_that_rounding_moved_is_at_its_limits(rounded):
    expected = tobit(x, y, c=0.1)
    model = tobit(x, rounded, c=0.1)
    assert_same_fit(model, expected)
    assert model.score(x, rounded) == pytest.approx(expected.score(x, y))


# Copies


def test_copies_keep_the_limits(model):
    assert clone(model).get_params()["censored"] == LIMITS
    for other in (model, model.without_data()):
        other = pickle.loads(pickle.dumps(other))
        np.testing.assert_allclose(other.score_samples(x, y), model.score_samples(x, y))
        np.testing.assert_allclose(other.confidence_band(NEW), model.confidence_band(NEW))
        pd.testing.assert_frame_equal(other.inference(), model.inference())
    np.testing.assert_allclose(
        model.reorder([1, 0]).confidence_band(NEW), model.confidence_band(NEW)[:, ::-1]
    )
    assert_same_fit(model.compare().models["free"], tobit(x, y, variance="free"))
