"""Summaries, comparisons and plots."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import fitted, panel
from matplotlib.colors import to_hex

from cwr_nb import component_colors, datasets, fit

KINDS = ["lines", "score", "variances", "selection", "membership", "residuals", "weights"]


@pytest.fixture(scope="module")
def model():
    data = panel(80).rename(columns={"x": "<b>", "y": r"$\nosuch$", "w": "$x$"})
    formula = r"`$\nosuch$` ~ `<b>`"
    options = {"groups": "id", "concomitant": "~ `$x$`"}
    return fit(formula, data, n_components=[1, 2], random_state=0, **options)


def test_summary_says_it_all(model):
    text = str(model.summary())
    for part in (
        "80 groups",
        "The runner-up is 1",
        "chosen by auto",
        "Separation",
        "reached",
        "std_error",
        "on bound",
        "(log-odds) $x$",
        "<b>",
    ):
        assert part in text
    assert max(map(len, text.splitlines())) <= 100


def test_names_stay_text_in_html(model):
    for report in (model.summary(), model.compare()):
        html = report._repr_html_()
        assert "&lt;b&gt;" in html
        assert "<b>" not in html
        assert "$" not in html


@pytest.mark.parametrize("kind", KINDS)
def test_plots_draw_on_the_given_axes_and_change_no_style(model, kind):
    before = dict(plt.rcParams)
    figure, ax = plt.subplots()
    assert model.plot(kind, ax=ax) is ax
    figure.canvas.draw()  # would fail if \nosuch were read as mathematics
    assert ax.has_data()
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert plt.get_fignums() == [figure.number]
    assert dict(plt.rcParams) == before


def test_a_component_has_one_colour_everywhere(model):
    colors = [color.lower() for color in component_colors(2)]
    for kind in ("lines", "residuals", "membership"):
        points = model.plot(kind).collections[-2:]  # after the lines that join a group
        assert [to_hex(each.get_facecolor()[0]) for each in points] == colors
    for kind in ("lines", "variances", "weights"):
        assert [to_hex(line.get_color()) for line in model.plot(kind).lines[:2]] == colors


def test_no_plot_changes_the_users_style(model):
    with plt.rc_context({"axes.facecolor": "pink"}):
        before = dict(plt.rcParams)
        for kind in KINDS:
            assert to_hex(model.plot(kind).get_facecolor()) == to_hex("pink")
        assert dict(plt.rcParams) == before


def test_the_histogram_of_memberships_holds_every_unit(model):
    bars = model.plot("membership").patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(100)


def test_view_of_several_predictors_keeps_the_residuals(sample):
    model = fitted(sample.X, sample.y)
    ax = model.plot(x="x1")
    residuals = model.memberships()["residual"]
    for g in (0, 1):
        x, y = ax.collections[g].get_offsets().T
        np.testing.assert_allclose(
            y - np.interp(x, *ax.lines[g].get_data()), residuals[model.labels_ == g]
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "pie"}, "kind"),
        ({"kind": "score"}, "constrained"),
        ({"kind": "weights"}, "concomitant"),
        ({"x": "z"}, "x must be"),
    ],
)
def test_impossible_plots_are_refused(sample, options, message):
    with pytest.raises(ValueError, match=message):
        fitted(sample.X, sample.y, variance="equal").plot(**options)


@pytest.mark.filterwarnings("error")
def test_comparison_holds_three_fits_and_notes_the_collapse():
    model = fit(
        "petal_width ~ sepal_width", datasets.load_iris(), n_components=3, random_state=0
    )
    comparison = model.compare()
    assert comparison.models["constrained"] is model
    assert comparison.models["equal"].variances_[0] == model.target_variance_
    assert comparison.tables["Fits"]["degenerate"].tolist() == [False, False, True]
    assert "collapsed" in pickle.loads(pickle.dumps(comparison)).plot()[2].get_title()
