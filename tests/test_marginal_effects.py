"""marginal_effects, against statsmodels and against differences of predictions."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import quiet
from scipy.special import expit

from cwr_nb import ClusterwiseRegression, ClusterwiseWarning, fit

pytestmark = quiet
NUMBERS = ["estimate", "std_error"]
QUICK = {"n_init": 8, "random_state": 0, "progress": False}
EQUAL = {"variance": "equal", **QUICK}

rng = np.random.default_rng(0)
n = 400
DATA = pd.DataFrame({"id": np.arange(n) // 4, "x": rng.uniform(-1, 1, n)})
DATA["z"] = rng.lognormal(0, 0.5, n)
DATA["w"] = rng.normal(size=100).repeat(4)
DATA["arm"] = rng.choice(["control", "drug"], n)
DATA["year"] = rng.choice([2020, 2021, 2022], n)
upper = rng.logistic(size=100).repeat(4) < DATA["w"]
line = np.where(upper, 2.5 + 0.5 * DATA["x"], 0.5 - 0.4 * DATA["x"])
line += 0.3 * (DATA["arm"] == "drug") + rng.normal(0, 0.3, 100).repeat(4)
DATA["y"] = rng.normal(line, 0.4)
DATA["count"] = rng.poisson(np.exp(line))
DATA["zeros"] = DATA["count"] * (rng.random(n) > 0.25)
DATA["yes"] = 1 * (rng.random(n) < expit(line - 1.5))


@pytest.mark.parametrize(
    ("family", "peer", "response"),
    [
        ("poisson", smf.poisson, "count"),
        ("binomial", smf.logit, "yes"),
        ("negative_binomial", smf.negativebinomial, "count"),
    ],
)
@pytest.mark.usefixtures("no_comparisons")
def test_one_component_is_statsmodels(family, peer, response):
    formula = f"{response} ~ arm + x + z"
    model = fit(formula, DATA, family=family, n_components=1, tol=1e-13)
    table = model.marginal_effects(DATA)
    assert table["term"].tolist() == ["arm[drug - control]", "x", "z"] * 2
    assert table["component"].tolist() == [0] * 3 + ["all"] * 3
    other = peer(formula, DATA).fit(disp=0, method="bfgs", gtol=1e-7, maxiter=500)
    margins = other.get_margeff(dummy=True)
    expected = [margins.margeff, margins.margeff_se, *margins.conf_int().T, margins.pvalues]
    expected = np.tile(np.transpose(expected), (2, 1))
    np.testing.assert_allclose(table.iloc[:, 2:], expected, rtol=2e-4, atol=1e-6)


def with_estimates(model, values):
    """A copy whose parameters are `values`, which are labelled like the covariance."""
    table = values.unstack()
    changed = copy.copy(model)
    changed.intercept_ = table["Intercept"].to_numpy()
    changed.coef_ = table[model.terms_].to_numpy()
    if "(variance)" in table:
        changed.variances_ = table["(variance)"].to_numpy()
    changed.weights_ = table["(weight)"].to_numpy()
    if model.concomitant_coef_ is not None:
        gate = table[[f"(log-odds) {term}" for term in model.concomitant_terms_]]
        changed.concomitant_coef_ = gate.fillna(0).to_numpy()

    mixture = model._result.mixture
    if model.noise_weight_:
        changed.noise_weight_ = 1 - changed.weights_.sum()
        mixture = replace(
            mixture, family=replace(mixture.family, shape=changed.noise_weight_)
        )
    if model.power_ is not None:
        family = replace(mixture.family, exponent=table["(power)"].mean())
        mixture = replace(mixture, family=family)
    if mixture.effects:
        root = np.full((1, 1), table["(random variance) Intercept"].mean() ** 0.5)
        scales = (
            table["(random scale)"].to_numpy() ** 0.5 if "(random scale)" in table else None
        )
        mixture = replace(
            mixture, effects=replace(mixture.effects, root=root, scales=scales)
        )
    changed._result = replace(model._result, mixture=mixture)
    return changed


def by_predictions(model, rows, h=1e-4):
    """The effects of x in each component and in all."""

    def means(shift):
        moved = rows.assign(x=rows["x"] + shift)
        own = model.predict_components(moved)
        overall = (own * model.predict_weights(moved)).sum(axis=1)
        return np.column_stack([own, overall]).mean(axis=0)

    return (means(h) - means(-h)) / (2 * h)


LEVELS = {"groups": "id", "random_effects": "Intercept"}
KINDS = {
    "terms": ("y ~ bs(x, df=3) + x:z", EQUAL),
    "weights": ("count ~ x", {"family": "poisson", "concomitant": "~ x + w", **QUICK}),
    "zeros": ("zeros ~ x", {"family": "poisson", "zero_inflated": True, **QUICK}),
    "rates": (
        "count ~ x",
        {"family": "poisson", "random_variance": "proportional", **LEVELS, **QUICK},
    ),
    "power": ("I(50 * np.exp(y)) ~ x", {"transform": "box-cox", **EQUAL}),
    "censored": ("y.clip(0.5, 3) ~ x", {"censored": (0.5, 3), **LEVELS, **EQUAL}),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("no_comparisons")
def test_the_delta_method(kind):
    formula, options = KINDS[kind]
    model = fit(formula, DATA, **options)
    rows = DATA[DATA["x"].abs() < 0.9][:30]
    estimates = model.inference().set_index(["component", "term"])["estimate"]
    values, vectors = np.linalg.eigh(model.covariance())
    steps = 1e-3 * (vectors * np.sqrt(values.clip(0))).T[values > 1e-12 * values.max()]
    slopes = [
        by_predictions(with_estimates(model, estimates + step), rows)
        - by_predictions(with_estimates(model, estimates - step), rows)
        for step in steps
    ]
    table = model.marginal_effects(rows).query("term == 'x'")
    np.testing.assert_allclose(table["estimate"], by_predictions(model, rows), rtol=1e-5)
    errors = np.linalg.norm(slopes, axis=0) / 2e-3
    np.testing.assert_allclose(table["std_error"], errors, rtol=1e-3)


@pytest.fixture(scope="module")
def model():
    formula = "count ~ bs(x, df=3) + np.log(z) * arm + C(year) + tall"
    rows = DATA.assign(tall=DATA["z"] > 1)
    return fit(formula, rows, family="poisson", concomitant="~ w", **QUICK), rows


@pytest.mark.usefixtures("no_comparisons")
def test_each_variable_has_its_effect(model):
    model, rows = model
    before = rows.copy()
    table = model.marginal_effects(rows).set_index(["component", "term"])["estimate"]
    contrasts = {
        "arm[drug - control]": ("arm", "drug", "control"),
        "year[2021 - 2020]": ("year", 2021, 2020),
        "year[2022 - 2020]": ("year", 2022, 2020),
        "tall[True - False]": ("tall", True, False),
    }
    assert set(table[0].index) == {"x", "z", *contrasts}
    assert set(table["all"].index) == {"x", "z", "w", *contrasts}
    for term, (name, *levels) in contrasts.items():
        above, below = (model.predict(rows.assign(**{name: each})) for each in levels)
        assert table["all", term] == pytest.approx(np.mean(above - below))
    for name in ("z", "w"):
        rise = model.predict(rows.assign(**{name: rows[name] + 1e-7})) - model.predict(rows)
        assert table["all", name] == pytest.approx(rise.mean() / 1e-7, rel=1e-4)
    pd.testing.assert_frame_equal(rows, before)


def test_a_copy_without_data_gives_the_same(model):
    model, rows = model
    bare = pickle.loads(pickle.dumps(model.without_data()))
    for some in (rows, rows[:1]):
        pd.testing.assert_frame_equal(
            bare.marginal_effects(some), model.marginal_effects(some)
        )


@pytest.mark.usefixtures("no_comparisons")
def test_weights_and_gaps_in_the_rows(model):
    model, rows = model
    copies = np.arange(n) % 3
    weighted = model.marginal_effects(rows, sample_weight=copies)
    repeated = model.marginal_effects(rows.loc[rows.index.repeat(copies)])
    np.testing.assert_allclose(weighted[NUMBERS], repeated[NUMBERS], rtol=1e-3)
    with pytest.warns(ClusterwiseWarning, match="3 of 400 rows have missing values"):
        gappy = model.marginal_effects(rows.assign(z=rows["z"].mask(rows.index < 3)))
    pd.testing.assert_frame_equal(gappy, model.marginal_effects(rows[3:]))


@pytest.mark.usefixtures("no_comparisons")
def test_arrays_are_like_formulas():
    options = {"family": "poisson", **QUICK}
    rows = DATA.assign(log_z=np.log(DATA["z"]))
    by_formula = fit(
        "count ~ x + z", rows, concomitant="~ x + w", offset="log_z", **options
    )
    beside = {"concomitant": rows[["x", "w"]], "offset": rows["log_z"]}
    arrays = ClusterwiseRegression(**options).fit(rows[["x", "z"]], rows["count"], **beside)
    table = arrays.marginal_effects(rows[["x", "z"]], **beside)
    pd.testing.assert_frame_equal(table, by_formula.marginal_effects(rows), rtol=1e-5)
    with pytest.raises(ValueError, match="concomitant="):
        arrays.marginal_effects(rows[["x", "z"]], offset=0)


@pytest.mark.parametrize(
    "term", ["I(year > 2020)", "C(pd.cut(year, [0, 2020, 3000]))", "np.floor(year / 2)"]
)
def test_a_step_has_no_slope(term):
    with pytest.warns(ClusterwiseWarning, match="'year' has no marginal effect"):
        table = fit(f"y ~ x + {term}", DATA, n_components=1).marginal_effects(DATA)
    assert table["term"].tolist() == ["x", "x"]


@pytest.mark.usefixtures("no_comparisons")
def test_a_tiny_component_does_not_widen_the_overall_interval():
    rows = DATA.assign(y=DATA["y"] + 30 * (DATA.index < 3))
    table = fit("y ~ x", rows, variance="free", adapt=False, **QUICK).marginal_effects(rows)
    tiny, _, overall = (table["upper"] - table["estimate"]) / table["std_error"]
    assert tiny > 10 and overall < 2.1


def test_a_model_without_variables():
    with pytest.raises(ValueError, match="no variables"):
        fit("y ~ 1", DATA, n_components=1).marginal_effects(DATA)
