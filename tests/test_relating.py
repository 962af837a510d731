"""relate_outcome, relate_predictors, classification and the entropy."""

import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from helpers import quiet
from scipy.optimize import root
from scipy.special import entr, expit
from scipy.stats import norm

from cwr_nb import ClusterwiseRegression, ClusterwiseWarning, fit

pytestmark = quiet
NUMBERS = ["estimate", "std_error", "lower", "upper", "p_value"]
QUICK = {"n_init": 8, "random_state": 0, "progress": False}
EQUAL = {"variance": "equal", **QUICK}


def study(people=150, visits=3, gap=1.6, seed=0):
    """The upper class has the log-odds `age`, and a `later` that is higher by 1."""
    rng = np.random.default_rng(seed)
    age = rng.normal(size=people)
    upper = rng.logistic(size=people) < age
    table = pd.DataFrame({"id": 1000 - np.arange(people), "age": age, "upper": upper})
    table["later"] = rng.normal(upper)
    table["town"] = rng.choice(["a", "b", "c"], people)
    table["level"] = rng.normal(0, 0.3, people)
    table["copies"] = rng.integers(0, 4, people)
    rows = table.loc[table.index.repeat(visits)].reset_index(drop=True)
    rows["x"] = rng.normal(size=len(rows))
    rows["y"] = rng.normal(gap * rows["upper"] + 0.3 * rows["x"] + rows["level"])
    return rows


DATA = study()
PEOPLE = DATA.groupby("id").first()


@pytest.fixture(scope="module")
def model():
    return fit("y ~ x", DATA, groups="id", **EQUAL)


def upper_last(model):
    return model.reorder(model.intercept_.argsort())


def assert_same(one, other, rtol=1e-6):
    assert one["term"].tolist() == other["term"].tolist()
    np.testing.assert_allclose(one[NUMBERS], other[NUMBERS], rtol=rtol, atol=1e-7)


def notes(table):
    return " ".join(table.attrs["notes"])


# Against direct computations


def stacked(equations, start):
    """The root of some estimating equations (units × parameters), and its sandwich."""

    def total(point):
        return equations(point).sum(axis=0)

    point = root(total, start, tol=1e-12).x
    steps = 1e-5 * np.eye(len(point))
    slopes = np.transpose([(total(point + h) - total(point - h)) / 2e-5 for h in steps])
    influences = equations(point) @ np.linalg.inv(slopes).T
    return point, influences.T @ influences


@cache
def two_means():
    rows = study(people=500, visits=1, gap=3)
    rows.loc[::7, "later"] = np.nan
    model = fit("y ~ 1", rows, tol=1e-13, **EQUAL)
    start = [*model.intercept_, model.variances_[0], model.weights_[1]]
    y = rows["y"].to_numpy()[:, None]

    def first_step(point):
        means, variance, weight = point[:2], point[2], point[3]
        densities = norm.pdf(y, means, np.sqrt(variance))
        z = densities * [1 - weight, weight]
        z /= z.sum(axis=1, keepdims=True)
        squares = (z * (y - means) ** 2).sum(axis=1) - variance
        return densities, z, np.column_stack([z * (y - means), squares, z[:, 1] - weight])

    return rows, model, start, first_step


def test_outcomes_solve_the_stacked_equations():
    rows, model, start, first_step = two_means()
    seen = rows["later"].notna().to_numpy()[:, None]
    outcome = rows["later"].fillna(0).to_numpy()
    _, instruments, _ = first_step(np.array(start))

    def equations(point):
        _, z, scores = first_step(point)
        means, centres, (slope, centre) = point[4:6], point[6:8], point[8:]
        age = rows["age"].to_numpy() - centre
        adjusted = outcome - slope * age
        second = [
            instruments * (adjusted - z @ means)[:, None],
            instruments * (age - z @ centres)[:, None],
            age * adjusted - z @ (centres * means),
            age,
        ]
        return np.hstack([scores, seen * np.column_stack(second)])

    point, covariance = stacked(equations, [*start, 0, 1, 0, 0, 0, 0])
    pick = np.eye(10)
    contrasts = np.array([pick[4], pick[8], pick[5], pick[5] - pick[4], pick[8]])
    table = model.relate_outcome(rows["later"], rows["age"])
    assert table["term"].tolist() == ["(mean)", "age", "(mean)", "(difference)", "age"]
    assert list(table) == list(model.inference())
    np.testing.assert_allclose(table["estimate"], contrasts @ point, atol=1e-5)
    errors = np.sqrt(np.diag(contrasts @ covariance @ contrasts.T))
    np.testing.assert_allclose(table["std_error"], errors, rtol=1e-4)


def test_predictors_solve_the_stacked_equations():
    rows, model, start, first_step = two_means()
    V = np.column_stack([np.ones(500), 50 + 10 * rows["age"], rows["town"] == "b"])

    def equations(point):
        densities, _, scores = first_step(point)
        log_odds = V @ point[4:]
        posterior = expit(log_odds + np.log(densities[:, 1] / densities[:, 0]))
        return np.hstack([scores, V * (posterior - expit(log_odds))[:, None]])

    point, covariance = stacked(equations, [*start, 0, 0, 0])
    table = model.relate_predictors({"age": V[:, 1], "b": rows["town"] == "b"})
    np.testing.assert_allclose(table["estimate"], point[4:], rtol=1e-4)
    np.testing.assert_allclose(
        table["std_error"], np.diag(covariance)[4:] ** 0.5, rtol=1e-4
    )


@pytest.mark.usefixtures("no_comparisons")
def test_known_classes_give_the_usual_regressions():
    rows = study(people=200, visits=1)
    known = rows["town"].map({"a": 0, "b": 1, "c": 2})
    model = fit("y ~ x", rows, labels=known, n_components=3, **EQUAL)

    logit = sm.MNLogit(known, sm.add_constant(rows["age"])).fit(disp=0, cov_type="HC0")
    table = model.relate_predictors(rows["age"])
    np.testing.assert_allclose(table["estimate"], logit.params.T.stack(), atol=1e-6)
    np.testing.assert_allclose(table["std_error"], logit.bse.T.stack(), rtol=1e-5)

    design = (
        pd.get_dummies(known, dtype=float).drop(columns=0).assign(one=1, age=rows["age"])
    )
    line = sm.OLS(rows["later"], design).fit(cov_type="HC0")
    table = model.relate_outcome(rows["later"], rows["age"]).query("term == '(difference)'")
    np.testing.assert_allclose(table["estimate"], line.params[[1, 2]])
    np.testing.assert_allclose(table["std_error"], line.bse[[1, 2]], rtol=1e-6)


LEVELS = {"random_effects": "Intercept"}
KINDS = {
    "t": ("y + 0.2 * x**3", {"outliers": "t", **EQUAL}),
    "noise": ("np.where(x > 2, 12 * x - 30, y)", {"outliers": "noise", **EQUAL}),
    "slopes": ("y", {"random_effects": ["Intercept", "x"], "shared": "x", **EQUAL}),
    "proportional": (
        "y + 2 * level * upper",
        {"random_variance": "proportional", **LEVELS, **EQUAL},
    ),
    "serial": ("y + level", {"correlation": "ar1", **EQUAL}),
    "power": ("np.exp(y / 3)", {"transform": "box-cox", **EQUAL}),
    "censored": ("y.clip(0)", {"censored": (0, None), **LEVELS, **EQUAL}),
    "zeros": (
        "np.round(np.exp(1 + y / 2)) * (np.sin(99 * x) > -0.7)",
        {"family": "negative_binomial", "zero_inflated": True, **QUICK},
    ),
    "survey": ("y", {"sample_weight": "copies", "weighting": "sampling", **EQUAL}),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("no_comparisons")
def test_two_steps_are_one_where_the_predictor_was_fitted(kind):
    response, options = KINDS[kind]
    rows = study(people=120, visits=4, gap=2.5)
    formula = f"I({response}) ~ x"
    model = fit(formula, rows, groups="id", concomitant="~ age", tol=1e-11, **options)
    joint = model.inference("sandwich").query("term.str.startswith('(log-odds)')")
    table = model.relate_predictors(rows["age"])
    assert table["term"].tolist() == joint["term"].tolist()
    np.testing.assert_allclose(table["estimate"], joint["estimate"], atol=1e-3)
    # The sandwich has a factor for its number of clusters.
    np.testing.assert_allclose(table["std_error"], joint["std_error"], rtol=0.015)
    difference = upper_last(model).relate_outcome(rows["later"]).iloc[-1]
    assert abs(difference["estimate"] - 1) < 3 * difference["std_error"] < 1


@pytest.mark.usefixtures("no_comparisons")
def test_a_concomitant_variable_may_bear_on_the_outcome():
    rows = study(people=8000, visits=1, gap=2.4)
    outcome = rows["later"] + 2 * rows["age"]
    model = upper_last(fit("y ~ x", rows, concomitant="~ age", **EQUAL))
    means = model.relate_outcome(outcome).query("term == '(mean)'")
    truth = outcome.groupby(rows["upper"]).mean().to_numpy()
    assert (abs(means["estimate"] - truth) < 2.5 * means["std_error"]).all()
    assert means["std_error"].max() < 0.06


@pytest.mark.usefixtures("no_comparisons")
def test_structural_zeros_may_have_their_own_outcome():
    rng = np.random.default_rng(0)
    kind = rng.choice(3, 3000)
    rows = {"y": rng.poisson(np.array([2, 9, 0])[kind])}
    model = fit("y ~ 1", rows, family="poisson", zero_inflated=True, **QUICK)
    model = upper_last(model)
    table = model.relate_outcome(rng.normal(np.array([0, 1, 5])[kind]))
    assert (abs(table["estimate"] - [0, 1, 1]) < 3 * table["std_error"]).all()
    assert table["std_error"].max() < 0.15
    classes = model.classification()
    assert classes["units"].tolist() == [np.sum(model.labels_ == g) for g in range(2)]
    np.testing.assert_allclose(classes.filter(like="probability").sum(axis=1), 1)


@pytest.mark.parametrize("groups", [None, "id"])
@pytest.mark.usefixtures("no_comparisons")
def test_weights_count_as_copies(groups):
    rows = study(visits=3 if groups else 1, gap=3)
    repeated = rows.loc[rows.index.repeat(rows["copies"])]
    repeated["id"] += 1000 * repeated.groupby(level=0).cumcount()
    options = {"groups": groups, "tol": 1e-13, **EQUAL}
    weighting = "groups" if groups else "frequency"
    weighted = fit("y ~ x", rows, sample_weight="copies", weighting=weighting, **options)
    plain = fit("y ~ x", repeated, **options)
    tables = [
        (
            each.relate_outcome(d["town"], d["age"]),
            each.relate_predictors(d[["age", "town"]]),
        )
        for each, d in [(weighted, rows), (plain, repeated)]
    ]
    for one, other in zip(*tables, strict=True):
        assert_same(one, other, rtol=1e-3)
    np.testing.assert_allclose(weighted.classification(), plain.classification(), rtol=1e-3)


def test_one_component_has_a_mean_and_no_predictors():
    model = fit("y ~ x", DATA, groups="id", n_components=1)
    [row] = model.relate_outcome(DATA["later"]).itertuples()
    assert row.estimate == pytest.approx(PEOPLE["later"].mean())
    assert row.std_error == pytest.approx(PEOPLE["later"].std(ddof=0) / 150**0.5)
    assert model.classification()["units"].tolist() == [150]
    with pytest.raises(ValueError, match="one component"):
        model.relate_predictors(DATA["age"])


# What is given


def test_categories_get_shares(model):
    table = model.relate_outcome(DATA["town"])
    means = table[table["term"].str.startswith("(mean)")]
    np.testing.assert_allclose(means.groupby("component")["estimate"].sum(), 1)
    alone = model.relate_outcome(DATA["town"] == "b")
    np.testing.assert_allclose(
        alone[NUMBERS], table[table["term"].str.endswith(" b")][NUMBERS]
    )
    terms = model.relate_predictors(DATA["town"])["term"].tolist()
    assert terms == [
        f"(log-odds) {name}" for name in ("Intercept", "town[T.b]", "town[T.c]")
    ]


def test_units_and_numbering_do_not_matter(model):
    table = model.relate_outcome(DATA["later"], DATA["age"])
    moved = model.relate_outcome(1e6 * DATA["later"] + 1e12, 1e-5 * DATA["age"] + 7)
    np.testing.assert_allclose(moved["p_value"], table["p_value"], rtol=1e-4)
    swapped = model.reorder([1, 0])
    other = swapped.relate_outcome(DATA["later"], DATA["age"])
    assert other["estimate"][3] == pytest.approx(-table["estimate"][3])
    assert other["std_error"][3] == pytest.approx(table["std_error"][3], rel=1e-5)
    narrow = model.relate_outcome(DATA["later"], DATA["age"], level=0.5)
    assert (narrow["lower"] > table["lower"]).all()


FORMS = {
    "by id": PEOPLE["later"],
    "by id, without the name": PEOPLE["later"].rename_axis(None),
    "by id in every row": DATA.set_index("id")["later"],
    "shuffled": DATA["later"].sample(frac=1, random_state=0),
    "at the last visit": DATA["later"].where(DATA.index % 3 == 2),
    "a table": DATA[["later"]],
    "an array": DATA["later"].to_numpy(),
    "polars": pl.Series("later", DATA["later"].to_numpy()),
    "nullable": DATA["later"].astype("Float64"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_means_the_same(model, form):
    before = pickle.dumps(FORMS[form])
    assert_same(model.relate_outcome(FORMS[form]), model.relate_outcome(DATA["later"]))
    assert pickle.dumps(FORMS[form]) == before


def test_rows_that_the_fit_dropped():
    gappy = DATA.assign(y=DATA["y"].mask((DATA.index < 3) | (DATA.index % 10 == 5)))
    model = fit("y ~ x", gappy, groups="id", **EQUAL)
    table = model.relate_outcome(gappy["later"])
    assert_same(table, model.relate_outcome(gappy.dropna()["later"]))
    with pytest.warns(ClusterwiseWarning, match=r"1 ids that are not in the fit.*1000"):
        assert_same(table, model.relate_outcome(PEOPLE["later"]))

    rows = gappy.dropna()
    arrays = ClusterwiseRegression(**EQUAL)
    arrays.fit(rows["x"].to_numpy(), rows["y"].to_numpy(), groups=rows["id"].to_numpy())
    assert_same(table, arrays.relate_outcome(rows["later"]))
    assert_same(table, arrays.relate_outcome(PEOPLE["later"].drop(1000)))


def test_a_table_with_two_levels_of_index(model):
    rows = DATA.set_index([DATA["id"].rename("person"), DATA.index % 3])
    nested = fit("y ~ x", rows, groups="id", **EQUAL)
    assert_same(
        nested.relate_outcome(rows["later"][::-1]), model.relate_outcome(DATA["later"])
    )
    with pytest.raises(ValueError, match="does not match"):
        nested.relate_outcome(DATA["later"])


def test_missing_values_are_counted(model):
    later = PEOPLE["later"].mask(PEOPLE.index > 990)
    town = PEOPLE["town"].mask(PEOPLE.index < 855, " ")
    message = r"14 of 150 groups have missing values \(10 in 'later', 4 in 'town'\)"
    with pytest.warns(ClusterwiseWarning, match=message):
        model.relate_outcome(later, town)
    with pytest.warns(ClusterwiseWarning, match="4 of 150 groups"):
        model.relate_predictors(town)


BAD = {
    "'x' varies within the group 1000": DATA["x"],
    r"such as data\['later'\]": "later",
    "lacks 1 of the fit's 150 groups: 851": PEOPLE["later"][1:],
    "does not match.*unknown labels 0, 1": PEOPLE["later"].reset_index(drop=True),
    "does not match.*lacks 0": DATA["later"][1:],
    "does not match.*unknown labels 450": DATA["later"].set_axis(DATA.index + 1),
    "with its id as the index; it has 150 values": PEOPLE["later"].to_numpy(),
    "none is left": DATA["later"] * np.nan,
    "infinite": DATA["later"] * np.inf,
    "nothing to relate": DATA["later"] * 0,
    "stored as text": DATA["later"].astype(str),
    "dates": pd.to_datetime(DATA["id"], unit="D"),
    "150 categories": "p" + DATA["id"].astype(str),
    "a column or a table": 3.0,
    "is empty": DATA[[]],
}


@pytest.mark.parametrize("message", BAD)
def test_bad_values_are_named(model, message):
    for relate in (model.relate_outcome, model.relate_predictors):
        with pytest.raises(ValueError, match=message):
            relate(BAD[message])


def test_bad_requests(model):
    with pytest.raises(ValueError, match="one column"):
        model.relate_outcome(DATA[["later", "age"]])
    with pytest.raises(ValueError, match="also among the covariates"):
        model.relate_outcome(DATA["later"], DATA[["later", "age"]])
    with pytest.raises(ValueError, match="'twice' is a combination"):
        model.relate_predictors(DATA[["age"]].assign(twice=2 * DATA["age"]))
    with pytest.raises(ValueError, match="all but determine"):
        model.relate_outcome(DATA["later"], model.labels_)
    with pytest.raises(ValueError, match="level"):
        model.relate_predictors(DATA["age"], level=95)
    bare = model.without_data()
    for name in ("relate_outcome", "relate_predictors"):
        with pytest.raises(ValueError, match=f"{name}.*without_data"):
            getattr(bare, name)(DATA["later"])
    with pytest.raises(ValueError, match=r"classification.*without_data"):
        bare.classification()


# Warnings


def test_overlap_and_small_components_are_pointed_out(model):
    assert len(model.relate_outcome(DATA["later"]).attrs["notes"]) == 1 + len(
        model.check().query("status == 'failed'")
    )
    rows = study(people=40, gap=0.9)
    close = fit("y ~ x", rows, groups="id", **EQUAL)
    assert close.selection_["entropy"].item() < 0.6
    with pytest.warns(ClusterwiseWarning, match="separation .* Below 0.6"):
        table = close.relate_predictors(rows["age"])
    assert "fewer than 30 groups" in notes(table)


def test_a_failed_check_warns_once_and_stays_in_the_notes():
    curved = DATA.assign(y=DATA["y"] + DATA["x"] ** 2)
    model = fit("y ~ x", curved, groups="id", **EQUAL)
    finding = model.check()["finding"].iloc[0]
    with pytest.warns(ClusterwiseWarning) as caught:
        tables = [
            model.relate_outcome(curved["later"]),
            model.relate_predictors(curved["age"]),
            model.marginal_effects(curved),
        ]
    assert [str(each.message) for each in caught].count(finding) == 1
    assert all(finding in table.attrs["notes"] for table in tables)


def test_a_predictor_that_rules_out_a_component(model):
    surest = model.group_memberships()["probability_1"].rank(ascending=False) <= 8
    table = model.relate_predictors(PEOPLE[["age"]].assign(rare=surest))
    assert table["std_error"].isna().tolist() == [False, False, True]
    assert "rule out a component" in notes(table)


# Tables and the plot


def test_classification_and_entropy():
    model = fit("y ~ x", DATA, groups="id", n_components=[1, 2, 3], **EQUAL)
    people = model.group_memberships()
    table = model.classification()
    means = people.groupby("component").mean()
    np.testing.assert_allclose(table[means.columns], means)
    assert (
        table["units"].tolist() == people["component"].value_counts().sort_index().tolist()
    )
    own, weights = np.diag(means), model.weights_
    np.testing.assert_allclose(table["odds"], own / (1 - own) / (weights / (1 - weights)))

    doubt = entr(people[means.columns]).sum(axis=1).mean()
    one, two, three = model.selection_["entropy"]
    assert one == 1 and two == pytest.approx(1 - doubt / np.log(2)) and 0 < three < 1
    assert model.without_data().selection_["entropy"][1] == two


def test_a_model_from_an_earlier_release():
    stored = (Path(__file__).parent / "stored/format_1.pickle").read_bytes()
    model = pickle.loads(stored)[0]["model"]
    assert "entropy" not in model.selection_
    assert len(model.classification()) == model.n_components_


def test_the_plot_draws_the_table(model):
    outcome = DATA["later"].rename("$ per $1")
    means = model.relate_outcome(outcome, DATA["age"]).query("term == '(mean)'")
    ax = model.plot("outcome", outcome=outcome, covariates=DATA["age"])
    np.testing.assert_allclose(
        [line.get_ydata()[0] for line in ax.lines], means["estimate"]
    )
    ends = [each.get_segments()[0][:, 1] for each in ax.collections]
    np.testing.assert_allclose(ends, means[["lower", "upper"]])
    assert ax.get_ylabel().startswith(r"mean of \$ per \$1, adjusted")

    ax = model.plot("outcome", outcome="$^" + DATA["town"] + "^$")
    ax.figure.canvas.draw()
    assert ax.get_xticklabels()[0].get_text() == r"\$^a^\$"
    with pytest.raises(ValueError, match="outcome="):
        model.plot("outcome")
    with pytest.raises(ValueError, match='need kind="outcome"'):
        model.plot(outcome=outcome)
