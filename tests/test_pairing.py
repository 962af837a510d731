"""Rows are never paired by guesswork, and `refit` gives what a fresh fit would."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from sklearn.base import clone

from cwr_nb import ClusterwiseRegression, fit

pytestmark = quiet

rng = np.random.default_rng(3)
who = np.arange(240) // 4
upper = (rng.random(60) < 0.4)[who]
DATA = pd.DataFrame(
    {
        "id": who,
        "x": rng.normal(size=240),
        "z": np.where(np.arange(240) % 17, rng.normal(size=240), np.nan),
        "k": rng.integers(3, size=240),
        "w": rng.uniform(50, 400, 60)[who],
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(240) % 4 * 7, "D"),
        "known": np.where(who < 10, upper, np.nan),
        "upper": upper,
    }
)
DATA["y"] = rng.normal(np.where(upper, 5 + DATA["x"], -DATA["x"]), 0.5)
QUICK = {"c": 0.3, "n_init": 6, "random_state": 0}
FIRST = QUICK | {
    "formula": "y ~ x + z + k",
    "groups": "id",
    "sample_weight": "w",
    "time": "day",
    "labels": "known",
}
CHANGES = [
    {"formula": "y ~ x"},
    {"formula": "y ~ x + w"},
    {"formula": "y ~ x + C(k)"},
    {"formula": "y ~ x + C(day)"},
    {"formula": "y ~ x + known.fillna(2)"},
    {"concomitant": "~ w"},
    {"scale": "~ k"},
    {"correlation": "ar1"},
    {"random_effects": ["Intercept", "x"]},
    {"sample_weight": None},
    {"sample_weight": "k", "weighting": "frequency"},
    {"weighting": "groups"},
    {"groups": None, "time": None},
    {"labels": None, "n_components": 3},
]


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(pickle.dumps(fit(data=DATA, **FIRST)))


@pytest.mark.parametrize("changes", CHANGES, ids=str)
def test_refit_agrees_with_a_fresh_fit(stored, changes):
    again = stored.refit(**changes)
    fresh = fit(data=DATA, **FIRST | changes)
    assert again.terms_ == fresh.terms_
    assert again.log_likelihood_ == fresh.log_likelihood_
    np.testing.assert_array_equal(again.predict(DATA), fresh.predict(DATA))
    pd.testing.assert_frame_equal(again.memberships(), fresh.memberships())


def test_a_new_formula_takes_the_callers_variables_and_an_old_one_keeps_its_own():
    degree = 1
    model = fit("y ~ poly(x, degree)", DATA, **QUICK)
    degree = 3
    assert len(model.refit(formula="y ~ poly(x, degree)").terms_) == degree
    assert len(model.refit(n_components=1).terms_) == 1


def test_a_response_in_another_order_is_refused():
    with pytest.raises(ValueError, match=r"y\.loc\[X\.index\]"):
        ClusterwiseRegression().fit(DATA[["x"]], DATA["y"].sort_values())


def test_an_array_is_not_dropped_by_a_clone_nor_paired_with_other_rows():
    model = fit("y ~ x", DATA, groups=who, **QUICK)
    with pytest.raises(ValueError, match="Pass groups again"):
        clone(model).fit(DATA)
    with pytest.raises(ValueError, match="Pass groups again"):
        model.refit(DATA.sort_values("x", ignore_index=True))
    assert model.refit(DATA).log_likelihood_ == model.log_likelihood_


def test_new_arrays_must_show_that_they_are_the_same_rows():
    X, y = DATA[["x"]].to_numpy(), DATA["y"].to_numpy()
    model = ClusterwiseRegression(**QUICK).fit(X, y, groups=who)
    with pytest.raises(ValueError, match="Pass groups again"):
        model.refit((X[::-1], y[::-1]))
    with pytest.raises(ValueError, match=r"the pair \(X, y\)"):
        model.refit(np.sort(X, axis=0))
    assert model.refit(np.c_[X**2, X]).n_features_in_ == 2
    backwards = model.refit((X[::-1], y[::-1]), groups=who[::-1])
    np.testing.assert_allclose(backwards.coef_, model.coef_, atol=1e-4)


def test_a_sorted_table_is_matched_by_its_ids_or_refused():
    shuffled = DATA.sort_values("x", ignore_index=True)
    panel = fit("y ~ x", DATA, groups="id", **QUICK)
    expected = panel.profile(DATA[["upper"]])
    assert expected["association"].item() > 0.95
    for table in shuffled, shuffled.drop_duplicates("id", ignore_index=True):
        pd.testing.assert_frame_equal(panel.profile(table[["id", "upper"]]), expected)
    with pytest.raises(ValueError, match="'x' in another order"):
        fit("y ~ x", DATA, **QUICK).profile(shuffled[["x", "upper"]])
