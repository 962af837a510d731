"""Errors that name the cause."""

import numpy as np
import pandas as pd
import pytest
from helpers import fitted
from sklearn.model_selection import KFold, ShuffleSplit

rng = np.random.default_rng(0)
X = rng.normal(size=(50, 2))
y = rng.normal(size=50)
frame = pd.DataFrame(X, columns=["a", "b"], index=range(100, 150))
LINES = {"intercept_init": [0, 1], "coef_init": np.zeros((2, 2))}


def spoiled(values, where, value):
    values = np.array(values, dtype=type(value) if isinstance(value, float) else object)
    values[where] = value
    return values


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": spoiled(X, (3, 1), np.nan)}, "X column 1 has NaN.* row 3"),
        ({"X": frame.assign(b=spoiled(y, 4, -np.inf))}, "'b' has infinity in row 104"),
        (
            {"X": frame.assign(b=pd.array([None] + [1] * 49, "Int64"))},
            "'b' has NaN.* row 100",
        ),
        ({"X": np.ma.masked_greater(X, 1)}, "X column . has NaN"),
        ({"X": frame.assign(town="Rome")}, "'town' holds text"),
        ({"X": frame.assign(b="1.5")}, "'b' holds text"),
        ({"X": [[k, "a"] for k in range(50)]}, "column 1 holds text"),
        ({"X": frame.assign(day=pd.Timestamp(0))}, "'day' holds dates"),
        ({"X": frame.assign(b=pd.Categorical([1, 2] * 25))}, "'b' is categorical"),
        ({"X": [[1, 2], [3]]}, "X must have rows of equal length"),
        ({"X": np.zeros((50, 2, 2))}, "X must be a vector or a table"),
        ({"X": None}, "X must be"),
        ({"X": X * 1e200}, "beyond the limit"),
        (
            {"X": np.zeros((50, 1)), "fit_intercept": False},
            "no column that differs from zero",
        ),
        ({"y": spoiled(y, 7, np.nan)}, "y has NaN.* row 7"),
        ({"y": y[:-1]}, "y has 49 rows, but X has 50"),
        ({"y": X}, "y must be one column"),
        ({"y": np.full(50, 2.5)}, "y is constant"),
        ({"y": y * 1e-200}, "y spans only"),
        ({"y": ["a"] * 50}, "y is categorical text"),
        ({"G": 17}, "Too few rows for n_components=17"),
        ({"G": range(1, 18)}, "Too few rows for n_components=17"),
        (
            {"sample_weight": spoiled(np.ones(50), 2, -1.0)},
            "sample_weight is negative in row 2",
        ),
        ({"sample_weight": np.zeros(50)}, "sample_weight is zero"),
        ({"sample_weight": np.ones(3)}, "sample_weight has 3 rows"),
        (
            {"sample_weight": np.full(50, 1 / 50), "weighting": "frequency"},
            "the sum of sample_weight",
        ),
        ({"groups": [None] + ["a", "b"] * 24 + ["c"]}, "groups has a missing id in row 0"),
        ({"groups": [0] * 50}, "groups has 1 groups"),
        ({"groups": "id"}, "groups must hold one id"),
        ({"groups": [0, 1]}, "groups has 2 rows"),
        ({"concomitant": y[:9]}, "concomitant has 9 rows"),
        ({"concomitant": spoiled(y, 1, np.nan)}, "concomitant has NaN"),
    ],
)
def test_bad_data(arguments, message):
    with pytest.raises(ValueError, match=message):
        fitted(**{"X": X, "y": y, **arguments})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("variance", v) for v in ("pooled", None, ["free"])),
        *(("c", v) for v in (0, 1.5, np.nan, "best", True, [0.5], None)),
        *(("c_grid", v) for v in ([], [0.5, 2], ["a"], [[0.5]])),
        *(("cv", v) for v in (1, 51, 2.5, "five", KFold(51), [], [([0], [99])], [1, 2])),
        *(("target_variance", v) for v in (0, np.inf, "1", 1e300)),
        *(("n_init", v) for v in (0, 2.5, "many")),
        *(("tol", v) for v in (-1, np.nan, None)),
        *(("outliers", v) for v in ("trim", True, ["t"])),
        *(("df", v) for v in (0, "many", None, 3)),  # 3 without t errors
        ("init", "kmeans"),
        ("criterion", "r2"),
        ("max_iter", 0),
        ("fit_intercept", "no"),
        ("n_jobs", 0),
        ("n_jobs", 1.5),
        ("progress", "yes"),
        ("random_state", -1),
        ("random_state", "seed"),
    ],
)
def test_bad_option(name, value):
    with pytest.raises(ValueError, match=rf"^{name}\b"):
        fitted(X, y, **{name: value})


@pytest.mark.parametrize(
    "G", [0, -1, 2.5, "2", None, True, [], [1, 0], 10**9, range(1, 10**12)]
)
def test_bad_number_of_components(G):
    with pytest.raises(ValueError, match="n_components"):
        fitted(X, y, G)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"weights_init": [0.5, 0.5]}, "without intercept_init"),
        ({"intercept_init": [0, 1]}, "without coef_init"),
        (LINES | {"weights_init": [0.5, 0.9]}, "weights_init must sum to 1"),
        (LINES | {"weights_init": [1.5, -0.5]}, "weights_init must be positive"),
        (LINES | {"variances_init": [1, 0]}, "variances_init must be positive"),
        (LINES | {"coef_init": np.zeros((2, 3))}, r"coef_init must have shape \(2, 2\)"),
        (LINES | {"intercept_init": [0, np.nan]}, "intercept_init must be finite"),
        (LINES | {"intercept_init": [1e200, 1e200]}, "absurdly far"),
        (LINES | {"G": [2, 3]}, "n_components must be one number"),
        (LINES | {"fit_intercept": False}, "fit_intercept is False"),
    ],
)
def test_bad_start(start, message):
    with pytest.raises(ValueError, match=message):
        fitted(X, y, **start)


@pytest.mark.parametrize(
    "arguments",
    [
        {"X": np.broadcast_to(np.float32(1), (10**10, 100))},
        {"X": np.broadcast_to(1.0, (50, 10**9))},
        {"n_init": 10**12},
        {"cv": ShuffleSplit(10**12)},
        {"c_grid": np.broadcast_to(0.5, 10**12)},
    ],
)
def test_huge_jobs_are_refused_before_allocating(arguments):
    with pytest.raises(ValueError, match=r"limit|from 1 to"):
        fitted(**{"X": X, "y": y, **arguments})
