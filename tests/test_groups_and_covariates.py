"""Repeated measurements and concomitant variables."""

import numpy as np
import pytest
from helpers import assert_finite, fitted, panel, parameters, quiet
from sklearn.model_selection import GroupKFold, KFold

from cwr_nb import ClusterwiseWarning, IdentifiabilityWarning, fit

each_variance = pytest.mark.parametrize("variance", ["equal", "constrained", "free"])
FEATURES = [
    {"groups": "id"},
    {"concomitant": "~ w"},
    {"groups": "id", "concomitant": "~ w"},
]


@each_variance
@pytest.mark.parametrize("features", FEATURES, ids=str)
def test_known_parameters_are_recovered(features, variance):
    data = panel(3000, 4 if "groups" in features else 1)
    model = fit("y ~ x", data, variance=variance, random_state=0, n_init=20, **features)
    np.testing.assert_allclose(
        parameters(model)[:, :3], [[0.41, 0, 2], [0.59, 3, -1]], atol=0.12
    )
    if variance != "equal":
        np.testing.assert_allclose(model.variances_, [0.25, 1], rtol=0.15)
    if "concomitant" in features:
        np.testing.assert_allclose(model.concomitant_coef_, [[0, 0], [0.5, 1.5]], atol=0.25)
        units = data.drop_duplicates("id")
        np.testing.assert_allclose(
            model.predict_weights(units).mean(axis=0), model.weights_
        )
    assert model.score_samples(data).sum() == pytest.approx(model.log_likelihood_)
    np.testing.assert_array_equal(model.classify(data), model.labels_)


@pytest.mark.filterwarnings("error")
@each_variance
@pytest.mark.parametrize(
    "extra", [{"concomitant": np.ones(200)}, {"groups": np.arange(200)[::-1].astype(str)}]
)
def test_trivial_features_give_the_plain_fit(sample, variance, extra):
    model, plain = (fitted(sample.X, sample.y, variance=variance, **e) for e in (extra, {}))
    np.testing.assert_array_equal(parameters(model), parameters(plain))
    assert model.bic(sample.X, sample.y, **extra) == pytest.approx(
        plain.bic(sample.X, sample.y)
    )
    assert str(model.summary())


@pytest.mark.parametrize("features", FEATURES, ids=str)
@pytest.mark.parametrize("a", [1e-8, -3, 1e8])
def test_units_of_y_do_not_matter(features, a):
    data = panel(100)
    rescaled = data.assign(y=a * (data["y"] + 7))
    plain = fit("y ~ x", data, random_state=0, cv=3, **features)
    moved = fit("y ~ x", rescaled, random_state=0, cv=3, **features)
    assert moved.c_ == plain.c_
    np.testing.assert_array_equal(moved.labels_, plain.labels_)


@pytest.mark.parametrize("features", FEATURES, ids=str)
@pytest.mark.parametrize("criterion", ["bic", "cv"])
def test_number_of_components_is_chosen(features, criterion):
    options = {"n_components": [1, 2, 3], "criterion": criterion, "n_init": 10, "cv": 4}
    model = fit("y ~ x", panel(150), random_state=0, **options, **features)
    assert model.n_components_ == 2


def test_groups_share_a_component_and_count_in_the_bic():
    data = panel(100)
    model = fit("y ~ x", data, groups="id", variance="free", random_state=0)
    _, drawn = model.sample(data, 0)
    for labels in (model.labels_, drawn):
        assert (data.assign(label=labels).groupby("id")["label"].nunique() == 1).all()
    assert model.bic(data) == pytest.approx(-2 * model.log_likelihood_ + 7 * np.log(100))


def test_huge_groups_do_not_underflow():
    rng = np.random.default_rng(0)
    ids = np.arange(60_000) % 6
    x = rng.normal(size=60_000)
    model = fitted(x, rng.normal(np.where(ids < 2, 0.2, -0.2) * x), groups=ids)
    np.testing.assert_array_equal(model.labels_, ids >= 2)
    assert_finite(model)


def test_row_weights_repeat_a_row_inside_its_group():
    data = panel(80)
    counts = np.arange(len(data)) % 3
    options = {
        "groups": "id",
        "concomitant": "~ w",
        "c": 0.3,
        "tol": 1e-13,
        "random_state": 0,
    }
    weighted = fit("y ~ x", data, sample_weight=counts, **options)
    repeated = fit("y ~ x", data.loc[data.index.repeat(counts)], **options)
    np.testing.assert_allclose(parameters(weighted), parameters(repeated), atol=1e-5)
    assert weighted.bic(data, sample_weight=counts) == pytest.approx(
        repeated.selection_["bic"][0]
    )


def test_splits_take_whole_groups():
    data = panel(60)
    by_rows = list(GroupKFold(3).split(data, groups=data["id"]))
    for cv in (by_rows, GroupKFold(3), KFold(3)):
        assert np.isfinite(fit("y ~ x", data, groups="id", cv=cv).c_path_["score"]).all()
    with pytest.raises(ValueError, match="cuts through a group"):
        fit("y ~ x", data, groups="id", cv=list(KFold(3).split(data)))


@quiet
def test_bootstrap_takes_whole_groups():
    data = panel(200, 1)
    copies = data.loc[data.index.repeat(9)]  # more rows, and no more information
    model = fit("y ~ x", copies, groups="id", n_components=1)
    resampled = model.inference("bootstrap", n_boot=300)["std_error"][0]
    assert resampled / model.inference()["std_error"][0] == pytest.approx(3, rel=0.2)


@each_variance
@pytest.mark.parametrize("kind", ["continuous", "dummy", "partly"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_separation_stays_finite_and_warns(sample, variance, kind):
    noise = np.random.default_rng(0).random(200)
    W = {
        "continuous": sample.labels + noise,
        "dummy": sample.labels,
        "partly": sample.labels * (noise < 0.5),
    }[kind]
    y = sample.y + 5 * sample.labels
    with pytest.warns(IdentifiabilityWarning, match="separate"):
        model = fitted(sample.X, y, concomitant=W, variance=variance, n_init=20)
    assert_finite(model)
    assert np.isfinite(model.concomitant_coef_).all()
    np.testing.assert_array_equal(model.labels_, sample.labels)


def test_covariates_improve_prediction():
    data = panel(500, 1)
    new = panel(2000, 1, seed=1)

    def error(concomitant):
        model = fit("y ~ x", data, concomitant=concomitant, random_state=0)
        return np.mean((model.predict(new) - new["y"]) ** 2)

    assert error("~ w") < 0.85 * error(None)


def test_methods_say_what_they_lack():
    data = panel(60)
    model = fitted(data["x"], data["y"], groups=data["id"], concomitant=data["w"])
    for method in (
        model.predict,
        model.predict_weights,
        model.predict_interval,
        model.sample,
    ):
        with pytest.raises(ValueError, match="concomitant="):
            method(data["x"])
    for method in (model.posterior, model.classify, model.score, model.bic):
        with pytest.raises(ValueError, match="concomitant="):
            method(data["x"], data["y"], groups=data["id"])
    with pytest.warns(ClusterwiseWarning, match="own group"):
        model.posterior(data["x"], data["y"], concomitant=data["w"])
    assert model.predict_components(data["x"]).shape == (len(data), 2)


def test_covariates_must_be_constant_within_a_group():
    data = panel(60)
    largest = data["id"].mode()[0]
    last_row = data.index[data["id"] == largest][-1]
    data.loc[last_row, "w"] += 1
    with pytest.raises(ValueError, match=f"'w' varies within group '{largest}'"):
        fit("y ~ x", data, groups="id", concomitant="~ w")
