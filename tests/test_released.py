"""Every name and argument of release 0.1.0, called as a program written against it would."""

import inspect
import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import panel, quiet

import cwr_nb
from cwr_nb import simulation

OPTIONS = {
    "n_components": 2,
    "variance": "constrained",
    "c": "cv",
    "c_grid": [1, 0.3, 0.1],
    "cv": 4,
    "target_variance": 0.6,
    "criterion": "bic",
    "init": "auto",
    "n_init": 5,
    "weights_init": [0.4, 0.6],
    "intercept_init": [0, 3],
    "coef_init": [[2], [-1]],
    "variances_init": [1, 1],
    "fit_intercept": True,
    "tol": 1e-8,
    "max_iter": 500,
    "random_state": 0,
    "n_jobs": 1,
    "progress": False,
}
data = panel(60)
X = data[["x"]]
y = data["y"]
n = len(data)
W = {"concomitant": data[["w"]]}
ids = {"groups": data["id"]}


@pytest.fixture(scope="module")
def model():
    return cwr_nb.ClusterwiseRegression(**OPTIONS).fit(
        X=X, y=y, sample_weight=None, **W, **ids
    )


def test_attributes(model):
    assert OPTIONS.items() <= model.get_params().items()
    shapes = {"weights_": (2,), "intercept_": (2,), "coef_": (2, 1), "variances_": (2,)}
    shapes |= {"concomitant_coef_": (2, 2), "labels_": (n,), "feature_names_in_": (1,)}
    assert {name: getattr(model, name).shape for name in shapes} == shapes
    assert (model.terms_, model.concomitant_terms_) == (["x"], ["Intercept", "w"])
    assert (model.n_components_, model.n_features_in_) == (2, 1) and model.n_iter_ > 0
    assert model.c_ in OPTIONS["c_grid"] and model.target_variance_ == pytest.approx(0.6)
    assert model.converged_ is True and model.degenerate_ is False
    path = "c score std_error eligible log_likelihood lower upper variance_0 variance_1 selected"
    assert list(model.c_path_) == path.split()
    table = "n_components log_likelihood c smallest_component n_parameters bic aic icl bicc"
    table += " eligible selected search entropy sabic"
    assert list(model.selection_) == table.split()


def test_methods_for_new_rows(model):
    assert model.predict(X=X, **W).shape == (n,)
    assert model.predict_components(X=X).shape == model.predict_weights(X=X, **W).shape
    assert model.predict_interval(X, 0.9, **W).shape == (n, 2)
    assert [len(part) for part in model.sample(X, 0, **W, **ids)] == [n, n]
    labels = model.posterior(X=X, y=y, **W, **ids).argmax(axis=1)
    assert (labels == model.classify(X=X, y=y, **W, **ids)).all()
    total = model.score_samples(X=X, y=y, **W, **ids).sum()
    score, bic, aic, icl = (
        getattr(model, name)(X, y, np.ones(n), **W, **ids)
        for name in ("score", "bic", "aic", "icl")
    )
    assert total == pytest.approx(model.log_likelihood_) == n * score and aic < bic <= icl


@quiet
def test_reports(model):
    columns = ["component", "fitted", "residual", "probability_0", "probability_1"]
    assert list(model.memberships()) == columns
    table = model.inference("bootstrap", 0.9, n_boot=10, random_state=1)
    assert list(table) == list(model.inference(method="hessian", level=0.9))
    summary = model.summary()
    comparison = model.compare()
    assert (
        summary.title and summary.facts["Rows"] and summary.notes and table.attrs["notes"]
    )
    assert list(summary.tables)[:2] == ["Components", "Coefficients, with 95% intervals"]
    assert list(comparison.models) == ["equal", "constrained", "free"]
    assert len(comparison.plot(x="x", axes=plt.subplots(1, 3)[1])) == 3
    assert model.plot(kind="lines", x="x", ax=plt.subplots()[1]).has_data()


def test_predictions_follow_the_attributes(model):
    changed = pickle.loads(pickle.dumps(model))
    changed.intercept_ = changed.intercept_ + 1
    for copy in (changed, pickle.loads(pickle.dumps(changed))):
        np.testing.assert_allclose(copy.predict(X, **W), model.predict(X, **W) + 1)


def test_functions_and_warnings(model):
    extras = {
        "groups": "id",
        "concomitant": "~ w",
        "sample_weight": None,
        "missing": "raise",
    }
    by_formula = cwr_nb.fit(formula="y ~ x", data=data, **extras, **OPTIONS)
    np.testing.assert_allclose(by_formula.coef_, model.coef_)
    assert len(cwr_nb.component_colors(n_components=3)) == 3
    loaded = cwr_nb.datasets.load_ceo(), cwr_nb.datasets.load_temperature()
    assert [*map(len, loaded), len(cwr_nb.datasets.load_iris(version="uci"))] == [
        59,
        56,
        150,
    ]
    for category in (cwr_nb.DegenerateFitWarning, cwr_nb.IdentifiabilityWarning):
        with pytest.warns(cwr_nb.ClusterwiseWarning):
            warnings.warn("", pickle.loads(pickle.dumps(category)), stacklevel=1)


def test_simulation():
    design = simulation.Design(60, (0.5, 0.5), (0, 9), 1, 1.0, (1, 1))
    assert list(inspect.signature(simulation.Design).parameters)[2:5] == [
        "intercepts",
        "n_predictors",
        "max_slope",
    ]
    sample = design.draw(seed=1)
    how = {"seed": 1, "n_jobs": 1, "progress": False}
    assert isinstance(sample, simulation.Sample) and len(simulation.paper_designs()) == 8
    model = cwr_nb.ClusterwiseRegression(random_state=sample.seed).fit(sample.X, sample.y)
    assert sorted(simulation.match_components(model=model, sample=sample)) == [0, 1]
    assert len(simulation.replicate(lambda s: {"mean": s.y.mean()}, design, 2, **how)) == 2
    results = simulation.run_study(design, 2, methods={"truth": {"init": "truth"}}, **how)
    assert simulation.summarize(results=results)["mse_coef_se"].item() > 0
