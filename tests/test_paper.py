"""The published solutions, and the best optima known on the paper's data."""

import json
from importlib.resources import files

import numpy as np
import pytest
from helpers import fitted, quiet
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import ShuffleSplit

from cwr_nb import DegenerateFitWarning, datasets

PUBLISHED = json.loads((files("cwr_nb") / "data/published.json").read_text())
TARGET_SD = {2: 3.5602, 3: 2.8466, 4: 2.0680, 5: 0.9851}
VARIANCE = {"HomN": "equal", "HetN": "free", "ConC": "constrained"}
SOLUTIONS = [s for s in PUBLISHED["temperature"] if min(s["sd"]) > 1e-6]

ceo = datasets.load_ceo()
cities = datasets.load_temperature()
iris = datasets.load_iris()
DATA = {
    "ceo": (ceo[["age"]], ceo["salary"]),
    "temperature": (cities[["latitude", "longitude"]], cities["temperature"]),
    "iris": (iris[["sepal_width"]], iris["petal_width"]),
}


def test_there_are_eleven_solutions():
    assert len(SOLUTIONS) == 11


@pytest.mark.parametrize(
    "printed", SOLUTIONS, ids=lambda s: f"{s['method']}-{s['n_components']}"
)
def test_printed_solution_is_a_fixed_point(printed):
    G = printed["n_components"]
    slopes = np.transpose([printed["latitude"], printed["longitude"]])
    bounds = {}
    if printed["c"]:
        bounds = {"c": printed["c"], "target_variance": TARGET_SD[G] ** 2}
    model = fitted(
        *DATA["temperature"],
        G,
        variance=VARIANCE[printed["method"]],
        **bounds,
        weights_init=printed["weights"],
        intercept_init=printed["intercept"],
        coef_init=slopes,
        variances_init=np.square(printed["sd"]),
    )
    np.testing.assert_allclose(model.weights_, printed["weights"], rtol=0, atol=0.0002)
    np.testing.assert_allclose(model.intercept_, printed["intercept"], rtol=0, atol=0.01)
    np.testing.assert_allclose(model.coef_, slopes, rtol=0, atol=0.0005)
    np.testing.assert_allclose(model.variances_**0.5, printed["sd"], rtol=0, atol=0.001)
    for row in PUBLISHED["temperature_bic"]:
        if (row["method"], row["n_components"]) == (printed["method"], G):
            without_constant = model.bic(*DATA["temperature"]) - 56 * np.log(2 * np.pi)
            assert without_constant == pytest.approx(row["bic"], abs=0.01)


@quiet
@pytest.mark.parametrize(
    ("name", "G", "best"),
    [
        ("temperature", 2, -159.841),
        ("temperature", 3, -151.768),
        ("temperature", 4, -140.292),
        ("temperature", 5, -134.739),
        ("ceo", 2, -395.136),
        ("ceo", 3, -391.938),
        ("ceo", 4, -389.455),
        ("iris", 3, -82.082),
    ],
)
@pytest.mark.usefixtures("no_checks")
def test_defaults_reach_the_best_known_equal_variance_fit(name, G, best):
    fits = [
        fitted(*DATA[name], G, variance="equal", random_state=seed) for seed in range(20)
    ]
    assert sum(model.log_likelihood_ > best - 0.001 for model in fits) >= 19


@quiet
@pytest.mark.parametrize(("name", "G"), [("ceo", 3), ("temperature", 4), ("iris", 3)])
def test_constrained_fits_start_at_the_equal_fit_and_never_score_below_it(name, G):
    equal = fitted(*DATA[name], G, variance="equal")
    at_one = fitted(*DATA[name], G, c=1)
    np.testing.assert_array_equal(at_one.coef_, equal.coef_)
    np.testing.assert_array_equal(at_one.variances_, equal.variances_)
    assert at_one.bic(*DATA[name]) == equal.bic(*DATA[name])
    for c in (0.999, 0.5, 0.01, "cv", "cv-1se", "k-deleted"):
        model = fitted(*DATA[name], G, c=c)
        assert model.target_variance_ == equal.variances_[0]
        assert model.c_path_["log_likelihood"].min() >= equal.log_likelihood_ - 1e-9
        assert (np.diff(model.c_path_["log_likelihood"]) >= -1e-9).all()


def test_iris_species_are_recovered_for_every_seed():
    for seed in range(20):
        model = fitted(*DATA["iris"], 3, random_state=seed)
        assert adjusted_rand_score(iris["species"], model.labels_) >= 0.78


def test_published_iris_agreement():
    uci = datasets.load_iris("uci")
    X = uci["sepal_width"]
    y = uci["petal_width"]
    options = {"init": "partition", "n_init": 500}
    equal = fitted(X, y, 3, variance="equal", **options)
    bounded = fitted(X, y, 3, c=0.0222, target_variance=equal.variances_[0], **options)
    for model, printed in [(equal, 0.5532), (bounded, 0.818)]:
        agreement = adjusted_rand_score(uci["species"], model.labels_)
        assert agreement == pytest.approx(printed, abs=1e-4)


def test_collapsed_free_fit_is_returned_with_a_warning():
    with pytest.warns(DegenerateFitWarning, match="constrained"):
        model = fitted(*DATA["iris"], 3, variance="free")
    assert model.degenerate_
    assert np.isfinite(model.log_likelihood_)
    assert len(set(model.labels_[iris["petal_width"] == 0.2])) == 1
    assert model.variances_.min() < 1e-15


@pytest.mark.parametrize("c", ["cv", "cv-1se", "k-deleted"])
@pytest.mark.parametrize("grid", [None, np.logspace(0, -12, 13)])
@pytest.mark.parametrize("form", ["plain", "float32", "rescaled", "one unrounded"])
def test_rounding_never_drives_c_to_a_collapse(c, grid, form):
    X, y = DATA["iris"]
    scale = 1
    if form == "rescaled":
        scale = 2.54
        y = y * scale + 1000
    elif form == "float32":
        y = y.astype("float32")
    elif form == "one unrounded":
        y = y.where(y.index != 70, 1.8003)
    model = fitted(X, y, 3, c=c, c_grid=grid, n_init=100)
    assert not model.degenerate_
    assert model.variances_.min() >= 0.999 * (0.1 * scale) ** 2 / 12


def test_cross_validation_equals_the_six_steps_done_by_hand():
    X, y = (part.to_numpy() for part in DATA["ceo"])
    splitter = ShuffleSplit(59 // 5, test_size=59 // 10, random_state=0)
    model = fitted(X, y, c="cv", c_grid=[0.5, 0.1], cv=splitter, tol=1e-14)
    for c, score in model.c_path_[["c", "score"]].to_numpy():
        bounds = {"c": c, "target_variance": model.target_variance_, "tol": 1e-14}
        full = fitted(X, y, **bounds)
        start = {
            f"{k}_init": getattr(full, f"{k}_")
            for k in ("weights", "intercept", "coef", "variances")
        }
        scores = [
            fitted(X[train], y[train], **bounds, **start).score(X[test], y[test])
            for train, test in splitter.split(X)
        ]
        assert score == pytest.approx(np.mean(scores), abs=1e-5)
    assert model.c_ == model.c_path_["c"][model.c_path_["score"].idxmax()]


def test_one_standard_error_rule():
    model = fitted(*DATA["temperature"], c="cv-1se")
    path = model.c_path_[model.c_path_["eligible"]]
    best = path.loc[path["score"].idxmax()]
    assert model.c_ == path["c"][path["score"] >= best["score"] - best["std_error"]].max()
