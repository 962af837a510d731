import gc

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from cwr_nb._checks import adapting, running
from cwr_nb._checks.verdict import without_comparison
from cwr_nb._fitting.result import Checked, once
from cwr_nb.simulation import Design

NO_VERDICT = without_comparison(2, "the test leaves it out", 1.0)
matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spares the garbage collector from going through all that was imported, again and again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def sample():
    """Two well-separated planes with unequal variances."""
    return Design(200, (0.35, 0.65), n_predictors=2, variances=(0.1, 1.0)).draw(0)


@pytest.fixture
def no_comparisons(monkeypatch):
    """For tests of something else, whose time would go to comparing each fit with others.

    A model remembers the shortened checks under another name, so it can be shared with a test
    that reads the whole ones.
    """

    def once_apart(result, name, work):
        return once(result, f"{name}, without comparisons", work)

    monkeypatch.setattr(running, "_compared", lambda *_: Checked([], {}, NO_VERDICT))
    monkeypatch.setattr(running, "lack_of_fit", lambda _: [])
    monkeypatch.setattr(running, "once", once_apart)


@pytest.fixture
def no_checks(no_comparisons, monkeypatch):
    """For tests of many fits, whose time would also go to looking for outliers in each."""

    def nothing_found(*_, **__):
        return Checked([], {})

    monkeypatch.setattr(adapting, "row_checks", nothing_found)
    monkeypatch.setattr(running, "row_checks", nothing_found)
    monkeypatch.setattr(adapting, "gross_rows", lambda _: np.zeros(1, bool))
