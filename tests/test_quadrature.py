"""A random intercept for counts, censored responses, t errors and noise."""

import pickle
from functools import cache

import numpy as np
import pytest
from direct_panels import (
    LEVEL_OPTIONS,
    DirectLevels,
    assert_is_the_maximum,
    assert_same_model,
    fit_levels,
    level_panel,
    with_copies,
)
from helpers import quiet
from scipy import stats
from sklearn.base import clone

from cwr_nb import datasets, fit

pytestmark = quiet
ONE_A_KERNEL = ["poisson", "censored", "t"]


@cache
def direct_of(kind, random_variance="equal"):
    data = level_panel(kind, people=25 if kind == "hundreds" else 60)
    model = fit_levels(kind, data, random_variance=random_variance, tol=1e-10)
    points = {"hundreds": 801, "offset": 201}.get(kind, 101)  # large counts need more
    return DirectLevels(model, data, LEVEL_OPTIONS[kind].get("offset"), points)


@pytest.mark.usefixtures("no_comparisons")
def test_epilepsy_has_the_values_of_glmer():
    model = fit(
        "seizures ~ np.log(baseline) + treatment + period",
        datasets.load_epilepsy(),
        groups="subject",
        family="poisson",
        random_effects="Intercept",
        n_components=1,
    )
    assert model.log_likelihood_ == pytest.approx(-667.375, abs=1e-3)
    treatment = model.inference().query("term.str.startswith('treatment')")
    assert treatment["estimate"].item() == pytest.approx(-0.3345, abs=1e-3)
    assert np.sqrt(model.random_covariance_.item()) == pytest.approx(0.5245, abs=1e-3)


@pytest.mark.parametrize("kind", [kind for kind in LEVEL_OPTIONS if kind != "censored"])
@pytest.mark.usefixtures("no_comparisons")
def test_the_fit_is_the_maximum_on_a_dense_grid(kind):
    atol = 0.01 if "outliers" in LEVEL_OPTIONS[kind] else 1e-3  # heavy tails are harder
    assert_is_the_maximum(direct_of(kind), atol=atol, rtol=0.01)


@pytest.mark.parametrize("kind", ["poisson", "censored"])
@pytest.mark.usefixtures("no_comparisons")
def test_so_it_is_with_proportional_variances(kind):
    assert_is_the_maximum(direct_of(kind, "proportional"), atol=1e-3)


@pytest.mark.usefixtures("no_comparisons")
def test_so_it_is_with_a_concomitant():
    data = level_panel("poisson")
    model = fit_levels("poisson", data, concomitant="~ w", tol=1e-10)
    assert_is_the_maximum(DirectLevels(model, data), atol=1e-4)


@pytest.mark.parametrize("kind", ["binomial", "poisson"])
def test_without_groups_each_row_has_its_own_level(kind):
    data = level_panel(kind, people=150, most=1)
    model = fit_levels(kind, data, groups=None)
    direct = DirectLevels(model, data)
    assert model.log_likelihood_ == pytest.approx(direct.log_likelihood(direct.point))
    np.testing.assert_allclose(model.random_effects_, direct.effects(), atol=1e-5)
    np.testing.assert_allclose(model.posterior(data), direct.posterior, atol=1e-5)
    assert_same_model(model, fit_levels(kind, data))


@pytest.mark.parametrize("kind", ["zeros", "noise"])
def test_a_rows_chance_of_following_no_line_allows_for_its_level(kind):
    direct = direct_of(kind)
    on_line, off_line = direct.row_terms(direct.at(direct.point))
    chances = np.exp(on_line - np.logaddexp(on_line, off_line))
    expected = (direct.shares[direct.units] * chances).sum(axis=2)
    posterior = direct.model.posterior(direct.data)
    np.testing.assert_allclose(posterior, expected, atol=0.02)  # a level may have two peaks
    assert posterior.min() >= 0


@pytest.mark.parametrize("kind", ["t", "noise"])
def test_a_typo_costs_one_row(kind):
    data = level_panel("t")
    row = data.groupby("id")["y"].transform("size").idxmax()
    clean = fit_levels(kind, data)
    data.loc[row, "y"] += 100
    model = fit_levels(kind, data)
    assert model.outliers_[row]
    np.testing.assert_allclose(model.intercept_, clean.intercept_, atol=0.1)
    np.testing.assert_allclose(model.random_covariance_, clean.random_covariance_, rtol=0.3)


@pytest.mark.parametrize(
    ("kind", "random_variance"),
    [
        ("offset", "equal"),
        ("binomial", "equal"),
        ("poisson", "proportional"),
        ("censored", "proportional"),
    ],
)
def test_the_band_is_the_delta_methods(kind, random_variance):
    direct = direct_of(kind, random_variance)
    model, new = direct.model, direct.data[:6]
    predictions = direct.predictions(direct.point, new)
    np.testing.assert_allclose(model.predict_components(new), predictions, rtol=1e-6)
    np.testing.assert_allclose(model.predict(new), predictions @ model.weights_, rtol=1e-6)
    errors = direct.errors_of(lambda point: direct.predictions(point, new))
    lower, upper = np.moveaxis(model.confidence_band(new, 0.2), -1, 0)
    np.testing.assert_allclose((upper - lower) / 2, stats.norm.ppf(0.6) * errors, rtol=0.05)


def test_samples_share_their_groups_level():
    model = direct_of("poisson", "proportional").model
    people = 20_000
    rows = {"id": np.tile(np.arange(people), 2), "x": np.zeros(2 * people)}
    y, labels = (each.reshape(2, people) for each in model.sample(rows, random_state=0))
    variances = model.random_covariance_.item() * model.random_scales_
    for g, variance in enumerate(variances):
        mean = np.exp(model.intercept_[g] + variance / 2)
        covariance = mean**2 * np.expm1(variance) + mean * np.eye(2)
        own = y[:, labels[0] == g]
        np.testing.assert_allclose(own.mean(axis=1), mean, rtol=0.03)
        np.testing.assert_allclose(np.cov(own), covariance, rtol=0.15)


@pytest.mark.parametrize("kind", ONE_A_KERNEL)
@pytest.mark.usefixtures("no_comparisons")
def test_weights_are_copies(kind):
    counted, copies = with_copies(level_panel(kind))
    weighted = fit_levels(kind, counted, sample_weight="n", weighting="groups")
    assert_same_model(weighted, fit_levels(kind, copies))

    counted["n"] = np.arange(len(counted)) % 3
    weighted = fit_levels(kind, counted, sample_weight="n")
    repeated = fit_levels(kind, counted.loc[counted.index.repeat(counted["n"])])
    assert_same_model(weighted, repeated)
    errors = [each.inference()["std_error"] for each in (weighted, repeated)]
    np.testing.assert_allclose(*errors, rtol=0.01)


@pytest.mark.usefixtures("no_comparisons")
def test_a_weight_repeats_a_row_with_a_level_of_its_own():
    data = level_panel("binomial", people=150, most=1).assign(n=np.arange(150) % 3)
    weighted = fit_levels("binomial", data, groups=None, sample_weight="n")
    repeated = fit_levels("binomial", data.loc[data.index.repeat(data["n"])], groups=None)
    assert_same_model(weighted, repeated)
    errors = [each.inference()["std_error"] for each in (weighted, repeated)]
    np.testing.assert_allclose(*errors, rtol=0.01)


def test_neither_the_order_of_the_rows_nor_the_workers_matter():
    data = level_panel("poisson")
    model = fit_levels("poisson", data)
    assert_same_model(model, fit_levels("poisson", data, n_jobs=2), rtol=0)
    assert_same_model(model, fit_levels("poisson", data.sort_values("id")))


@pytest.mark.parametrize("kind", ["poisson", "censored"])
@pytest.mark.usefixtures("no_comparisons")
def test_copies_are_the_same_model(kind):
    direct = direct_of(kind, "proportional")
    model, data = direct.model, direct.data
    for copy in (model, model.without_data()):
        turned = pickle.loads(pickle.dumps(copy)).reorder([1, 0])
        np.testing.assert_allclose(turned.posterior(data), model.posterior(data)[:, ::-1])
        bands = turned.confidence_band(data[:3]), model.confidence_band(data[:3])[:, ::-1]
        np.testing.assert_allclose(*bands, rtol=1e-4)
        assert_same_model(clone(turned).fit(data), model)


@pytest.mark.usefixtures("no_comparisons")
def test_the_number_of_components_is_chosen_and_tested():
    data = level_panel("poisson")
    model = fit_levels("poisson", data, n_components=[1, 2, 3])
    assert model.n_components_ == 2
    assert model.test_components(4)["p_value"][0] == 1 / 5


@pytest.mark.parametrize(
    "how", [{"method": "sandwich"}, {"method": "bootstrap", "n_boot": 40}]
)
@pytest.mark.usefixtures("no_comparisons")
def test_other_standard_errors_are_near_the_hessians(how):
    model = direct_of("poisson").model
    ratios = model.inference(**how)["std_error"] / model.inference()["std_error"]
    assert ratios.between(0.5, 2).all()


@pytest.mark.parametrize("kind", ["zeros", "censored", "noise"])
def test_the_fit_can_be_shown(kind):
    model = direct_of(kind).model
    assert "random" in str(model.summary()).lower()
    assert model.memberships().notna().all(axis=None)
    assert model.plot(band=True).lines
    assert model.plot("residuals").has_data()


@pytest.mark.parametrize("kind", ONE_A_KERNEL)
@pytest.mark.parametrize("edge", [{"sd": 0.0}, {"most": 1}], ids=str)
def test_edges_stay_finite(kind, edge):
    data = level_panel(kind, **edge)
    model = fit_levels(kind, data)
    plain = fit_levels(kind, data, random_effects=None)
    assert model.log_likelihood_ > plain.log_likelihood_ - 0.01
    assert np.isfinite(model.random_effects_).all(axis=None)
    assert np.isfinite(model.predict_interval(data, given=data)).all()
    assert np.isfinite(model.confidence_band(data)).all()


@pytest.mark.parametrize("kind", ONE_A_KERNEL)
@pytest.mark.parametrize("effects", ["x", ["Intercept", "t"]], ids=str)
def test_random_slopes_are_refused(kind, effects):
    with pytest.raises(ValueError, match="can be only 'Intercept'"):
        fit_levels(kind, level_panel(kind), random_effects=effects)


@pytest.mark.parametrize("kind", ["censored", "t"])
def test_only_counts_have_a_level_for_each_row(kind):
    with pytest.raises(ValueError, match="need groups="):
        fit_levels(kind, level_panel(kind), groups=None)
