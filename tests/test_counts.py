"""Poisson, negative binomial and binomial components."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import fitted, numerical_errors, quiet
from scipy import stats
from scipy.special import expit, log_expit, logit, logsumexp

from cwr_nb import ClusterwiseWarning, IdentifiabilityWarning, datasets, fit
from cwr_nb.method import FREE, Mixture, em
from cwr_nb.method._counts import Counts
from cwr_nb.method._registry import RESPONSE_FAMILIES

COUNTS = {
    name: kind for name, kind in RESPONSE_FAMILIES.items() if issubclass(kind, Counts)
}
FAMILIES = list(COUNTS)
LINES = np.array([[0.0, 1.0], [2.0, -0.5]])


def law(family, eta, trials, alpha=0.15):
    if family == "binomial":
        return stats.binom(trials, expit(eta))
    if family == "poisson":
        return stats.poisson(np.exp(eta))
    if family == "nb1":
        return stats.nbinom(np.exp(eta) / alpha, 1 / (1 + alpha))
    return stats.nbinom(1 / alpha, 1 / (1 + alpha * np.exp(eta)))


def counts(family, seed=0, n=600, share=0.6, zeros=0.0):
    """x, y, and the arguments that go beside them."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, n)
    component = (rng.random(n) < share).astype(int)
    intercept, slope = LINES[component].T
    offset = rng.uniform(0, 1, n)
    trials = rng.integers(5, 30, n)
    beside = {"offset": offset}
    if family == "binomial":
        beside = {"offset": offset - 1.5, "trials": trials}
    eta = intercept + slope * x + beside["offset"]
    y = law(family, eta, trials).rvs(random_state=rng)
    y[rng.random(n) < zeros] = 0
    return x, y, beside


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.usefixtures("no_comparisons")
def test_one_component_is_the_model_of_statsmodels(family):
    x, y, beside = counts(family, share=1)
    model = fitted(x, y, 1, family=family, tol=1e-13, **beside)
    X = sm.add_constant(x)
    offset = beside["offset"]
    if family == "binomial":
        outcomes = np.column_stack([y, beside["trials"] - y])
        theirs = sm.GLM(outcomes, X, sm.families.Binomial(), offset).fit(tol=1e-12)
    else:
        kind = sm.Poisson if family == "poisson" else sm.NegativeBinomial
        method = {"loglike_method": "nb1"} if family == "nb1" else {}
        theirs = kind(y, X, offset=offset, **method).fit(method="newton", disp=0)
    table = model.inference().query("term != '(weight)'")
    assert model.log_likelihood_ == pytest.approx(theirs.llf, abs=1e-7)
    assert model.aic(x, y, **beside) == pytest.approx(theirs.aic)
    np.testing.assert_allclose(table["estimate"], theirs.params, rtol=1e-5)
    np.testing.assert_allclose(table["std_error"], theirs.bse, rtol=1e-4)


@pytest.mark.parametrize("zeros", [0.0, 0.2])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.usefixtures("no_comparisons")
def test_the_likelihood_and_its_errors_are_the_direct_ones(family, zeros):
    x, y, beside = counts(family, 1, 1500, zeros=zeros)
    model = fitted(
        x, y, family=family, zero_inflated=bool(zeros), tol=1e-13, n_init=10, **beside
    )
    alphas = [] if model.dispersion_ is None else model.dispersion_
    zero_shares = [model.noise_weight_] if zeros else []
    trials = np.reshape(beside.get("trials", 1), (-1, 1))

    def log_likelihood(p):
        intercepts = p[:2]
        slopes = p[2:4]
        log_weights = log_expit([p[4], -p[4]])
        share = p[-1] if zeros else 0
        eta = intercepts + np.outer(x, slopes) + beside["offset"][:, None]
        own = law(family, eta, trials, alpha=p[5:7]).logpmf(y[:, None])
        mixed = np.exp(logsumexp(own + log_weights, axis=1))
        return np.log((1 - share) * mixed + share * (y == 0)).sum()

    odds = logit(model.weights_[0] / model.weights_.sum())
    point = np.r_[model.intercept_, model.coef_[:, 0], odds, alphas, zero_shares]
    assert log_likelihood(point) == pytest.approx(model.log_likelihood_, abs=1e-6)
    assert model.selection_["n_parameters"].item() == len(point)
    errors = numerical_errors(log_likelihood, point)
    np.testing.assert_allclose(
        model.inference().set_index("term")["std_error"][["Intercept", "x0"]],
        errors[:4],
        rtol=2e-3,
    )
    assert np.abs((point[:4] - LINES.T.ravel()) / errors[:4]).max() < 4


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("family", FAMILIES)
def test_the_kernel_climbs_to_the_numpy_maximum(family):
    x, y, beside = counts(family, 2, zeros=0.1)
    options = {
        "family": family,
        "zero_inflated": True,
        "intercept_init": [-2, 3.5],
        "coef_init": [3, 0],
        **beside,
    }
    reached = [
        fitted(x, y, max_iter=k, tol=1e-13, **options).log_likelihood_
        for k in [*range(1, 20), 1000]
    ]
    assert np.all(np.diff(reached) >= -1e-9)
    own = COUNTS[family]().with_zeros(600).on_rows(beside["offset"], beside.get("trials"))
    start = Mixture(np.array([0.4, 0.6]), LINES, np.full(2, 0.1), family=own)
    _, history = em(start, sm.add_constant(x), y * 1.0, FREE, tol=1e-10)
    assert history[-1] == pytest.approx(reached[-1], abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.usefixtures("no_comparisons")
def test_the_published_fits(seed):
    trial = {
        "family": "binomial",
        "trials": "total",
        "groups": "center",
        "shared": "treatment",
    }
    model = fit(
        "deaths ~ treatment",
        datasets.load_betablocker(),
        n_components=3,
        random_state=seed,
        **trial,
    )
    assert model.log_likelihood_ == pytest.approx(-159.3605, abs=1e-3)
    np.testing.assert_allclose(
        np.sort(model.intercept_), [-2.8337, -2.2502, -1.6097], atol=1e-3
    )
    np.testing.assert_allclose(
        model.inference().iloc[1, 2:4].tolist(), [-0.2582, 0.0499], atol=1e-4
    )

    terms = ["dose", "np.log(dose + 10)"]
    model = fit(
        f"revertants ~ {'+'.join(terms)}",
        datasets.load_salmonella(),
        family="poisson",
        shared=terms,
        random_state=seed,
    )
    assert -2 * model.log_likelihood_ == pytest.approx(121.8141, abs=1e-3)
    assert model.weights_[1] == pytest.approx(0.8173, abs=1e-3)
    np.testing.assert_allclose(
        model.inference().query("term == 'Intercept'").iloc[:, 2:4],
        [[2.4770, 0.2731], [1.9097, 0.2654]],
        atol=1e-3,
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_predictions_are_those_of_the_samples(family):
    x, y, beside = counts(family, zeros=0.2)
    original = fitted(x, y, family=family, zero_inflated=True, n_init=10, **beside)
    model = pickle.loads(pickle.dumps(original))
    new = np.full(100_000, 0.3)
    given = {name: values[0] for name, values in beside.items()}
    drawn, labels = model.sample(new, 0, **given)
    assert drawn.mean() == pytest.approx(model.predict(new[:1], **given)[0], rel=0.02)
    assert np.mean(labels == -1) == pytest.approx(model.noise_weight_, abs=0.01)
    ends = model.predict_interval(new[:1], 0.4, **given)[0]
    for level, end in zip([0.3, 0.7], ends, strict=True):
        assert end % 1 == 0
        assert np.mean(drawn < end) - 0.01 < level < np.mean(drawn <= end) + 0.01
    lower, upper = model.confidence_band(x, **beside).transpose(2, 0, 1)
    lines = model.predict_components(x, **beside)
    assert (lower > 0).all()
    assert ((lower < lines) & (lines < upper)).all()
    assert (model.classify(x, y, **beside) == model.labels_).all()
    assert not model.outliers_.any()
    assert "varianc" not in str(model.summary()).lower()
    assert model.variances_ is model.c_ is None
    assert all(model.plot(kind).has_data() for kind in ("lines", "residuals", "membership"))


@pytest.mark.parametrize("family", FAMILIES)
def test_one_line_is_one_component_with_normal_residuals(family):
    x, y, beside = counts(family, 3, share=1)
    model = fitted(x, y, [1, 2, 3], family=family, n_init=10, **beside)
    assert model.n_components_ == 1
    assert model.check()["passed"].all()
    assert stats.kstest(model.memberships()["residual"], "norm").pvalue > 0.001
    table = pd.DataFrame({"y": y, **beside})
    columns = {name: name for name in beside}
    level = fit("y ~ 1", table, family=family, n_components=1, **columns)
    assert level.plot().has_data()


def test_counts_in_the_millions():
    x, y, _ = counts("poisson", share=1)
    second = np.arange(600) % 3 > 0
    y = np.random.default_rng(0).poisson(np.exp(15 + second + np.where(second, -x, x)))
    for family in ("poisson", "negative_binomial"):
        model = fitted(x, y, family=family, n_init=20)
        np.testing.assert_allclose(model.coef_[:, 0], [1, -1], atol=1e-3)
        assert model.converged_


@pytest.mark.parametrize(
    ("family", "G", "response", "message"),
    [
        (
            "poisson",
            2,
            lambda x, y: (y + 20) * (np.arange(600) % 3 > 0),
            "holds only zeros",
        ),
        ("binomial", 1, lambda x, y: x > 0, "separate"),
        ("poisson", 1, lambda x, y: y * (x < 0.9), "separate"),
        ("binomial", 2, lambda x, y: y % 2, "single 0/1 trials"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_hard_cases_stay_finite_and_say_what_happened(family, G, response, message):
    x, y, _ = counts("poisson", share=1)
    X = np.column_stack([x, x >= 0.9])
    with pytest.warns(IdentifiabilityWarning, match=message):
        model = fitted(X, response(x, y), G, family=family, n_init=10)
    assert np.isfinite([*model.coef_.ravel(), model.log_likelihood_]).all()
    assert message in " ".join(model.summary().notes)


def test_no_overdispersion_gives_the_poisson_fit():
    x, y, _ = counts("binomial", share=1)
    y = np.random.default_rng(0).binomial(12, expit(x))
    wide = fitted(x, y, 1, family="negative_binomial")
    plain = fitted(x, y, 1, family="poisson")
    assert wide.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-5)
    assert "no overdispersion" in wide.summary().notes[0]


@quiet
def test_the_checks_point_to_the_right_family():
    x, y, beside = counts("negative_binomial", share=1)
    findings = fitted(x, y, family="poisson", **beside).check()["finding"]
    assert "negative_binomial" in findings["spread"]
    curved = np.random.default_rng(0).poisson(np.exp(1 + 2 * x**2))
    assert not fitted(x, curved, family="poisson").check()["passed"]["curvature"]
    with pytest.warns(ClusterwiseWarning, match='family="poisson"'):
        fitted(x, y // 3, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": -1}, "y is -1 in row 'b'.*negative"),
        ({"y": 0.5}, "y is 0.5 in row 'b'.*whole"),
        ({"y": 9}, "y is 9 in row 'b', more than its trials"),
        ({"m": 4.5}, "trials is 4.5 in row 'b'"),
        ({"o": -np.inf}, "offset.*infinity in row 'b'"),
    ],
)
def test_bad_counts_are_named_with_their_row(change, message):
    data = pd.DataFrame(
        {"y": [1.0, 2, 0, 3], "x": [1, 2, 3, 4], "m": 5.0, "o": 0.0}, list("abcd")
    )
    data.loc["b", list(change)] = list(change.values())
    with pytest.raises(ValueError, match=message):
        fit("y ~ x", data, n_components=1, family="binomial", trials="m", offset="o")


@pytest.mark.parametrize(
    "option",
    [
        {"c": 0.5},
        {"variance": "equal"},
        {"c_grid": np.ones(2)},
        {"target_variance": 1},
        {"variances_init": [1, 1]},
        {"trials": 99},
    ],
)
def test_options_that_do_not_apply_are_refused_by_name(option):
    x, y, _ = counts("poisson")
    (name,) = option
    with pytest.raises(ValueError, match=f"^{name} is for"):
        fitted(x, y, family="poisson", **option)


def test_new_rows_need_their_exposure():
    x, y, beside = counts("binomial")
    model = fitted(x, y, family="binomial", **beside)
    with pytest.raises(ValueError, match="offset="):
        model.predict(x, trials=1)
    with pytest.raises(ValueError, match="trials="):
        model.posterior(x, y, offset=0)
    with pytest.warns(ClusterwiseWarning, match="one trial"):
        np.testing.assert_allclose(
            7 * model.predict(x, offset=0), model.predict(x, offset=0, trials=7)
        )
