"""The default choice of G: flexible mixtures choose it, and the fit may add to the model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import fitted, quiet
from scipy.special import expit
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

import cwr_nb
from cwr_nb._checks import comparison, running
from cwr_nb._flexible.mixture import Key
from cwr_nb.simulation import paper_designs

pytestmark = quiet
rng = np.random.default_rng(21)
N, VISITS = 720, 6
WHO, T = np.divmod(np.arange(N), VISITS)
X = rng.uniform(0, 4, N)
E = rng.normal(size=N)
LEVEL, SLOPE, LUCK = rng.normal(size=(3, N // VISITS))[:, WHO]
SECOND = LUCK > 0.3
UPPER = rng.logistic(size=N) < 3 * (X - 2)
DRIFT = E.reshape(-1, VISITS) @ np.linalg.cholesky(0.7 ** abs(T[:6, None] - T[:6])).T
GROUPS = {"formula": "y ~ t", "groups": "id"}
LEVELS = GROUPS | {"random_effects": "Intercept"}
SLOPES = GROUPS | {"random_effects": ["Intercept", "t"]}
POISSON = {"family": "poisson"}


def table(y, x=X):
    return pd.DataFrame({"y": y, "x": x, "t": T, "id": WHO})


def fit(y, formula="y ~ x", x=X, **options):
    defaults = {"n_components": [1, 2, 3], "cv": 3, "random_state": 0, "progress": False}
    return cwr_nb.fit(formula, table(y, x), **defaults | options)


def carried_forward():
    y = pd.Series(30 + 4 * LEVEL - 2 * T + 2 * E)
    return y.where(np.where(SECOND, WHO % 4 + 1, VISITS) >= T).ffill()


RATES = rng.negative_binomial(2, 2 / (2 + np.exp(X / 2)), (20, N))
ONE_POPULATION = {
    "a curve": ((X - 1) ** 2 + E / 2, {}),
    "a corner": (4 * np.abs(X - 1.7) + E, {}),
    "skew with lapses": (np.where(T + WHO % 4, np.exp(X / 9 + E / 2), 9 * expit(E)), {}),
    "error bars": (X + E * np.exp(rng.normal(0, 0.8, N)), {}),
    "detection limits": (np.maximum(X + E, rng.choice([1, 2, 3], N)), {}),
    "litters": (
        rng.binomial(12, rng.beta(2 * expit(X - 2), 2 * expit(2 - X))),
        {"family": "binomial", "trials": 12},
    ),
    "no zeros": (
        RATES[(RATES > 0).argmax(axis=0), range(N)],
        {"family": "negative_binomial"},
    ),
    "proportions": (rng.beta(6 * expit(X - 1), 6 * expit(1 - X)), {"family": "beta"}),
    "turning points": (LEVEL - 2 * np.maximum(T - 2.5 - SLOPE, 0) + E, SLOPES),
    "carried forward": (carried_forward(), SLOPES),
    "lingering ratings": (
        np.digitize(LEVEL / 2 + DRIFT.ravel(), [-1, 0, 1]),
        LEVELS | {"family": "ordinal"},
    ),
}


@pytest.mark.parametrize("kind", ONE_POPULATION)
def test_one_population_gets_one_component_and_no_remedy_makes_it_classes(kind):
    y, options = ONE_POPULATION[kind]
    model = fit(y, **options)
    assert model.n_components_ == 1
    assert "The runner-up is" in model.summary().facts["Components"]
    for remedy in model.check()["remedy"].dropna()[:1]:
        assert model.refit(**remedy).verdict()["verdict"] == "one component"


SORTED = 5 * UPPER - X + E
TYPOS = np.where(np.arange(N) % 90 == 7, 60 + 9 * E, 6 * SECOND + X + E)
# The response, the model, the true classes, and what should be added
ADDITIONS = {
    "weights": (SORTED, {}, UPPER, {"concomitant": "~ x"}),
    "a fan": (X + E * np.exp(X / 2), {}, 0 * T, {"scale": "~ x"}),
    "typos": (TYPOS, {}, SECOND, {"outliers": "noise"}),
    "levels": (
        2 * LEVEL - 2 * T * SECOND + E,
        GROUPS,
        SECOND,
        {"random_effects": ["Intercept"]},
    ),
    "slopes": (
        LEVEL + SLOPE * T + E,
        LEVELS,
        0 * T,
        {"random_effects": ["Intercept", "t"]},
    ),
    "sizes": (
        LEVEL * (4 - 3.6 * SECOND) - 2 * T * SECOND + E,
        LEVELS,
        SECOND,
        {"random_variance": "proportional"},
    ),
    "drift": (
        DRIFT.ravel() - T * SECOND,
        GROUPS,
        SECOND,
        {"correlation": "ar1", "time": "t"},
    ),
    "overdispersion": (RATES[0], POISSON, 0 * T, {"family": "negative_binomial"}),
}


@pytest.mark.parametrize("kind", ADDITIONS)
def test_what_the_data_need_is_added_and_new_rows_need_nothing_more(kind):
    y, options, truth, added = ADDITIONS[kind]
    model = fit(y, **options)
    assert model.adapted_ == added
    assert adjusted_rand_score(truth, model.labels_) > 0.85
    assert list(model.summary().facts)[:2] == ["Verdict", "Adapted"]
    assert model.check()["passed"].all()

    new = pd.DataFrame({"x": [-1.0, 2.5], "t": [0.5, 9.0]})
    for copy in (model, pickle.loads(pickle.dumps(model)), model.without_data()):
        assert copy.adapted_ == added
        assert np.isfinite(copy.predict_interval(new[model.terms_])).all()
    np.testing.assert_array_equal(model.classify(table(y)), model.labels_)

    typed = model.refit(n_components=model.n_components_, **added)
    assert typed.log_likelihood_ == pytest.approx(model.log_likelihood_, abs=0.5)
    plain = model.refit(adapt=False, n_components=1)
    fresh = fit(y, adapt=False, n_components=1, **options)
    assert plain.log_likelihood_ == fresh.log_likelihood_


@pytest.mark.parametrize("kind", ["weights", "a fan", "drift"])
def test_arrays_are_adapted_from_their_own_columns(kind):
    y, options, _, added = ADDITIONS[kind]
    by_formula = fit(y, **options)
    beside = {"groups": WHO} if "groups" in options else {}
    x = table(y)[by_formula.terms_]
    model = fitted(x, y, [1, 2, 3], cv=3, **beside)
    assert model.adapted_.keys() == added.keys()
    for copy in (model, pickle.loads(pickle.dumps(model.without_data()))):
        np.testing.assert_allclose(copy.predict(x), by_formula.predict(x), atol=0.01)
        posterior = copy.posterior(x, y, **beside)
        np.testing.assert_allclose(posterior, by_formula.posterior(table(y)), atol=0.01)
    effects = [each.marginal_effects(x)["estimate"] for each in (model, by_formula)]
    np.testing.assert_allclose(*effects, atol=0.01)

    typed = model.refit(n_components=model.n_components_, **model.adapted_)
    assert typed.log_likelihood_ == pytest.approx(model.log_likelihood_, abs=0.5)
    assert model.refit(n_components=1).concomitant_terms_ == []


def test_a_name_that_is_no_column_or_values_for_a_named_one_are_refused():
    with pytest.raises(ValueError, match="concomitant names 'z', but the columns"):
        fitted(X, SORTED, concomitant=["z"])
    with pytest.raises(ValueError, match="takes it from X"):
        fitted(X, SORTED, concomitant=["x0"], c=1).predict(X, concomitant=X)


def test_the_arguments_stay_as_typed_and_a_clone_adapts_afresh():
    model = fit(RATES[0], **POISSON)
    assert model.get_params()["family"] == "poisson"
    sorting = fit(SORTED)
    again = clone(sorting).fit(table(6 * SECOND + X + E))
    assert (again.adapted_, again.concomitant_terms_) == ({}, [])
    assert len(sorting.compare().models["free"].concomitant_terms_) == 2


def test_what_the_user_gave_is_not_changed():
    model = fit(SORTED + T / 9, "y ~ x + t", concomitant="~ t")
    assert model.adapted_ == {}
    assert model.check()["remedy"]["membership"]["concomitant"] == "~ t + x"


def test_a_curve_is_no_class_and_is_not_added():
    model = fit((X - 2) ** 2 + 8 * SECOND + E)
    assert (model.n_components_, model.terms_) == (2, ["x"])
    assert model.verdict()["verdict"] == "supported"
    assert model.check()["remedy"].iloc[0]["formula"] == "y ~ x + I(x**2)"


@pytest.mark.parametrize("design", range(4, 8))
def test_where_the_model_is_right_the_fit_is_that_of_its_own_search(design):
    sample = paper_designs()[design].draw([21, design])
    G = len(sample.weights)
    model = fitted(sample.X, sample.y, range(1, 5))
    assert (model.n_components_, model.adapted_) == (G, {})
    np.testing.assert_array_equal(model.coef_, fitted(sample.X, sample.y, G).coef_)
    margins = model.selection_.set_index("n_components")["margin"]
    assert margins[1] == 0 and np.isfinite(margins).all()
    assert margins[G] == model.verdict()["margin"] > 0


@pytest.mark.parametrize(
    "told", [{"adapt": False}, {"criterion": "bic"}, {"n_components": 2}]
)
def test_what_was_typed_is_fitted_if_the_user_says_so(told):
    model = fit(X + E * np.exp(X / 2), **told)
    assert model.n_components_ > 1
    assert model.adapted_ == {} and "margin" not in model.selection_


def test_the_search_is_done_once(monkeypatch):
    model = fit(SORTED)
    monkeypatch.delattr(running, "compared")
    for copy in (model, model.reorder([1, 0]), pickle.loads(pickle.dumps(model))):
        assert copy.verdict()["verdict"] == "supported"
        pd.testing.assert_frame_equal(copy.check(), model.check())


def test_classes_do_not_multiply_with_the_rows():
    x = rng.uniform(0, 10, 60_000)
    line = np.where(rng.random(len(x)) < 0.4, 5 + x, 2 + x / 5)
    for y in (line + rng.standard_t(10, len(x)), rng.normal(line + 0.015 * (x - 5) ** 2)):
        assert fitted(x, y, range(1, 5), c=0.5).n_components_ == 2


def test_a_sample_does_not_reject_what_all_rows_support(monkeypatch):
    x = rng.normal(size=4000)
    y = rng.normal(x + 2.6 * (rng.random(len(x)) < 0.4))
    monkeypatch.setattr(comparison, "MOST_ROWS", 150)
    assert fitted(x, y, [1, 2], c=1).verdict()["verdict"] == "supported"


# For each class: its share, its line's three coefficients, and the sds of levels and slopes.
GROWTH = {
    "effects of two sizes": [(0.4, 6, 0, 0, 0.6, 0.1), (0.6, 6, -1.2, 0, 3, 0.45)],
    "two covariances": [(0.5, 0, 0, 0, 2, 0.1), (0.5, 2, 2, 0, 0.5, 0.4)],
    "flat beside curved": [(0.6, 0, 0, 0, 1, 0), (0.4, 0, 3, -0.4, 1, 0)],
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", GROWTH)
def test_classes_may_differ_in_their_curves_and_their_random_effects(kind, seed):
    rng = np.random.default_rng(seed)
    shares, *by_class = np.transpose(GROWTH[kind])
    who, t = np.divmod(np.arange(6000), VISITS)
    labels = rng.choice(2, 1000, p=shares)[who]
    start, trend, bend, sd_of_levels, sd_of_slopes = np.take(by_class, labels, axis=1)
    level, slope = rng.normal(size=(2, 1000))[:, who]
    line = start + sd_of_levels * level + (trend + sd_of_slopes * slope) * t + bend * t**2
    panel = {"y": rng.normal(line), "t": t, "id": who}
    model = cwr_nb.fit("y ~ t", panel, groups="id", n_components=[1, 2, 3], random_state=0)
    assert model.n_components_ == 2
    assert adjusted_rand_score(labels, model.labels_) > 0.7


@pytest.mark.parametrize("tails", [-15.0, 0.0, 2.5])
def test_a_shaped_effect_gains_nothing_from_rounding_errors(tails):
    model = fit(LEVEL + SLOPE * T + E, **SLOPES, n_components=1, adapt=False)
    one = comparison.plain_population(comparison.model_of(model._fitted()))[0].model
    extreme = {"scale": -9.0, "tails": -0.4, "tails 0": tails, "skew 1": 2.0}
    absurd = one.changed(one.coefficients | {Key(k): v for k, v in extreme.items()})
    assert absurd.terms.max() < 1000
    assert absurd.log_likelihood < one.log_likelihood


def test_a_change_since_the_baseline_keeps_its_classes():
    y = (SLOPE / 2 - 3 * SECOND) * T + 2 * E
    model = fit(y - y[T == 0][WHO], **SLOPES)
    assert model.verdict()["verdict"] == "supported"
    assert adjusted_rand_score(SECOND, model.labels_) > 0.85


def test_a_slope_between_people_is_named():
    model = fit(
        3 * LEVEL + X / 3 + E, "y ~ x", LEVEL + X, groups="id", random_effects="Intercept"
    )
    assert "each group's mean of x" in model.check()["finding"]["personal_levels"]


def test_the_order_of_the_rows_is_no_time_but_a_time_needs_no_correlation():
    data = table(LEVEL + DRIFT.ravel())
    options = LEVELS | {"formula": "y ~ 1", "n_components": [1, 2], "random_state": 0}
    tables = data, data.sample(frac=1, random_state=0)
    margins = [cwr_nb.fit(data=each, **options).verdict()["margin"] for each in tables]
    assert margins[0] == pytest.approx(margins[1], abs=0.5)
    assert cwr_nb.fit(data=tables[1], time="t", **options).adapted_ == {
        "correlation": "ar1"
    }


def test_the_coding_of_a_yes_or_no_changes_nothing():
    x = X - 2
    yes = 1 * (rng.logistic(size=N) < np.where(SECOND, 3, -1) * x + 1)
    options = {"formula": "y ~ x - 1", "groups": "id", "family": "binomial"}
    one, other = (fit(y, x=sign * x, **options) for y, sign in [(yes, 1), (1 - yes, -1)])
    assert one.verdict()["margin"] == pytest.approx(other.verdict()["margin"], abs=1)
    assert one.check()["remedy"]["intercept"]["formula"] == "y ~ x"


def test_known_labels_keep_their_numbers():
    model = fit(SORTED, n_components=[2, 3], labels=np.where(T == 0, UPPER, -1))
    assert model.adapted_ == {"concomitant": "~ x"}
    assert np.mean(model.labels_ == UPPER) > 0.95


def test_a_model_from_an_earlier_release_goes_on_as_it_was_typed():
    state = fit(SORTED, n_components=2).__getstate__() | {"_format": 4}
    del state["adapt"]
    older = cwr_nb.ClusterwiseRegression()
    older.__setstate__(state)
    assert older.refit(n_components=[1, 2]).adapted_ == {}
