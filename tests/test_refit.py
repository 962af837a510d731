"""`refit`, `history_`, and a summary without its checks."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import panel, quiet

import cwr_nb
from cwr_nb import ClusterwiseRegression
from cwr_nb._checks import running

pytestmark = quiet
data = panel(80).assign(
    visit=lambda d: d.groupby("id").cumcount(),
    weight=lambda d: 1 + (d["w"] > 0),
    z=lambda d: np.cos(np.arange(len(d))),
)
data["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * data["visit"], "D")
data.index += 500
SETTINGS = {"c": 0.3, "n_init": 6, "random_state": 0, "progress": False}


def fit(table=data, **arguments):
    return cwr_nb.fit(data=table, **{"formula": "y ~ x + w"} | SETTINGS | arguments)


def assert_same(one, other, table=data):
    assert one.log_likelihood_ == pytest.approx(other.log_likelihood_, abs=1e-6)
    assert one.terms_ == other.terms_
    pd.testing.assert_frame_equal(one.memberships(), other.memberships(), atol=1e-6)
    np.testing.assert_allclose(one.score(table), other.score(table))
    assert one.summary(checks=False).facts == other.summary(checks=False).facts


CHANGES = [
    ({}, {"variance": "equal", "n_components": [1, 2, 3]}),
    ({}, {"formula": "y ~ 0 + x + I(x**2)"}),
    ({"formula": "y ~ x - 1"}, {"formula": "y ~ x - 1 + 1", "fit_intercept": True}),
    ({"groups": "id"}, {"concomitant": "~ w"}),
    ({"groups": "id", "concomitant": "~ w"}, {"groups": None, "concomitant": None}),
    ({"groups": "id"}, {"random_effects": ["Intercept", "x"], "formula": "y ~ w"}),
    ({"groups": "id"}, {"correlation": "ar1", "time": "x"}),
    ({"groups": "id", "correlation": "ar1", "time": "day"}, {"shared": "w"}),
    ({"groups": "id", "sample_weight": "weight", "weighting": "sampling"}, {"c": 1}),
    ({"labels": "truth", "sample_weight": "weight"}, {"shared": "w"}),
]


@pytest.mark.parametrize(("arguments", "changes"), CHANGES, ids=str)
@pytest.mark.parametrize("gaps", [False, True])
def test_a_refit_is_the_fit_with_those_arguments(arguments, changes, gaps):
    table = data.assign(y=data["y"].mask(gaps & (data.index % 17 == 0)))
    stored = pickle.loads(pickle.dumps(fit(table, **arguments)))
    assert_same(stored.refit(**changes), fit(table, **arguments | changes))


def test_an_array_has_a_value_for_each_of_the_callers_rows():
    table = data.assign(y=data["y"].mask(data.index % 17 == 0))
    refitted = fit(table).refit(sample_weight=table["weight"].to_numpy())
    expected = fit(table, sample_weight="weight")
    assert refitted.log_likelihood_ == pytest.approx(expected.log_likelihood_)


def test_another_column_needs_the_table_again():
    model = fit(groups="id")
    with pytest.raises(ValueError, match=r"did not keep the column 'z'.*data="):
        model.refit(formula="y ~ x + z")
    expected = fit(groups="id", formula="y ~ x + z")
    assert_same(model.refit(data, formula="y ~ x + z"), expected)
    assert_same(model.without_data().refit(data, formula="y ~ x + z"), expected)
    assert_same(model.refit(data[:200]), fit(data[:200], groups="id"))


def test_a_new_formula_sees_the_callers_names():
    knot = 0.5  # noqa: F841
    assert len(fit().refit(formula="y ~ x + np.maximum(x, knot)").terms_) == 2


def test_a_model_from_arrays():
    X, y = data[["x"]], data["y"]
    model = ClusterwiseRegression(**SETTINGS).fit(X, y, groups=data["id"])
    wider = data[["x", "z"]]
    expected = ClusterwiseRegression(**SETTINGS).fit(wider, y, groups=data["id"])
    for again in (model.refit(wider), model.refit((wider, y))):
        np.testing.assert_allclose(again.coef_, expected.coef_)
        assert again.group_memberships().index.equals(expected.group_memberships().index)
    assert model.refit(concomitant=data[["w"]]).concomitant_terms_ == ["Intercept", "w"]
    with pytest.raises(ValueError, match="fitted from a formula"):
        model.refit(formula="y ~ x")


@pytest.mark.parametrize(
    ("arguments", "call", "message"),
    [
        ({}, lambda model: model.without_data().refit(), "needs the training rows"),
        ({}, lambda model: model.refit(c=7), "c must be"),
        ({"groups": data["id"]}, lambda model: model.refit(data[:99]), "Pass groups again"),
        (
            {"sample_weight": data["weight"], "weighting": "sampling"},
            lambda model: model.refit(weighting="frequency"),
            "pass sample_weight again",
        ),
    ],
)
def test_what_cannot_be_refitted_says_why(arguments, call, message):
    with pytest.raises(ValueError, match=message):
        call(fit(**arguments))


def test_an_unknown_argument_gets_a_hint():
    with pytest.raises(TypeError, match="did you mean 'n_components'"):
        fit().refit(k=3)


def test_the_history_has_every_step_and_leaves_the_earlier_models_alone():
    first = fit(groups=data["id"])
    second = first.refit(concomitant="~ w")
    third = second.refit(n_components=1, concomitant=None, groups=data["id"])
    assert [len(model.history_) for model in (first, second, third)] == [1, 2, 3]
    assert first.concomitant_coef_ is None
    history = third.history_
    assert history["n_components"].tolist() == [2, 2, 1]
    assert history["changes"][1] == "concomitant='~ w'"
    assert history["log_likelihood"][1] == second.log_likelihood_
    shared = pickle.dumps(third.without_data())
    assert b"customer" not in shared
    pd.testing.assert_frame_equal(pickle.loads(shared).history_, history)
    assert len(third.fit(data, groups=data["id"]).history_) == 1


def test_a_remedy_keeps_the_range_and_the_seed():
    x = np.linspace(-2, 2, 300)
    curved = {"x": x, "y": x**2 + np.random.default_rng(0).normal(0, 0.3, 300)}
    for counts, afterwards in [(range(1, 5), [1, 2, 3, 4]), ([2, 3], [1, 2, 3])]:
        model = cwr_nb.fit(
            "y ~ x", curved, n_components=counts, adapt=False, progress=False
        )
        first = model.check().iloc[0]
        better = model.refit(**first["remedy"])
        assert better.selection_["n_components"].tolist() == afterwards
        assert better.n_components_ == 1
        assert better.history_["bicc"].diff()[1] < -first["gain"] / 2


def test_a_summary_without_checks_runs_none_and_says_so(monkeypatch):
    model = fit()
    with monkeypatch.context() as patch:
        patch.delattr(running, "_all_checks")
        patch.delattr(running, "_compared")
        quick = model.summary(checks=False)
    assert "checks were not run" in quick.facts["Verdict"]
    for heading, table in model.summary().tables.items():
        pd.testing.assert_frame_equal(quick.tables[heading], table)
