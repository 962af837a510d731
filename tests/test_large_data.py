"""The sampled search, and other shapes than the paper's."""

import tracemalloc

import numpy as np
import pytest
from helpers import fitted, parameters, quiet, start_of

from cwr_nb.simulation import Design, match_components


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rare", [0.0005, 0.01])
def test_screening_keeps_a_rare_component(rare, seed):
    sample = Design(100_000, (rare, 0.4, 0.6 - rare), intercepts=(16, 4, 9)).draw(seed)
    model = fitted(sample.X, sample.y, 3, variance="equal")
    reference = fitted(sample.X, sample.y, 3, variance="equal", **start_of(sample))
    assert model.log_likelihood_ >= reference.log_likelihood_ - 0.05


def test_sampled_path_is_finished_on_all_rows_for_any_n_jobs():
    sample = Design(50_000, (0.2, 0.3, 0.5), variances=(0.1, 0.4, 1.5)).draw(0)
    one, two = (fitted(sample.X, sample.y, 3, n_jobs=k) for k in (1, 2))
    np.testing.assert_array_equal(parameters(one), parameters(two))
    np.testing.assert_allclose(one.variances_, sample.variances, rtol=0.05)
    assert one.score(sample.X, sample.y) * 50_000 == pytest.approx(one.log_likelihood_)
    assert (np.diff(one.c_path_["log_likelihood"]) >= 0).all()


@pytest.mark.parametrize(("n", "G", "p"), [(4000, 3, 50), (4000, 10, 3)])
def test_many_predictors_or_components(n, G, p):
    sample = Design(n, [1 / G] * G, n_predictors=p).draw(0)
    model = fitted(sample.X, sample.y, G)
    np.testing.assert_allclose(
        model.coef_[match_components(model, sample)], sample.coef, atol=0.25
    )


def large_model(kind):
    """Data with enough rows to be swept in pieces, and the options for one kind of model."""
    sample = Design(50_001, (0.4, 0.6), n_predictors=2).draw(1)
    rng = np.random.default_rng(0)
    n = len(sample.y)
    counts = rng.poisson(np.exp(sample.labels * 2 + sample.X[:, 0] / 2))
    options = {
        "weighted": {"sample_weight": rng.integers(0, 4, n)},
        "labelled": {"labels": np.where(rng.random(n) < 0.1, sample.labels, -1)},
        "concomitant": {"concomitant": sample.labels + rng.normal(size=n)},
        "t": {"outliers": "t"},
        "poisson": {"family": "poisson", "offset": rng.normal(0, 0.01, n)},
    }[kind]
    y = counts if kind == "poisson" else sample.y
    return sample.X, y, options | {"n_init": 6}


@quiet
@pytest.mark.parametrize("kind", ["weighted", "labelled", "concomitant", "t", "poisson"])
def test_pieces_change_nothing_but_rounding(kind, monkeypatch):
    X, y, options = large_model(kind)
    one, three = (fitted(X, y, n_jobs=k, **options) for k in (1, 3))
    assert one.log_likelihood_ == three.log_likelihood_
    np.testing.assert_array_equal(one.coef_, three.coef_)
    np.testing.assert_array_equal(one.labels_, three.labels_)
    assert one.c_path_.equals(three.c_path_)

    monkeypatch.setattr("cwr_nb._kernel.runner.PIECE", 10**9)
    whole = fitted(X, y, **options)
    assert whole.log_likelihood_ == pytest.approx(one.log_likelihood_, abs=1e-3)
    np.testing.assert_allclose(whole.coef_, one.coef_, atol=1e-4)
    np.testing.assert_allclose(
        whole.c_path_.to_numpy(float), one.c_path_.to_numpy(float), rtol=1e-3
    )


@quiet
@pytest.mark.parametrize("family", ["normal", "poisson"])
def test_a_fit_allocates_about_twice_the_data(family):
    sample = Design(500_000, (0.2, 0.3, 0.5), n_predictors=10).draw(0)
    counts = np.random.default_rng(0).poisson(np.exp(1.5 * sample.labels + 1))
    y = sample.y if family == "normal" else counts.astype(float)
    fitted(sample.X[:100], y[:100], family=family)
    tracemalloc.start()
    fitted(sample.X, y, 3, family=family, n_init=6)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < (2 if family == "normal" else 2.4) * (sample.X.nbytes + y.nbytes)
