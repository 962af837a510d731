"""Known labels, a start from labels, renumbering, and a model without its data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import fitted, panel, parameters, quiet
from scipy import stats
from sklearn.base import clone

from cwr_nb import datasets, fit

pytestmark = quiet


@pytest.mark.parametrize("n", [300, 30_000])
@pytest.mark.parametrize("numbers", [[0, 1, 2], [2, 0, 1], [1, 2, 0]])
def test_one_label_a_component_sets_the_numbering(n, numbers):
    rng = np.random.default_rng(n)
    x = rng.normal(size=n)
    truth = np.r_[0, 1, 2, rng.choice(3, n - 3, p=[0.5, 0.3, 0.2])]
    labels = np.r_[numbers, np.full(n - 3, -1)]
    model = fitted(x, 6 * truth + x + rng.normal(0, 0.5, n), 3, labels=labels)
    np.testing.assert_allclose(model.intercept_[numbers], [0, 6, 12], atol=0.3)
    np.testing.assert_allclose(model.weights_[numbers], [0.5, 0.3, 0.2], atol=0.1)


def test_labelled_rows_keep_their_component_and_count_with_it():
    data = panel(60)
    data["known"] = data["truth"].where(data.index < 40).astype("Int64")
    data.loc[0, "known"] = 1 - data["known"][0]  # against the evidence
    model = fit("y ~ .", data[["y", "x", "known"]], labels="known", random_state=0)
    assert model.terms_ == ["x"]
    assert (model.labels_[:40] == data["known"][:40]).all()
    assert model.memberships()["probability_1"][:40].tolist() == data["known"][:40].tolist()
    lines = model.predict_components(data[["x"]])
    joint = model.weights_ * stats.norm.pdf(data[["y"]], lines, model.variances_**0.5)
    labelled = np.log(joint[range(40), model.labels_[:40]]).sum()
    unlabelled = np.log(joint[40:].sum(axis=1)).sum()
    assert model.log_likelihood_ == pytest.approx(labelled + unlabelled)
    assert model.check()["finding"]["one_line"].startswith("Not run")
    assert clone(model).fit(data).log_likelihood_ == model.log_likelihood_


@pytest.mark.usefixtures("no_comparisons")
def test_with_all_labels_each_line_is_a_regression_of_its_own():
    data = panel(60)
    model = fit("y ~ x", data, groups="id", labels="truth", variance="free")
    for g, rows in data.groupby("truth"):
        alone = fit("y ~ x", rows, n_components=1).inference().iloc[:2, 2:]
        np.testing.assert_allclose(
            model.inference().query(f"component == {g}").iloc[:2, 2:], alone, rtol=1e-6
        )


@pytest.mark.parametrize(
    ("first", "message"),
    [
        (2, "component 2"),
        (0.5, "0.5 in row 0"),
        (-2, "-2.* in row 0"),
        ("a", "'a' in row 0"),
    ],
)
def test_bad_labels_are_named(sample, first, message):
    with pytest.raises(ValueError, match=f"labels has.*{message}"):
        fitted(sample.X, sample.y, labels=[first, *[None] * 199])


def test_labels_as_a_start():
    iris = datasets.load_iris()
    iris.loc[0, "sepal_width"] = np.nan
    model = fit(
        "petal_width ~ sepal_width", iris, n_components=3, init=iris["species"], c=0.1
    )
    assert "1 of 1" in model.summary(checks=False).facts["Starts"]
    assert pd.crosstab(model.labels_, iris["species"][1:]).max(axis=1).sum() > 135
    assert pickle.loads(pickle.dumps(model)).compare().models["free"].n_components_ == 3
    for options, message in [
        ({"n_components": 2}, "3 different labels"),
        ({"n_components": [2, 3]}, "one number"),
    ]:
        with pytest.raises(ValueError, match=f"init.*{message}"):
            fit("petal_width ~ sepal_width", iris, init=iris["species"], **options)


@pytest.mark.usefixtures("no_comparisons")
def test_reorder_renumbers_everything_and_moves_the_reference():
    iris = datasets.load_iris()
    order = [2, 0, 1]
    model = fit(
        "petal_width ~ sepal_width",
        iris,
        concomitant="~ sepal_length",
        n_components=3,
        c=0.5,
        random_state=0,
    )
    before = parameters(model)
    other = model.reorder(order)
    np.testing.assert_array_equal(parameters(model), before)
    np.testing.assert_array_equal(parameters(other), before[order])
    np.testing.assert_allclose(
        other.posterior(iris), model.posterior(iris)[:, order], atol=1e-12
    )
    np.testing.assert_allclose(
        other.concomitant_coef_, model.concomitant_coef_[order] - model.concomitant_coef_[2]
    )
    assert (other.labels_ == other.classify(iris)).all()
    assert other.c_path_["variance_0"].equals(model.c_path_["variance_2"])
    bare = model.without_data().reorder(order)
    pd.testing.assert_frame_equal(bare.inference(), other.inference(), rtol=1e-4)
    assert str(bare.summary().tables["Components"]) == str(
        other.summary().tables["Components"]
    )
    for wrong in ([0, 1], [0, 0, 1], [0.0, 1.0, 2.0], 2):
        with pytest.raises(ValueError, match="order must"):
            model.reorder(wrong)


def test_reorder_renumbers_the_notes(sample):
    model = fitted(sample.X, np.r_[1e9, sample.y[1:]], 3, adapt=False).reorder([1, 2, 0])
    assert model.labels_[0] == 2
    assert model.summary().notes[0].startswith("Component 2")


@pytest.mark.parametrize("outliers", [None, "noise"])
def test_without_data_holds_no_row_and_still_reports(outliers):
    data = panel(80).assign(town=lambda d: np.resize(["north", "south", "west"], len(d)))
    data.loc[5, "y"] = 77.125
    data.loc[6, "x"] = -999.25
    data.loc[7, "x"] = np.nan
    data.index = [f"secret {k}" for k in data.index]
    formula = "y ~ center(x) + C(town, contr.sum) + poly(w, 2)"
    model = fit(
        formula,
        data,
        groups="id",
        concomitant="~ scale(w)",
        outliers=outliers,
        adapt=False,
        init=data["truth"],
    )
    assert "secret" in str(model.summary())
    stored = pickle.dumps(model.without_data())
    assert b"secret" not in stored
    assert b"customer" not in stored
    assert len(stored) < 25_000
    for value in data[["x", "y", "w"]].dropna().to_numpy().ravel():
        assert value.tobytes() not in stored
        assert value.tobytes()[::-1] not in stored
    bare = pickle.loads(stored)
    new = data.dropna()[-3:]
    for method in (
        "predict",
        "predict_interval",
        "classify",
        "score_samples",
        "confidence_band",
    ):
        # The range of noise is rounded, which moves a density a little.
        blurred = method == "score_samples" and model.outliers == "noise"
        np.testing.assert_allclose(
            getattr(bare, method)(new),
            getattr(model, method)(new),
            1e-3 if blurred else 1e-7,
        )
    assert bare.summary().facts == model.summary().facts
    assert bare.test_equal().equals(model.test_equal())
    assert bare.check()["passed"].equals(model.check()["passed"])
    assert len(model.memberships())
    with pytest.raises(ValueError, match="has not seen"):
        bare.predict(new.assign(town="east"))


@pytest.mark.parametrize(
    "call",
    [
        "memberships()",
        "plot()",
        "compare()",
        "test_components()",
        "inference('bootstrap')",
        "covariance('sandwich')",
        "labels_",
    ],
)
@pytest.mark.usefixtures("no_comparisons")
def test_what_needs_the_rows_says_so(sample, call):
    model = fitted(sample.X, sample.y, c=0.5).without_data()
    with pytest.raises((ValueError, AttributeError), match="without_data"):
        eval(f"model.{call}")
    assert len(model.fit(sample.X, sample.y).labels_) == 200


@pytest.mark.usefixtures("no_comparisons")
def test_the_criteria_of_a_labelled_model_are_those_of_its_fit():
    data = panel(80, rows=1)
    data["known"] = np.where(data.index < 40, 1 - data["truth"], -1)
    model = fit("y ~ x", data, labels="known", c=0.5, random_state=0)
    for each in (model, pickle.loads(pickle.dumps(model.reorder([1, 0]).without_data()))):
        for name in ("bic", "aic", "icl"):
            assert getattr(each, name)(data) == pytest.approx(model.selection_[name].item())
        assert each.score(data) * len(data) == pytest.approx(model.log_likelihood_)
        assert each.score_samples(data).sum() == pytest.approx(model.log_likelihood_)
    assert model.score(data.drop(columns="known")) > model.score(data)
    with pytest.raises(ValueError, match="component 2, but the model"):
        model.bic(data.assign(known=2))

    by_arrays = fitted(data[["x"]], data["y"], labels=data["known"], c=0.5)
    bic = by_arrays.bic(data[["x"]], data["y"], labels=data["known"])
    assert bic == pytest.approx(model.bic(data))
