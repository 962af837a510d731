"""Choosing the number of components."""

import numpy as np
import pytest
from helpers import fitted, parameters, quiet

from cwr_nb import ClusterwiseWarning, datasets
from cwr_nb.simulation import Design


@pytest.mark.parametrize("criterion", ["bicc", "bic", "icl", "cv"])
def test_true_number_is_found(sample, criterion):
    model = fitted(sample.X, sample.y, range(1, 4), criterion=criterion, n_init=20, cv=5)
    table = model.selection_
    assert model.n_components_ == 2
    assert table["selected"].tolist() == [False, True, False]
    columns = {"log_likelihood", "c", "smallest_component", "bic", "aic", "icl", criterion}
    assert columns <= set(table)
    for name in ("bic", "aic", "icl"):
        assert table[name][1] == pytest.approx(getattr(model, name)(sample.X, sample.y))


def test_aic_is_used_when_asked(sample):
    table = fitted(sample.X, sample.y, range(1, 5), criterion="aic").selection_
    assert table["aic"][table["eligible"]].idxmin() == table["selected"].idxmax()


def test_winner_equals_the_fit_asked_for_alone(sample):
    chosen = fitted(sample.X, sample.y, [3, 1, 2])
    alone = fitted(sample.X, sample.y, 2)
    np.testing.assert_array_equal(parameters(chosen), parameters(alone))


def test_one_line_is_usually_called_one():
    samples = [Design(100, (1,)).draw(seed) for seed in range(20)]
    assert sum(fitted(s.X, s.y, [1, 2, 3]).n_components_ == 1 for s in samples) >= 19


def test_thin_component_does_not_win(sample):
    y = sample.y + 50 * (np.arange(200) < 4)
    model = fitted(sample.X, y, [1, 2, 3], adapt=False)
    assert model.selection_["bic"].idxmin() == 2
    assert model.n_components_ != 3
    assert "scored better" in str(model.summary())
    with pytest.warns(ClusterwiseWarning, match="Every candidate"):
        assert fitted(sample.X, y, [3, 4], adapt=False).n_components_ == 3


def test_collapsed_free_fit_does_not_win():
    iris = datasets.load_iris()
    model = fitted(iris["sepal_width"], iris["petal_width"], range(1, 5), variance="free")
    assert not model.degenerate_


@quiet
def test_levels_of_a_rating_scale_are_not_components_but_exact_lines_are(sample):
    ratings = np.clip(np.round(sample.X[:, 0]), -1, 1)
    assert not fitted(sample.X[:, 1], ratings, range(1, 5)).degenerate_
    exact = sample.intercept[sample.labels] + sample.X[:, 0]
    assert fitted(sample.X, exact, range(1, 4)).n_components_ == 2
