"""Standard errors and intervals."""

import numpy as np
import pytest
from helpers import fitted, numerical_errors, panel, quiet, start_of
from scipy import stats
from scipy.special import logsumexp

from cwr_nb import fit
from cwr_nb.simulation import Design, match_components

pytestmark = pytest.mark.usefixtures("no_comparisons")


@quiet
@pytest.mark.parametrize(
    "options", [{"variance": "free"}, {"variance": "equal"}, {"c": 0.9}]
)
def test_errors_match_numerical_differentiation(options):
    sample = Design(300, (0.4, 0.6), (0, 2), 1, variances=(0.3, 1.0)).draw(1)
    x = 3 + 2 * sample.X
    y = sample.y
    model = fitted(x, y, tol=1e-14, **options)
    n_variances = {"free": 2, "equal": 1, None: 0}[options.get("variance")]

    def log_likelihood(p):
        sds = np.sqrt(p[5:] if n_variances else model.variances_)
        lines = p[:2] + x * p[2:4]
        log_weights = np.log([p[4], 1 - p[4]])
        terms = log_weights + stats.norm.logpdf(y[:, None], lines, sds)
        return logsumexp(terms, axis=1).sum()

    point = [
        *model.intercept_,
        *model.coef_[:, 0],
        model.weights_[0],
        *model.variances_[:n_variances],
    ]
    errors = model.inference()["std_error"].to_numpy().reshape(2, 4)
    ours = [*errors[:, 0], *errors[:, 1], errors[0, 2], *errors[:n_variances, 3]]
    np.testing.assert_allclose(
        ours, numerical_errors(log_likelihood, np.array(point)), rtol=1e-4
    )


def test_errors_with_groups_and_covariates_match_numerical_differentiation():
    data = panel(150, 2)
    model = fit(
        "y ~ x",
        data,
        groups="id",
        concomitant="~ w",
        variance="free",
        tol=1e-14,
        random_state=0,
    )
    owner = data["id"].factorize()[0]
    x = data[["x"]].to_numpy()
    y = data[["y"]].to_numpy()
    w = data.groupby(owner)["w"].first().to_numpy()

    def log_likelihood(p):
        rows = stats.norm.logpdf(y, p[:2] + x * p[2:4], np.sqrt(p[4:6]))
        odds = np.column_stack([0 * w, p[6] + p[7] * w])
        terms = odds + np.column_stack([np.bincount(owner, column) for column in rows.T])
        return (logsumexp(terms, axis=1) - logsumexp(odds, axis=1)).sum()

    gate = model.concomitant_coef_[1]
    point = np.r_[model.intercept_, model.coef_[:, 0], model.variances_, gate]
    assert log_likelihood(point) == pytest.approx(model.log_likelihood_)
    errors = model.inference().set_index("term")["std_error"]
    ours = errors.loc[
        ["Intercept", "x", "(variance)", "(log-odds) Intercept", "(log-odds) w"]
    ]
    np.testing.assert_allclose(ours, numerical_errors(log_likelihood, point), rtol=1e-4)


def test_one_component_matches_least_squares(sample):
    table = fitted(sample.X, sample.y, 1).inference(level=0.9)[:3]
    design = np.column_stack([np.ones(200), sample.X])
    line, rss, *_ = np.linalg.lstsq(design, sample.y)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * rss / 197)
    np.testing.assert_allclose(table["std_error"], errors * np.sqrt(197 / 200))
    np.testing.assert_allclose(table["upper"], line + stats.t.ppf(0.95, 197) * errors)
    np.testing.assert_allclose(table["p_value"], 2 * stats.t.sf(np.abs(line / errors), 197))


@pytest.mark.parametrize("method", ["hessian", "sandwich", "bootstrap"])
def test_a_variance_on_its_bound_gets_an_interval_that_reaches_the_free_one(sample, method):
    bounded = fitted(sample.X, sample.y, c=0.9)
    free = fitted(sample.X, sample.y, variance="free")
    table = bounded.inference(method)
    assert list(table) == [
        "component",
        "term",
        "estimate",
        "std_error",
        "lower",
        "upper",
        "p_value",
    ]
    assert table["std_error"].notna().all()
    assert "c = 0.9 fixed" in table.attrs["notes"][0]
    rows = table[table["term"] == "(variance)"]
    for variances in (bounded.variances_, free.variances_):
        assert ((rows["lower"] <= variances) & (variances <= rows["upper"])).all()


def test_one_components_variance_has_the_chi_squared_interval(sample):
    row = fitted(sample.X, sample.y, 1).inference().iloc[-1]
    exact = 200 * row["estimate"] / stats.chi2.ppf([0.975, 0.025], 197)
    np.testing.assert_allclose([row["lower"], row["upper"]], exact)


def test_bootstrap_agrees_with_the_information_for_any_n_jobs():
    # Equal weights invite switching.
    sample = Design(1000, (0.5, 0.5), (0, 3), variances=(0.3, 1.0)).draw(0)
    model = fitted(sample.X, sample.y, c=0.001)
    table = model.inference("bootstrap", n_boot=300)
    np.testing.assert_allclose(
        table["std_error"], model.inference()["std_error"], rtol=0.25
    )
    assert (table["lower"] < table["estimate"]).all()
    assert (table["estimate"] < table["upper"]).all()
    assert table.equals(model.set_params(n_jobs=2).inference("bootstrap", n_boot=300))


def test_bootstrap_lets_a_bounded_variance_vary(sample):
    table = fitted(sample.X, sample.y, c=0.9).inference("bootstrap", n_boot=50)
    assert (table["std_error"] > 1e-3).all()


def test_weights_give_the_errors_of_repeated_rows(sample):
    counts = np.arange(200) % 3
    options = {"variance": "free", **start_of(sample)}
    weighted = fitted(sample.X, sample.y, 2, counts, **options).inference()
    repeated = fitted(
        sample.X.repeat(counts, axis=0), sample.y.repeat(counts), **options
    ).inference()
    np.testing.assert_allclose(weighted.iloc[:, 2:6], repeated.iloc[:, 2:6], rtol=1e-6)


@quiet
@pytest.mark.usefixtures("no_checks")
def test_intervals_cover():
    coefficients = []
    variances = []
    responses = []
    for seed in range(200):
        sample = Design(400, (0.2, 0.8)).draw(seed)
        model = fitted(sample.X[:200], sample.y[:200], n_init=5, cv=3)
        ends = model.inference()[["lower", "upper"]].to_numpy().reshape(2, 6, 2)
        lower, upper = ends[match_components(model, sample)].transpose(2, 0, 1)
        truth = np.column_stack([sample.intercept, sample.coef])
        coefficients.append((lower[:, :4] < truth) & (truth < upper[:, :4]))
        variances.append(
            (lower[:, 5] < sample.variances) & (sample.variances < upper[:, 5])
        )
        lower, upper = model.predict_interval(sample.X[200:], 0.9).T
        responses.append((lower < sample.y[200:]) & (sample.y[200:] < upper))
    assert 0.92 <= np.mean(coefficients) <= 0.97
    assert 0.91 <= np.mean(variances) <= 0.98
    assert 0.88 <= np.mean(responses) <= 0.92


def test_prediction_interval_is_the_mixtures_quantiles(sample):
    model = fitted(sample.X, sample.y)
    ends = model.predict_interval(sample.X, 0.8)
    lines = model.predict_components(sample.X)
    own = stats.norm.cdf(ends[:, :, None], lines[:, None], model.variances_**0.5)
    levels = own @ model.weights_
    np.testing.assert_allclose(levels, np.tile([0.1, 0.9], (200, 1)), atol=1e-8)


@pytest.mark.parametrize(
    "options",
    [{"method": "jackknife"}, {"level": 95}, {"method": "bootstrap", "n_boot": 1}],
)
def test_bad_options(sample, options):
    with pytest.raises(ValueError, match=list(options)[-1]):
        fitted(sample.X, sample.y, 1).inference(**options)
