"""A model from a formula is a whole scikit-learn estimator."""

import pickle

import numpy as np
import pytest
import sklearn
from helpers import panel, parameters, quiet
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score

from cwr_nb import ClusterwiseRegression, ClusterwiseWarning, fit

data = panel(60).assign(y=lambda d: d["y"] + 20, count=lambda d: 1 + d.index % 2)
QUICK = {"c": 0.5, "n_init": 8, "random_state": 0}
ALL = {"groups": "id", "concomitant": "~ w", "sample_weight": "count"}


@quiet
@pytest.mark.parametrize("formula", ["y ~ x", "y ~ w - 1", "np.log(y) ~ center(x)"])
@pytest.mark.parametrize("y", [None, data["y"], data["y"].to_numpy()])
@pytest.mark.usefixtures("no_checks")
def test_cross_validation_refits_the_formula(formula, y):
    expected = [
        fit(formula, data.iloc[train], **QUICK).score(data.iloc[test])
        for train, test in KFold(3).split(data)
    ]
    scores = cross_val_score(
        fit(formula, data, **QUICK), data, y, cv=3, error_score="raise"
    )
    np.testing.assert_allclose(scores, expected)


def test_a_clone_keeps_groups_covariates_and_weights_also_when_pickled():
    model = fit("y ~ x", data, **ALL, **QUICK)
    for copy in (clone(model), pickle.loads(pickle.dumps(clone(model)))):
        assert not hasattr(copy, "coef_")
        np.testing.assert_array_equal(parameters(copy.fit(data)), parameters(model))
    without_y = clone(model).fit(data.drop(columns="y"), data["y"])
    assert (
        without_y.score(data)
        == without_y.score(data.drop(columns="y"), data["y"])
        == model.score(data)
    )


@quiet
def test_grid_search_in_processes():
    def twice(values):
        return 2 * values

    model = fit("y ~ twice(x)", data, **ALL, **QUICK)
    search = GridSearchCV(
        model, {"n_components": [1, 2]}, cv=GroupKFold(3), n_jobs=2, error_score="raise"
    )
    best = search.fit(data, data["y"], groups=data["id"]).best_estimator_
    np.testing.assert_array_equal(parameters(best), parameters(model))


@quiet
def test_what_a_refit_cannot_keep_is_said():
    model = fit("y ~ x", data, groups=data["id"], **QUICK)
    with pytest.raises(ValueError, match="array of groups"):
        clone(model).fit(data)
    with pytest.warns(ClusterwiseWarning, match="no table for the formula"):
        assert model.fit(data[["w"]].to_numpy(), data["y"]).terms_ == ["x0"]
    with pytest.warns(ClusterwiseWarning, match=r"taken to be np.log\(y\)"):
        clone(fit("np.log(y) ~ x", data, **QUICK)).fit(data[["x"]], data["y"])


@quiet
def test_arrays_are_routed_as_the_guide_says():
    extras = {"groups": data["id"], "concomitant": data[["w"]]}
    with sklearn.config_context(enable_metadata_routing=True):
        wanted = {"groups": True, "concomitant": True}
        model = (
            ClusterwiseRegression(**QUICK)
            .set_fit_request(**wanted)
            .set_score_request(**wanted)
        )
        search = GridSearchCV(
            model, {"n_components": [1, 2]}, cv=GroupKFold(3), error_score="raise"
        )
        best = search.fit(data[["x"]], data["y"], **extras).best_estimator_
    np.testing.assert_array_equal(
        parameters(best), parameters(clone(model).fit(data[["x"]], data["y"], **extras))
    )
