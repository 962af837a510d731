"""Finite results, with a warning where the data do not determine them."""

import warnings

import numpy as np
import pytest
from helpers import assert_finite, fitted, parameters, quiet, start_of
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning

from cwr_nb import DegenerateFitWarning, IdentifiabilityWarning
from cwr_nb.simulation import Design

each_variance = pytest.mark.parametrize("variance", ["equal", "constrained", "free"])


@each_variance
@pytest.mark.parametrize(
    "extra",
    [lambda X: 2 * X[:, 0] - X[:, 1], lambda X: np.full(200, 0.1), lambda X: np.zeros(200)],
)
def test_redundant_column(sample, variance, extra):
    X = np.column_stack([sample.X, extra(sample.X)])
    with pytest.warns(IdentifiabilityWarning, match="'x2'"):
        model = fitted(X, sample.y, variance=variance)
    reference = fitted(sample.X, sample.y, variance=variance)
    np.testing.assert_allclose(
        model.coef_, np.column_stack([reference.coef_, [0, 0]]), atol=1e-6
    )
    assert "no standard error" in str(model.summary())


@each_variance
@pytest.mark.parametrize("seed", range(5))
def test_dummy_that_is_zero_inside_one_component(sample, variance, seed):
    dummy = (sample.labels == 1) & (np.random.default_rng(seed).random(200) < 0.5)
    X = np.column_stack([sample.X, dummy])
    y = sample.y + 2 * dummy + 10 * sample.labels
    start = start_of(sample) | {
        "intercept_init": [4, 19],
        "coef_init": np.column_stack([sample.coef, [0, 2]]),
    }
    with pytest.warns(IdentifiabilityWarning, match="component 0 .*'x2'"):
        model = fitted(X, y, variance=variance, **start)
    assert_finite(model)
    searched = fitted(X, y, variance=variance)  # may use the dummy to take other rows
    assert_finite(searched)
    assert model.coef_[1, 2] == pytest.approx(2, abs=0.6)


@each_variance
@pytest.mark.parametrize(("origin", "step"), [(1.7e9, 60), (1.7e18, 1e12)])
def test_timestamp_predictor(sample, variance, origin, step):
    model = fitted(origin + step * sample.X, sample.y, variance=variance)
    reference = fitted(sample.X, sample.y, variance=variance)
    np.testing.assert_allclose(model.coef_ * step, reference.coef_, atol=1e-5)
    np.testing.assert_array_equal(
        model.classify(origin + step * sample.X, sample.y), reference.labels_
    )
    errors = model.summary(checks=False).tables["Coefficients, with 95% intervals"]
    expected = reference.summary(checks=False).tables["Coefficients, with 95% intervals"]
    slopes = errors["term"] != "Intercept"
    np.testing.assert_allclose(
        errors["std_error"][slopes] * step, expected["std_error"][slopes], rtol=1e-4
    )


@pytest.mark.parametrize("variance", ["equal", "constrained"])
@pytest.mark.parametrize("size", [1e3, 1e9, 1e15])
def test_gross_outlier_takes_a_component_and_spares_the_rest(sample, variance, size):
    y = np.append(size, sample.y[1:])
    with pytest.warns(IdentifiabilityWarning, match="Component 0 rests on"):
        model = fitted(sample.X, y, 3, variance=variance, adapt=False)
    assert_finite(model)
    np.testing.assert_allclose(model.coef_[1:], sample.coef, atol=0.3)


@quiet
def test_gross_outlier_in_x_spares_the_rest(sample):
    X = sample.X.copy()
    X[0, 0] = 999_999_999
    np.testing.assert_allclose(
        fitted(X, sample.y, 3, adapt=False).coef_[1:], sample.coef, atol=0.3
    )


@each_variance
@pytest.mark.parametrize("G", [1, 2, 3])
@pytest.mark.filterwarnings("ignore::cwr_nb.IdentifiabilityWarning")
def test_exact_fit(sample, variance, G):
    y = 1 + sample.X @ [2, 3]
    with pytest.warns(DegenerateFitWarning):
        model = fitted(sample.X, y, G, variance=variance)
    assert_finite(model)
    assert model.degenerate_
    np.testing.assert_allclose(model.predict_components(sample.X)[:, -1], y, atol=1e-8)


@each_variance
def test_component_that_empties(sample, variance):
    start = {
        "intercept_init": [*sample.intercept, 1e6],
        "coef_init": [*sample.coef, [0, 0]],
    }
    with pytest.warns(IdentifiabilityWarning, match="Component 0 is empty"):
        model = fitted(sample.X, sample.y, 3, variance=variance, **start)
    assert_finite(model)
    np.testing.assert_allclose(model.coef_[1:], sample.coef, atol=0.3)
    assert "is empty" in str(model.summary())


def test_start_outside_the_bounds_is_clipped(sample):
    model = fitted(sample.X, sample.y, c=0.81, target_variance=0.5, **start_of(sample))
    np.testing.assert_allclose(model.variances_, [0.45, 0.5 / 0.9])


def test_very_unequal_variances_are_followed_past_the_usual_grid():
    sample = Design(400, (0.4, 0.6), variances=(1e-4, 1.0)).draw(0)
    model = fitted(sample.X, sample.y)
    np.testing.assert_allclose(model.variances_, sample.variances, rtol=0.3)
    assert model.c_ < 1e-3
    assert not model.degenerate_


@each_variance
def test_max_iter_warns(variance):
    sample = Design(200, (0.5, 0.5), intercepts=(0, 0.5), max_slope=0.3).draw(0)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = fitted(sample.X, sample.y, variance=variance, max_iter=2)
    assert not model.converged_
    assert model.n_iter_ <= 2


def test_an_ordinary_fit_is_silent(sample, capsys):
    fitted(sample.X, sample.y, n_init=1)  # may compile
    capsys.readouterr()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fitted(sample.X, sample.y, progress="auto").summary()
    assert capsys.readouterr() == ("", "")
    fitted(sample.X, sample.y, progress=True)
    assert "runs" in capsys.readouterr().err


def test_failed_refit_leaves_the_model_as_it_was(sample):
    model = fitted(sample.X, sample.y)
    before = parameters(model)
    prediction = model.predict(sample.X)
    with pytest.raises(ValueError, match="constant"):
        model.fit(sample.X[:, :1], np.ones(200))
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # fails at the very end of the fit
        with pytest.raises(IdentifiabilityWarning):
            model.fit(np.tile(sample.X, 2), sample.y)
    np.testing.assert_array_equal(parameters(model), before)
    np.testing.assert_array_equal(model.predict(sample.X), prediction)


@quiet
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@given(st.integers(0, 2**31))
def test_awkward_small_tables_never_give_nan(seed):
    rng = np.random.default_rng(seed)
    for _ in range(5):
        G, p = rng.integers(1, 4, 2)
        n = G * (p + 1) + rng.integers(1, 15)
        values = [0, 0, 1, 1, 2, rng.normal(), 10.0 ** rng.integers(-30, 30)]
        table = rng.choice(values, (n, p + 2))
        table[:2, :2] = [[0, 0], [1, 1]]
        model = fitted(
            table[:, 1:-1],
            table[:, 0],
            G,
            n_init=int(rng.integers(1, 12)),
            sample_weight=rng.integers(1, 5, n) if rng.random() < 0.3 else None,
            concomitant=table[:, -1] if rng.random() < 0.2 else None,
            variance=rng.choice(["equal", "constrained", "free"]),
            c=rng.choice(["cv", "k-deleted"]),
            fit_intercept=bool(rng.random() < 0.8),
        )
        assert_finite(model)
        assert str(model.summary())
