"""With many predictors the kernel leaves out negligible rows, and must still be exact."""

import numpy as np
import pytest
from helpers import fitted

from cwr_nb._kernel import blocks
from cwr_nb._kernel.problem import Problem, mixture_of, run_from, with_exposure
from cwr_nb._kernel.runner import Runner, run_em
from cwr_nb.method import FREE, Mixture, em
from cwr_nb.method._counts import Poisson
from cwr_nb.method._families import NORMAL
from cwr_nb.method._outliers import Noise, StudentT
from cwr_nb.simulation import Design

pytestmark = pytest.mark.filterwarnings("ignore")


def lines(p, seed=0, n=1500):
    """Three lines far enough apart that most memberships are negligible, but not all."""
    rng = np.random.default_rng([p, seed])
    X = np.column_stack([np.ones(n), rng.normal(size=(n, p))])
    coef = rng.normal(size=(3, p + 1))
    labels = rng.choice(3, n, p=(0.15, 0.35, 0.5))
    return X, coef, (X * coef[labels]).sum(axis=1), rng


def problem_of(X, y, family):
    ones = np.ones(len(y))
    problem = Problem(
        columns=np.array([*X.T, y]),
        row_weights=ones,
        weights=ones,
        size=float(len(y)),
        family=family,
    )
    return with_exposure(problem, family)


def assert_steps_agree(start, X, y, steps=4, rtol=1e-9):
    problem = problem_of(X, y, start.family)
    run = run_em(problem, run_from(problem, start), FREE, Runner(tol=0, max_iter=steps))
    expected, history = em(start, X, y, FREE, tol=0, max_iter=steps)
    assert run.log_likelihood[0] == pytest.approx(history[-1], rel=rtol)
    np.testing.assert_allclose(mixture_of(problem, run).coef, expected.coef, atol=rtol)
    np.testing.assert_allclose(run.variances[0], expected.variances, rtol=10 * rtol)


@pytest.mark.parametrize("p", [blocks.WIDE - 2, blocks.WIDE - 1, 24, 27, 30, 31, 50])
def test_each_step_is_numpys(p):
    X, coef, mean, rng = lines(p)
    start = Mixture(np.full(3, 1 / 3), rng.normal(coef, 0.05), np.full(3, 0.3))
    assert_steps_agree(start, X, rng.normal(mean, 0.3))


@pytest.mark.parametrize(
    "family",
    [
        NORMAL,
        StudentT(shape=4, least=4, most=4),
        Noise(shape=0.1, least=0.1, most=0.1, low=-60, high=60),
    ],
)
def test_with_sorted_rows_far_rows_and_outliers(family):
    X, coef, mean, rng = lines(30)
    y = rng.normal(mean, 0.1)
    order = np.argsort(mean - X @ coef[0])
    X[:3, 1:] *= 30
    y[:3] *= 30
    y[3:6] = 40
    start = Mixture(np.full(3, 1 / 3), coef, np.full(3, 0.05), family=family)
    assert_steps_agree(start, X[order], y[order], rtol=1e-8)


def test_a_component_with_only_tiny_memberships_keeps_its_rows():
    X, coef, mean, rng = lines(30)
    coef[2] = coef[1] + 0.01
    start = Mixture(np.array([0.5, 0.5, 1e-11]), coef, np.ones(3))
    assert_steps_agree(start, X, rng.normal(mean, 0.3), steps=1, rtol=1e-7)


def test_a_count_far_above_its_mean_keeps_its_pull():
    X, coef, _, rng = lines(30)
    X[:, 1] = 0.0
    X[1::2, 1] = 40.0  # a mean of nothing in half the rows
    y = np.where(X[:, 1] > 0, 0, rng.poisson(5, len(X))).astype(float)
    y[1] = 50
    coef[0] = 0
    coef[0, :2] = 1.6, -1
    problem = problem_of(X, y, Poisson())
    start = run_from(problem, Mixture(np.ones(1), coef[:1], np.ones(1), family=Poisson()))
    line = run_em(problem, start, FREE, Runner(tol=1e-13)).coef[0, 0]
    np.testing.assert_allclose(X.T @ (y - np.exp(X @ line)), 0, atol=1e-3)


def test_known_groups_give_each_components_least_squares():
    sample = Design(1200, (0.4, 0.6), n_predictors=30).draw(0)
    model = fitted(sample.X, sample.y, groups=sample.labels * 1000 + np.arange(1200) // 40)
    for g in range(2):
        own = model.labels_ == g
        X = np.column_stack([np.ones(own.sum()), sample.X[own]])
        expected = np.linalg.lstsq(X, sample.y[own])[0]
        np.testing.assert_allclose(model.coef_[g], expected[1:], atol=1e-8)
