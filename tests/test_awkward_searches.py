"""Small and awkward data of every kind give a fit, or one of our own refusals."""

import numpy as np
import pandas as pd
import pytest
from helpers import quiet

from cwr_nb import fit
from cwr_nb._checks import comparison, needs
from cwr_nb._inputs.messages import Refusal

pytestmark = [
    quiet,
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
]
LEVELS = {"groups": "id", "random_effects": "Intercept"}
KINDS = [
    ("y", {}),
    ("y", {"variance": "free"}),
    ("y", {"outliers": "auto"}),
    ("y", {"groups": "id"}),
    ("y", LEVELS),
    ("y", {"groups": "id", "random_effects": ["Intercept", "t"]}),
    ("y", LEVELS | {"random_variance": "proportional"}),
    ("y", LEVELS | {"outliers": "t", "variance": "equal"}),
    ("y", {"groups": "id", "correlation": "ar1", "time": "t"}),
    ("positive", {"transform": "box-cox"}),
    ("floored", {"censored": (0, None)}),
    ("floored", LEVELS | {"censored": (0, None), "variance": "equal"}),
    ("count", {"family": "poisson", "zero_inflated": True}),
    ("count", LEVELS | {"family": "poisson"}),
    ("count", {"family": "negative_binomial"}),
    ("successes", {"family": "binomial", "trials": 3}),
]


def awkward(rng):
    """Few people with few visits, a rare dummy, and perhaps ties, a wild row or no noise."""
    people = rng.choice([3, 5, 9, 25])
    who = np.repeat(np.arange(people), rng.integers(1, 6, people))
    t = pd.Series(who).groupby(who).cumcount().to_numpy()
    x = (rng.random(people) < rng.choice([0.15, 0.5]))[who]
    y = 3 * (rng.random(people) < 0.4)[who] - 2 * x + 0.3 * t
    y += rng.choice([0, 1e-6, 1, 1]) * rng.normal(size=len(t))
    y += rng.choice([0, 1]) * rng.normal(size=people)[who]
    if rng.random() < 0.3:
        y = y.round()
    if rng.random() < 0.2:
        y[0] += 30
    count = rng.poisson(np.exp(y.clip(-5, 8) / 2))
    columns = {"id": who, "t": t, "x": 1.0 * x, "y": y, "count": count}
    columns |= {
        "positive": np.exp(y / 2),
        "floored": y.clip(0),
        "successes": count.clip(0, 3),
    }
    return pd.DataFrame(columns)


@pytest.mark.parametrize("seed", range(5 * len(KINDS)))
def test_choosing_among_components_fits_or_is_refused(seed):
    rng = np.random.default_rng(seed)
    response, options = KINDS[seed % len(KINDS)]
    data = awkward(rng)
    if rng.random() < 0.5:
        options = options | {"shared": "x"}
    if rng.random() < 0.2:
        options = options | {"concomitant": "~ x"}
    most = rng.integers(2, 5)
    try:
        model = fit(
            f"{response} ~ t + x",
            data,
            n_components=range(1, most + 1),
            random_state=seed,
            **options,
        )
    except Refusal:
        return
    assert np.isfinite([model.log_likelihood_, *model.predict(data)]).all()
    assert model.selection_["log_likelihood"].max() < 30 * len(
        data
    )  # at the least variance
    assert "Coefficients" in str(model.summary())


@pytest.mark.parametrize("seed", range(12))
def test_a_shared_dummy_of_the_groups_sends_no_start_astray(seed):
    rng = np.random.default_rng(seed)
    who, t = np.divmod(np.arange(1500), 5)
    x = rng.random(300) < 0.5
    high = rng.random(300) < np.where(x, 0.75, 0.2)
    level = 10 + 3 * high - 2 * x + rng.normal(0, 0.8, 300)
    y = level[who] - 0.3 * t + rng.normal(0, 0.8, 1500)
    data = {"id": who, "t": t, "x": 1.0 * x[who], "y": y}
    model = fit(
        "y ~ t + x", data, shared="x", n_components=range(1, 5), random_state=0, **LEVELS
    )
    assert model.selection_["log_likelihood"].between(-2400, -2000).all()


@pytest.mark.parametrize(("module", "name"), [(comparison, "make_plan"), (needs, "fitted")])
def test_a_bug_inside_a_check_surfaces(monkeypatch, module, name):
    x = np.linspace(-2, 2, 100)
    model = fit("y ~ x", {"x": x, "y": x**2 + np.sin(50 * x) / 5}, n_components=1)
    monkeypatch.setattr(module, name, lambda *_, **__: np.ones(2) @ np.ones(3))
    with pytest.raises(ValueError, match="matmul"):
        model.check()
