"""The sampled search, and other shapes than the paper's."""

import numpy as np
import pytest
from helpers import fitted, parameters, start_of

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
