"""Formulas, and tables as they come from spreadsheets."""

import pickle
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import fitted, parameters

import cwr_nb
from cwr_nb import ClusterwiseWarning

fit = partial(cwr_nb.fit, random_state=0, n_init=20, c=0.1)
UNIT = 10


def halve(values):
    return values / 2


@pytest.fixture
def data(sample):
    rng = np.random.default_rng(1)
    columns = {
        "y": sample.y,
        "x": sample.X[:, 0],
        "z": sample.X[:, 1],
        "year": rng.integers(1, 4, 200),
        "region": rng.choice(["north", "south", "west"], 200),
        "flag": rng.random(200) < 0.5,
    }
    return pd.DataFrame(columns, index=[f"row {k}" for k in range(200)])


def test_formula_equals_the_matrix_built_by_hand(data):
    before = data.copy()
    model = fit("y ~ x + I(x**2) + region", data)
    X = np.column_stack(
        [data["x"], data["x"] ** 2, data["region"] == "south", data["region"] == "west"]
    )
    np.testing.assert_allclose(
        parameters(model), parameters(fitted(X, data["y"], n_init=20, c=0.1))
    )
    assert model.terms_ == ["x", "I(x ** 2)", "region[T.south]", "region[T.west]"]
    assert model.score_samples(data).sum() == pytest.approx(model.log_likelihood_)
    assert model.score(data, data["y"]) == model.score(data)
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("y ~ x * region", 5),
        ("y ~ 1", 0),
        ("y ~ x + z - 1", 2),
        ("y ~ 0 + region + x", 4),
        ("y ~ .", 6),
        ("y ~ flag + C(year)", 3),
        ("y ~ center(x) + scale(z)", 2),
        ("y ~ poly(x, 2) + bs(z, df=3)", 5),
        ("np.log(y + 20) ~ np.exp(x)", 1),
        ("y ~ halve(x) + I(z / UNIT)", 2),
        ("y ~ I(region == 'west') + x:flag", 2),
        ("y ~ C(region, contr.treatment('west'))", 2),
        ("y ~ Q('x') + {z + 1} + abs(z)", 3),
    ],
)
# Most of these formulas are wrong for the data, and the checks of the model may say so.
@pytest.mark.filterwarnings(
    "error", "ignore:One line", "ignore:Far out", "ignore:There are out"
)
def test_new_rows_get_the_same_encoding_also_after_pickling(data, formula, columns):
    model = fit(formula, data, variance="equal")
    assert model.coef_.shape == (2, columns)
    expected = model.intercept_ + model._result.data.X @ model.coef_.T
    for copy in (model, pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(
            copy.predict_components(data.drop(columns="y")[5:6]), expected[5:6]
        )
        np.testing.assert_array_equal(copy.classify(data), model.labels_)
        assert copy.memberships().index.equals(data.index)
        assert str(copy.summary()) == str(model.summary()) and copy.plot().get_xlabel()


@pytest.mark.parametrize(
    "name",
    [
        "net pay",
        "prénom",
        "größe (cm)",
        "µg",
        "area (m²)",
        "2020",
        "scale",
        "C",
        "class",
        "<b>",
        "$x$",
        "a.b",
    ],
)
def test_awkward_column_names(data, name):
    renamed = data.rename(columns={"x": name})
    model = fit(f"y ~ `{name}` + I(`{name}` ** 2)", renamed)
    assert model.terms_[0] == name
    np.testing.assert_allclose(
        model.predict(renamed), fit("y ~ x + I(x**2)", data).predict(data)
    )


def test_polars_nullable_and_dict_input(data):
    reference = fit("y ~ x + region + flag + year", data)
    columns = {name: data[name].tolist() for name in data}
    decimals = data.assign(
        year=[Decimal(int(v)) for v in data["year"]], flag=data["flag"].astype(object)
    )
    enum = pl.DataFrame(columns).cast(
        {"region": pl.Enum(["north", "south", "west", "unused"])}
    )
    for table in (pl.DataFrame(columns), enum, columns, data.convert_dtypes(), decimals):
        model = fit("y ~ x + region + flag + year", table)
        np.testing.assert_allclose(parameters(model), parameters(reference))
        np.testing.assert_allclose(reference.predict(table), reference.predict(data))


def test_large_integers_do_not_overflow(data):
    model = fit("y ~ I(big ** 2)", data.assign(big=data["year"] * 10**10))
    np.testing.assert_allclose(model.coef_ * 1e20, fit("y ~ I(year ** 2)", data).coef_)


def test_missing_rows_are_counted_and_results_still_line_up(data):
    holes = data.assign(unused=np.nan)
    holes.loc[["row 1", "row 2"], "x"] = np.nan
    holes.loc["row 7", "region"] = " "
    with pytest.warns(
        ClusterwiseWarning, match=r"3 of 200 rows .*2 in 'x', 1 in 'region'.* dropped"
    ):
        model = fit("y ~ x + region", holes)
    clean = data.drop(["row 1", "row 2", "row 7"])
    np.testing.assert_array_equal(
        parameters(model), parameters(fit("y ~ x + region", clean))
    )
    joined = holes.join(model.memberships())
    assert joined["component"].isna().sum() == 3
    np.testing.assert_array_equal(joined["component"].dropna(), model.labels_)
    with pytest.warns(ClusterwiseWarning, match="3 of 200 rows"):
        assert np.flatnonzero(np.isnan(model.predict(holes))).tolist() == [1, 2, 7]
    with pytest.raises(ValueError, match=r"missing values.*'row 1'"):
        fit("y ~ x", holes, missing="raise")


@pytest.mark.parametrize(
    ("spell", "example"),
    [
        (lambda k: f"{k},5", "0,5"),
        (lambda k: f"{k} %", "0 %"),
        (lambda k: f" {k}.0", " 0.0"),
        (lambda k: "n/a" if k == 9 else k, "n/a"),
        (lambda k: "n/a" if k == 9 else str(k), "n/a"),
        (lambda k: f"€ 1.{k:03},00", "€ 1.000,00"),
        (lambda k: f"{k % 3},5", "0,5"),
        (lambda k: f"1\u00a0{k:03}", "000"),
        (lambda k: f"{k} kg", "0 kg"),
    ],
)
def test_numbers_stored_as_text_are_refused(data, spell, example):
    with pytest.raises(
        ValueError, match=rf"'v' is stored as text.*{example}.*to_numeric.*C\(v\)"
    ):
        fit("y ~ v", data.assign(v=[spell(k) for k in range(200)]))


def test_marked_text_is_accepted(data):
    coded = data.assign(
        v=data["year"].astype(str), rank=data["year"].map({1: "1st", 2: "2nd", 3: "3rd"})
    )
    assert len(fit("y ~ C(v)", coded).terms_) == len(fit("y ~ rank", coded).terms_) == 2


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ regoin", "no column 'regoin'. Did you mean 'region'"),
        ("y ~ np.log(Year)", "Did you mean 'year'"),
        ("y ~ UNIT", "no column 'UNIT'"),
        ("y ~ lgo(x)", "calls 'lgo'"),
        ("y ~ np.log(year - 1)", "np.log.* has infinity in row 'row"),
        ("y ~ np.sqrt(x)", "np.sqrt.* has NaN"),
        ("y ~ day", "'day' holds dates"),
        ("y ~ day_text", "'day_text' holds dates"),
        ("y ~ name", "'name' is text with 200 different values"),
        ("y ~ C(name):C(x)", "limits are"),
        ("region ~ x", "'region' is categorical text"),
        ("y + z ~ x", "in long form"),
        ("x + z", "form 'y ~ x'"),
        ("y ~ x | region", "groups="),
        ("y ~ x +* (", "cannot be read"),
        ("y ~ net pay", "backticks"),
        ("y ~ 0", "no column that differs"),
        ("y ~ I(region ** 2)", "cannot be computed"),
    ],
)
def test_clear_errors(data, formula, message):
    days = pd.date_range("2020-01-01", periods=200)
    with pytest.raises(ValueError, match=message):
        fit(
            formula,
            data.assign(day=days, day_text=days.strftime("%d/%m/%Y"), name=data.index),
        )


def test_dates_work_through_a_transform(data):
    dated = data.assign(day=pd.Timestamp("2020-01-01") + pd.to_timedelta(data["year"], "D"))
    model = pickle.loads(
        pickle.dumps(fit("y ~ I((day - pd.Timestamp('2020-01-01')).dt.days)", dated))
    )
    np.testing.assert_allclose(model.predict(dated), fit("y ~ year", data).predict(data))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(region="east"), "'region' has the category 'east'"),
        (lambda d: d.assign(year=9), "'year' has categories .*9"),
        (lambda d: d.drop(columns="x"), "no column 'x'"),
        (lambda d: d.assign(x="1,5"), "'x' is stored as text"),
        (lambda d: d.to_numpy(), "DataFrame"),
        (lambda d: d[:0], "no rows"),
    ],
)
def test_bad_new_data(data, change, message):
    with pytest.raises(ValueError, match=message):
        fit("y ~ x + region + C(year)", data).predict(change(data))


def test_likely_mistakes_warn(data):
    with pytest.warns(ClusterwiseWarning, match="separate categories"):
        fit("y ~ region", data.assign(region=data["region"].where(data["flag"], "North ")))


def test_weights_by_name_or_value(data):
    by_name = fit("y ~ x", data, sample_weight="year")
    by_value = fit("y ~ x", data, sample_weight=data["year"].tolist())
    np.testing.assert_array_equal(parameters(by_name), parameters(by_value))
    assert by_name.bic(data) == pytest.approx(by_name.selection_["bic"][0])
