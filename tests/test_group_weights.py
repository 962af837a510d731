"""Weights that count groups equal copying those groups."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import panel, quiet

from cwr_nb import fit

rng = np.random.default_rng(1)
people = panel(60, seed=1).sort_values("id", kind="stable")
person = pd.factorize(people["id"])[0]
people["n"] = rng.integers(0, 4, 60)[person]
people["y"] += rng.normal(0, 0.5, 60)[person]
people["count"] = rng.poisson(np.exp(people["y"] / 3))
people["school"] = person % 15
copied = pd.concat(
    rows.assign(id=f"{name}, copy {k}")
    for name, rows in people.groupby("id")
    for k in range(rows["n"].iloc[0])
)
MODELS = {
    "plain": ("y ~ x", {}),
    "the paper's folds": ("y ~ x", {"c": "cv"}),
    "concomitant": ("y ~ x", {"concomitant": "~ w", "variance": "equal"}),
    "random effects": ("y ~ x", {"random_effects": "Intercept", "c": "cv-1se"}),
    "t": ("y ~ x", {"outliers": "t", "df": 5, "c": "k-deleted"}),
    "poisson": ("count ~ x", {"family": "poisson", "criterion": "cv"}),
}


def both(name):
    formula, options = MODELS[name]
    options = {"groups": "id", "random_state": 0, "tol": 1e-12, "n_init": 20, **options}
    weighted = fit(formula, people, sample_weight="n", weighting="groups", **options)
    return weighted, fit(formula, copied, **options)


def assert_same(left, right, rtol=1e-3):
    pd.testing.assert_frame_equal(left, right, rtol=rtol, atol=1e-5, check_dtype=False)


@quiet
@pytest.mark.usefixtures("no_comparisons")
@pytest.mark.parametrize("name", MODELS)
def test_the_fit_the_folds_the_criteria_and_the_errors(name):
    weighted, plain = both(name)
    assert_same(weighted.selection_, plain.selection_)
    assert_same(weighted.c_path_, plain.c_path_)
    assert_same(weighted.inference(), plain.inference())
    assert_same(weighted.inference("sandwich"), plain.inference("sandwich"))
    assert_same(
        weighted.inference("sandwich", cluster=people["school"]),
        plain.inference("sandwich", cluster=copied["school"]),
    )
    assert_same(weighted.test_equal(method="sandwich"), plain.test_equal(method="sandwich"))
    assert_same(
        weighted.summary(checks=False).tables["Components"],
        plain.summary(checks=False).tables["Components"],
    )
    restored = pickle.loads(pickle.dumps(weighted))
    assert restored.bic(people) == pytest.approx(plain.bic(copied))
    assert restored.score(people) == pytest.approx(plain.score(copied))


@quiet
@pytest.mark.usefixtures("no_comparisons")
def test_the_bootstrap_and_the_test_of_g():
    weighted, plain = both("plain")
    errors = [m.inference("bootstrap", n_boot=400)["std_error"] for m in (weighted, plain)]
    np.testing.assert_allclose(*errors, rtol=0.25)
    first = [model.test_components(9).iloc[:1] for model in (weighted, plain)]
    assert_same(*first)


def test_a_weight_that_varies_within_a_group_is_refused():
    with pytest.raises(ValueError, match=r"varies within the group of row .*'groups'"):
        fit(
            "y ~ x", people, groups="id", sample_weight=people["x"] ** 2, weighting="groups"
        )


@quiet
@pytest.mark.usefixtures("no_comparisons")
def test_without_groups_a_row_is_its_own_group():
    fits = [
        fit("y ~ x", people, sample_weight="n", weighting=kind, c=0.5, random_state=0)
        for kind in ("groups", "frequency")
    ]
    assert_same(*(model.inference() for model in fits))


def test_frequency_weights_that_look_like_these_repeat_rows_if_the_user_says_so():
    options = {"groups": "id", "c": 0.5, "random_state": 0}
    with warnings.catch_warnings(action="ignore"):
        model = fit("y ~ x", people, sample_weight="n", weighting="frequency", **options)
        repeated = fit("y ~ x", people.loc[people.index.repeat(people["n"])], **options)
    assert model.log_likelihood_ == pytest.approx(repeated.log_likelihood_)


@quiet
@pytest.mark.parametrize("weights", [np.sign(people["n"]), 1 + np.arange(len(people)) % 2])
def test_other_frequency_weights_raise_no_such_alarm(weights):
    model = fit("y ~ x", people, groups="id", sample_weight=weights, c=0.5, random_state=0)
    assert "weighting" not in str(model.summary())
