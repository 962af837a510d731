"""No class is made of responses that merely repeat."""

import numpy as np
import pandas as pd
import pytest
from helpers import quiet

from cwr_nb import fit

SLOPES = {"groups": "id", "random_effects": ["Intercept", "t"]}


def visits(seed, people=300):
    """Whole-number scores of two classes with their own levels and slopes."""
    rng = np.random.default_rng(seed)
    who, t = np.divmod(np.arange(people * 5), 5)
    level, slope = rng.normal([75, 0], [15, 1.5], (people, 2))[who].T
    falls = (rng.random(people) < 0.4)[who]
    y = rng.normal(level + (slope - 8 * falls) * t, 12).round()
    return pd.DataFrame({"id": who, "t": t, "y": y}), rng


def at_a_default_value(seed):
    data, rng = visits(seed)
    few = data["id"] < 10
    data.loc[few, "y"] = rng.choice([100, 99, 103], few.sum(), p=[0.68, 0.22, 0.1])
    return data


def carried_forward(seed):
    data, rng = visits(seed)
    few = data["id"] < 15
    first = data.groupby("id")["y"].transform("first")
    data.loc[few, "y"] = first[few] + rng.choice([0, -2, 3], few.sum(), p=[0.8, 0.1, 0.1])
    return data


@quiet
@pytest.mark.parametrize("draw", [at_a_default_value, carried_forward])
@pytest.mark.parametrize("seed", [0, 1])
def test_repeats_buy_no_small_variance_in_a_panel(draw, seed):
    model = fit("y ~ t", draw(seed), n_components=3, cv=3, random_state=0, **SLOPES)
    assert model.variances_.min() > model.variances_.max() / 20
    assert not model.degenerate_


@quiet
def test_a_given_c_that_lets_repeats_take_a_class_is_called_degenerate():
    data = at_a_default_value(0)
    model = fit("y ~ t", data, n_components=3, c=1e-4, random_state=0, **SLOPES)
    assert model.degenerate_


@quiet
def test_a_class_that_is_really_steady_keeps_its_small_variance():
    data, rng = visits(0)
    steady = data["id"] < 60
    courses = 120 + data["id"] / 3 + 2 * data["t"]
    data.loc[steady, "y"] = rng.normal(courses[steady], 1.5).round()
    model = fit("y ~ t", data, n_components=3, cv=3, random_state=0, **SLOPES)
    np.testing.assert_allclose(model.variances_.min(), 1.5**2, rtol=0.4)
    assert not model.degenerate_
