"""Tests of the number of components and of equal terms, covariances and bands."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import fitted, panel, quiet
from scipy import stats

from cwr_nb import ClusterwiseWarning, fit
from cwr_nb.simulation import Design

pytestmark = quiet


@pytest.mark.usefixtures("no_comparisons")
def test_each_number_up_to_the_fitted_one_is_tested(sample):
    model = fitted(sample.X, sample.y, [1, 2], variance="equal")
    table = model.test_components(39)
    assert list(table) == ["null", "statistic", "p_value"]
    assert table["null"].tolist() == [1, 2]
    assert table["p_value"][0] == 1 / 40
    assert table["statistic"][0] == pytest.approx(
        2 * np.ptp(model.selection_["log_likelihood"]), abs=0.01
    )
    assert table.equals(model.set_params(n_jobs=2).test_components(39))


@pytest.mark.usefixtures("no_checks")
def test_p_values_are_uniform_under_the_null():
    p_values = []
    for seed in range(60):
        x, e = np.random.default_rng(seed).normal(size=(2, 60))
        model = fitted(x, x + e, 1, random_state=seed)
        p_values.append(model.test_components(9)["p_value"][0])
    assert abs(np.mean(p_values) - 0.55) < 0.12  # about three standard errors


@pytest.mark.usefixtures("no_comparisons")
def test_very_unequal_variances_are_no_evidence_of_another_line():
    p_values = []
    for seed in range(5):
        sample = Design(300, (0.5, 0.5), (0, 6), 1, variances=(0.002, 2.0)).draw(seed)
        p_values.append(fitted(sample.X, sample.y).test_components(9)["p_value"][1])
    assert max(p_values) > 0.3


@pytest.mark.usefixtures("no_comparisons")
def test_frequency_weights_are_written_out(sample):
    counts = np.arange(200) % 3
    options = {"variance": "equal"}
    weighted = fitted(sample.X, sample.y, 1, counts, **options).test_components(5)
    repeated = fitted(sample.X.repeat(counts, 0), sample.y.repeat(counts), 1, **options)
    np.testing.assert_allclose(weighted, repeated.test_components(5), rtol=1e-4)
    with pytest.raises(ValueError, match="whole numbers"):
        fitted(sample.X, sample.y, 1, counts / 2, weighting="frequency").test_components(5)


def test_a_rejection_that_skew_explains_says_so():
    x, e = np.random.default_rng(0).normal(size=(2, 300))
    with pytest.warns(ClusterwiseWarning, match="skewed"):
        fitted(x, x + np.exp(0.6 * e), 1).test_components(5)


@pytest.mark.usefixtures("no_comparisons")
def test_the_wald_statistic_is_the_contrast_of_the_covariance():
    data = panel(150).assign(town=lambda d: np.resize(list("abc"), len(d)))
    model = fit("y ~ x + town", data, groups="id", concomitant="~ w", random_state=0)
    for method in ("hessian", "sandwich", "bootstrap"):
        table = model.inference(method).set_index(["component", "term"])
        matrix = model.covariance(method)
        assert matrix.index.equals(table.index)
        assert matrix.columns.equals(table.index)
        np.testing.assert_allclose(np.diag(matrix) ** 0.5, table["std_error"])
        rows = [(g, f"town[T.{level}]") for g in (0, 1) for level in "bc"]
        contrast = np.hstack([np.eye(2), -np.eye(2)])
        gap = contrast @ table["estimate"][rows]
        gap_covariance = contrast @ matrix.loc[rows, rows].to_numpy() @ contrast.T
        expected = gap @ np.linalg.solve(gap_covariance, gap)
        test = model.test_equal(method=method).loc["town"]
        assert test["df"] == 2
        assert test["statistic"] == pytest.approx(expected)
        assert test["p_value"] == pytest.approx(stats.chi2.sf(expected, 2), abs=0.03)


@pytest.mark.usefixtures("no_checks")
def test_the_wald_test_holds_its_level():
    tests = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(120, 3))
        second = rng.random(120) < 0.7
        y = X.sum(axis=1) + np.where(second, rng.normal(5, 1, 120), rng.normal(0, 0.6, 120))
        tests.append(fitted(X, y, c=0.1, n_init=5).test_equal()["p_value"] < 0.05)
    intercept, *slopes = np.mean(tests, axis=0)  # the shares of rejections
    assert intercept == 1
    assert 0.03 <= np.mean(slopes) <= 0.07


@pytest.mark.usefixtures("no_comparisons")
def test_an_aliased_term_gets_no_test(sample):
    model = fitted(np.column_stack([sample.X, 2 * sample.X[:, 0]]), sample.y)
    assert model.test_equal()["p_value"].isna().tolist() == [False, False, False, True]
    assert model.covariance().loc[0, "x2"].isna().all()
    assert np.isfinite(model.confidence_band(np.ones((1, 3)))).all()


def test_one_lines_band_is_that_of_least_squares(sample):
    X = sample.X + 1e6
    least_squares = sm.OLS(sample.y, sm.add_constant(sample.X)).fit()
    theirs = least_squares.get_prediction().conf_int(alpha=0.1)
    ours = fitted(X, sample.y, 1).confidence_band(X, 0.9)[:, 0]
    np.testing.assert_allclose(ours, theirs, atol=1e-7)


def test_the_plot_draws_the_bands():
    model = fit("y ~ x", panel(60), random_state=0)
    ax = model.plot(band=0.9)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    limits = model.confidence_band(pd.DataFrame({"x": x}), 0.9)[:, 0]
    assert np.abs(limits - y[:, None]).min(axis=1).max() < 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.test_equal(["x9"]), "terms has 'x9'"),
        (lambda m: m.test_equal("x1"), "'x1', which is shared"),
        (lambda m: m.test_components(0), "n_boot"),
        (lambda m: m.covariance("jackknife"), "method"),
        (lambda m: m.confidence_band([[0, 0]], 95), "level"),
        (lambda m: m.plot("residuals", band=True), "band"),
    ],
)
@pytest.mark.usefixtures("no_comparisons")
def test_bad_arguments_are_named(sample, call, message):
    with pytest.raises(ValueError, match=message):
        call(fitted(sample.X, sample.y, shared=1, c=0.5))
