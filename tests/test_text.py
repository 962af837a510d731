"""Users' text stays text in every table, and visits keep their order in a plot."""

import csv
import pickle
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from helpers import panel, quiet

from cwr_nb import fit

pytestmark = quiet

ODD = "=cost_$<b>&"
NAMES = ["@low_risk", "+high%"]
DATA = panel(40).rename(columns={"x": ODD})
DATA["id"] = "=id_" + DATA["id"].astype(str)
DATA.index = "-row_" + DATA.index.astype(str)


@pytest.fixture(scope="module")
def model():
    return fit(
        f"y ~ `{ODD}`", DATA, groups="id", random_effects="Intercept", random_state=0
    )


TABLES = {
    "table": lambda model: model.table(names=NAMES),
    "profile": lambda model: model.profile(DATA[[ODD]], NAMES),
    "inference": lambda model: model.inference(),
    "covariance": lambda model: model.covariance(),
    "test_equal": lambda model: model.test_equal(),
    "marginal_effects": lambda model: model.marginal_effects(DATA),
    "relate_predictors": lambda model: model.relate_predictors(DATA["w"].rename(ODD)),
    "memberships": lambda model: model.memberships(),
    "group_memberships": lambda model: model.group_memberships(),
    "random_effects_": lambda model: model.random_effects_,
    "check": lambda model: model.check(),
    "summary": lambda model: model.summary().tables["Coefficients, with 95% intervals"],
}


@pytest.mark.parametrize("name", TABLES)
def test_text_stays_text(model, name):
    table = pickle.loads(pickle.dumps(TABLES[name](model)))
    latex = table.to_latex()
    assert latex.count("_") == latex.count(r"\_") > 0
    assert "<b>" not in latex + table.to_html() + table._repr_html_()
    assert "mathjax_ignore" in table._repr_html_()
    cells = [cell for row in csv.reader(StringIO(table.to_csv())) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+", "-row"))]


def test_numbers_are_written_as_they_are_and_columns_go_by_their_names(model):
    table = model.table(names=NAMES)
    read = pd.read_csv(StringIO(table.to_csv()), index_col=0, keep_default_na=False)
    assert read.to_numpy().tolist() == table.to_numpy().tolist()
    latex = table.to_latex(columns=NAMES[:1])
    assert table.iloc[0, 0].lstrip("-") in latex
    assert "high" not in latex


@pytest.mark.parametrize(
    ("visits", "shuffled"),
    [
        (["Baseline", "Week 4", "Week 8", "Week 12"], True),
        (["Screening", "Day 1", "Month 2", "Follow-up"], False),
    ],
)
def test_visits_are_plotted_in_their_order(visits, shuffled):
    y = np.random.default_rng(0).normal(5 * (np.arange(240) < 100))
    data = pd.DataFrame({"id": np.arange(240) // 4, "visit": np.tile(visits, 60), "y": y})
    data = data.sample(frac=1, random_state=0) if shuffled else data
    ax = fit("y ~ visit", data, groups="id", random_state=0).plot("trajectories")
    assert [label.get_text() for label in ax.get_xticklabels()] == visits
