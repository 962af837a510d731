"""Work is done once, and only when it is needed."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from cwr_nb import ClusterwiseWarning, fit
from cwr_nb._checks import running
from cwr_nb._fitting import procedure
from cwr_nb._kernel import runner

rng = np.random.default_rng(0)
X = rng.uniform(0, 4, 300)
UPPER = rng.random(300) < 0.4
LINES = pd.DataFrame({"x": X, "y": X + 6 * UPPER + rng.normal(size=300)})
CURVES = LINES.assign(y=LINES["y"] + (X - 2) ** 2)
MEASURES = ["log_likelihood", "c", "bic", "entropy"]


def refuse(*arguments, **options):
    raise AssertionError("This work should not be done.")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("adapt", [True, False])
def test_each_row_of_the_selection_is_the_fit_of_that_number(adapt):
    model = fit("y ~ x", LINES, n_components=range(1, 5), adapt=adapt, random_state=3)
    table = pickle.loads(pickle.dumps(model)).selection_.set_index("n_components")
    for G, row in table.iterrows():
        alone = fit("y ~ x", LINES, n_components=G, random_state=3).selection_
        assert row[MEASURES].tolist() == alone[MEASURES].iloc[0].tolist()


def test_the_losers_wait_until_they_are_read(monkeypatch):
    model = fit("y ~ x", LINES, n_components=range(1, 5), random_state=0)
    with monkeypatch.context() as patched:
        patched.setattr(procedure, "fit_model", refuse)
        assert any("selection_" in note for note in model.summary().notes)
        assert "<" in model._repr_html_()
    first = model.selection_
    monkeypatch.setattr(procedure, "fit_model", refuse)
    pd.testing.assert_frame_equal(model.selection_, first)
    assert not any("selection_" in note for note in model.summary().notes)


def test_the_checks_survive_a_pickle_and_a_new_order(monkeypatch):
    model = fit("y ~ x", CURVES, random_state=0)
    checks = model.check()
    assert not checks["passed"]["curvature"]
    monkeypatch.setattr(running, "_all_checks", refuse)
    monkeypatch.setattr(running, "_compared", refuse)
    for copy in pickle.loads(pickle.dumps(model)), model.reorder([1, 0]):
        pd.testing.assert_series_equal(copy.check()["status"], checks["status"])
        pd.testing.assert_series_equal(copy.verdict(), model.verdict())


@pytest.mark.filterwarnings("ignore")
def test_a_table_can_do_without_the_checks(monkeypatch):
    model = fit("y ~ x", CURVES, random_state=0)
    with monkeypatch.context() as patched:
        patched.setattr(running, "_compared", refuse)
        unchecked = model.table(checks=False)
    pd.testing.assert_frame_equal(unchecked, model.table())


def test_a_warning_is_given_once_for_a_model():
    model = fit("y ~ x", CURVES, random_state=0)
    with pytest.warns(ClusterwiseWarning, match="curve"):
        model.table()
    with warnings.catch_warnings(action="error"):
        model.table()
        model.reorder([1, 0]).inference()
        model.test_equal()
    with pytest.warns(ClusterwiseWarning, match="curve"):
        model.refit(random_state=1).table()


def test_a_run_ends_where_a_coarse_quadrature_can_tell_no_more(monkeypatch):
    person = np.arange(300) // 5
    level = np.random.default_rng(1).normal(0, 0.25, 60)[person]
    costs = pd.DataFrame({"id": person, "x": X, "y": np.exp(level + LINES["y"] / 8)})
    longest = []
    whole = runner.run_whole

    def counted(batch, *arguments):
        ends = whole(batch, *arguments)
        longest.append(ends.states[:, runner.N_ITER].max() * batch.problem.coarse)
        return ends

    monkeypatch.setattr(runner, "run_whole", counted)
    options = {"groups": "id", "random_effects": "Intercept", "family": "gamma"}
    with warnings.catch_warnings(action="ignore"):
        fit("y ~ x", costs, **options, random_state=0, n_jobs=1)
    assert 0 < max(longest) < 1000
