"""A formula means what it means in formulaic, but for the differences that the guide lists."""

import copy
import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import formulaic
import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from hypothesis import given, settings
from hypothesis import strategies as st
from untidy import two_lines

import cwr_nb
from cwr_nb import ClusterwiseWarning, IdentifiabilityWarning

fit = partial(cwr_nb.fit, n_components=1, random_state=0)
knots = np.array([3.0, 6.0])
lookup = {"a": 1.5, "b": 4.0, "c": 2.0}
sizes = {"a": "S", "b": "L"}
ROW_WISE = [
    "x",
    "z",
    "k",
    "n",
    "flag",
    "cat",
    "C(n)",
    "C(k, contr.sum)",
    "np.log(x)",
    "I(x * z)",
    "{k.map(lookup)}",
    "{k.map(sizes)}",
    "{x.apply(lambda v: v**2)}",
    "{z.fillna(0)}",
    "C(pd.cut(x, [1, 4, 9]))",
    "C(k, Treatment('b'))",
    "I(n.astype(str))",
    "Q('a b')",
    "`a b`",
    "I(`a b` + 1)",
    "{k.str.upper()}",
    "I(z.isna())",
    "C(cat)",
]
STATEFUL = [
    "center(x)",
    "scale(z)",
    "poly(x, 2)",
    "bs(x, knots=knots, lower_bound=-9, upper_bound=19)",
    "cr(z, knots=knots, lower_bound=-9, upper_bound=9)",
]


@st.composite
def cases(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**31)))
    holes = draw(st.booleans())
    table = pd.DataFrame(
        rng.uniform(0.5, 10, (150, 4)), rng.permutation(150), ["y", "x", "z", "a b"]
    )
    table["k"] = rng.choice(list("abc"), 150)
    table["n"] = rng.integers(1, 4, 150)
    table["cat"] = pd.Categorical(rng.choice(["lo", "hi"], 150), ["lo", "hi"])
    table["flag"] = rng.random(150) < 0.5
    for name in ("y", "x", "z", "k", "cat") if holes else ():
        table.loc[rng.choice(150, 3), name] = np.nan
    # Stateful transforms see only the rows that are kept, so they are compared on whole tables.
    whole = [f for f in ROW_WISE if not re.search("cut|sizes|isna", f)] + STATEFUL
    factors = st.sampled_from(ROW_WISE if holes else whole)
    term = st.tuples(factors) | st.tuples(factors, st.sampled_from(":*"), factors)
    terms = " + ".join(map("".join, draw(st.lists(term, min_size=1, max_size=3))))
    response = draw(st.sampled_from(["y", "np.log(y)"]))
    return f"{response} ~ {terms}{draw(st.sampled_from(['', ' - 1']))}", table


@quiet
@pytest.mark.usefixtures("no_checks")
@settings(max_examples=150)
@given(cases())
def test_matrix_and_rows_equal_formulaics(case):
    formula, table = case
    y, X = formulaic.model_matrix(formula, table)
    model = fit(formula, table, variance="equal")
    X = X.drop(columns="Intercept", errors="ignore")
    data = model._result.data
    assert model.memberships()["component"].dropna().index.equals(X.index)
    assert model.terms_ == list(X)
    np.testing.assert_allclose(data.X, X.to_numpy(float))
    np.testing.assert_allclose(data.y, y.iloc[:, 0])
    again = copy.deepcopy(model).predict(table.loc[X.index[:5]])
    np.testing.assert_allclose(again, model.intercept_ + data.X[:5] @ model.coef_[0])


@pytest.fixture
def data():
    return two_lines().assign(
        region=np.resize(["North", "South", "East"], 200), id=np.arange(200) // 2
    )


@quiet
def test_a_computed_missing_category_is_a_missing_row(data):
    formula = "y ~ C(pd.cut(x, [1, 5, 8]))"
    outside = ~data["x"].between(1, 8)
    with pytest.warns(
        ClusterwiseWarning, match=f"{outside.sum()} of 200 rows .*cut.* dropped"
    ):
        model = fit(formula, data)
    np.testing.assert_array_equal(np.isnan(model.predict(data)), outside)
    assert model.plot().has_data()
    with pytest.raises(ValueError, match="missing values"):
        fit(formula, data, missing="raise")


@quiet
def test_the_callers_names_win_and_are_remembered(data):
    def log(values):
        return 2 * values

    scale = 4.0  # noqa: F841 (the formula sees it)
    steps = np.array([3.0, 6.0])
    model = fit("y ~ log(x) + I(scale(x)**2) + I(np.digitize(x, steps))", data)
    np.testing.assert_allclose(model._result.data.X[:, 0], 2 * data["x"])
    before = model.predict(data)
    steps[:] = 0
    np.testing.assert_array_equal(copy.deepcopy(model).predict(data), before)
    with pytest.raises(pickle.PicklingError, match="'log' of the formula"):
        pickle.dumps(model)
    with pytest.raises(ValueError, match="make it a column"):
        fit("y ~ I(before + x)", data)


@quiet
def test_exp10_is_a_power_of_ten(data):
    np.testing.assert_allclose(
        fit("y ~ exp10(x)", data)._result.data.X[:, 0], 10 ** data["x"]
    )


@pytest.mark.parametrize("square", ["x**2", "x^2", "I(x^2)", "(x)**2", "x ** 2", "{x ^ 2}"])
def test_a_power_that_is_none_is_refused(data, square):
    with pytest.raises(ValueError, match=re.escape("I(x**2)")):
        fit(f"y ~ x + {square}", data)


@quiet
def test_dot_and_crossing(data):
    data = data.assign(count=2, w=data["id"] % 7).rename(columns={"x": 2023})
    model = fit(
        "y ~ . - region - w", data, groups="id", sample_weight="count", weighting="groups"
    )
    assert model.terms_ == ["2023"] and np.isfinite(model.predict(data)).all()
    gated = fit(
        "np.log(y + 5) ~ 1", data[["y", "w"]], concomitant="~ .", n_components=2, n_init=3
    )
    assert gated.concomitant_terms_ == ["Intercept", "w"]
    assert fit("y ~ (`2023` + w)**2", data).terms_ == ["2023", "w", "2023:w"]
    with pytest.raises(ValueError, match=r"'ID'\. Did you mean 'id'"):
        fit("y ~ . - ID", data)


@pytest.mark.parametrize("rare", ["Centre", "West"])
@pytest.mark.parametrize("term", ["region", "C(region, contr.sum)", "{region.str.lower()}"])
def test_a_category_of_one_row_warns_whichever_is_the_reference(data, term, rare):
    data.loc[7, "region"] = rare
    with pytest.warns(IdentifiabilityWarning, match=f"(?i){rare}"):
        fit(f"y ~ x + {term}", data, n_components=2, c=0.5)


@pytest.mark.parametrize("term", ["region", "C(region)", "kind", "I(region + '')"])
def test_two_spellings_warn_however_the_term_is_written(data, term):
    data.loc[:20, "region"] = "SOUTH"
    with pytest.warns(ClusterwiseWarning, match="'SOUTH' and 'South'"):
        fit(f"y ~ {term}", data.assign(kind=data["region"].astype("category")))


@pytest.mark.parametrize(
    "term", ["C(c)", "C(c, Treatment('c_1'))", "I(n.astype(str))", "C(n % 50):C(n // 50)"]
)
def test_too_many_levels_are_refused_however_the_term_is_written(term):
    n = np.arange(20_000)
    with pytest.raises(ValueError, match="limits are"):
        fit(f"y ~ {term}", {"y": np.sin(n), "n": n, "c": [f"c_{k}" for k in n]})


@pytest.mark.parametrize("zone", [None, "Europe/Rome"])
def test_dates_as_categories(data, zone):
    data["day"] = pd.date_range("2024-01-01", periods=4, tz=zone).repeat(50)
    with warnings.catch_warnings(action="error"):
        model = pickle.loads(
            pickle.dumps(fit("y ~ x + C(day)", data, n_components=2, c=0.5))
        )
        assert (
            np.isfinite(model.predict(data[-3:])).all() and model.plot(x="day").has_data()
        )


def test_predicting_in_threads_changes_no_global_state(data):
    model = pickle.loads(
        pickle.dumps(fit("y ~ center(x) + C(region)", data, n_components=2, c=1))
    )
    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(model.predict, [data] * 60))
    assert warnings.filters == filters and np.ptp(results, axis=0).max() == 0
