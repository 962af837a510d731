"""Pickles, including those written by released versions.

The files in stored/ must never be rewritten. A new format adds a new file beside them.
"""

import copy
import pickle
import pickletools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import fitted, panel, quiet

from cwr_nb import ClusterwiseRegression, DegenerateFitWarning, fit, method
from cwr_nb._fitting.storage import FORMAT

STORED = Path(__file__).parent / "stored"


@quiet
@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_released_models_open_whole(version):
    for case in pickle.loads((STORED / f"format_{version}.pickle").read_bytes()):
        model = case["model"]
        np.testing.assert_allclose(model.predict(case["new"]), case["predicted"])
        table = model.inference()
        same = table["term"] != "(variance)"  # format 1 took those errors under the bounds
        np.testing.assert_allclose(
            table["std_error"][same], np.array(case["errors"])[same], rtol=1e-6
        )
        np.testing.assert_allclose(model.c_path_["score"], case["scores"])
        assert model.memberships().index.tolist() == case["index"]
        assert model.selection_["selected"].sum() == 1
        assert "Coefficients" in str(model.summary()) and model.plot().has_data()
        assert len(model.compare().models) == 3


@quiet
def test_every_kind_of_released_model_opens_whole():
    for case in pickle.loads((STORED / "format_2_kinds.pickle").read_bytes()):
        model = case["model"]
        np.testing.assert_allclose(model.predict(case["new"]), case["predicted"])
        np.testing.assert_allclose(
            model.inference()["std_error"], case["errors"], rtol=1e-4
        )
        assert "Coefficients" in str(model.summary())


@quiet
def test_a_released_model_is_refitted_to_the_same_rows():
    for name in "format_2_kinds", "format_3", "format_4", "format_4_rows":
        for case in pickle.loads((STORED / f"{name}.pickle").read_bytes()):
            model = case["model"]
            if hasattr(model, "labels_"):  # which a copy without data lacks
                again = model.refit().refit()
                assert again.log_likelihood_ == pytest.approx(
                    model.log_likelihood_, abs=0.1
                )
                gaps = (each.memberships()["fitted"].isna() for each in (again, model))
                pd.testing.assert_series_equal(*gaps)


@quiet
def test_released_splines_keep_their_knots_and_are_shared_only_once_refitted():
    for case in pickle.loads((STORED / "format_4_rows.pickle").read_bytes()):
        model = pickle.loads(pickle.dumps(case["model"]))
        np.testing.assert_allclose(
            model.predict(case["new"]), case["predicted"], rtol=1e-12
        )
        with pytest.raises(ValueError, match=r"Call refit\(\) first"):
            model.without_data()
        shared = model.refit().without_data()
        np.testing.assert_allclose(
            shared.predict(case["new"]), case["predicted"], atol=0.01
        )


def test_a_pickle_names_no_class_that_could_move():
    data = (
        panel(40)
        .assign(kind=lambda d: np.where(d["w"] > 0, "high", "low"))
        .set_index("id", drop=False)
    )
    stored = pickle.dumps(
        fit("y ~ center(x) + kind", data, groups="id", variance="equal", random_state=0), 2
    )
    named = {
        argument for op, argument, _ in pickletools.genops(stored) if op.name == "GLOBAL"
    }
    own = {
        name for name in named if not name.startswith(("numpy", "_codecs", "__builtin__"))
    }
    assert own == {"cwr_nb ClusterwiseRegression"}


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-01", periods=200, tz="UTC", name="day"),
        pd.MultiIndex.from_product([list("ab"), range(100)], names=["unit", "time"]),
        pd.Index([1, 2] * 100),
        pd.date_range("2020-01-01", periods=200, tz="Europe/Rome"),
        pd.date_range("2020-01-01", periods=200, tz="+05:30"),
        pd.period_range("2020-01", periods=200, freq="M"),
        pd.interval_range(0, 200),
        pd.Index([None, *range(199)], dtype="Int64"),
        pd.Index([pd.Timestamp("2020-01-01", tz="Asia/Tokyo"), "total"] * 100),
        pd.CategoricalIndex(list("ab") * 100),
    ],
)
def test_round_trip_keeps_the_index_and_the_results(sample, index):
    model = fitted(pd.DataFrame(sample.X, index), sample.y, c=0.5)
    assert not re.search(rb"pandas|pytz|zoneinfo", pickle.dumps(model))
    for restored in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        pd.testing.assert_frame_equal(
            restored.memberships(), model.memberships(), check_freq=False
        )
        assert restored.c_path_.equals(model.c_path_)


@quiet
def test_format_1_keeps_the_terms_it_was_fitted_with():
    for case in pickle.loads((STORED / "format_1_terms.pickle").read_bytes()):
        for model in (case["model"], pickle.loads(pickle.dumps(case["model"]))):
            np.testing.assert_allclose(model.predict(case["new"]), case["predicted"])
            assert (model.terms_, model.concomitant_terms_) == case["terms"]
            assert len(model.check()) and model.plot().has_data()


def returned(version):
    return pickle.loads((STORED / f"format_{version}_returned.pickle").read_bytes())


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_whatever_a_release_returned_opens_whole(version):
    stored = returned(version)
    for objects in (stored, pickle.loads(pickle.dumps(stored))):
        for name, text in objects["text"].items():
            assert numbers_in(str(objects[name])) == numbers_in(text)
            assert "<table" in objects[name]._repr_html_()
        assert len(objects["comparison"].plot()) == 3
        assert objects["comparison"].models["equal"].c_ == 1
        assert isinstance(objects["warning"], DegenerateFitWarning)
        sample = objects["sample"]
        np.testing.assert_array_equal(objects["design"].draw(1).y, sample.y)
        if version > 1:  # the first had no cwr_nb.method
            X = np.column_stack([np.ones(30), sample.X])
            reached = method.log_likelihood(objects["mixture"], X, sample.y)
            assert reached == pytest.approx(objects["log_likelihood"])
            assert objects["rule"] == method.constrained(1.0, 0.25)
            assert method.em(objects["choice"].mixture, X, sample.y, method.EQUAL)


def numbers_in(text):
    return re.findall(r"\d[\d.]*", text)


@quiet
def test_what_is_returned_today_names_only_public_modules():
    stored = pickle.dumps(returned(FORMAT), 2)
    named = {name for op, name, _ in pickletools.genops(stored) if op.name == "GLOBAL"}
    modules = {name.split()[0] for name in named if name.startswith(("cwr_nb", "pandas"))}
    assert modules == {"cwr_nb", "cwr_nb.method", "cwr_nb.simulation"}


@quiet
def test_every_table_and_plot_can_be_pickled():
    model = fit("y ~ x", panel(60), groups="id", concomitant="~ w", random_state=0)
    calls = "inference covariance check memberships group_memberships classification"
    tables = [getattr(model, name)() for name in calls.split()]
    for table in [*tables, model.selection_, model.solutions_, model.c_path_]:
        stored = pickle.dumps(table)
        assert stored.count(b"cwr_nb") == 1 and b"cwr_nb._" not in stored
        assert pickle.loads(stored).shape == table.shape
    for kind in [
        "lines",
        "score",
        "variances",
        "selection",
        "membership",
        "residuals",
        "weights",
    ]:
        assert pickle.loads(pickle.dumps(model.plot(kind))).has_data()


@pytest.mark.parametrize("version", range(3, FORMAT + 1))
def test_a_stored_copy_without_data_gains_the_correlation_at_its_gap(version):
    stored = returned(version)
    table = stored["serial"].inference().set_index("term")
    assert table["std_error"]["(correlation)"] == pytest.approx(stored["serial error"])
    at_gap = table.iloc[-2]
    assert "units of time" in at_gap.name and at_gap["lower"] < 0.8 < at_gap["upper"]


@quiet
@pytest.mark.parametrize("version", range(3, FORMAT + 1))
def test_stored_findings_are_renumbered_and_kept_from_a_shared_copy(version):
    model = returned(version)["collapsed"]
    before = model.check()["finding"]["degenerate"]
    assert "CEO-" in before and "component 0" in before
    after = model.reorder([3, 2, 1, 0]).check()["finding"]["degenerate"]
    assert after == before.replace("component 0", "component 3")
    assert b"CEO-" not in pickle.dumps(model.without_data())


def test_a_newer_format_is_refused():
    with pytest.raises(ValueError, match="Upgrade"):
        ClusterwiseRegression().__setstate__({"_format": FORMAT + 1})


def test_a_journal_table_of_format_4_finds_its_class():
    table = fit("y ~ x", panel(60), n_components=1).table()
    assert pickle.loads(b"ccwr_nb._display.journal_table\nJournalTable\n.") is type(table)
