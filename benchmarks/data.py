"""The benchmark's data sets, as the columns y, x1 ... xp, w, id."""

import numpy as np

from cwr_nb import datasets
from cwr_nb.simulation import Design

TRIALS = 20  # of each binomial row
VISITS = 6  # of each person
GROUP_SIZES = {"groups": 10, "random": VISITS}


def simulated(n: int, p: int, G: int = 3, feature: str = "") -> np.ndarray:
    """The paper's design, with a concomitant variable, groups, or groups' own levels."""
    weights = (0.2, 0.3, 0.5) if G == 3 else [1 / G] * G
    truth = Design(G, weights, n_predictors=p).draw(0)
    rng = np.random.default_rng(0)
    ids = np.arange(n) // GROUP_SIZES.get(feature, 1)
    w = rng.normal(size=n)
    odds = np.log(weights)
    if feature == "concomitant":
        odds = odds + np.outer(w, np.linspace(-1, 1, G))
    labels = (odds + rng.gumbel(size=(n, G))).argmax(axis=1)[ids]
    X = rng.normal(size=(p, n))
    means = truth.intercept[labels] + (X * truth.coef[labels].T).sum(axis=0)
    if feature == "random":
        means += w[ids]
    y = rng.normal(means, np.sqrt(truth.variances[labels]))
    return np.vstack([y, X, w, ids])


CUTS = -3, -1, 1, 3


def ratings(people: int) -> np.ndarray:
    """Ratings along one line in time, with a level for each person."""
    rng = np.random.default_rng(0)
    who, t = np.divmod(np.arange(people * VISITS), VISITS)
    y = np.digitize(rng.logistic(rng.normal(0, 1.5, people)[who] + 0.4 * t - 1), CUTS)
    return np.vstack([y, t, 0 * t, who]).astype(float)


def counts(n: int, p: int, family: str) -> np.ndarray:
    """Three components of a family with a link."""
    rng = np.random.default_rng(0)
    slopes = rng.uniform(-0.7, 0.7, (3, p)) / np.sqrt(p)
    X = rng.normal(size=(p, n))
    labels = rng.choice(3, n, p=(0.2, 0.3, 0.5))
    lines = 1.5 * (labels - 1) + (X * slopes[labels].T).sum(axis=0)
    if family == "poisson":
        y = rng.poisson(np.exp(2 + lines))
    elif family == "gamma":  # mild slopes, since flexmix's inverse link must stay positive
        y = rng.gamma(20, np.exp(1.5 * (labels - 1) * 0.8 + lines / 5) / 20)
    elif family == "beta":
        y = rng.beta(40 / (1 + np.exp(-lines)), 40 / (1 + np.exp(lines)))
    elif family == "ordinal":
        y = np.digitize(rng.logistic(3 * lines), CUTS)
    else:
        y = rng.binomial(TRIALS, 1 / (1 + np.exp(-lines)))
    return np.vstack([y, X, np.full(n, TRIALS), np.zeros(n)])


def iris() -> np.ndarray:
    columns = datasets.load_iris()[["petal_width", "sepal_width"]].to_numpy().T
    return np.vstack([columns, np.zeros((2, 150))])


def two_lines(n: int, feature: str = "") -> np.ndarray:
    """Two components with two predictors, for choosing G under each kind of model."""
    rng = np.random.default_rng(0)
    X = np.array([rng.uniform(-1, 1, n), rng.normal(size=n)])
    w = rng.normal(size=n)
    ids = np.arange(n) // GROUP_SIZES.get(feature, 1)
    log_odds = 0.4 + (feature == "concomitant") * w
    upper = (rng.logistic(size=n) < log_odds)[ids]
    line = np.where(upper, 4 + 2 * X[0], -X[0]) + X[1] / 2
    y = rng.normal(line, np.where(upper, 1, 0.6))
    if feature == "random":
        y += w[ids]
    if feature in ("poisson", "negative_binomial"):
        mean = np.exp(2 + line / 2)
        if feature == "negative_binomial":
            mean *= rng.gamma(10, 1 / 10, n)
        y = rng.poisson(mean)
    return np.vstack([y, X, w, ids])


def far_apart(n: int) -> np.ndarray:
    """Two parallel lines, eight standard deviations apart, on which flexmix is quick."""
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, n)
    y = rng.normal(x + 8 * (rng.random(n) < 0.4))
    return np.vstack([y, x, np.zeros((2, n))])


def panel(people: int, kind: str, G: int = 2) -> np.ndarray:
    """People with levels of their own, for one kind of model. Those of a second class decline."""
    rng = np.random.default_rng(0)
    ids, t = np.divmod(np.arange(people * VISITS), VISITS)
    declines = (rng.random(people) < 0.6) & (G == 2)
    levels = rng.normal(0, 2, people)
    slopes = np.zeros(people)
    errors = rng.normal(size=(people, VISITS))
    if kind == "proportional":
        spreads = np.where(declines, 1.5, 0.3)
        levels *= spreads
        slopes = rng.normal(0, 0.3 * spreads)
    if kind == "ar1":
        lags = np.abs(np.subtract.outer(range(VISITS), range(VISITS)))
        errors = errors @ np.linalg.cholesky(0.7**lags).T
    if kind in ("noise", "t"):
        errors[rng.random(errors.shape) < 0.01] *= 20
    line = 6 + levels[ids] + (slopes - 1.2 * declines)[ids] * t
    y = line + errors.ravel()
    if kind == "censored":
        y = y.clip(0)
    if kind == "poisson":
        y = rng.poisson(np.exp(line / 4))
    if kind == "negative_binomial":
        y = rng.poisson(np.exp(line / 4) * rng.gamma(10, 1 / 10, len(t)))
    if kind == "binomial":
        y = rng.binomial(TRIALS, 1 / (1 + np.exp(1 - line / 4)))
    return np.vstack([y, t, np.zeros(len(t)), ids])


def with_floor(columns: np.ndarray, share: float) -> tuple[np.ndarray, float]:
    """The columns with this share of the responses raised to a floor, and the floor."""
    floor = float(np.quantile(columns[0], share))
    return np.vstack([columns[0].clip(floor), columns[1:]]), floor


def with_small_component(n: int, p: int, G: int, share: float) -> np.ndarray:
    """The paper's design, in which the first component has only this share of the rows."""
    weights = [share, *[(1 - share) / (G - 1)] * (G - 1)]
    sample = Design(n, weights, n_predictors=p).draw(0)
    return np.vstack([sample.y, sample.X.T, np.zeros((2, n))])


def choices(people: int, tasks: int = 8, options: int = 3) -> np.ndarray:
    """Three classes that choose by four attributes. The column w numbers the tasks."""
    rng = np.random.default_rng(0)
    row = np.arange(people * tasks * options)
    who = row // (tasks * options)
    X = rng.normal(size=(4, len(row)))
    tastes = rng.normal(size=(4, 3))[:, rng.integers(3, size=people)[who]]
    utility = ((X * tastes).sum(axis=0) + rng.gumbel(size=len(row))).reshape(-1, options)
    chosen = utility == utility.max(axis=1, keepdims=True)
    return np.vstack([chosen.ravel(), X, row // options + 1, who])  # flexmix counts from 1


def from_one(columns: np.ndarray) -> np.ndarray:
    """The rows whose count is not zero."""
    return np.ascontiguousarray(columns[:, columns[0] > 0])
