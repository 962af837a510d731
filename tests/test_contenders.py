"""The search spends its effort on contenders, and finds the best sound solution."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import fitted, parameters, quiet

from cwr_nb import DegenerateFitWarning, fit
from cwr_nb._kernel.parallel import Progress


def two_lines(n, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, n)
    upper = rng.random(n) < 0.55
    y = np.where(upper, rng.normal(5 + x, 1), rng.normal(-2 * x, 0.7))
    return pd.DataFrame({"x": x, "y": y})


def test_every_candidate_has_a_row_and_the_winner_is_its_own_full_fit():
    data = two_lines(1500, seed=0)
    model = fit("y ~ x", data, n_components=range(1, 6), random_state=0)
    table = model.selection_
    assert table["n_components"].tolist() == [1, 2, 3, 4, 5]
    assert table.query("selected")["search"].item() == "full"
    assert set(table["search"]) == {"full"}
    assert table.notna().all().all()
    alone = fit("y ~ x", data, random_state=0)
    np.testing.assert_array_equal(parameters(model), parameters(alone))


@pytest.mark.parametrize("told", [{"n_init": 6}, {"criterion": "cv", "cv": 2, "c": 0.5}])
def test_all_are_fitted_in_full_when_asked(told):
    model = fit(
        "y ~ x", two_lines(200, seed=1), n_components=[1, 2, 3], random_state=0, **told
    )
    assert set(model.selection_["search"]) == {"full"}


@quiet
@pytest.mark.parametrize("criterion", ["bicc", "bic", "aic", "icl"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.usefixtures("no_checks")
def test_the_choice_is_that_of_fitting_each_alone(criterion, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=400)
    labels = rng.choice(3, 400, p=[0.04, 0.36, 0.6])
    y = rng.normal(np.array([7, 0, 2.5])[labels] + np.array([0, 1, -0.5])[labels] * x)
    options = {"criterion": criterion, "variance": "equal", "adapt": False}
    alone = pd.concat([fitted(x, y, G, **options).selection_ for G in range(1, 5)])
    best = alone[alone["eligible"]].sort_values(criterion).iloc[0]
    chosen = fitted(x, y, range(1, 5), **options)
    assert chosen.log_likelihood_ == best["log_likelihood"]


def test_the_choice_does_not_depend_on_the_workers():
    data = two_lines(400, seed=2)
    options = {"n_components": range(1, 5), "random_state": 0}
    tables = [fit("y ~ x", data, n_jobs=k, **options).selection_ for k in (1, 2)]
    pd.testing.assert_frame_equal(*tables, check_exact=True)


@quiet
@pytest.mark.parametrize(("people", "sampled"), [(1200, False), (2000, True)])
def test_only_a_large_panel_is_sampled_and_the_summary_says_so(people, sampled):
    rng = np.random.default_rng(0)
    person, t = np.divmod(np.arange(20 * people), 20)
    y = rng.normal(np.where(person % 3, 0.1 * t, 0))
    model = fitted(t, y, groups=person, variance="equal")
    starts = model.summary(checks=False).facts["Starts"]
    assert bool(re.search(r"sample of \d+ groups", starts)) == sampled
    assert ("reached" in starts) != sampled


@quiet
@pytest.mark.parametrize("counts", [3, [2, 3]])
def test_a_class_of_one_person_does_not_hide_a_sound_solution(counts):
    rng = np.random.default_rng(0)
    person, t = np.divmod(np.arange(302), 5)  # the last person has two rows
    y = rng.normal(np.where(person % 2, t, 0))
    y[-2:] = 4, -3
    data = pd.DataFrame({"y": y, "t": t, "person": person})
    options = {"groups": "person", "variance": "equal", "n_init": 200, "random_state": 0}
    model = fit("y ~ t + I(t**2)", data, n_components=counts, **options)
    row = model.selection_.iloc[-1]
    assert row["eligible"]
    assert row["smallest_component"] >= 7.5
    if counts == 3:
        flawed = model.solutions_.query("not eligible").iloc[0]
        assert flawed["log_likelihood"] > model.log_likelihood_
        assert "passed over" in str(model.summary())


def test_a_chance_alignment_is_flagged_and_a_sound_solution_kept():
    flagged = 0
    for seed in range(3):
        data = two_lines(3000, seed)
        data[["a", "b", "c"]] = np.random.default_rng([seed, 1]).normal(size=(3000, 3))
        with pytest.warns(Warning) as caught:
            model = fit("y ~ .", data, n_components=3, variance="free", random_state=seed)
        assert model.degenerate_ == (model.variances_.min() < 7e-4)
        if model.degenerate_:
            assert DegenerateFitWarning in [warning.category for warning in caught]
            assert model.solutions_["eligible"].any()
            flagged += 1
    assert flagged >= 2


@quiet
def test_a_real_tight_component_is_not_spurious():
    data = two_lines(1000, seed=0)
    data.loc[:149, "y"] = 2 + np.random.default_rng(5).normal(0, 0.005, 150)
    model = fit("y ~ x", data, n_components=3, variance="free", random_state=0)
    assert model.variances_.min() < 1e-4
    assert not model.degenerate_


@pytest.mark.parametrize("outliers", ["noise", "auto"])
@pytest.mark.parametrize("wild", [[9999], [-999, 400], [1e12]])
def test_a_wild_value_does_not_switch_off_the_noise(outliers, wild):
    data = two_lines(600, seed=4)
    data.loc[:35, "y"] = np.random.default_rng(9).uniform(-12, 18, 36)
    options = {"outliers": outliers, "n_components": [2, 3], "c": 0.1, "random_state": 0}
    tame = fit("y ~ x", data, **options)
    data.loc[50 : 49 + len(wild), "y"] = wild
    model = fit("y ~ x", data, **options)
    assert model.n_components_ == tame.n_components_ == 2
    assert model.outliers_[50]
    np.testing.assert_allclose(model.coef_, tame.coef_, atol=0.05)


@quiet
def test_costly_folds_find_a_small_component_again():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(5000, 18))
    labels = rng.choice(3, 5000, p=[0.025, 0.475, 0.5])
    slopes = rng.uniform(-1, 1, (3, 18))
    y = rng.normal(5.0 * labels + (X * slopes[labels]).sum(axis=1), 0.5 + labels / 4)
    fresh, warm = (fitted(X, y, 3, c=c, cv=3).c_path_["score"] for c in ("auto", "cv"))
    np.testing.assert_allclose(fresh, warm, atol=0.005)


@pytest.mark.parametrize("options", [{}, {"n_components": range(1, 4)}, {"n_init": 10}])
def test_the_bar_shows_what_is_done_and_what_is_left(options, monkeypatch, capsys):
    seen = []
    advance = Progress.advance

    def watched(progress, count):
        advance(progress, count)
        if progress.bar is not None:
            seen.append(progress.done)

    monkeypatch.setattr(Progress, "advance", watched)
    fit("y ~ x", two_lines(200, seed=0), progress=True, random_state=0, **options)
    assert re.search(r"\d+%\|.*left", capsys.readouterr().err)
    assert seen == sorted(seen)
    assert seen[0] < 0.2 < 0.7 < seen[-1] <= 1
    assert len(set(seen)) > 10
