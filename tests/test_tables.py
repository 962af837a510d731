"""Every kind of table, and the arguments beside it."""

import io
import re
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import fitted, panel, parameters, quiet
from untidy import two_lines

import cwr_nb
from cwr_nb import ClusterwiseWarning

fit = partial(cwr_nb.fit, random_state=0, c=0.5, n_init=10)
data = two_lines().assign(region=np.resize(["South", "North", "East"], 200))


@pytest.mark.parametrize("kind", [pl.DataFrame, pl.LazyFrame, pa.table, dict])
def test_large_ids_stay_exact_beside_a_gap(kind):
    rows = panel(60)
    ids = [None, *(2**62 + int(k) for k in rows["id"].factorize()[0][1:])]
    with pytest.warns(ClusterwiseWarning, match="1 in 'id'"):
        model = fit(
            "y ~ x",
            kind({"y": rows["y"].tolist(), "x": rows["x"].tolist(), "id": ids}),
            groups="id",
        )
    np.testing.assert_array_equal(
        parameters(model), parameters(fit("y ~ x", rows[1:], groups="id"))
    )


def test_unused_columns_are_never_converted():
    table = pl.DataFrame(data.to_dict("list")).with_columns(
        record=pl.struct("x", "y"),
        pair=pl.concat_arr("x", "y"),
        huge=pl.lit(2**100, pl.Int128),
    )
    np.testing.assert_array_equal(
        parameters(fit("y ~ x", table)), parameters(fit("y ~ x", data))
    )
    with pytest.raises(ValueError, match="'record' holds lists or records"):
        fit("y ~ record", table)


def test_an_arrow_dictionary_is_a_category():
    ordered = data.astype({"region": pd.CategoricalDtype(["South", "East", "North"])})
    arrow = pa.Table.from_pandas(ordered)
    expected = fit("y ~ x + region", ordered)
    for table in (arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype)):
        model = fit("y ~ x + region", table)
        assert model.terms_ == expected.terms_ == ["x", "region[T.East]", "region[T.North]"]
        np.testing.assert_array_equal(model.predict(table), expected.predict(data))


@quiet
def test_arguments_in_another_order_are_refused():
    rows = panel(60).assign(count=lambda d: 1 + d.index % 2)
    moved = rows.sort_values("x")
    for name, call in {
        "groups": lambda: fit("y ~ x", moved, groups=rows["id"]),
        "sample_weight": lambda: fit("y ~ x", moved, sample_weight=rows["count"]),
        "y": lambda: fitted(moved[["x"]], rows["y"], 1),
        "concomitant": lambda: fitted(moved["x"], moved["y"], 1, concomitant=rows[["w"]]),
    }.items():
        with pytest.raises(ValueError, match=f"index of {name} has the same labels"):
            call()
    by_position = fitted(moved["x"].to_numpy(), rows["y"].to_numpy(), 1)
    np.testing.assert_array_equal(
        fitted(moved["x"], rows["y"].to_numpy(), 1).coef_, by_position.coef_
    )


def test_doubtful_ids_warn():
    ids = [f"p{k % 50}" + " " * (k >= 100) for k in range(200)]
    with pytest.warns(ClusterwiseWarning, match="'p0' and 'p0 '; they are separate groups"):
        fit("y ~ x", data.assign(id=ids), groups="id")
    with pytest.warns(ClusterwiseWarning, match="too large to be exact"):
        fit("y ~ x", data, groups=2.0**62 + 4096 * np.arange(200))


@pytest.mark.parametrize("units", ["cm,kg,", "cm,,"])
def test_a_row_of_units_is_named_with_advice_that_runs(units):
    header, body = data.to_csv(index=False).split("\n", 1)
    text = f"{header}\n{units}\n{body}"
    with pytest.raises(ValueError, match=r"'cm'|'kg'.*units.*skiprows=\[1\]"):
        fit("y ~ x", pd.read_csv(io.StringIO(text)))
    assert fit("y ~ x", pd.read_csv(io.StringIO(text), skiprows=[1])).terms_ == ["x"]


def test_a_header_of_two_levels_is_named():
    text = "sizes,,place\n" + data.to_csv(index=False)
    with pytest.raises(ValueError, match="header of 2 levels"):
        fit("y ~ x", pd.read_csv(io.StringIO(text), header=[0, 1]))
    with pytest.raises(ValueError, match="header=1"):
        fit("y ~ x", pd.read_csv(io.StringIO(text)))


@pytest.mark.parametrize(
    "days",
    [
        pd.date_range("2024-01-01", periods=200),
        pd.date_range("2024-01-01", periods=200, tz="Asia/Tokyo"),
        pd.period_range("2024-01-01", periods=200),
        pd.to_timedelta(range(200), "D"),
    ],
)
def test_the_advice_on_dates_runs(days):
    dated = data.assign(day=days)
    with pytest.raises(ValueError, match="holds dates") as error:
        fit("y ~ day", dated)
    advice = re.search(r"such as (.*), or write", str(error.value))[1]
    numbers = eval(advice, {"pd": pd, "data": dated})
    assert np.corrcoef(numbers, range(200))[0, 1] == pytest.approx(1)


def test_slips_in_a_call_are_named():
    model = fit("y ~ x + region", data)
    assert model.predict({"x": 5, "region": "East"}) == model.predict(
        {"x": [5], "region": ["East"]}
    )
    with pytest.raises(TypeError, match="did you mean 'sample_weight'"):
        fit("y ~ x", data, weights="x")
    with pytest.warns(ClusterwiseWarning, match='method="bootstrap"'):
        model.inference(n_boot=1000)


@quiet
@pytest.mark.parametrize("term", ["I(day.dt.dayofyear)", "place"])
def test_axis_labels_do_not_touch(term):
    places = np.resize([f"district number {k}" for k in range(12)], 200)
    ax = fit(
        f"y ~ {term}",
        data.assign(day=pd.date_range("2024-01-01", periods=200), place=places),
    ).plot()
    ax.figure.canvas.draw()
    labels = [label for label in ax.get_xticklabels() if label.get_text()]
    boxes = [label.get_window_extent() for label in labels]
    assert len(labels) > 2
    assert labels[0].get_rotation() > 45 or all(a.x1 < b.x0 for a, b in pairwise(boxes))


def test_rows_of_weight_zero_are_not_drawn():
    wild = data.assign(count=1)
    wild.loc[0, ["x", "y", "count"]] = 900, -900, 0
    model = fit("y ~ x", wild, sample_weight="count")
    for kind in ("lines", "residuals"):
        ax = model.plot(kind)
        assert sum(len(points.get_offsets()) for points in ax.collections) == 199
        assert ax.get_xlim()[1] < 60 and ax.get_ylim()[0] > -20
