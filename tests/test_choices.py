"""Latent class choice models."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import numerical_errors, quiet, rows_values_in
from scipy.special import log_expit, logit, logsumexp
from statsmodels.discrete.conditional_models import ConditionalLogit

from cwr_nb import ClusterwiseRegression, fit

pytestmark = quiet
quick = pytest.mark.usefixtures("no_comparisons")
TASTES = np.array([[-0.3, 2.0], [-1.5, 0.3]])


def purchases(people=300, tasks=8, options=(2, 6), spread=0.0, share=0.6, seed=0):
    """Shuffled rows, with tasks of unequal sizes whose ids start again for each person."""
    rng = np.random.default_rng(seed)
    number = np.arange(people * tasks).repeat(rng.integers(*options, people * tasks))
    who, task = np.divmod(number, tasks)
    age = rng.normal(size=people)
    truth = 1 * (rng.random(people) < share ** np.exp(-age / 2))
    X = np.column_stack([rng.uniform(1, 5, len(who)), rng.integers(0, 2, len(who))])
    tastes = rng.normal(TASTES[truth], spread)[who]
    utility = pd.Series((X * tastes).sum(axis=1) + rng.gumbel(size=len(who)))
    rows = pd.DataFrame(X, columns=["price", "quality"]).assign(
        id=who, task=task, age=age[who], truth=truth[who], number=number
    )
    rows["y"] = 1 * (utility == utility.groupby(number).transform("max"))
    return rows.sample(frac=1, random_state=seed)


def segments(rows, formula="y ~ price + quality", **options):
    usual = {"family": "choice", "groups": "id", "task": "task", "random_state": 0}
    return fit(formula, rows, **usual | options)


ROWS = purchases()


@quick
@pytest.mark.parametrize("options", [(2, 6), (280, 320)])
def test_one_component_is_the_model_of_statsmodels(options):
    rows = purchases(people=20, tasks=2, options=options)
    model = segments(rows, n_components=1, tol=1e-14)
    theirs = ConditionalLogit(rows["y"], rows[["price", "quality"]], groups=rows["number"])
    theirs = theirs.fit(method="newton", disp=0)
    assert model.log_likelihood_ == pytest.approx(theirs.llf)
    np.testing.assert_allclose(model.coef_[0], theirs.params, rtol=1e-4)
    np.testing.assert_allclose(model.inference()["std_error"][:2], theirs.bse, rtol=1e-3)


@quick
def test_the_likelihood_and_its_errors_are_the_direct_ones():
    model = segments(ROWS, tol=1e-13)

    def log_likelihood(p):
        odds = np.exp(ROWS[["price", "quality"]] @ p[:4].reshape(2, 2).T)
        shares = odds / odds.groupby(ROWS["number"]).transform("sum")
        own = np.log(shares[ROWS["y"] == 1]).groupby(ROWS["id"]).sum()
        return logsumexp(own + log_expit([p[4], -p[4]]), axis=1).sum()

    point = np.r_[model.coef_.ravel(), logit(model.weights_[0])]
    assert log_likelihood(point) == pytest.approx(model.log_likelihood_, abs=1e-6)
    assert model.bic(ROWS) == pytest.approx(5 * np.log(300) - 2 * model.log_likelihood_)
    errors = numerical_errors(log_likelihood, point)[:4]
    for method, rtol in ("hessian", 2e-3), ("sandwich", 0.15), ("bootstrap", 0.2):
        table = model.inference(method).query("term != '(weight)'")
        np.testing.assert_allclose(table["std_error"], errors, rtol=rtol)
    assert np.abs((point[:4] - TASTES.ravel()) / errors).max() < 3


def test_shares_sum_to_one_in_every_new_task():
    model = segments(ROWS, concomitant="~ age")
    many = purchases(people=4000, seed=1).drop(columns="y")
    bare = pickle.dumps(model.without_data())
    assert not rows_values_in(bare, ROWS)
    for each in model, pickle.loads(bare):
        shares = np.column_stack([each.predict(many), each.predict_components(many)])
        np.testing.assert_allclose(
            pd.DataFrame(shares).groupby(many["number"].values).sum(), 1
        )
    drawn, _ = model.sample(many, random_state=0)
    assert np.all(np.bincount(many["number"], drawn) == 1)
    shelf = {"task": ["a", "a"], "price": [1, 2], "quality": [0, 0], "age": [0, 0]}
    assert model.predict(shelf)[0] > 0.6
    assert model.concomitant_coef_[1, 1] > 0.3


def test_earlier_choices_sharpen_a_forecast():
    past, last = ROWS.query("task < 7"), ROWS.query("task == 7")
    model = segments(past)
    blind, informed = (model.predict(last, given=given) for given in (None, past))
    assert np.log(informed) @ last["y"] > np.log(blind) @ last["y"] + 5
    np.testing.assert_allclose(np.bincount(last["id"], informed), 1)


@quick
def test_arrays_and_refits_give_the_formulas_fit():
    expected = segments(ROWS)
    X, beside = ROWS[["price", "quality"]], {"groups": ROWS["id"], "task": ROWS["task"]}
    model = ClusterwiseRegression(family="choice", random_state=0).fit(
        X, ROWS["y"], **beside
    )
    for each in model, model.refit(), expected.refit():
        np.testing.assert_allclose(each.coef_, expected.coef_)
    np.testing.assert_allclose(model.predict(X, **beside), expected.predict(ROWS))
    with pytest.raises(ValueError, match="pass task="):
        model.predict(X)
    table = expected.memberships()
    np.testing.assert_allclose(table["fitted"].groupby(ROWS["number"]).sum(), 1)
    np.testing.assert_allclose(table["residual"], ROWS["y"] - table["fitted"])


@quick
@pytest.mark.parametrize(
    ("weighting", "by", "groups"),
    [("frequency", "number", "id"), ("groups", "id", "id"), ("auto", "number", None)],
)
def test_weights_are_repeated_tasks_or_people(weighting, by, groups):
    rows = purchases(100).assign(n=lambda rows: rows[by] % 3)
    repeated = rows.loc[rows.index.repeat(rows["n"])]
    copy = repeated.groupby(level=0).cumcount()
    repeated = repeated.assign(**{by: 3 * repeated[by] + copy})
    options = {"groups": groups, "task": "number", "tol": 1e-12}
    weighted = segments(rows, sample_weight="n", weighting=weighting, **options)
    written = segments(repeated, **options)
    assert weighted.log_likelihood_ == pytest.approx(written.log_likelihood_)
    errors = (each.inference()["std_error"] for each in (weighted, written))
    np.testing.assert_allclose(*errors, rtol=1e-2)
    if groups:
        assert weighted.test_components(9)["p_value"][0] == 0.1


@quick
def test_shared_and_absent_terms_and_categories():
    rows = ROWS.assign(brand=np.array(list("abc"))[ROWS.index % 3])
    formula = "y ~ brand + price + quality"
    model = segments(rows, formula, shared="brand", only_in={"quality": [1]})
    assert model.terms_ == ["brand[T.b]", "brand[T.c]", "price", "quality"]
    assert np.array_equal(*model.coef_[:, :2]) and model.coef_[0, 3] == 0
    assert model.coef_[1, 3] == pytest.approx(2, abs=0.4)
    assert "Intercept" not in model.table(exponentiate=True).index
    assert len(model.plot().get_yticklabels()) == 4


@pytest.mark.parametrize(
    ("spread", "share", "G"), [(0.0, 0.6, 2), (0.2, 0.6, 2), (0.0, 1.0, 1), (0.7, 1.0, 1)]
)
def test_classes_are_told_from_normal_tastes(spread, share, G):
    rows = purchases(500, tasks=12, spread=spread, share=share, seed=2)
    chosen = segments(rows, n_components=range(1, 5))
    assert chosen.n_components_ == G
    verdict = segments(rows).verdict()["verdict"]
    assert (verdict == "supported") == (G == 2)
    if spread > 0.5:
        assert "Tastes vary" in chosen.check().loc["personal_slopes", "finding"]
    if not spread:
        assert chosen.check()["passed"].all()


def test_labels_and_survey_weights_go_with_choices():
    known = ROWS["truth"].where(ROWS["id"] < 40)
    model = segments(
        ROWS, labels=known, sample_weight=1.5 + ROWS["id"] % 2, n_components=[2, 3]
    )
    np.testing.assert_allclose(model.coef_, TASTES, atol=0.35)
    assert "Sandwich" in repr(model.summary())


def test_a_code_for_a_price_does_not_flatten_the_slopes():
    rows = ROWS.assign(price=ROWS["price"].mask(ROWS.index % 400 == 0, 9999))
    model = segments(rows)
    np.testing.assert_allclose(model.coef_, segments(ROWS).coef_, atol=0.1)
    assert "gross outliers" in repr(model.summary())


ONE_TASK = (ROWS["id"] == 5) & (ROWS["task"] == 3)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (ROWS.assign(y=ROWS["y"] * ~ONE_TASK), {}, "task 3 of the group 5, 0 options"),
        (ROWS.assign(y=ROWS["y"] | ONE_TASK), {}, r"task 3 of the group 5, \d options"),
        (ROWS.assign(y=2 * ROWS["y"]), {}, "must be 1 for the chosen"),
        (ROWS, {"groups": None}, "pass groups="),
        (ROWS, {"task": None}, "needs task="),
        (ROWS, {"family": "binomial"}, "task is for family='choice'"),
        (ROWS, {"formula": "y ~ price + age"}, "'age' is the same for all options"),
        (ROWS, {"formula": "y ~ 1"}, "needs a predictor"),
        (ROWS, {"sample_weight": "price"}, "varies within task"),
        (ROWS, {"random_effects": "Intercept"}, "takes no random_effects"),
    ],
)
def test_what_is_no_choice_is_refused(rows, options, cause):
    with pytest.raises(ValueError, match=cause):
        segments(rows, **options)


def test_what_takes_one_row_at_a_time_is_refused():
    model = segments(ROWS)
    for call in model.marginal_effects, model.confidence_band:
        with pytest.raises(ValueError, match="does not apply to family='choice'"):
            call(ROWS)
    with pytest.raises(ValueError, match="coefficients"):
        model.plot("lines")
    people = ROWS.groupby("id").first()
    assert model.relate_predictors(people["age"])["p_value"].iloc[-1] < 0.01
    assert model.profile(people[["truth"]])["association"].item() > 0.7
