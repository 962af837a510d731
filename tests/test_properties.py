"""What must hold for any data."""

import numpy as np
import pytest
from helpers import fitted, parameters, quiet, start_of
from hypothesis import given, settings
from hypothesis import strategies as st

from cwr_nb._kernel.problem import mixture_of, run_from
from cwr_nb._kernel.runner import Runner, run_em
from cwr_nb._search.standardize import standardize
from cwr_nb.method import EQUAL, FREE, Mixture, constrained, em
from cwr_nb.simulation import Design

pytestmark = [
    quiet,
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
]
seeds = st.integers(0, 2**31)
rules = st.sampled_from([FREE, EQUAL, constrained(0.1, 0.5), constrained(0.05, 0.01)])
signs = st.sampled_from([-1.0, 1.0])


@st.composite
def samples(draw, least=60, most=300, predictors=3):
    weights = draw(st.sampled_from([(0.5, 0.5), (0.3, 0.7), (0.25, 0.35, 0.4)]))
    intercepts = draw(st.sampled_from([1.0, 5.0])) * np.arange(len(weights))
    n = draw(st.integers(least, most))
    p = draw(st.integers(1, predictors))
    return Design(n, weights, intercepts, p).draw(draw(seeds))


@st.composite
def runs(draw):
    """A problem with any mix of weights, groups and covariates, and a rough start."""
    sample = draw(samples(200, 700, 9))
    rng = np.random.default_rng(sample.seed)
    n = len(sample.y)
    G = len(sample.weights)
    weights = rng.uniform(0.5, 2, n) if draw(st.booleans()) else None
    groups = rng.permutation(n) // 2 if draw(st.booleans()) else None
    q = draw(st.integers(0, 4))
    W = rng.normal(size=(n if groups is None else groups.max() + 1, q)) if q else None
    problem, _ = standardize(sample.X, sample.y, weights, groups, W)
    gate = np.zeros((G, q + 1)) if q else None
    lines = rng.normal(scale=0.3, size=(G, problem.d))
    return problem, Mixture(np.full(G, 1 / G), lines, np.ones(G), gate)


def oracle(problem, start, rule, **options):
    extras = {"row_weights": problem.row_weights, "groups": problem.groups, "W": problem.W}
    return em(start, problem.X, problem.y, rule, **extras, **options)


@given(runs(), rules)
def test_kernel_agrees_with_the_oracle(run, rule):
    problem, start = run
    mixture, history = oracle(problem, start, rule, tol=0, max_iter=8)
    result = run_em(problem, run_from(problem, start), rule, Runner(tol=0, max_iter=8))
    assert result.log_likelihood[0] == pytest.approx(history[-1], rel=1e-9)
    for name in ("coef", "variances", "gate"):
        expected = getattr(run_from(problem, mixture), name)
        np.testing.assert_allclose(getattr(result, name), expected, rtol=1e-9, atol=1e-9)


@given(runs(), rules)
def test_likelihood_never_falls(run, rule):
    problem, start = run
    assert np.diff(oracle(problem, start, rule, max_iter=40)[1]).min() > -1e-8
    starts = run_from(problem, start)
    reached = []
    for iterations in range(0, 60, 3):  # far enough for the accelerated steps
        result = run_em(problem, starts, rule, Runner(), max_iter=iterations)
        mixture = mixture_of(problem, result)
        reached.append(oracle(problem, mixture, rule, max_iter=0)[1][0])
        assert result.log_likelihood[0] == pytest.approx(reached[-1], rel=1e-9)
    assert np.diff(reached).min() > -1e-8


@given(
    samples(), st.floats(1e-6, 1) | st.sampled_from(["auto", "cv", "cv-1se", "k-deleted"])
)
def test_bounds_hold(sample, c):
    model = fitted(sample.X, sample.y, len(sample.weights), c=c, n_init=10)
    ratios = model.variances_ / model.target_variance_
    assert ratios.min() >= model.c_**0.5 * (1 - 1e-12)
    assert ratios.max() <= model.c_**-0.5 * (1 + 1e-12)
    assert (np.diff(model.weights_) >= 0).all()
    assert model.score_samples(sample.X, sample.y).sum() == pytest.approx(
        model.log_likelihood_
    )


@given(samples(), signs, st.floats(-8, 8), st.floats(-1000, 1000))
def test_units_of_y_do_not_matter(sample, sign, exponent, shift):
    a = sign * 10**exponent
    G = len(sample.weights)
    plain = fitted(sample.X, sample.y, G, n_init=20, cv=3)
    moved = fitted(sample.X, a * sample.y + a * shift, G, n_init=20, cv=3)
    assert moved.c_ == plain.c_
    np.testing.assert_array_equal(moved.labels_, plain.labels_)
    np.testing.assert_allclose(moved.variances_, a**2 * plain.variances_, rtol=1e-3)


@given(samples(), seeds)
def test_units_of_x_do_not_matter(sample, seed):
    rng = np.random.default_rng(seed)
    G, p = sample.coef.shape
    scales = rng.choice([-1, 1], p) * 10 ** rng.uniform(-8, 8, p)
    plain = fitted(sample.X, sample.y, G, n_init=20, cv=3)
    shifts = rng.uniform(-1000, 1000, p)
    moved = fitted((sample.X + shifts) * scales, sample.y, G, n_init=20, cv=3)
    assert moved.c_ == plain.c_
    np.testing.assert_array_equal(moved.labels_, plain.labels_)


@given(samples(), st.sampled_from(["equal", "free", "constrained"]), st.booleans())
def test_one_component_is_least_squares(sample, variance, intercept):
    model = fitted(sample.X, sample.y, 1, variance=variance, fit_intercept=intercept)
    design = np.column_stack([np.full(len(sample.y), intercept), sample.X])
    line = np.linalg.lstsq(design, sample.y)[0]
    np.testing.assert_allclose([*model.intercept_, *model.coef_[0]], line, atol=1e-9)
    assert model.variances_[0] == pytest.approx(np.mean((sample.y - design @ line) ** 2))


@given(
    samples(150),
    st.sampled_from([{"variance": "equal"}, {"variance": "free"}, {"c": 0.3}, {}]),
)
def test_integer_weights_equal_repeated_rows(sample, options):
    counts = np.random.default_rng(sample.seed).integers(0, 4, len(sample.y))
    G = len(sample.weights)
    options = options | start_of(sample)
    weighted = fitted(sample.X, sample.y, G, counts, **options)
    repeated = fitted(
        sample.X.repeat(counts, axis=0), sample.y.repeat(counts), G, **options
    )
    assert weighted.c_ == repeated.c_
    np.testing.assert_allclose(
        parameters(weighted), parameters(repeated), rtol=1e-6, atol=1e-6
    )
    np.testing.assert_array_equal(weighted.labels_.repeat(counts), repeated.labels_)
    assert weighted.bic(sample.X, sample.y, counts) == pytest.approx(
        repeated.selection_["bic"][0]
    )


@settings(max_examples=15)
@given(samples(), seeds, st.sampled_from([3, [1, 2, 3]]))
def test_one_seed_gives_one_result_for_any_n_jobs(sample, seed, G):
    one = fitted(sample.X, sample.y, G, random_state=seed, n_jobs=1, n_init=40)
    two = fitted(sample.X, sample.y, G, random_state=seed, n_jobs=2, n_init=40)
    np.testing.assert_array_equal(parameters(one), parameters(two))
    assert one.c_path_.equals(two.c_path_)
    assert one.selection_.equals(two.selection_)
