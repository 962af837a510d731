"""Any column name works in any term, and every remedy runs."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import quiet

from cwr_nb import fit

pytestmark = quiet
NAMES = [
    *["yield", "None", "µg", "CO₂", "I", "C", "log", "np", "center", "g", "2023"],
    *["a b", "a:b", "a.b", "a~b", "a+b", "a(b", "a{b}", "it's", 'a"b', "a\\b", "a[0]"],
]
TERMS = [
    "{0}",
    "center({0}) + center(a_b)",
    "bs({0}, df=4)",
    "poly({0}, 2)",
    "I({0}**2)",
    "{{{0} * a_b}}",
    "np.log({0}) + log({0} + 1)",
    "C({0} > 2)",
    "scale({0}):a_b",
]
rng = np.random.default_rng(0)
N = 400
values, other, errors = rng.uniform(1, 3, N), rng.normal(size=N), rng.normal(size=N)
PLAIN = pd.DataFrame({"v": values, "a_b": other, "y": errors})


@cache
def plain_predictions(term):
    return fit(f"y ~ {term.format('v')}", PLAIN, n_components=1).predict(PLAIN)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.usefixtures("no_checks")
def test_a_name_changes_no_term(name):
    awkward = PLAIN.rename(columns={"v": name})
    for term in TERMS:
        expected = plain_predictions(term)
        model = fit(f"y ~ {term.format(f'`{name}`')}", awkward, n_components=1)
        restored = pickle.loads(pickle.dumps(model))
        np.testing.assert_allclose(restored.predict(awkward[:5]), expected[:5])


@pytest.mark.parametrize("name", ["µg", "CO₂", "I", "np"])
def test_a_name_needs_no_backticks_and_outlasts_the_rows(name):
    data = pd.DataFrame({name: values, "y": errors})
    model = fit(f"y ~ center({name}) + I(np.log({name})**2)", data, n_components=1)
    bare = pickle.loads(pickle.dumps(model.without_data()))
    np.testing.assert_allclose(bare.predict(data[:5]), model.predict(data)[:5])


def assert_remedy_runs(check, data, **arguments):
    arguments |= {"random_state": 0, "variance": "equal"}
    model = fit(data=data, **arguments)
    found = model.check().loc[check]
    better = fit(data=data, **arguments | found["remedy"])
    gain = model.selection_["bicc"].min() - better.selection_["bicc"].min()
    assert gain > 0.75 * found["gain"] > 0


UPPER = rng.logistic(size=N) < 4 * (values - 2)
PERSON, VISIT = np.divmod(np.arange(N), 5)
SLOPES = rng.normal(size=N)[PERSON] * VISIT
DRIFT = errors.reshape(-1, 5).cumsum(axis=1).ravel()


@pytest.mark.parametrize("name", ["yield", "µg", "I", "g", "a b", "a:b", "a~b", "a+b"])
def test_remedies_spell_a_name(name):
    one = {"formula": f"y ~ `{name}`", "n_components": 1}
    assert_remedy_runs("curvature", {name: values, "y": 9 * values**2 + errors}, **one)
    two = one | {"n_components": 2}
    assert_remedy_runs("membership", {name: values, "y": 6 * UPPER + errors}, **two)
    panel = {name: VISIT, "id": PERSON}
    one |= {"groups": "id", "random_effects": "Intercept"}
    assert_remedy_runs("personal_slopes", panel | {"y": SLOPES + errors}, **one)
    shuffled = pd.DataFrame(panel | {"y": DRIFT}).sample(frac=1, random_state=0)
    assert_remedy_runs("serial_correlation", shuffled, **one)


@pytest.mark.parametrize("term", ["{x * 2}", "{x}", "log(x)", "{(x - 1) * (x + 1)}"])
def test_a_concomitant_remedy_spells_an_expression(term):
    data = {"x": values, "z": other, "y": 6 * UPPER + errors}
    assert_remedy_runs("membership", data, formula=f"y ~ z + {term}", n_components=2)


@pytest.mark.parametrize("response", ["{`a~b` / 2}", "`a~b`", "I(2 * `a~b`)"])
def test_a_shifted_response_is_spelled(response):
    y = np.exp(values + errors).round(1)
    y[0] = 0
    formula = f"{response} ~ {{x * 2}}"
    assert_remedy_runs("skew", {"x": values, "a~b": y}, formula=formula, n_components=1)


@pytest.mark.parametrize(
    "term", ["bs(x, df=100000)", "cr(x, 50000)", "poly(x, degree=9999)"]
)
def test_a_huge_basis_is_refused_before_it_is_built(term):
    with pytest.raises(ValueError, match=r"asks for [\d,]+ columns; the limit is 1,000"):
        fit(f"y ~ {term}", {"x": values, "y": errors})
