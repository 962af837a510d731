"""Few quadrature points, where the kernel finds that they suffice, change no answer."""

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from scipy.special import expit

from cwr_nb import fit
from cwr_nb._kernel import quadrature

pytestmark = quiet
LEVELS = {
    "groups": "id",
    "random_effects": "Intercept",
    "random_state": 0,
    "progress": False,
}
# The hard ones have groups that are all zeros, or all at the floor, beside ordinary groups.
KINDS = {
    "large counts": (
        {"family": "poisson"},
        lambda line, rng: rng.poisson(np.exp(3 + line / 2)),
    ),
    "rare counts": ({"family": "poisson"}, lambda line, rng: rng.poisson(np.exp(line - 4))),
    "yes or no": (
        {"family": "binomial"},
        lambda line, rng: rng.binomial(1, expit(2 * line)),
    ),
    "a floor": ({"censored": (0, None)}, lambda line, rng: rng.normal(line, 0.3).clip(0)),
    "t errors": ({"outliers": "t"}, lambda line, rng: line + rng.standard_t(4, len(line))),
}


def panel(kind, people, visits):
    rng = np.random.default_rng(3)
    who = np.arange(people).repeat(rng.integers(visits // 2, 2 * visits, people))
    x = rng.uniform(-1, 1, len(who))
    line = np.where(who % 3, x, 1 - x) + rng.normal(0, 1.5, people)[who]
    return pd.DataFrame({"id": who, "x": x, "y": KINDS[kind][1](line, rng)})


@pytest.mark.parametrize("kind", KINDS)
def test_long_groups_get_the_likelihood_of_the_full_rule(kind, monkeypatch):
    rows = panel(kind, people=18, visits=200)
    options = KINDS[kind][0] | LEVELS | {"n_init": 3}
    if "family" not in options:
        options["variance"] = "equal"
    model = fit("y ~ x", rows.sample(frac=1, random_state=0), **options)
    assert model.score(rows) * len(rows) == pytest.approx(model.log_likelihood_, abs=2e-4)
    monkeypatch.setattr(quadrature, "LONG_GROUP", np.inf)
    full = fit("y ~ x", rows.sample(frac=1, random_state=0), **options)
    assert model.log_likelihood_ == pytest.approx(full.log_likelihood_, abs=1e-3)


def test_a_coarse_quick_look_reports_precise_likelihoods(monkeypatch):
    rows = panel("yes or no", people=1800, visits=4)
    options = {"family": "binomial", "n_components": [1, 2, 3], "adapt": False, **LEVELS}
    coarse = fit("y ~ x", rows, **options)
    monkeypatch.setattr(
        quadrature, "FEW_POINTS", quadrature.rule_for(coarse._fitted().mixture.family)
    )
    precise = fit("y ~ x", rows, **options)
    assert coarse.n_components_ == precise.n_components_ == 2
    assert coarse.log_likelihood_ == pytest.approx(precise.log_likelihood_, abs=1e-3)
    found, expected = (each.selection_["log_likelihood"] for each in (coarse, precise))
    np.testing.assert_allclose(found[0], expected[0], atol=0.05)
