"""Tests and intervals that few clusters, groups or replicates cannot support."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import fitted, panel, quiet
from scipy import stats

from cwr_nb import ClusterwiseWarning, fit
from cwr_nb._inference import few_clusters
from cwr_nb._inference.bootstrap import Method, estimated
from cwr_nb._inference.hypotheses import term_test, terms_to_test

pytestmark = quiet


def clustered(C, seed=0, rows=30):
    """Two lines with cluster effects. Only the slope of x differs between them."""
    rng = np.random.default_rng(seed)
    ids = np.repeat(np.arange(C), rows)
    upper = rng.integers(2, size=len(ids))
    x = rng.normal(size=len(ids))
    effects = rng.normal(0, 0.5, (C, 2))[ids, upper]
    columns = {
        "y": rng.normal(upper * (7 + 0.6 * x) + effects),
        "x": x,
        "f": rng.choice(list("abcd"), len(ids)),
        "between": rng.normal(size=C)[ids],
        "id": ids,
        "upper": upper,
    }
    return pd.DataFrame(columns)


def two_lines(formula, data, **options):
    return fit(
        formula, data, variance="free", init=data["upper"], random_state=0, **options
    )


def test_three_clusters_cannot_test_three_differences():
    data = clustered(3, rows=100)
    model = two_lines("y ~ x + f", data)
    with pytest.warns(ClusterwiseWarning, match="no test of 'f'"):
        table = model.test_equal(["f", "x"], method="sandwich", cluster=data["id"])
    assert table.loc["f"].isna().tolist() == [True, False, True]
    assert 0 < table.loc["x", "p_value"] < 1
    assert any("only 3 independent clusters" in note for note in table.attrs["notes"])
    with pytest.warns(ClusterwiseWarning, match="joint test of more than 2"):
        model.covariance("sandwich", cluster=data["id"])


@pytest.mark.usefixtures("no_checks")
def test_ten_clusters_hold_the_level_and_find_a_difference():
    p_values = []
    for seed in range(120):
        data = clustered(10, seed)
        result = two_lines("y ~ x + f + between", data)._fitted()
        found = estimated(result, Method("sandwich", cluster=data["id"]))
        terms = terms_to_test(result, None).items()
        p_values.append({name: term_test(result, found, j).p_value for name, j in terms})
    p_values = pd.DataFrame(p_values)
    rejected = (p_values < 0.05).mean()
    assert p_values.notna().mean().min() > 0.95
    assert rejected[["f", "between"]].between(0.005, 0.1).all()
    assert rejected["x"] > 0.9


@pytest.mark.parametrize("method", ["sandwich", "bootstrap"])
@pytest.mark.parametrize("homes", [1, 2])
@pytest.mark.usefixtures("no_comparisons")
def test_a_component_in_one_or_two_groups_has_no_errors(method, homes):
    data = clustered(20, rows=15)
    data["upper"] = (data["id"] < homes).astype(int)
    data["y"] = np.random.default_rng(0).normal(9 * data["upper"] + data["x"])
    model = two_lines("y ~ x", data, groups="id")
    small = model.weights_.argmin()
    with pytest.warns(ClusterwiseWarning, match="only one or two"):
        table = model.inference(method).set_index(["component", "term"])
    assert table.loc[(small, "x"), "std_error":].isna().all()
    assert table.loc[(1 - small, "x")].notna().all()
    assert model.test_equal(method=method)["p_value"].isna().all()


def test_a_treatment_of_few_clusters_is_not_taken_for_many():
    data = clustered(30)

    def treatment(count):
        model = two_lines(
            "y ~ x + treated", data.assign(treated=1.0 * (data["id"] < count))
        )
        table = model.inference("sandwich", cluster=data["id"])
        return table[table["term"] == "treated"], " ".join(table.attrs["notes"])

    rows, notes = treatment(1)
    assert rows["p_value"].isna().all() and "only one or two" in notes
    rows, notes = treatment(3)
    assert rows["p_value"].notna().all() and "under 4 degrees of freedom" in notes
    rows, notes = treatment(15)
    assert rows["p_value"].notna().all() and "clusters" not in notes


@pytest.mark.usefixtures("no_comparisons")
def test_one_line_has_the_interval_of_bell_and_mccaffrey():
    data = clustered(12).sample(200, random_state=0)
    X = sm.add_constant(data[["x", "between"]].to_numpy())
    y = data["y"].to_numpy()
    estimator = np.linalg.pinv(X)
    residual_maker = np.eye(len(X)) - X @ estimator
    forms = []  # the estimated variance is the sum of their squares at y
    for rows in data.groupby("id").indices.values():
        values, vectors = np.linalg.eigh(residual_maker[np.ix_(rows, rows)])
        adjustment = vectors / np.sqrt(values) @ vectors.T
        forms.append(estimator[2, rows] @ adjustment @ residual_maker[rows])
    forms = np.array(forms)
    gram = forms @ forms.T
    df = np.trace(gram) ** 2 / np.sum(gram**2)
    half = stats.t.ppf(0.975, df) * np.linalg.norm(forms @ y)

    row = fitted(X[:, 1:], y, 1).inference("sandwich", cluster=data["id"]).iloc[2]
    assert row["upper"] - row["estimate"] == pytest.approx(half)


@pytest.mark.usefixtures("no_comparisons")
def test_the_lightest_clusters_may_be_taken_together(monkeypatch):
    data = clustered(20)
    data["weight"] = np.random.default_rng(0).lognormal(size=len(data))
    model = two_lines("y ~ x", data, sample_weight="weight", weighting="sampling")
    quick = model.inference()
    monkeypatch.setattr(few_clusters, "MOST_CLUSTERS", len(data))
    exact = model.inference()
    widths = [table["upper"] - table["lower"] for table in (quick, exact)]
    np.testing.assert_allclose(widths[0], widths[1], rtol=0.01)


def test_heavy_survey_weights_count_as_few_rows():
    data = clustered(10).assign(weight=1.0)
    data.loc[:2, "weight"] = 1e3
    model = fit("y ~ 1", data, n_components=1, sample_weight="weight", weighting="sampling")
    with pytest.warns(ClusterwiseWarning, match="under 4 degrees of freedom"):
        mean = model.inference().iloc[0]
    assert mean["upper"] - mean["estimate"] > 4 * mean["std_error"]


@pytest.mark.usefixtures("no_comparisons")
def test_frequency_weights_are_corrected_as_repeated_rows_are(sample):
    counts = np.arange(200) % 3
    options = {"variance": "free", "tol": 1e-13}
    weighted = fitted(sample.X, sample.y, 2, counts, **options)
    repeated = fitted(sample.X.repeat(counts, 0), sample.y.repeat(counts), **options)
    limits = [m.inference("sandwich")[["lower", "upper"]] for m in (weighted, repeated)]
    np.testing.assert_allclose(limits[0], limits[1], rtol=1e-4)


@pytest.mark.usefixtures("no_comparisons")
def test_a_survey_without_its_rows_keeps_its_corrections():
    data = panel(40).assign(
        size=lambda d: np.exp(d["w"] / 2), f=lambda d: np.resize(list("abc"), len(d))
    )
    survey = {"sample_weight": "size", "weighting": "sampling"}
    model = fit("y ~ x + f", data, groups="id", concomitant="~ w", random_state=0, **survey)
    bare = pickle.loads(pickle.dumps(model.without_data())).reorder([1, 0])
    model = model.reorder([1, 0])
    pd.testing.assert_frame_equal(bare.inference(), model.inference())
    for terms in (None, "f[T.b]"):
        pd.testing.assert_frame_equal(bare.test_equal(terms), model.test_equal(terms))


def test_too_few_replicates_give_no_interval(sample):
    model = fitted(sample.X, sample.y, variance="free")
    with pytest.warns(ClusterwiseWarning, match="n_boot of at least 39"):
        table = model.inference("bootstrap", n_boot=38)
    assert table["std_error"].notna().all()
    assert table[["lower", "upper", "p_value"]].isna().all(axis=None)
    assert model.inference("bootstrap", n_boot=39)["lower"].notna().all()
    with pytest.warns(ClusterwiseWarning, match="comes from 5 replicates"):
        model.covariance("bootstrap", n_boot=5)
