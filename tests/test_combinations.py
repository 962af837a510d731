"""The reference's tables of options that go together."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import panel, quiet, rows_values_in
from scipy.special import expit
from scipy.stats import poisson

from cwr_nb import fit

data = panel(50).assign(z=lambda d: np.cos(np.arange(len(d))))
rng = np.random.default_rng(0)
line = np.where(data["truth"], 2 - data["x"], 1 + 2 * data["x"])
data["count"] = rng.poisson(np.exp(line))
data["successes"] = rng.binomial(200, expit(line - 2))
data["cost"] = rng.gamma(20, np.exp(line) / 20)
data["rating"] = np.digitize(rng.logistic(3 * line), [-3, 0, 3, 6, 9])
data["share"] = rng.beta(200 * expit(line - 2), 200 * expit(2 - line))
data["positive"] = poisson.ppf(rng.uniform(np.exp(-np.exp(line)), 1), np.exp(line))
RESPONSES = {
    "ordinal": "rating",
    "beta": "share",
    "gamma": "cost",
    "poisson": "count",
    "negative_binomial": "count",
    "nb1": "count",
    "binomial": "successes",
}
OPTIONS = {
    "the defaults": {},
    "groups": {"groups": "id"},
    "concomitant": {"concomitant": "~ w"},
    "sample_weight": {"sample_weight": np.arange(len(data)) % 3},
    '"groups"': {
        "groups": "id",
        "sample_weight": 1 + (data["w"] > 0),
        "weighting": "groups",
    },
    '"sampling"': {"sample_weight": 100 * np.exp(data["w"] / 4), "weighting": "sampling"},
    "shared": {"shared": "z"},
    "random_effects": {"groups": "id", "random_effects": "Intercept"},
    "random_variance": {
        "groups": "id",
        "random_effects": "Intercept",
        "random_variance": "proportional",
    },
    "correlation": {"groups": "id", "correlation": "ar1"},
    "labels": {"labels": data["truth"].where(data.index < 10)},
    "several `n_components": {"n_components": [2, 3]},
    "a given start": {"init": data["truth"]},
    "zero_inflated": {"zero_inflated": True},
    "variance": {"variance": "free"},
    "outliers": {"outliers": "noise"},
    "df": {"df": 5},
    "test_components": {},
    "transform": {"transform": "box-cox"},
    "censored": {"censored": (-1, 4)},
    'family="poisson"': {"family": "poisson"},
    'family="negative_binomial"': {"family": "negative_binomial"},
    'family="binomial"': {"family": "binomial", "trials": 200},
    'family="gamma"': {"family": "gamma"},
    'family="nb1"': {"family": "nb1"},
    "zero_truncated": {"family": "poisson", "zero_truncated": True},
    "a hurdle": {"family": "nb1", "zero_truncated": True, "zero_inflated": True},
    "only_in": {"only_in": {"z": [0]}},
    'family="ordinal"': {"family": "ordinal"},
    'family="beta"': {"family": "beta"},
    'transform="spline"': {"transform": "spline"},
    "a two-part model": {"transform": "box-cox", "zero_inflated": True},
    "floor": {"floor": np.where(data["y"] < -1, data["y"].clip(-1), np.nan)},
    "scale": {"scale": "~ w"},
    **{f'outliers="{name}"': {"outliers": name} for name in ("noise", "t", "auto")},
}


def documented():
    """The row, column and verdict of each entry that is about two arguments."""
    path = Path(__file__).parents[1] / "nbs/reference/estimator.ipynb"
    cells = json.loads(path.read_bytes())["cells"]
    text = next(c["source"] for c in cells if "## Combinations" in c["source"][0])
    entries = []
    for line in text[text.index("### What comes with the data\n") :]:
        words = [word.strip(" `") for word in line.split("|")[1:-1]]
        if line.startswith("| |"):
            columns = words[1:]
        elif line.startswith("| "):
            row, *verdicts = words
            entries += [(row, *entry) for entry in zip(columns, verdicts, strict=True)]
    return [(row, column, verdict) for row, column, verdict in entries if verdict != "–"]


def response_for(options):
    if options.get("zero_truncated") and not options.get("zero_inflated"):
        return "positive"
    if "family" in options:
        return RESPONSES[options["family"]]
    if "floor" in options and "censored" not in options:
        return "y.clip(-1)"
    if "censored" not in options:
        return "np.exp(y)" if "transform" in options else "y"
    return "np.exp(y.clip(-1, 4))" if "transform" in options else "y.clip(-1, 4)"


def fitted(row, column, **more):
    options = OPTIONS[row] | OPTIONS[column] | {"n_init": 8, "random_state": 0} | more
    if row != "the defaults":
        options["cv"] = 3
    if "transform" in options and "censored" in options:
        options["censored"] = np.exp(options["censored"])
    model = fit(f"{response_for(options)} ~ x + z", data, **options)
    if column == "test_components":
        assert model.test_components(4)["p_value"][0] == 1 / 5
    return model


@quiet
@pytest.mark.parametrize(
    "term", ["bs(z, df=4)", "cr(z, df=3)", "cc(z, df=3)", "poly(z, 2)"]
)
def test_a_basis_keeps_no_rows_value(term):
    odd = data[:-1]  # so that the median is a row's value
    model = fit(f"y ~ x + {term}", odd, n_init=8, c=1, random_state=0)
    bare = model.without_data()
    assert not rows_values_in(pickle.dumps(bare), odd)
    np.testing.assert_array_equal(bare.predict(odd), model.predict(odd))


@quiet
@pytest.mark.parametrize(("row", "column", "verdict"), documented())
def test_the_table_of_combinations(row, column, verdict, request):
    if row != "the defaults" and column not in ("groups", "random_effects"):
        request.getfixturevalue("no_comparisons")  # each option meets all the checks once
    if verdict == "no":
        argument = column.strip('"').split("`")[-1].replace("a given start", "init")
        with pytest.raises(ValueError, match=argument):
            fitted(row, column)
        return
    if verdict == "needed":
        with pytest.raises(ValueError, match=column):
            fitted(row, "the defaults", **{column: None})
        return
    if verdict == "with t":
        with pytest.raises(ValueError, match=column):
            fitted(row, column)
        assert fitted(row, column, outliers="t", df=5).df_ == 5
        return
    assert verdict in ("yes", "intercept")
    if verdict == "intercept":
        with pytest.raises(ValueError, match="can be only 'Intercept'"):
            fitted(row, column, random_effects="x")
    model = fitted(row, column)
    slopes = np.sort(model.coef_[:, 0])
    if row in ('family="ordinal"', 'transform="spline"'):  # whose lines have another unit
        slopes *= 3 / np.ptp(slopes)
    np.testing.assert_allclose(slopes, [-1, 2], atol=0.4)
    shared = pickle.dumps(model.without_data())
    assert not rows_values_in(shared, data.assign(response=model._fitted().data.y))
    bare = pickle.loads(shared)
    assert bare.test_equal("x")["p_value"].item() < 1e-4
    assert bare.summary().facts
