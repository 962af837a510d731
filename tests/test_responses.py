"""What must hold of every kind of response: its likelihood, its methods and its options."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from responses import KINDS, SLOPES, fit, log_likelihood, sample

pytestmark = quiet
each_kind = pytest.mark.parametrize("kind", KINDS)
# These share every compiled function with another kind, which stands for them.
with_levels = pytest.mark.parametrize(
    "kind", [kind for kind in KINDS if kind not in ("two-part gamma", "two-part beta")]
)


@cache
def fitted(kind):
    data = sample(kind)
    return fit(kind, data), data


@cache
def fitted_with_levels(kind):
    data = sample(kind, level=0.5)
    return fit(kind, data, random_effects="Intercept", **bounds(kind)), data


def bounds(kind):
    return {} if "probit" in kind or kind in ("ordinal", "zero counts") else {"c": 0.01}


def slopes_of(kind, model):
    """The slopes in x, which under the spline are known only up to its scale."""
    slopes = np.sort(model.coef_[:, 0])
    return slopes * np.ptp(SLOPES) / np.ptp(slopes) if kind == "spline" else slopes


def assert_direct(kind, model, data):
    direct = log_likelihood(kind, model, data)
    assert model.log_likelihood_ == pytest.approx(direct, abs=2e-3)
    assert model.score(data) * len(data) == pytest.approx(model.log_likelihood_, abs=1e-5)
    assert model.bic(data) == pytest.approx(model.selection_["bic"].item(), abs=1e-4)
    assert model.icl(data) == pytest.approx(model.selection_["icl"].item(), abs=1e-3)
    np.testing.assert_allclose(slopes_of(kind, model), SLOPES, atol=0.35)


@each_kind
def test_kernel_and_oracle_have_the_likelihood_as_written_out(kind):
    assert_direct(kind, *fitted(kind))


@with_levels
def test_likewise_with_a_random_intercept(kind):
    model, data = fitted_with_levels(kind)
    assert_direct(kind, model, data)
    assert len(model.random_effects_) == 150


@each_kind
def test_a_true_model_passes_its_checks(kind):
    model, _ = fitted(kind)
    assert model.summary().facts["Verdict"].startswith("supported")
    assert model.check().query("not passed")["finding"].tolist() == []


@each_kind
def test_one_population_is_not_supported(kind):
    data = sample(kind, people=250).query("truth == 1")
    assert fit(kind, data, **bounds(kind)).verdict()["verdict"] != "supported"
    assert fit(kind, data, n_components=[1, 2, 3], n_init="auto").n_components_ == 1


@each_kind
@pytest.mark.usefixtures("no_comparisons")
def test_the_three_kinds_of_errors_agree(kind):
    data = sample(kind, people=300)
    model = fit(kind, data, **bounds(kind))
    usual = model.inference()
    assert (usual["std_error"] > 0).all()
    others = [
        model.inference("sandwich"),
        model.inference("sandwich", cluster=data["id"] // 2),
        model.inference("bootstrap", n_boot=60),
    ]
    for other in others:
        assert np.isfinite(other[["lower", "upper"]]).all(axis=None)
        ratios = (other["std_error"] / usual["std_error"])[
            ~usual["term"].str.contains("spline")
        ]
        assert ratios.between(0.55, 1.6).all(), ratios


@each_kind
def test_draws_predictions_and_intervals_are_of_one_distribution(kind):
    model, data = fitted(kind)
    few = data.head(8)
    many = few.iloc[np.tile(range(8), 4000)].assign(id=range(32_000))
    draws = model.sample(many, random_state=0)[0].reshape(4000, 8)
    is_median = "transform" in KINDS[kind].options
    centers = np.median(draws, axis=0) if is_median else draws.mean(axis=0)
    assert np.abs((model.predict(few) - centers) / draws.std(axis=0)).max() < 0.12
    lower, upper = model.predict_interval(few, 0.8).T
    assert np.mean(draws < lower, axis=0).max() < 0.12
    assert np.mean(draws <= lower, axis=0).min() > 0.08
    assert np.mean(draws > upper, axis=0).max() < 0.12
    assert np.mean(draws >= upper, axis=0).min() > 0.08


@with_levels
def test_forecasts_beat_predictions_for_a_stranger(kind):
    model, data = fitted_with_levels(kind)
    new, past = data[5::6], data.drop(data.index[5::6])
    errors = [
        np.abs(model.predict(new, given=given) - new["y"]).mean() for given in (past, None)
    ]
    assert errors[0] < 0.95 * errors[1]
    lower, upper = model.predict_interval(new, 0.9, given=past).T
    assert new["y"].between(lower, upper).mean() > 0.82


@each_kind
@pytest.mark.usefixtures("no_comparisons")
def test_what_follows_from_the_fit(kind):
    model, data = fitted(kind)
    model = pickle.loads(pickle.dumps(model))
    band = model.confidence_band(data.head(5))
    lines = model.predict_components(data.head(5))
    assert np.all((band[..., 0] < lines) & (lines < band[..., 1]))
    effects = model.marginal_effects(data).set_index(["component", "term"])
    assert np.sign(effects["estimate"].xs("x", level=1)).tolist()[:2] == [-1, 1]
    assert (effects["std_error"] > 0).all()
    means = model.relate_outcome(data["truth"] + data["w"] / 100).query("term == '(mean)'")
    np.testing.assert_allclose(means["estimate"], [0, 1], atol=0.12)
    assert model.classification()["odds"].min() > 5
    assert model.reorder([1, 0]).score(data) == pytest.approx(model.score(data))
    for view in ("residuals", "membership", "fit"):
        assert model.plot(view).has_data()
    assert model.plot(band=True).has_data()
    assert fit(kind, data, "y ~ 1", **bounds(kind)).plot().has_data()

    bare = pickle.loads(pickle.dumps(model.without_data()))
    pd.testing.assert_frame_equal(bare.inference(), model.inference())
    np.testing.assert_array_equal(bare.posterior(data), model.posterior(data))


@each_kind
def test_rows_weights_and_shared_terms(kind):
    data = sample(kind, people=100).assign(weight=lambda d: d.index % 3)
    options = {"groups": None, "shared": "z", "tol": 1e-11} | bounds(kind)
    weighted = fit(kind, data, sample_weight="weight", init=data["truth"], **options)
    repeated = data.loc[data.index.repeat(data["weight"])].reset_index(drop=True)
    written_out = fit(kind, repeated, init=repeated["truth"], **options)
    assert np.ptp(weighted.coef_[:, 1]) == 0
    assert weighted.log_likelihood_ == pytest.approx(written_out.log_likelihood_, abs=0.01)
    assert len(weighted.memberships()) == len(data)


@pytest.mark.parametrize("kind", ["ordinal", "spline", "scale", "two-part power"])
@pytest.mark.usefixtures("no_comparisons")
def test_concomitants_and_the_test_of_components(kind):
    model = fit(kind, sample(kind), concomitant="~ w", **bounds(kind))
    assert model.concomitant_coef_[1, 1] == pytest.approx(0.5, abs=0.45)
    assert model.test_components(3)["p_value"][0] == 1 / 4


@each_kind
def test_arrays_give_the_same_as_a_formula(kind):
    model, data = fitted(kind)
    named = {
        name: value
        for name, value in KINDS[kind].options.items()
        if name not in vars(model)
    }
    beside = {
        name: data[value.removeprefix("~ ")] if isinstance(value, str) else value
        for name, value in named.items()
    }
    other = type(model)(**model.get_params())
    other.fit(data[["x", "z"]], data["y"], groups=data["id"], **beside)
    assert other.log_likelihood_ == pytest.approx(model.log_likelihood_)
    new = other.predict_interval(data[["x", "z"]], **beside)
    np.testing.assert_allclose(new, model.predict_interval(data), atol=1e-8)
    assert other.refit().log_likelihood_ == pytest.approx(model.refit().log_likelihood_)
