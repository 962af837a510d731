"""Ties, the leak-free choice of c, and checks of the model."""

import warnings
from functools import partial

import numpy as np
import pytest
from helpers import fitted, quiet
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import KFold
from untidy import mostly_one_value, one_relation, table, visits

import cwr_nb
from cwr_nb import datasets
from cwr_nb.simulation import paper_designs

fit = partial(cwr_nb.fit, "y ~ x", random_state=0, progress=False)
pytestmark = quiet


def failed(model):
    checks = model.check()
    return set(checks.index[~checks["passed"]])


def test_auto_scores_equal_whole_fits_of_the_training_rows():
    rng = np.random.default_rng(0)
    x = rng.uniform(-3, 3, 80)
    data = table(x, rng.normal(rng.choice([-2, 2], 80) * x))  # unclear where they cross
    grid = [1, 0.3, 0.01]
    splits = list(KFold(4).split(data))
    path = fit(data, c_grid=grid, cv=splits).c_path_
    for c, score in zip(grid, path["score"], strict=True):
        scores = [
            fit(data.iloc[train], c=c).score(data.iloc[test]) for train, test in splits
        ]
        assert score == pytest.approx(np.mean(scores), abs=1e-3)


def test_a_spurious_component_does_not_see_its_test_rows():
    ceo = datasets.load_ceo()
    leaky, fresh = (fitted(ceo["age"], ceo["salary"], 3, c=c) for c in ("cv", "auto"))
    assert leaky.c_ < 0.01
    assert fresh.c_ > 0.3


@pytest.mark.parametrize(
    ("formula", "load", "G"),
    [
        ("salary ~ age", datasets.load_ceo, 3),
        ("salary ~ age", datasets.load_ceo, 4),
        ("temperature ~ latitude + longitude", datasets.load_temperature, 4),
    ],
)
def test_ten_seeds_give_one_clustering_or_name_rivals(formula, load, G):
    first, *others = (
        cwr_nb.fit(formula, load(), n_components=G, random_state=s) for s in range(10)
    )
    for other in others:
        same = adjusted_rand_score(first.labels_, other.labels_) > 0.9
        assert same or "rivals" in failed(first) & failed(other)
    assert first.solutions_["log_likelihood"][0] == pytest.approx(first.log_likelihood_)
    np.testing.assert_allclose(first.solutions_["coef"][0], first.coef_)


@pytest.mark.usefixtures("no_comparisons")
@pytest.mark.parametrize("c", ["auto", "cv"])
@pytest.mark.parametrize("value", [0.0, -999.0])
def test_a_spike_on_a_tied_value_is_avoided_or_named(value, c):
    for seed in range(8):
        data = mostly_one_value(seed, value)
        model = fit(data, c=c)
        shares = (data["y"] == value).groupby(model.labels_).mean()
        assert model.variances_.min() > 0.05
        assert "discrete" in failed(model)
        if shares.max() > 0.8:
            assert model.degenerate_
            assert f"y = {value:g} " in model.check()["finding"]["degenerate"]


@pytest.mark.usefixtures("no_comparisons")
@pytest.mark.parametrize("G", [1, 2, range(1, 4)], ids=str)
@pytest.mark.parametrize("outliers", ["noise", "t", "auto"])
def test_resistant_errors_do_not_hide_a_spike(outliers, G):
    model = fit(mostly_one_value(0), n_components=G, outliers=outliers, n_init=10, cv=3)
    named = model.degenerate_ and "y = 0 " in model.check()["finding"]["degenerate"]
    assert named or model.variances_.min() > 0.05
    assert "discrete" in failed(model)


def test_rounding_in_some_rows_puts_no_floor_under_the_others():
    rng = np.random.default_rng(3)
    x = rng.uniform(0, 10, 500)
    exact = np.arange(500) < 200
    y = np.where(exact, rng.normal(10 + 2 * x, 0.7), rng.normal(90 - 3 * x, 9).round(-1))
    model = fit(table(x, y))
    assert model.variances_[0] ** 0.5 == pytest.approx(0.7, rel=0.15)
    assert not failed(model)


def test_exact_pieces_are_found_even_if_some_are_flat():
    x = np.linspace(0, 40, 81)
    y = np.interp(x, [0, 9.7, 22.2, 31.1, 40], [9, 2, 2, 14, 14])
    model = fit(table(x, y), n_components=range(1, 7))
    assert model.n_components_ == 4
    assert failed(model) == {"degenerate"}
    assert "exactly" in model.check()["finding"]["degenerate"]


@pytest.mark.parametrize(
    "kind", ["one_line", "skew", "spread", "curvature", "heavy_tails", "discrete"]
)
def test_a_single_relation_is_named(kind):
    models = [
        fit(one_relation(kind, seed), n_components=2 + seed % 2, n_init=10, cv=3)
        for seed in range(10)
    ]
    names = {kind, "outliers"} if kind == "heavy_tails" else {kind}
    assert sum(bool(names & failed(model)) for model in models) >= 8
    model = next(model for model in models if kind in failed(model))
    assert model.check()["finding"][kind] in model.summary().notes


def test_lines_in_pure_noise_are_not_supported_and_mostly_called_chance_by_inference():
    called = 0
    for seed in range(16):
        noise = np.random.default_rng(seed).normal(size=(100, 6))
        model = fitted(noise[:, 1:], noise[:, 0], cv=3)
        assert model.verdict()["verdict"] != "supported"
        with warnings.catch_warnings(record=True, action="always") as caught:
            model.inference()
        called += any("One line does as well" in str(each.message) for each in caught)
    assert called > 8


@pytest.mark.parametrize("G", [2, 5])
@pytest.mark.parametrize("sd", [0, 0.5, 2])
def test_personal_levels_are_named(sd, G):
    for seed in range(3):
        model = fit(visits(sd, seed), groups="person", n_components=G, c=0.5, n_init=10)
        assert ("personal_levels" in failed(model)) == (sd > 0)


def test_false_alarms_are_rare():
    samples = [design.draw([8, seed]) for design in paper_designs() for seed in range(5)]
    models = [fitted(s.X, s.y, len(s.weights), n_init=20) for s in samples]
    assert sum(bool(failed(model)) for model in models) <= 2
    assert list(models[0].check()) == ["passed", "finding", "status", "remedy", "gain"]
