"""Coefficients that the components share."""

import numpy as np
import pandas as pd
import pytest
from helpers import fitted, numerical_errors, quiet
from scipy import stats
from scipy.optimize import minimize
from scipy.special import log_expit, logit, logsumexp

from cwr_nb import fit

pytestmark = quiet


def lines(seed=0, n=300):
    """Two lines with one slope in z and unequal variances."""
    rng = np.random.default_rng(seed)
    x = rng.normal(5, 2, n)
    z = rng.normal(-3, 1, n)
    second = rng.random(n) < 0.6
    z = z + 0.3 * x
    y = 2 * z + np.where(second, rng.normal(1 - x, 1.5), rng.normal(1 + x, 0.4))
    return np.column_stack([x, z]), y


@pytest.mark.parametrize("shared", [["x1"], ["Intercept"], ["Intercept", 1], [0, 1]])
@pytest.mark.parametrize(
    "options", [{"variance": "free"}, {"variance": "equal"}, {"c": 0.5}]
)
@pytest.mark.usefixtures("no_comparisons")
def test_the_fit_is_the_direct_maximum_with_its_errors(shared, options):
    X, y = lines()
    model = fitted(X, y, shared=shared, tol=1e-14, max_iter=10_000, **options)
    design = np.column_stack([np.ones(300), X])
    coef = np.column_stack([model.intercept_, model.coef_])
    same = coef[0] == coef[1]
    assert same.sum() == len(shared)
    n_variances = 1 if options.get("variance") == "equal" else 2

    def log_likelihood(p):
        both = np.array([p[:3], p[:3]])
        n_coefficients = 6 - same.sum()
        both[1, ~same] = p[3:n_coefficients]
        odds = p[n_coefficients]
        sds = np.exp(p[-n_variances:] / 2)
        own = stats.norm.logpdf(y[:, None], design @ both.T, sds)
        terms = log_expit([odds, -odds]) + own
        return logsumexp(terms, axis=1).sum()

    point = np.r_[
        coef[0],
        coef[1, ~same],
        logit(model.weights_[0]),
        np.log(model.variances_[:n_variances]),
    ]
    bounds = [(None, None)] * len(point)
    if "c" in options:
        bounds[-2:] = [np.log(model.c_path_[["lower", "upper"]].iloc[0])] * 2
    direct = minimize(lambda p: -log_likelihood(p), point + 0.01, bounds=bounds, tol=1e-13)
    assert log_likelihood(point) == pytest.approx(model.log_likelihood_, abs=1e-8)
    assert -direct.fun < model.log_likelihood_ + 1e-6
    assert model.selection_["n_parameters"].item() == len(point)
    if "c" not in options:
        errors = model.inference()["std_error"][:3]
        np.testing.assert_allclose(
            errors, numerical_errors(log_likelihood, point)[:3], rtol=1e-3
        )


@pytest.mark.usefixtures("no_checks")
def test_the_likelihood_never_falls():
    X, y = lines(1)
    start = {"intercept_init": [0, 3], "coef_init": [[1, 0], [0, 1]], "variance": "free"}
    reached = [
        fitted(X, y, shared=1, max_iter=k, **start).log_likelihood_ for k in range(1, 25)
    ]
    assert np.all(np.diff(reached) >= -1e-9)
    assert reached[-1] > reached[0] + 10


@pytest.mark.parametrize("seed", range(5))
def test_parallel_lines_are_found_against_the_overall_trend(seed):
    rng = np.random.default_rng(seed)
    level = rng.integers(3, size=300)
    x = rng.normal(2 * level, 1)
    y = x - 6 * level + rng.normal(0, 0.5, 300)
    model = fitted(x, y, range(1, 5), shared=0, random_state=seed)
    assert model.n_components_ == 3
    assert np.allclose(model.coef_, 1, atol=0.1)


@pytest.mark.usefixtures("no_comparisons")
def test_the_origin_and_units_of_the_columns_do_not_matter():
    X, y = lines(2)
    plain = fitted(X, y, shared=1, c=0.1)
    moved = fitted(X * [1e-6, 1e3] + [0, 1.7e9], 1e5 * y + 7, shared=1, c=0.1)
    np.testing.assert_allclose(moved.coef_ * [1e-6, 1e3] / 1e5, plain.coef_, rtol=1e-4)
    np.testing.assert_allclose(moved.test_equal("x0"), plain.test_equal("x0"), rtol=1e-3)


@pytest.mark.usefixtures("no_comparisons")
def test_a_formulas_term_stands_for_its_columns():
    X, y = lines(3)
    data = pd.DataFrame({"x": X[:, 0], "z": X[:, 1], "town": list("abc") * 100, "y": y})
    model = fit(
        "y ~ x + poly(z,2) + town", data, shared=["town", "poly(z,2)"], random_state=0
    )
    assert (model.coef_[0] == model.coef_[1]).tolist() == [False, True, True, True, True]
    assert model.test_equal().index.tolist() == ["Intercept", "x"]
    assert "town[T.b]" in model.summary().facts["Shared"]
    errors = model.inference("bootstrap", n_boot=20).set_index("term")["std_error"]
    assert np.ptp(errors["town[T.b]"]) == 0
    assert model.compare().models["free"].shared


def test_a_shared_dummy_need_not_vary_within_each_component():
    X, y = lines(4)
    rare = np.arange(300) == 7
    model = fitted(np.column_stack([X, rare]), y, shared=[1, 2], c=0.1)
    assert model.check()["passed"]["identified"]


@pytest.mark.parametrize(
    ("shared", "message"),
    [
        (["x7"], "'x7'"),
        ([2], "column number 2"),
        ([True], "True"),
        (["Intercept", 0, 1], "every term"),
    ],
)
def test_bad_terms_are_named(shared, message):
    with pytest.raises(ValueError, match=f"shared.*{message}"):
        fitted(*lines(), shared=shared)
