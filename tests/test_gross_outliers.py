"""A slipped decimal point or a code does not decide the classes, in any model."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from scipy.special import expit

from cwr_nb import ClusterwiseWarning, datasets, fit

rng = np.random.default_rng(5)
n = 600
who = np.arange(n) // 4
x, v = rng.normal(size=(2, n))
upper = (rng.random(n // 4) < 0.4)[who]
line = np.where(upper, 3 + 2 * x, -x)
CLEAN = pd.DataFrame(
    {
        "id": who,
        "x": x,
        "v": v,
        "y": rng.normal(line, 0.7),
        "fanned": rng.normal(line, 0.5 * np.exp(v / 2)),
        "count": rng.poisson(np.exp(1.5 + line / 3)),
        "zeros": rng.poisson(np.exp(1.5 + line / 3)) * (rng.random(n) > expit(2 * v - 1)),
        "cost": rng.gamma(20, np.exp(line / 2) / 20),
        "rating": np.digitize(rng.logistic(2 * x), [-2, -1, 0, 1]),
    }
)
ROW = int(np.flatnonzero(upper & (x > 0.5) & (CLEAN["zeros"] > 0))[0])
POISSON = {"family": "poisson"}
CASES = {
    "y": ("y", {}, "y", 500),
    "x": ("y", {}, "x", -999),
    "y, G chosen": ("y", {"n_components": [1, 2, 3]}, "y", 500),
    "x, G chosen": ("y", {"n_components": [1, 2, 3]}, "x", -99),
    "random slopes": (
        "y",
        {"groups": "id", "random_effects": ["Intercept", "x"]},
        "y",
        500,
    ),
    "count": ("count", POISSON, "count", 9999),
    "x of a count": ("count", POISSON, "x", 99),
    "cost": ("cost", {"family": "gamma"}, "cost", 1e6),
    "x of a rating": ("rating", {"family": "ordinal", "n_components": 1}, "x", -99),
    "scale": ("fanned", {"scale": "~ v"}, "v", 999),
    "scale, less far": ("fanned", {"scale": "~ v"}, "v", 99),
    "zeros": (
        "zeros",
        POISSON | {"zero_inflated": True, "zero_predictors": "~ v"},
        "v",
        999,
    ),
}


def spoilt(column, value):
    data = CLEAN.astype({column: float})
    data.loc[ROW, column] = value
    return data


def estimates(model):
    others = model.scale_coef_, model.zero_coef_
    return np.concatenate(
        [model.coef_[:, 0], *(each for each in others if each is not None)]
    )


@quiet
@pytest.mark.parametrize("case", CASES)
def test_one_gross_value_leaves_the_estimates_as_they_were(case):
    response, options, column, value = CASES[case]
    options = options | {"cv": 3, "random_state": 0}
    clean = fit(f"{response} ~ x", CLEAN, **options)
    model = fit(f"{response} ~ x", spoilt(column, value), **options)
    np.testing.assert_allclose(estimates(model), estimates(clean), atol=0.1)
    assert model.outliers_[ROW]
    assert model.memberships()["outlier"][ROW]


@quiet
@pytest.mark.parametrize("case", ["x", "x of a rating", "scale", "zeros"])
def test_as_typed_the_far_row_and_its_column_are_named(case):
    response, options, column, value = CASES[case]
    with pytest.warns(ClusterwiseWarning, match=f"Far out in '{column}', row {ROW} "):
        fit(
            f"{response} ~ x", spoilt(column, value), adapt=False, random_state=0, **options
        )


def test_the_summary_says_what_was_added_and_for_which_rows():
    model = fit("y ~ x", spoilt("y", 500), random_state=0)
    assert model.adapted_ == {"outliers": "noise"}
    assert f"The gross outliers are row {ROW}." in model.summary(checks=False).notes
    assert model.refit(CLEAN).adapted_ == {}


def test_a_row_that_is_set_aside_is_named_and_stays_out_of_the_checks():
    with pytest.warns(ClusterwiseWarning, match=f"row {ROW} took no part"):
        model = fit("count ~ x", spoilt("count", 9999), random_state=0, **POISSON)
    without = fit("count ~ x", CLEAN.drop(ROW), random_state=0, **POISSON)
    stored = pickle.loads(pickle.dumps(model))
    assert stored.check()["status"].equals(without.check()["status"])
    errors = (each.inference()["std_error"] for each in (stored, without))
    np.testing.assert_allclose(*errors, rtol=1e-3)
    with warnings.catch_warnings(action="ignore"):
        assert not model.refit(adapt=False).outliers_.any()


@quiet
@pytest.mark.parametrize("seed", range(10))
def test_a_slipped_decimal_point_costs_no_line(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=200)
    y = rng.normal(np.where(rng.random(200) < 0.4, 1 + 2 * x, -x), 0.5)
    y[0] *= 100
    model = fit("y ~ x", {"x": x, "y": y}, cv=3, random_state=0)
    np.testing.assert_allclose(np.sort(model.coef_[:, 0]), [-1, 2], atol=0.25)


@quiet
def test_high_counts_that_the_model_mostly_explains_are_kept():
    patients = datasets.load_epilepsy()
    model = fit("seizures ~ baseline + treatment", patients, n_components=1, **POISSON)
    assert not model.outliers_.any()


@quiet
def test_a_code_in_a_concomitant_variable_leaves_its_log_odds():
    data = CLEAN.assign(w=np.random.default_rng(0).normal(1.5 * upper))
    clean = fit("y ~ x", data, concomitant="~ w", cv=3, random_state=0)
    data.loc[ROW, "w"] = -99
    np.testing.assert_allclose(
        clean.refit(data).concomitant_coef_, clean.concomitant_coef_, atol=0.05
    )


@quiet
def test_many_rows_with_one_code_are_resisted():
    data = CLEAN.assign(y=CLEAN["y"].mask(np.arange(n) % 40 == 0, -999))
    model = fit("y ~ x", data, random_state=0)
    np.testing.assert_allclose(model.coef_[:, 0], [2, -1], atol=0.1)


@quiet
def test_the_end_of_a_tail_and_a_small_far_class_are_left_alone():
    tone = fit("tuned ~ stretchratio", datasets.load_tone(), random_state=0)
    far_class = CLEAN.assign(y=rng.normal(np.where(np.arange(n) < 40, 80 + x, -x)))
    small = fit("y ~ x", far_class, random_state=0)
    assert tone.adapted_ == small.adapted_ == {}
    np.testing.assert_allclose(small.weights_[0], 40 / n)
