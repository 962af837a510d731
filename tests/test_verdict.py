"""The two general questions: are there classes at all, and does the model fit?"""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from scipy.special import expit
from sklearn.metrics import adjusted_rand_score

import cwr_nb
from cwr_nb import ClusterwiseWarning, datasets
from cwr_nb._checks.lack_of_fit import lack_of_fit

pytestmark = quiet
rng = np.random.default_rng(5)
N, PEOPLE = 1000, 200
WHO, T = np.divmod(np.arange(N), N // PEOPLE)
X = rng.uniform(0, 4, N)
E = rng.normal(size=N)
LEVEL, SLOPE = rng.normal(size=(2, PEOPLE))[:, WHO]
SECOND = (rng.random(PEOPLE) < 0.4)[WHO]

POISSON = {"family": "poisson"}
GROUPS = {"groups": "id", "formula": "y ~ t"}
LEVELS = GROUPS | {"random_effects": "Intercept"}


def fit(y, formula="y ~ x", **options):
    data = pd.DataFrame({"y": y, "x": X, "t": T, "id": WHO})
    defaults = {"n_components": 2, "n_init": 10, "random_state": 0, "progress": False}
    return cwr_nb.fit(formula, data, **defaults | options)


def misfit(model):
    return "".join(finding.message for finding in lack_of_fit(model._fitted()))


# The response, the model, and words that describe the one population
ONE_POPULATION = {
    "a line": (X + E, {}, "one plain line"),
    "a wave": (3 * np.sin(3 * X) + E, {}, "a curve in x"),
    "a fan": (X + E * np.exp(X / 2), {}, "a spread that changes with x"),
    "uniform errors": (X + rng.uniform(-2, 2, N), {}, "tails"),
    "exponential errors": (X + rng.exponential(size=N), {}, "skewed errors"),
    "proportions": (expit(X - 2 + E), {}, "transformed"),
    "detection limits": (np.maximum(X + E, rng.choice([1, 2, 3], N)), {}, "one "),
    "lognormal as gamma": (np.exp(X / 2 + E), {"family": "gamma"}, "plain line"),
    "skew behind a limit": ((X + np.exp(E)).clip(2), {"censored": (2, None)}, "skewed"),
    "wide counts": (rng.poisson(np.exp(1 + X / 3 + E)), POISSON, "overdispersion"),
    "a wide binomial": (
        rng.binomial(20, expit(X / 2 - 1 + E)),
        {"family": "binomial", "trials": 20},
        "overdispersion",
    ),
    "levels": (2 * LEVEL + E, GROUPS, "a random level"),
    "skewed levels": (3 * np.exp(0.7 * LEVEL) + E, LEVELS, "skewed random effects"),
    "a spread for each": (LEVEL + np.exp(0.7 * SLOPE) * E, LEVELS, "spread for each"),
    "a noisy first visit": (
        2 * LEVEL + SLOPE * T / 2 + E * np.where(T, 1, 3),
        LEVELS,
        "changes with t",
    ),
    "ratings": (np.digitize(LEVEL + E, [-1, 0.2, 0.6, 2]), LEVELS, "uneven categories"),
    "slopes of rates": (
        rng.poisson(np.exp(1 + LEVEL / 2 + SLOPE * T / 4)),
        LEVELS | POISSON,
        "a random slope in t",
    ),
}


@pytest.mark.parametrize("kind", ONE_POPULATION)
def test_one_population_is_not_supported_and_is_described(kind):
    y, options, words = ONE_POPULATION[kind]
    found = fit(y, n_components=3, cv=3, **options).verdict()
    assert found["verdict"] == "not supported"
    assert found["margin"] < 0
    assert words in found["reference"]


LINES = np.where(SECOND, 9 - X, X) + E
COURSES = LEVEL - 1.5 * T * SECOND + E
CLASSES = {
    "lines": (LINES, {}),
    "rounded": (LINES.round(), {}),
    "censored": (LINES.clip(1, 8), {"censored": (1, 8)}),
    "transformed": (np.exp(LINES / 3), {"transform": "box-cox"}),
    "noise": (np.where(E > 1.8, rng.uniform(-30, 40, N), LINES), {"outliers": "noise"}),
    "weights": (LINES, {"sample_weight": 1 + WHO % 3}),
    "labels": (LINES, {"labels": np.where(T == 0, SECOND, -1)}),
    "counts": (rng.poisson(np.exp(np.where(SECOND, 3, 1 + X / 9))), POISSON),
    "courses": (COURSES, LEVELS),
    "rounded courses": (COURSES.round(), LEVELS | {"correlation": "ar1", "time": "t"}),
}


@pytest.mark.parametrize("kind", CLASSES)
def test_true_classes_are_supported_and_fit(kind):
    y, options = CLASSES[kind]
    model = fit(y, **options)
    assert model.verdict()["verdict"] == "supported"
    assert not misfit(model)


def test_classes_that_overlap_are_not_denied():
    found = fit(X + 2.5 * SECOND + E).verdict()
    assert found["verdict"] != "not supported"


@pytest.mark.parametrize(
    ("formula", "load", "options", "expected"),
    [
        ("petal_width ~ sepal_width", datasets.load_iris, {}, "supported"),
        ("tuned ~ stretchratio", datasets.load_tone, {}, "supported"),
        ("temperature ~ latitude + longitude", datasets.load_temperature, {}, "inconc"),
        ("expenditure ~ income + age", datasets.load_credit, {}, "not"),
        ("size ~ Time + treat", datasets.load_sitka, LEVELS | {"groups": "tree"}, "not"),
    ],
)
def test_real_data(formula, load, options, expected):
    arguments = options | {"formula": formula, "n_components": range(1, 5), "adapt": False}
    found = cwr_nb.fit(data=load(), random_state=1, **arguments).verdict()
    assert found["verdict"].startswith(expected)


def test_the_margin_does_not_depend_on_units_or_on_the_order_of_rows():
    data = pd.DataFrame({"y": COURSES.round(1), "t": T, "id": WHO})
    other = data.assign(y=1e4 - 1e-3 * data["y"], t=2000 + 7 * T).sample(N, random_state=0)
    margins = [
        cwr_nb.fit(data=each, c=0.5, random_state=0, **LEVELS).verdict()["margin"]
        for each in (data, other)
    ]
    assert margins[0] == pytest.approx(margins[1], abs=2)


def test_classes_are_not_supported_where_a_flexible_mixture_has_others():
    upper = np.random.default_rng(1).logistic(size=N) < 4 * (X - 2)
    model = fit(5 * upper - 2 * X + E)
    assert model.verdict()["verdict"] == "not supported"
    assert "There are classes, but not these" in model.summary().facts["Verdict"]
    for remedy in model.check()["remedy"][["membership", "rivals"]]:
        better = model.refit(**remedy)
        assert better.verdict()["verdict"] == "supported"
        assert adjusted_rand_score(upper, better.labels_) > 0.9


@pytest.mark.parametrize("G", [1, 2])
def test_too_few_components_are_told_of_more(G):
    model = fit(X + 6 * (WHO % 3) + E, n_components=G)
    found = model.check().loc["rivals"]
    assert f"{G + 1} classes do far better than {G}" in found["finding"]
    assert model.refit(**found["remedy"]).n_components_ == 3


def test_a_summary_begins_with_the_verdict_and_says_what_it_means():
    summary = fit(LINES, n_components=[1, 2]).summary()
    assert str(summary).splitlines()[2].split()[:2] == ["Verdict", "supported."]
    assert "not for exactly 2" in summary.facts["Verdict"]
    assert any("Consider trying larger" in note for note in summary.notes)
    one = fit(X + E, n_components=1)
    assert one.summary().facts["Verdict"].startswith("one component")
    assert one.check()["status"]["one_population"] == "does not apply"


def test_classes_that_are_not_supported_warn_and_are_not_urged_on():
    model = fit(
        ONE_POPULATION["exponential errors"][0] - 9, n_components=[1, 2], adapt=False
    )
    summary = model.summary()
    assert not any("larger" in note for note in summary.notes)
    assert any("largest candidate" in note for note in summary.notes)
    assert "The components are not supported" in model.check()["finding"]["one_population"]
    for name, *arguments in [("inference",), ("test_equal",), ("relate_outcome", X)]:
        unwarned = pickle.loads(pickle.dumps(model))
        with pytest.warns(ClusterwiseWarning, match="not supported"):
            getattr(unwarned, name)(*arguments)


def test_low_entropy_is_said_in_words():
    crossing = fit(np.where(SECOND, 0.7, -0.7) * (X - 2) + E)
    assert crossing.verdict()["entropy"] < 0.6
    assert "The entropy is low" in crossing.summary().facts["Verdict"]


def test_a_copy_without_rows_keeps_its_verdict():
    model = fit(LINES)
    bare = pickle.loads(pickle.dumps(model.without_data()))
    pd.testing.assert_series_equal(bare.reorder([1, 0]).verdict(), model.verdict())


def test_a_copy_that_an_earlier_release_made_says_that_it_has_no_verdict():
    state = fit(LINES).without_data().__getstate__() | {"_format": 4}
    digest = state["_result"]["digest"]
    digest |= digest.pop("checked")
    del digest["support"], state["_result"]["history"]
    older = cwr_nb.ClusterwiseRegression()
    older.__setstate__(state)
    assert older.verdict()["verdict"] == "inconclusive"
    assert "an earlier release" in older.summary().facts["Verdict"]
    assert len(older.history_) == 1


def test_the_reference_cannot_beat_the_truth_by_a_trick():
    """Small classes and piles of zeros have tempted it to likelihoods that no law has."""
    rare = (WHO % 7 == 0) * (2 - 1.5 * T + 0.27 * T**2)
    short = pd.DataFrame({"y": 0.3 * LEVEL + rare + E / 4, "t": T, "id": WHO})
    arguments = LEVELS | {"formula": "y ~ t + I(t**2)", "random_state": 0}
    assert cwr_nb.fit(data=short, **arguments).verdict()["margin"] > 0
    unequal = fit(X + np.where(SECOND, 2 + 3 * E, 0.7 * E))
    assert unequal.verdict()["margin"] > -20
    sparse = np.random.default_rng(0).poisson(np.exp(np.where(SECOND, 1, -3)))
    assert fit(sparse, **GROUPS | POISSON).verdict()["margin"] > 0


MISFITS = {
    "a curve": ((X - 2) ** 2 + E, {}, "values of x the responses lie"),
    "a fan": (X + E * np.exp(X / 3), {}, "values of x their spread"),
    "skew": (X + np.exp(E), {}, "quantile"),
    "a pile inside": (np.where(E > 1.2, 2, X + E), {}, "have the value 2,"),
    "zeros": (rng.poisson(np.exp(2 + X / 4)) * (E > -1), POISSON, "have the value 0,"),
    "a curve within people": (9 * LEVEL + (T - 2) ** 2 / 2 + E, LEVELS, "within the"),
    "levels": (LEVEL + E, GROUPS, "consecutive residuals correlate"),
}


@pytest.mark.parametrize("kind", MISFITS)
def test_a_departure_is_named(kind):
    y, options, words = MISFITS[kind]
    assert words in misfit(fit(y, n_components=1, **options))


def test_a_trifle_passes_in_large_data():
    x, errors = np.random.default_rng(0).normal(size=(2, 200_000))
    table = {"x": x, "y": x + 0.03 * x**2 + errors * (1 + 0.02 * x)}
    model = cwr_nb.fit("y ~ x", table, n_components=1)
    assert model.check()["status"]["lack_of_fit"] == "passed"


def test_a_class_that_drops_out_early_is_no_departure():
    data = pd.DataFrame({"y": COURSES + 5 * SECOND, "t": T, "id": WHO})[~SECOND | (T < 2)]
    assert not misfit(cwr_nb.fit(data=data, c=0.5, random_state=0, **LEVELS))


def test_an_exploding_prediction_is_named():
    model = fit(CLASSES["counts"][0], **POISSON)
    model.intercept_ = model.intercept_ + np.array([2.0, 0])
    assert "predicts a mean of" in misfit(model)


@pytest.mark.parametrize("kind", ["lines", "censored", "weights", "counts", "courses"])
def test_the_plot_sets_the_data_beside_draws(kind):
    y, options = CLASSES[kind]
    model = fit(y, **options)
    band, seen = (patch.get_data() for patch in model.plot("fit").patches)
    assert seen.values.sum() == pytest.approx(1)
    assert np.mean((band.baseline <= seen.values) & (seen.values <= band.values)) > 0.7
    assert len(model.plot("fit", x=model.terms_[0]).lines) == 3
    with pytest.raises(ValueError, match="x must be one of"):
        model.plot("fit", x="nothing")


def test_many_idle_predictors_neither_hide_a_fault_nor_lend_the_reference_freedoms():
    idle = np.random.default_rng(1).normal(size=(N, 40))
    y = 2 * np.sin(2 * X) + np.exp(X / 3) * E
    model = cwr_nb.ClusterwiseRegression(1).fit(np.column_stack([X, idle]), y)
    words = model.verdict()["reference"]
    assert "a curve in x0" in words
    assert "a spread that changes with x0" in words
    assert words.count(" x") <= 3
