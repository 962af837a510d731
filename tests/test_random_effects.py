"""Random effects within components."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import numerical_errors, parameters, quiet
from scipy import stats
from scipy.special import log_expit, logit, logsumexp

import cwr_nb
from cwr_nb import ClusterwiseWarning, IdentifiabilityWarning

BOTH = ["Intercept", "week"]


def trial(seed=0, root=((1.5, 0), (0.2, 0.3)), sizes=None, share=0.4):
    """People who fall by 2 a week or stay level, with effects of covariance root rootᵀ."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 9, 120) if sizes is None else sizes
    person = rng.permutation(np.repeat(range(len(sizes)), sizes))
    week = rng.uniform(0, 6, len(person))
    falls = (rng.random(len(sizes)) < share)[person]
    level, slope = (root @ rng.normal(size=(2, len(sizes))))[:, person]
    y = 10 + level + (slope - 2 * falls) * week + rng.normal(0, 1 - 0.4 * falls)
    return pd.DataFrame(
        {"id": [f"p{k}" for k in person], "week": week, "y": y, "falls": falls}
    )


def fit(data, G=2, effects=BOTH, **options):
    options = {"random_state": 0, "progress": False, "groups": "id"} | options
    return cwr_nb.fit("y ~ week", data, n_components=G, random_effects=effects, **options)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("effects", [["Intercept"], BOTH, ["week"]])
@pytest.mark.usefixtures("no_comparisons")
def test_one_component_is_the_mixed_model_of_statsmodels(effects):
    data = trial(share=0)
    model = fit(data, 1, effects, tol=1e-12)
    random = " + ".join(["0", *effects]).replace("0 + Intercept", "1")
    mixed = smf.mixedlm("y ~ week", data, groups="id", re_formula=random)
    theirs = mixed.fit(reml=False, gtol=1e-9)
    assert model.log_likelihood_ == pytest.approx(theirs.llf, abs=1e-5)
    np.testing.assert_allclose(model.random_covariance_, theirs.cov_re, rtol=2e-3)
    np.testing.assert_allclose(
        model.inference()["estimate"][:2], theirs.fe_params, atol=1e-4
    )
    np.testing.assert_allclose(model.inference()["std_error"][:2], theirs.bse_fe, rtol=2e-3)
    np.testing.assert_allclose(
        model.random_effects_.loc["p7"], theirs.random_effects["p7"], atol=2e-3
    )


@pytest.mark.usefixtures("no_comparisons")
def test_the_likelihood_and_its_errors_are_the_multivariate_normals():
    data = trial(1, sizes=np.arange(40) % 5 + 2)
    model = fit(data, variance="free", tol=1e-13)
    people = [p[["week", "y"]].to_numpy().T for _, p in data.groupby("id")]

    def log_likelihood(p):
        D = p[[[7, 8], [8, 9]]]
        total = 0
        for week, y in people:
            Z = np.vander(week, 2, increasing=True)
            own = []
            for g in (0, 1):
                line = Z @ p[[g, 2 + g]]
                covariance = Z @ D @ Z.T + p[4 + g] * np.eye(len(y))
                own.append(stats.multivariate_normal.logpdf(y, line, covariance))
            total += logsumexp(log_expit([p[6], -p[6]]) + own)
        return total

    D = model.random_covariance_[np.triu_indices(2)]
    point = np.r_[
        model.intercept_, model.coef_[:, 0], model.variances_, logit(model.weights_[0]), D
    ]
    assert log_likelihood(point) == pytest.approx(model.log_likelihood_, abs=1e-8)
    assert model.bic(data) == pytest.approx(10 * np.log(40) - 2 * model.log_likelihood_)
    errors = model.inference()["std_error"].to_numpy().reshape(2, 7)
    ours = np.r_[errors[:, [0, 1, 3]].T.ravel(), errors[0, 4:]]
    np.testing.assert_allclose(
        ours, np.delete(numerical_errors(log_likelihood, point), 6), rtol=1e-3
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("variance", ["free", "equal"])
@pytest.mark.usefixtures("no_checks")
def test_the_likelihood_never_falls(variance):
    data = trial(2)
    start = {"intercept_init": [0, 30], "coef_init": [1, -4], "variance": variance}
    reached = [fit(data, max_iter=k, **start).log_likelihood_ for k in range(1, 25)]
    assert np.all(np.diff(reached) >= -1e-9)
    assert reached[-1] > reached[0] + 10


def test_the_units_of_y_and_the_origin_of_time_do_not_matter():
    data = trial(3)
    plain = fit(data)
    moved = fit(data.assign(y=1e6 * data["y"] - 7e8, week=data["week"] + 2000))
    assert plain.c_ == moved.c_
    assert (plain.labels_ == moved.labels_).all()
    np.testing.assert_allclose(moved.coef_ / 1e6, plain.coef_, atol=1e-3)
    np.testing.assert_allclose(
        moved.random_effects_["week"] / 1e6, plain.random_effects_["week"], atol=2e-3
    )


@pytest.mark.parametrize("sd", [0.5, 1, 2])
def test_personal_levels_are_no_longer_taken_for_components(sd):
    data = trial(4, ((sd, 0), (0, 0)), [6] * 200)
    assert fit(data, range(1, 5), "Intercept", n_init=10, cv=3).n_components_ == 2
    findings = fit(data, effects=None, c=0.1).check()["finding"]
    assert "random_effects=" in findings["personal_levels"]


def test_a_true_variance_of_zero_is_noted():
    models = [fit(trial(seed, np.zeros((2, 2))), c=0.1) for seed in range(4)]
    notes = [model.summary(checks=False).notes for model in models]
    assert any("singular" in note for each in notes for note in each)
    assert "singular" not in str(fit(trial(), c=0.1).summary())


@quiet
def test_groups_of_one_row_are_not_identified():
    with pytest.warns(IdentifiabilityWarning, match="groups are too small"):
        model = fit(trial(sizes=[1] * 200), effects="Intercept", c=0.5)
    assert np.isfinite(parameters(model)).all()
    assert np.isfinite(model.inference()["std_error"][:2]).all()


@quiet
@pytest.mark.usefixtures("no_comparisons")
def test_very_unequal_groups():
    model = fit(trial(sizes=[10_000, *[1, 2, 3, 8] * 25]), n_init=10)
    np.testing.assert_allclose(model.coef_[:, 0], [-2, 0], atol=0.3)
    assert model.converged_
    assert model.inference()["std_error"].notna().all()


@quiet
def test_groups_without_residual_noise_are_degenerate():
    data = trial().assign(y=lambda d: d["week"] + np.sin(d["id"].factorize()[0]))
    model = fit(data, 1, "Intercept")
    assert model.degenerate_
    assert model.coef_.item() == pytest.approx(1)


def test_samples_and_intervals_are_for_new_groups():
    model = fit(trial(), c=0.1)
    new = pd.DataFrame({"week": [1.0, 5.0] * 20_000, "id": np.arange(40_000) // 2})
    y, labels = model.sample(new, 0)
    lower, upper = model.predict_interval(new, 0.9).T
    assert np.mean((lower < y) & (y < upper)) == pytest.approx(0.9, abs=0.01)
    Z = np.array([[1, 1], [1, 5]])
    expected = Z @ model.random_covariance_ @ Z.T + model.variances_[1] * np.eye(2)
    np.testing.assert_allclose(np.cov(y[labels == 1].reshape(-1, 2).T), expected, rtol=0.08)


@pytest.mark.usefixtures("no_comparisons")
def test_weights_repeat_rows_within_their_group():
    data = trial(5)
    counts = np.arange(len(data)) % 3
    options = {"variance": "free", "tol": 1e-13}
    weighted = fit(data, sample_weight=counts, **options)
    repeated = fit(data.loc[data.index.repeat(counts)], **options)
    np.testing.assert_allclose(
        weighted.inference().iloc[:, 2:4],
        repeated.inference().iloc[:, 2:4],
        rtol=1e-3,
        atol=1e-6,
    )


def test_it_is_stored_drawn_and_resampled():
    data = trial()
    model = pickle.loads(pickle.dumps(fit(data, c=0.1).reorder([1, 0])))
    assert model.random_effects_.index.tolist() == data["id"].unique().tolist()
    assert sum(len(c.get_segments()) for c in model.plot().collections[:2]) == 120
    assert model.plot("residuals").has_data()
    assert "Random effects" in model.summary().tables
    for method in ("sandwich", "bootstrap"):
        np.testing.assert_allclose(
            model.inference(method)["std_error"], model.inference()["std_error"], rtol=0.4
        )
    assert b"p117" in pickle.dumps(model)
    assert b"p117" not in pickle.dumps(model.without_data())


def test_an_outlier_is_named():
    data = trial(sizes=[6] * 100)
    data.loc[17, "y"] += 9
    with pytest.warns(ClusterwiseWarning, match=r"outliers.*row.* 17"):
        fit(data, c=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"groups": None}, "need groups"), ({"effects": ["wek"]}, "did you mean 'week'")],
)
def test_bad_random_effects_are_named(options, message):
    with pytest.raises(ValueError, match=f"random_effects.*{message}"):
        fit(trial(), **options)
