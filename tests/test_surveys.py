"""Sandwich errors, clusters and survey weights."""

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import fitted, panel, parameters, quiet
from scipy.special import expit

from cwr_nb import fit

pytestmark = [quiet, pytest.mark.usefixtures("no_comparisons")]
rng = np.random.default_rng(0)
X = rng.normal(size=(300, 2))
ids = rng.integers(30, size=300)
weights = rng.lognormal(3, 0.7, 300)
y = X @ [1, 2] + rng.normal(size=30)[ids] + X[:, 0] * rng.normal(size=300)


@pytest.mark.parametrize("survey", [False, True])
def test_one_component_has_the_errors_of_statsmodels(survey):
    model = fitted(X, y, 1, weights if survey else None, weighting="sampling")
    theirs = sm.WLS(y, sm.add_constant(X), weights if survey else 1.0)
    clustered = theirs.fit(cov_type="cluster", cov_kwds={"groups": ids}, use_t=True)
    np.testing.assert_allclose(
        model.inference("sandwich")["std_error"][:3], theirs.fit(cov_type="HC0").bse
    )
    table = model.inference("sandwich", cluster=ids)[:3]
    np.testing.assert_allclose(table["std_error"], clustered.bse)
    widening = (table["upper"] - table["lower"]) / np.ptp(clustered.conf_int(), axis=1)
    assert widening.between(1, 1.1).all()  # the clusters are unequal


def test_groups_are_the_sandwichs_clusters():
    by_group = fitted(X, y, 1, groups=ids).inference("sandwich")
    np.testing.assert_allclose(
        by_group["std_error"],
        fitted(X, y, 1).inference("sandwich", cluster=ids)["std_error"],
    )


@pytest.mark.parametrize("cluster", [None, ids[:200]])
def test_frequency_weights_give_the_sandwich_of_repeated_rows(sample, cluster):
    counts = np.arange(200) % 3
    options = {"variance": "free", "tol": 1e-13}
    weighted = fitted(sample.X, sample.y, 2, counts, **options).inference(
        "sandwich", cluster=cluster
    )
    repeated = fitted(sample.X.repeat(counts, 0), sample.y.repeat(counts), **options)
    repeated_ids = None if cluster is None else cluster.repeat(counts)
    expected = repeated.inference("sandwich", cluster=repeated_ids)
    np.testing.assert_allclose(weighted["std_error"], expected["std_error"], rtol=1e-4)


def test_under_the_right_model_the_sandwich_is_the_information():
    model = fit(
        "y ~ x", panel(3000, 2), groups="id", concomitant="~ w", c=0.01, random_state=0
    )
    hessian = model.inference("hessian")["std_error"]
    sandwich = model.inference("sandwich")["std_error"]
    np.testing.assert_allclose(hessian, sandwich, rtol=0.1)


@pytest.mark.parametrize("groups", [None, "id"])
def test_the_scale_of_survey_weights_changes_nothing(groups):
    data = panel(100).assign(size=lambda d: np.exp(d["w"] / 2))
    options = {"weighting": "sampling", "n_components": [1, 2, 3], "random_state": 0}
    one = fit("y ~ x", data, groups=groups, sample_weight=data["size"] * 0.001, **options)
    other = fit("y ~ x", data, groups=groups, sample_weight=data["size"] * 1000, **options)
    assert (one.n_components_, one.c_) == (2, other.c_)
    np.testing.assert_allclose(parameters(one), parameters(other), rtol=1e-6)
    for method in ("hessian", "bootstrap"):
        errors = one.inference(method, n_boot=50)["std_error"]
        expected = other.inference(method, n_boot=50)["std_error"]
        np.testing.assert_allclose(errors, expected, rtol=1e-5)
    assert one.inference().equals(one.inference("sandwich"))
    assert one.bic(data, sample_weight=data["size"]) == pytest.approx(
        one.selection_["bic"][1]
    )


def test_a_groups_survey_weight_counts_it_as_copies_would():
    data = panel(60).assign(twice=lambda d: 1 + (d["w"] > 0))
    options = {"groups": "id", "variance": "free", "random_state": 0, "tol": 1e-13}
    doubled = data.loc[data.index.repeat(data["twice"])]
    doubled["id"] += doubled.index.duplicated().astype(str)
    weighted = fit("y ~ x", data, sample_weight="twice", weighting="sampling", **options)
    np.testing.assert_allclose(
        parameters(weighted), parameters(fit("y ~ x", doubled, **options)), rtol=1e-5
    )
    with pytest.raises(ValueError, match="varies within the group"):
        fit("y ~ x", data, sample_weight=data["x"].abs(), weighting="sampling", **options)


@pytest.mark.usefixtures("no_checks")
def test_intervals_cover_when_sampling_depends_on_y():
    covered = []
    truth = np.array([[0, 1], [5, -1]])
    for seed in range(200):
        rng = np.random.default_rng(seed)
        x, e = rng.normal(size=(2, 1200))
        component = (rng.random(1200) < 0.7).astype(int)
        intercept, slope = truth[component].T
        y = intercept + slope * x + e
        chance = 0.1 + 0.8 * expit(1.5 * e)
        kept = rng.random(1200) < chance
        survey = {"sample_weight": 1 / chance[kept], "weighting": "sampling"}
        table = fitted(x[kept], y[kept], c=0.1, n_init=5, **survey).inference()
        lower = table["lower"].to_numpy().reshape(2, 4)[:, :2]
        upper = table["upper"].to_numpy().reshape(2, 4)[:, :2]
        covered.append((lower < truth) & (truth < upper))
    assert 0.92 <= np.mean(covered) <= 0.97


def test_clusters_follow_the_rows_that_were_dropped():
    data = panel(80)
    data.loc[3, "x"] = np.nan
    model = fit("y ~ x", data, random_state=0)
    assert model.inference("sandwich", cluster=data["id"]).equals(
        model.inference("sandwich", cluster=data.dropna()["id"])
    )


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        (ids[:9], "9 rows"),
        ([None, *ids[1:]], "missing id in row 0"),
        (0 * ids, "at least two"),
        ("id", "one id for each row"),
        (np.arange(300) % 7, "cuts through"),
    ],
)
def test_bad_clusters_are_named(cluster, message):
    with pytest.raises(ValueError, match=f"cluster.*{message}"):
        fitted(X, y, 1, groups=ids).inference("sandwich", cluster=cluster)
