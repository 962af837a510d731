import numpy as np
import pandas as pd
import pytest
from direct import hessian_of

from cwr_nb import ClusterwiseRegression

quiet = pytest.mark.filterwarnings("ignore::cwr_nb.ClusterwiseWarning")
BESIDE = "groups", "concomitant", "labels", "offset", "trials"


def fitted(X, y, G=2, sample_weight=None, **options):
    beside = {name: options.pop(name) for name in BESIDE if name in options}
    model = ClusterwiseRegression(G, **{"random_state": 0, "progress": False, **options})
    return model.fit(X, y, sample_weight, **beside)


def numerical_errors(log_likelihood, point, h=1e-4):
    """Standard errors from a Hessian by central differences."""
    hessian = hessian_of(log_likelihood, point, h)
    return np.sqrt(np.diag(np.linalg.inv(-hessian)))


def start_of(sample):
    return {
        "weights_init": sample.weights,
        "intercept_init": sample.intercept,
        "coef_init": sample.coef,
        "variances_init": sample.variances,
    }


def parameters(model):
    return np.column_stack(
        [model.weights_, model.intercept_, model.coef_, model.variances_]
    )


def assert_finite(model):
    assert np.isfinite(parameters(model)).all()
    assert np.isfinite(model.log_likelihood_)
    assert np.isclose(model.weights_.sum() + model.noise_weight_, 1)
    assert (model.variances_ > 0).all()


def rows_values_in(stored, table):
    """The columns of which a pickle holds a distinctive value, as a float or as text."""
    floats = [
        np.frombuffer(stored, order, (len(stored) - offset) // 8, offset)
        for offset in range(8)
        for order in ("<f8", ">f8")
    ]
    numbers = np.concatenate(floats)
    numbers = np.sort(numbers[np.isfinite(numbers)])
    found = []
    for name, column in table.select_dtypes(float).items():
        counts = column[column.round(6) != column].value_counts()
        values = counts.index[counts < 5].to_numpy()
        margins = 1e-12 * np.abs(values)
        between = numbers.searchsorted(values + margins) - numbers.searchsorted(
            values - margins
        )
        if between.any() or any(f"{value:.12f}"[:9].encode() in stored for value in values):
            found.append(name)
    return found


def panel(n_groups=300, rows=4, seed=0):
    """Groups whose component depends on w, with log-odds 0.5 + 1.5 w for the second."""
    rng = np.random.default_rng(seed)
    w = rng.normal(size=n_groups)
    second = rng.logistic(size=n_groups) < 0.5 + 1.5 * w
    sizes = rng.integers(1, 2 * rows, n_groups)
    owner = rng.permutation(np.repeat(np.arange(n_groups), sizes))
    x = rng.normal(size=len(owner))
    z = second[owner]
    y = np.where(z, rng.normal(3 - x, 1.0), rng.normal(2 * x, 0.5))
    ids = [f"customer {k}" for k in owner]
    return pd.DataFrame({"y": y, "x": x, "w": w[owner], "id": ids, "truth": z.astype(int)})
