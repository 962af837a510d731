"""Conformity with scikit-learn, and the forms that input may take."""

from inspect import signature

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import fitted, parameters, quiet
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold, RepeatedKFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from cwr_nb import ClusterwiseRegression

NEEDS_Y = (
    "It calls score_samples(X), but the density of a regression model needs y as well."
)
EXPECTED_FAILURES = {
    "check_fit1d": "A 1-D X is accepted on purpose, as one predictor.",
    "check_methods_sample_order_invariance": NEEDS_Y,
    "check_methods_subset_invariance": NEEDS_Y,
    "check_sample_weight_equivalence_on_sparse_data": (
        "scikit-learn 1.6 runs it even on estimators whose tags refuse sparse data."
    ),
    "check_sample_weight_equivalence_on_dense_data": (
        "Its 15 rows are too few for lines of 31 coefficients. test_properties.py checks the "
        "same equivalence from a given start."
    ),
}
# An expected failure that passes is an error, where scikit-learn can say so.
STRICT = {
    k: True for k in signature(parametrize_with_checks).parameters if k == "xfail_strict"
}


@quiet
@parametrize_with_checks(
    [ClusterwiseRegression(n_init=10, cv=3)],
    expected_failed_checks=lambda _: EXPECTED_FAILURES,
    **STRICT,
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_pipeline_and_grid_search(sample):
    pipeline = make_pipeline(
        StandardScaler(), ClusterwiseRegression(random_state=0, n_init=10)
    )
    grid = GridSearchCV(pipeline, {"clusterwiseregression__n_components": [1, 2]}, cv=3)
    best = grid.fit(sample.X, sample.y).best_estimator_[-1]
    assert best.n_components_ == 2
    np.testing.assert_array_equal(best.labels_, fitted(sample.X, sample.y).labels_)


def test_clone_is_unfitted(sample):
    copy = clone(fitted(sample.X, sample.y, range(1, 3), c=0.5))
    assert copy.get_params()["c"] == 0.5 and not hasattr(copy, "c_path_")
    for method in (copy.summary, copy.plot, copy.inference, copy.compare, copy.memberships):
        with pytest.raises(NotFittedError):
            method()


def read_only(values):
    values = values.astype(float)
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asarray,
        np.float32,
        read_only,
        pd.Series,
        pl.Series,
        lambda values: pd.Series(values, dtype="Int64"),
        lambda values: pd.Series(values, dtype="Float64"),
        lambda values: values.astype(object),
        lambda values: values.repeat(2)[::2],
    ],
)
def test_forms_of_input(sample, convert):
    x = (100 * sample.X[:, 0]).astype(int)
    y = (100 * sample.y).astype(int)
    model = fitted(convert(x), convert(y), c=0.1)
    reference = fitted(x[:, None].astype(float), y, c=0.1)
    np.testing.assert_array_equal(parameters(model), parameters(reference))
    np.testing.assert_array_equal(model.predict(convert(x)), reference.predict(x))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_column_names_are_kept_and_checked(sample, frame):
    X = frame({"a": sample.X[:, 0], "b": sample.X[:, 1]})
    model = fitted(X, sample.y)
    assert model.terms_ == list(model.feature_names_in_) == ["a", "b"]
    with pytest.raises(ValueError, match="fitted on"):
        model.predict(X[["b", "a"]])
    assert not hasattr(model.fit(sample.X, sample.y), "feature_names_in_")


def test_callers_data_are_neither_changed_nor_relied_on(sample):
    X = sample.X.copy()
    y = sample.y.copy()
    weights = np.ones(200)
    model = fitted(X, y, 2, weights)
    assert (sample.X == X).all() and (y == sample.y).all() and (weights == 1).all()
    before = str(model.summary())
    X[:] = 0
    y[:] = 0
    weights[:] = 0
    assert str(model.summary()) == before


@pytest.mark.parametrize(
    "cv",
    [
        5,
        RepeatedKFold(n_splits=4, n_repeats=2),
        ShuffleSplit(5),
        list(KFold(3).split(range(200))),
    ],
)
@pytest.mark.filterwarnings("error")
def test_splitters_give_repeatable_results(sample, cv):
    first, second = (fitted(sample.X, sample.y, cv=cv).c_path_ for _ in range(2))
    assert first.equals(second) and np.isfinite(first["score"]).all()


@pytest.mark.parametrize("make", [int, np.random.RandomState, np.random.default_rng])
def test_forms_of_random_state(sample, make):
    first, second = (
        fitted(sample.X, sample.y, random_state=make(3)).c_path_ for _ in range(2)
    )
    assert first.equals(second)


def test_methods_agree_with_the_attributes(sample):
    model = fitted(sample.X, sample.y, variance="free")
    X = sample.X
    y = sample.y
    lines = model.intercept_ + X @ model.coef_.T
    joint = model.weights_ * np.exp(-((y[:, None] - lines) ** 2) / (2 * model.variances_))
    joint /= np.sqrt(2 * np.pi * model.variances_)
    total = np.log(joint.sum(axis=1)).sum()
    posterior = joint / joint.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(model.predict_components(X), lines)
    np.testing.assert_allclose(model.predict(X), lines @ model.weights_)
    np.testing.assert_allclose(model.posterior(X, y), posterior)
    np.testing.assert_array_equal(model.classify(X, y), model.labels_)
    assert model.log_likelihood_ == pytest.approx(total) == 200 * model.score(X, y)
    assert model.bic(X, y) == pytest.approx(-2 * total + 9 * np.log(200))
    assert model.aic(X, y) == pytest.approx(-2 * total + 18)
    assert model.icl(X, y) == pytest.approx(
        model.bic(X, y) - 2 * np.log(posterior.max(1)).sum()
    )


def test_sample_follows_the_model(sample):
    model = fitted(sample.X, sample.y)
    X = np.tile(sample.X, (200, 1))
    y, labels = model.sample(X, random_state=0)
    residuals = y - model.predict_components(X)[np.arange(len(y)), labels]
    np.testing.assert_allclose(np.bincount(labels) / len(y), model.weights_, atol=0.01)
    np.testing.assert_allclose(
        [residuals[labels == g].var() for g in (0, 1)], model.variances_, rtol=0.05
    )
