"""Weights, labels, limits, formulas and ratings mean what they say, or are refused."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import numerical_errors, quiet
from scipy.special import expit, logit
from scipy.stats import norm
from sklearn.model_selection import cross_val_predict

from cwr_nb import ClusterwiseRegression, fit


def two_lines(seed=0, n=500, gap=6.0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    upper = rng.random(n) < 0.4
    y = rng.normal(np.where(upper, gap + x, -x))
    return pd.DataFrame({"x": x, "y": y, "upper": upper, "chance": rng.random(n)})


DATA = two_lines()


# Weights


def test_fractional_weights_are_a_surveys_whatever_their_scale():
    weights = np.random.default_rng(1).lognormal(size=500)
    told = fit("y ~ x", DATA, sample_weight=weights, weighting="sampling", random_state=0)
    for scale in 1, 700:
        model = fit("y ~ x", DATA, sample_weight=scale * weights, random_state=0)
        np.testing.assert_allclose(model.log_likelihood_, told.log_likelihood_)


def test_small_whole_weights_count_rows():
    counts = 1 + np.arange(500) % 3
    model = fit("y ~ x", DATA, sample_weight=counts, c=1, random_state=0)
    repeated = fit("y ~ x", DATA.loc[DATA.index.repeat(counts)], c=1, random_state=0)
    np.testing.assert_allclose(model.log_likelihood_, repeated.log_likelihood_)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sample_weight": 200 + np.arange(500)}, "large whole numbers"),
        (
            {"sample_weight": 1 + np.arange(500) // 250, "groups": np.arange(500) // 5},
            "the same throughout each group",
        ),
    ],
)
def test_weights_that_could_be_either_are_refused(options, cause):
    with pytest.raises(ValueError, match=f'{cause}.*weighting="sampling"'):
        fit("y ~ x", DATA, **options)


@quiet
def test_a_table_of_counts_gets_the_checks_of_its_rows():
    rng = np.random.default_rng(2)
    x = rng.integers(2, size=400)
    rows = pd.DataFrame(
        {"x": x, "y": rng.poisson(np.where(rng.random(400) < 0.4, 9, 1 + x))}
    )
    table = rows.value_counts(sort=False).reset_index()
    options = {"family": "poisson", "random_state": 0}
    weighted = fit("y ~ x", table, sample_weight="count", weighting="frequency", **options)
    repeated = fit("y ~ x", rows, **options)
    assert weighted.verdict()["margin"] == pytest.approx(
        repeated.verdict()["margin"], abs=0.2
    )
    assert weighted.check()["status"]["lack_of_fit"] == "passed"


# Labels


def labelled(data, rates):
    is_labelled = data["chance"] < np.where(data["upper"], *rates[::-1])
    return data.assign(label=np.where(is_labelled, data["upper"], -1))


@pytest.mark.parametrize("rates", [(0, 0.5), (0.1, 0.8), (0.6, 0.05), (0.3, 0.3), (0, 1)])
def test_the_shares_do_not_follow_the_rates_of_labels(rates):
    data = labelled(two_lines(1, n=2000, gap=2), rates)
    model = fit("y ~ x", data, labels="label", cv=3, random_state=0)
    np.testing.assert_allclose(model.weights_, [0.6, 0.4], atol=0.03)
    np.testing.assert_allclose(model.coef_[:, 0], [-1, 1], atol=0.1)
    assert ("Labels" in model.summary(checks=False).facts) == (rates[0] != rates[1])
    assert model.bic(data) == pytest.approx(model.selection_["bic"].item(), abs=1e-3)


def test_one_sided_labels_invent_no_class():
    data = labelled(two_lines(gap=3), (0, 0.6))
    model = fit("y ~ x", data, labels="label", n_components=[2, 3, 4], random_state=0)
    assert (model.n_components_, model.adapted_) == (2, {})
    assert model.check()["passed"].all()


def test_the_rates_of_labels_are_estimated_and_count_in_the_errors():
    data = labelled(two_lines(gap=2), (0.1, 0.6))
    model = fit("y ~ x", data, labels="label", variance="equal", random_state=0)
    model = pickle.loads(pickle.dumps(model))
    x, y, label = (data[name].to_numpy()[:, None] for name in ("x", "y", "label"))

    def log_likelihood(point):
        rates = expit(point[6:])
        chances = np.where(label < 0, 1 - rates, (label == [0, 1]) * rates)
        densities = norm.pdf(y, point[:2] + point[2:4] * x, point[4])
        return np.log((densities * chances) @ [1 - point[5], point[5]]).sum()

    rates = np.array([np.mean(label == g) for g in (0, 1)]) / model.weights_
    lines = np.r_[model.intercept_, model.coef_[:, 0]]
    point = np.r_[lines, model.variances_[0] ** 0.5, model.weights_[1], logit(rates)]
    overall = np.mean(label >= 0)
    of_any_label = len(y) * (overall * np.log(overall) + (1 - overall) * np.log1p(-overall))
    assert model.log_likelihood_ == pytest.approx(
        log_likelihood(point) - of_any_label, abs=1e-3
    )
    errors = model.inference().set_index(["component", "term"])["std_error"]
    expected = numerical_errors(log_likelihood, point)
    np.testing.assert_allclose(errors[1][["x", "(weight)"]], expected[[3, 5]], rtol=0.05)
    reordered = model.reorder([1, 0])
    assert reordered.score(data) == pytest.approx(model.score(data))


# Formulas


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("y - chance ~ x", r"I\(y - chance\)"),
        ("y / chance ~ x", r"I\(y / chance\)"),
        ("y ~ I(x - x.mean())", "center"),
        ("y ~ I(x / x.max())", "center"),
        ("y ~ I(x > x.median())", "center"),
        ("y ~ x.rank()", "as a column"),
    ],
)
def test_a_formula_that_would_mean_something_else_is_refused(formula, advice):
    with pytest.raises(ValueError, match=advice):
        fit(formula, DATA)


def test_a_scale_in_calendar_years_is_the_scale_in_years_since():
    rng = np.random.default_rng(0)
    since = rng.integers(11, size=400)
    data = {"since": since, "year": 2010 + since, "y": rng.normal(since, np.exp(since / 6))}
    near = fit("y ~ since", data, scale="~ since", n_components=1)
    far = pickle.loads(pickle.dumps(fit("y ~ year", data, scale="~ year", n_components=1)))
    np.testing.assert_allclose(far.scale_coef_, near.scale_coef_, rtol=1e-4)
    np.testing.assert_allclose(
        far.predict_interval(data), near.predict_interval(data), atol=1e-3
    )
    assert "Variances are at 2020" in far.summary(checks=False).facts["Scale"]
    errors = (each.inference()["std_error"][[1, 4]] for each in (far, near))
    np.testing.assert_allclose(*errors, rtol=1e-2)


# Limits


@pytest.fixture
def survival():
    rng = np.random.default_rng(0)
    x = rng.normal(size=500)
    end = rng.uniform(5, 40, 500)
    return pd.DataFrame({"x": x, "end": end, "t": np.minimum(rng.lognormal(2.5 + x), end)})


@pytest.mark.parametrize("ceiling", ["end", "rounded"])
def test_own_limits_that_are_missed_are_refused(survival, ceiling):
    survival["rounded"] = np.ceil(np.log(survival["end"]) * 1000) / 1000
    with pytest.raises(ValueError, match=r"ceiling.*in the units of np\.log\(t\)"):
        fit("np.log(t) ~ x", survival, ceiling=ceiling, n_components=1)


def test_a_limit_for_all_rows_in_other_units_is_refused(survival):
    capped = survival.assign(t=survival["t"].clip(upper=20))
    with pytest.raises(ValueError, match="No row is at the ceiling"):
        fit("np.log(t) ~ x", capped, censored=(None, 20), n_components=1)


@quiet
def test_limits_in_single_precision_are_reached(survival):
    exact = fit("t ~ x", survival, ceiling="end", n_components=1)
    single = fit(
        "t ~ x", survival.astype({"end": "float32"}), ceiling="end", n_components=1
    )
    np.testing.assert_allclose(single.coef_, exact.coef_, rtol=1e-5)


# Ratings

WORDS = ["never", "seldom", "sometimes", "often", "always"]
ORDINAL = {"family": "ordinal", "n_components": 1}
STARS = 1 + np.digitize(np.random.default_rng(0).logistic(DATA["x"]), [-2, -0.5, 0.5, 2])


@pytest.mark.parametrize("code", [999, 9, -9])
def test_a_code_among_ratings_is_refused(code):
    data = DATA.assign(y=np.where(np.arange(500) % 50, STARS, code))
    with pytest.raises(
        ValueError, match=f"y is {code} in row 0, far from the other ratings"
    ):
        fit("y ~ x", data, **ORDINAL)


@pytest.mark.parametrize("library", ["pandas", "polars", "arrays"])
def test_ratings_keep_their_declared_scale(library):
    ranks = np.where(STARS == 2, 2, STARS - 1)  # so that "seldom" is never given
    words = [WORDS[rank] for rank in ranks]
    ratings = pd.Categorical(words, WORDS, ordered=True)
    data = DATA.assign(y=ratings)
    if library == "polars":
        data = pl.DataFrame(
            {"x": DATA["x"].to_numpy(), "y": pl.Series(words, dtype=pl.Enum(WORDS))}
        )
    if library == "arrays":
        data = DATA[["x"]]
        model = ClusterwiseRegression(**ORDINAL).fit(data, ratings)
    else:
        model = fit("y ~ x", data, **ORDINAL)
    assert model.categories_ == ["never", "sometimes", "often", "always"]
    assert model.predict(data).mean() == pytest.approx(ranks.mean(), abs=0.02)


@pytest.mark.parametrize(
    ("y", "family", "advice"),
    [
        (np.array(WORDS)[STARS - 1], "ordinal", "give them their order"),
        (np.array(["Heinz", "Hunts", "own"])[STARS % 3], "normal", "one against the rest"),
        (100 * DATA["chance"], "beta", "divide percentages by 100"),
    ],
)
def test_the_advice_suits_the_response(y, family, advice):
    with pytest.raises(ValueError, match=advice):
        fit("y ~ x", DATA.assign(y=y), family=family)
    with pytest.raises(ValueError, match=advice):
        ClusterwiseRegression(family=family).fit(DATA["x"], y)


def test_ratings_work_in_scikit_learns_cross_validation():
    model = ClusterwiseRegression(**ORDINAL)
    chances = cross_val_predict(model, DATA[["x"]], STARS, cv=3, method="predict_proba")
    np.testing.assert_allclose(
        chances.mean(axis=0), np.bincount(STARS)[1:] / 500, atol=0.01
    )
