"""Noise, t errors, and rows far out in x."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import assert_finite, fitted, numerical_errors, panel, parameters, quiet
from scipy import optimize, stats
from untidy import three_lines, two_lines

import cwr_nb
from cwr_nb import ClusterwiseWarning, datasets, method
from cwr_nb._kernel.problem import mixture_of, run_from
from cwr_nb._kernel.runner import Runner, run_em
from cwr_nb._search.standardize import standardize
from cwr_nb.method._outliers import StudentT, noise_over
from cwr_nb.simulation import Design

fit = partial(cwr_nb.fit, "y ~ x", random_state=0, progress=False)
each_kind = pytest.mark.parametrize("outliers", ["noise", "t", "auto"])
each_family = pytest.mark.parametrize("outliers", ["noise", "t"])


def spoiled(kind):
    data = two_lines()
    data.index += 1000
    if kind == "totals":
        rows = [1199]
        data.loc[1199] = data[:-1].sum()
    elif kind == "cluster":
        rows = list(range(1000, 1010))
        data.loc[rows] = [60.0, 400.0]
    elif kind == "x code":
        rows = [1005]
        data.loc[rows, "x"] = -999
    else:
        rows = list(range(1000, 1006))
        data.loc[rows, "y"] = -999
    return data, rows


@pytest.mark.parametrize("kind", ["x code", "y codes", "totals", "cluster"])
def test_the_typed_model_names_the_rows(kind):
    data, rows = spoiled(kind)
    with pytest.warns(ClusterwiseWarning) as caught:
        model = fit(data, adapt=False)
    named = [str(w.message) for w in caught if ", ".join(map(str, rows)) in str(w.message)]
    assert 'outliers="auto"' in named[0]
    assert "'x'" in named[0] or kind == "y codes"
    assert not model.check()["passed"].all()
    assert not model.outliers_.any()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("count", [9, 30])
def test_outliers_that_mask_one_another_warn_at_the_fit(count, seed):
    with pytest.warns(ClusterwiseWarning, match="outliers that follow no line"):
        fit(three_lines(count, seed), n_components=3, adapt=False)


def test_a_code_in_x_warns_even_where_a_flat_line_reaches_it():
    data = two_lines().assign(y=lambda d: d["y"] - d["x"])
    data.loc[data["y"].idxmin(), "x"] = -999
    for outliers in (None, "auto"):
        with pytest.warns(ClusterwiseWarning, match="Far out in 'x'"):
            fit(data, c=0.5, outliers=outliers)


@each_kind
@pytest.mark.parametrize("kind", ["x code", "y codes", "totals", "cluster"])
@pytest.mark.filterwarnings("error")
def test_bad_rows_do_not_bend_the_lines(kind, outliers):
    data, rows = spoiled(kind)
    model = fit(data, outliers=outliers, n_init=20, cv=3)
    np.testing.assert_allclose(model.coef_[:, 0], [3, 1], atol=0.12)
    table = model.memberships()
    assert table["outlier"][rows].all()
    assert (table["outlier"] == model.outliers_).all()
    assert (table["component"] == model.labels_).all()
    assert "Outliers" in model.summary(checks=False).facts
    np.testing.assert_allclose(table.filter(like="probability").sum(axis=1), 1)
    ax = model.plot()
    assert ax.get_xlim()[1] < 20
    assert ax.get_ylim()[0] > -30
    assert "outlier" in ax.get_legend().get_texts()[-1].get_text()
    assert pickle.loads(pickle.dumps(model)).memberships().equals(table)


@pytest.mark.parametrize(("strays", "G"), [(2, 3), (9, 3), (5, range(2, 5))])
def test_strays_cost_no_line(strays, G):
    for seed in range(3):
        model = fit(three_lines(strays, seed), n_components=G, outliers="auto", cv=3)
        heights = np.sort(model.predict_components({"x": [70]})[0])
        np.testing.assert_allclose(heights, [11, 18.4, 26.5], atol=0.25)


@pytest.mark.filterwarnings("error")
def test_skewed_predictors_and_rare_dummies_are_not_outliers():
    for seed in range(4):
        rng = np.random.default_rng(seed)
        X = np.column_stack([rng.lognormal(0, 1.3, 300), np.arange(300) < 14])
        y = rng.normal(np.where(np.arange(300) % 3, X @ [1, 2], 9 + X @ [3, -2]))
        plain, robust = (fitted(X, y, c=0.5, outliers=o) for o in (None, "auto"))
        np.testing.assert_array_equal(parameters(robust), parameters(plain))
        assert not robust.outliers_.any()
        assert robust.df_ is None
        assert not robust.noise_weight_


def test_clean_data_keep_normal_errors():
    samples = [Design(150, (0.3, 0.7)).draw(seed) for seed in range(20)]
    models = [fitted(s.X, s.y, outliers="auto", n_init=10, cv=3) for s in samples]
    assert sum(m.df_ is None and m.noise_weight_ == 0 for m in models) >= 18
    assert models[0].selection_["outliers"].tolist() == ["normal", "noise", "t"]


@pytest.mark.parametrize(
    ("options", "reached", "lines"),
    [
        ({"outliers": "t", "df": 1}, 121.6167, [[0.006, 0.997], [1.978, 0.017]]),
        ({"outliers": "noise"}, 136.60, [[0.016, 0.994], [1.964, 0.025]]),
    ],
)
def test_tone_data_with_ten_added_rows(options, reached, lines):
    x, y = np.vstack([datasets.load_tone(), [[0, 5]] * 10]).T
    for seed in range(5):
        model = fitted(x, y, variance="equal", random_state=seed, **options)
        assert model.log_likelihood_ > reached - 0.001
        assert model.outliers_[150:].all()
        np.testing.assert_allclose(parameters(model)[:, 1:3], lines, atol=0.001)


@pytest.mark.parametrize("kind", ["noise", "t", "t4"])
@pytest.mark.parametrize("features", ["", "groups", "groups W"])
@pytest.mark.parametrize("rule", [method.EQUAL, method.FREE, method.constrained(0.1, 0.8)])
def test_kernel_agrees_with_the_oracle_and_never_falls(kind, features, rule):
    data = panel(100)
    rng = np.random.default_rng(1)
    groups = data["id"].factorize()[0] if features else None
    W = data.groupby(groups)[["w"]].first().to_numpy() if "W" in features else None
    y = data["y"] + rng.standard_t(2, len(data)) / 3
    weights = rng.uniform(1, 2, len(data))
    problem, units = standardize(data[["x"]].to_numpy(), y.to_numpy(), weights, groups, W)
    families = {"noise": noise_over(problem.y, 1), "t": StudentT(), "t4": StudentT(4, 4, 4)}
    family = families[kind]
    start = method.Mixture(np.full(2, 0.5), np.array([[0.0, 2], [3, -1]]), np.ones(2))
    start = replace(units.to_standard(start), family=family)
    problem = replace(problem, family=family)
    extras = {"row_weights": weights, "groups": groups, "W": problem.W}
    oracle, history = method.em(start, problem.X, problem.y, rule, **extras, tol=1e-13)
    runs = [
        run_em(problem, run_from(problem, start), rule, Runner(tol=1e-13), max_iter=k)
        for k in [*range(30), 1000]
    ]
    assert np.diff([run.log_likelihood[0] for run in runs]).min() >= 0
    assert np.diff(history).min() > -1e-8
    assert runs[-1].log_likelihood[0] == pytest.approx(history[-1], abs=1e-5)
    assert mixture_of(problem, runs[-1]).family.shape == pytest.approx(
        oracle.family.shape, rel=1e-3
    )


@quiet
@each_family
@pytest.mark.usefixtures("no_comparisons")
def test_fit_and_errors_match_direct_maximization(outliers):
    data = two_lines(n=400)
    x = data[["x"]].to_numpy()
    y = data[["y"]].to_numpy() + np.random.default_rng(0).standard_t(2, (400, 1))
    model = fitted(x, y[:, 0], variance="free", outliers=outliers, tol=1e-14)

    def log_likelihood(p):
        lines = p[:2] + x * p[2:4]
        sds = np.sqrt(p[5:7])
        noise = p[7] if outliers == "noise" else 0
        errors = stats.norm(lines, sds) if noise else stats.t(p[7], lines, sds)
        return np.log(errors.pdf(y) @ [p[4], 1 - p[4] - noise] + noise / np.ptp(y)).sum()

    shape = model.df_ or model.noise_weight_
    point = np.r_[
        model.intercept_, model.coef_[:, 0], model.weights_[0], model.variances_, shape
    ]
    assert log_likelihood(point) == pytest.approx(model.log_likelihood_)
    assert np.abs(optimize.approx_fprime(point, log_likelihood)).max() < 0.01
    assert model.bic(x, y[:, 0]) == pytest.approx(
        -2 * model.log_likelihood_ + 8 * np.log(400)
    )
    errors = model.inference()["std_error"].to_numpy().reshape(2, 4)
    ours = [*errors[:, 0], *errors[:, 1], errors[0, 2], *errors[:, 3]]
    np.testing.assert_allclose(ours, numerical_errors(log_likelihood, point)[:7], rtol=1e-3)
    resampled = model.inference("bootstrap", n_boot=200)["std_error"]
    np.testing.assert_allclose(resampled, errors.ravel(), rtol=0.4)


@each_kind
@pytest.mark.parametrize("a", [1e-7, -3, 1e7])
def test_units_do_not_matter(outliers, a):
    data = three_lines(5, 0)
    data.loc[0, "x"] = 9999
    moved = data.assign(x=(data["x"] - 5) / a, y=a * (data["y"] + 7))
    plain = fit(data, n_components=3, outliers=outliers, n_init=30, cv=3)
    other = fit(moved, n_components=3, outliers=outliers, n_init=30, cv=3)
    assert other.c_ == plain.c_
    assert (other.outliers_ == plain.outliers_).all()
    np.testing.assert_array_equal(other.labels_, plain.labels_)
    ratios = plain.variances_ / plain.target_variance_
    assert plain.c_**0.5 - 1e-9 <= ratios.min() <= ratios.max() <= plain.c_**-0.5 + 1e-9


@quiet
@each_kind
@pytest.mark.usefixtures("no_comparisons")
def test_a_bad_row_does_not_spoil_its_group(outliers):
    data = panel(150).assign(count=lambda d: np.arange(len(d)) % 4)
    extras = {"groups": "id", "concomitant": "~ w", "sample_weight": "count"}
    clean = fit(data, n_init=10, cv=3, **extras)
    data.loc[[1, 2], "y"] = [70, -50]
    data.loc[3, "x"] = 500
    data.loc[9, "y"] = np.nan
    model = fit(data, outliers=outliers, n_init=10, cv=3, **extras)
    assert_finite(model)
    np.testing.assert_allclose(model.coef_, clean.coef_, atol=0.06)
    table = model.memberships()
    assert table["outlier"][[1, 2, 3]].all()
    assert pd.isna(table["outlier"][9])
    on_lines = table[table["component"] >= 0]
    assert (on_lines.groupby(data["id"])["component"].nunique() == 1).all()
    assert model.inference()["std_error"][:2].notna().all()
    assert len(model.compare().models) == 3


@each_family
def test_new_rows(outliers):
    model = fit(three_lines(9, 0), n_components=3, outliers=outliers, c=0.5)
    new = pd.DataFrame({"x": np.full(40_000, 70.0)})
    y, labels = model.sample(new, 0)
    assert np.mean(labels == -1) == pytest.approx(model.noise_weight_, abs=0.005)
    lower, upper = model.predict_interval(new[:1], 0.9)[0]
    assert np.mean(((lower < y) & (y < upper))[labels >= 0]) == pytest.approx(0.9, abs=0.01)
    np.testing.assert_allclose(model.predict_weights(new[:1])[0], model.weights_)
    wild = {"x": [70.0], "y": [1e6]}
    assert (model.classify(wild)[0] == -1) == (outliers == "noise")
    assert np.isfinite(model.score(wild))


@each_family
def test_large_data(outliers):
    data = two_lines(n=30_000)
    data.loc[:99, "y"] = np.linspace(60, 200, 100)
    data.loc[100, "x"] = -99_999
    with pytest.warns(ClusterwiseWarning) as caught:
        fit(data, c=0.5, adapt=False)
    assert any("row 100 " in str(w.message) for w in caught)
    assert any("follow no line (rows 9" in str(w.message) for w in caught)
    model = fit(data, outliers=outliers, c=0.5)
    np.testing.assert_allclose(model.coef_[:, 0], [3, 1], atol=0.02)
    assert model.outliers_[:101].all()


def test_lines_through_tied_values_are_no_exact_fit_if_the_rest_is_noise():
    iris = datasets.load_iris()
    model = fitted(iris[["sepal_width"]], iris["petal_width"], [2, 3], outliers="noise")
    assert not model.degenerate_
    assert model.noise_weight_ < 0.3
