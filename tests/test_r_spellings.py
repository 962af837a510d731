"""What R users type either works, or gets a hint with a spelling that does."""

import re
import warnings
from collections import UserDict

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import fitted, quiet

import cwr_nb
from cwr_nb._inputs.r_spellings import FAMILIES, FUNCTIONS, RENAMED, REWRITTEN, SYNTAX

pytestmark = quiet
N = 120
rng = np.random.default_rng(0)
data = pd.DataFrame(
    {
        "y": rng.normal(20, 1, N) + np.repeat(rng.normal(size=N // 4), 4),
        "x": rng.uniform(1, 9, N),
        "z": rng.uniform(1, 9, N),
        "t": np.arange(N) % 4,
        "id": np.arange(N) // 4,
        "g": rng.choice(list("abc"), N),
        "p": rng.uniform(0.1, 0.9, N),
        "n": rng.integers(8, 20, N),
        "a": rng.integers(0, 5, N),
        "b": rng.integers(1, 5, N),
        "flag": rng.random(N) < 0.5,
        "Sepal.Width": rng.uniform(1, 3, N),
        "net pay": rng.uniform(1, 3, N),
    }
)
data["ill"] = np.where(data["flag"], "yes", "no")
data["said"] = np.where(data["flag"], "TRUE", "FALSE")
data["digit"] = np.where(data["flag"], "1", "0")
data["arm"] = pd.Categorical(np.where(data["flag"], "drug", "none"), ["none", "drug"])


def fit(formula="y ~ x", data=data, **arguments):
    return cwr_nb.fit(formula, data, **{"n_components": 1, "random_state": 0} | arguments)


def as_arguments(code, table=data):
    return eval(f"dict({code})", {"np": np, "data": table})


def refusal(formula="y ~ x", table=data, **arguments):
    with pytest.raises(ValueError) as error:
        fit(formula, table, **arguments)
    return str(error.value)


def assert_same_fit(model, expected):
    assert model.log_likelihood_ == pytest.approx(expected.log_likelihood_, abs=1e-6)


@pytest.mark.parametrize("hint", [*FUNCTIONS.values(), *SYNTAX.values()], ids=lambda h: h.r)
def test_each_hint_is_given_for_its_example_and_runs(hint):
    assert f"write {hint.ours}" in refusal(f"y ~ z + {hint.r}")
    assert np.isfinite(fit(f"y ~ z + {hint.ours}").log_likelihood_)


@pytest.mark.parametrize(
    ("term", "hint"),
    [
        ("as.factor(t):x", "C(g)"),
        ('factor(g, levels = c("b", "a", "c"))', "C(g)"),
        ("poly(x, 2, raw=T)", "raw=True"),
        ("scale(x, center = TRUE, scale = FALSE)", "True"),
        ("splines::ns(x, df = 3)", "cr(x"),
        ("I((x - 1)^2)", "**2"),
        ("I(x^-1) + I(z^(1/2))", "**2"),
        ("I(x > 6 | z > 3 && t == 1)", "(x > 3) & (t > 1)"),
        ('z * (g == "a")', "I(x > 3)"),
        ('d[["z"]] + d[, "t"]', "the table's column"),
        ("net.pay", "`net pay`"),
        ("s(x, k = 4)", "not penalized"),
        ("x + offset(log(n))", "offset=np.log"),
    ],
)
def test_other_forms_get_their_hint(term, hint):
    assert hint in refusal(f"y ~ {term}")


@pytest.mark.parametrize(
    "term", ["(1|id)", "(t | id)", "(1 + t || id)", "(1|id) + (0 + t|id)"]
)
def test_random_effects_become_arguments(term):
    message = refusal(f"y ~ t + {term}")
    assert "groups='id', random_effects=" in message and "one level" not in message


@pytest.mark.parametrize("term", ["(1 | g/id)", "(1 | g:id)", "(1 | g) + (t | id)"])
def test_a_second_level_is_said_not_to_fit(term):
    message = refusal(f"y ~ t + {term}")
    assert "one level of groups" in message and "groups='g'" not in message


def test_a_bar_alone_is_flexmixs_grouping():
    assert "In place of | id, pass groups='id'" in refusal("y ~ x | id")


@pytest.mark.parametrize("response", ["a + b", "log(y) + `net pay`", "cbind(a, b)"])
def test_several_responses_are_not_summed(response):
    message = refusal(f"{response} ~ t")
    assert "one response" in message and "I(" not in message


def test_the_advice_for_several_responses_runs():
    assert "pd.melt" in refusal("a + b ~ t")
    long = pd.melt(data, ["id", "x"], ["a", "b"])
    assert len(fit("value ~ variable * x", long, groups="id").terms_) == 3


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas])
@pytest.mark.parametrize("response", ["ill", "said", "arm"])
def test_a_binary_response_gets_its_coding(response, kind):
    table = kind(data)
    formula = re.search(r"write (.*~ x)", refusal(f"{response} ~ x", table))[1]
    slopes = fit(formula, table, family="binomial").coef_
    np.testing.assert_allclose(abs(slopes), abs(fit("flag ~ x", family="binomial").coef_))


def test_the_first_level_is_the_failure():
    assert "I(arm == 'drug')" in refusal("arm ~ x", family="binomial")
    assert "I(ill == 'yes')" in refusal("ill ~ x")


@pytest.mark.parametrize(
    ("written", "hint"),
    [
        ({"formula": "cbind(a, n - a) ~ x", "family": "binomial"}, "trials='n'"),
        ({"formula": "Surv(y, flag) ~ x"}, "censored=(floor, ceiling)"),
        ({"groups": "~ id"}, "Did you mean 'id'"),
        ({"sample_weight": "d$n"}, "the table's column"),
        ({"concomitant": "~ factor(t)"}, "C(g)"),
        ({"concomitant": "FLXPmultinom(~ z)"}, "concomitant='~ w'"),
        ({"shared": "~ x"}, "a list of terms"),
        ({"shared": {"x": [0, 1]}}, "shared=['x']"),
        ({"groups": "id", "random_effects": "~ 1"}, "random_effects=['Intercept'"),
        ({"random_effects": "~ x | id"}, "groups="),
    ],
)
def test_arguments_written_as_in_r(written, hint):
    assert hint in refusal(**written)


TWO = {"n_components": 2, "c": 0.5, "n_init": 2}


@pytest.mark.parametrize(
    "term",
    ["x %in% g", "g/x", "(x + z)^2", "Sepal.Width:x", "-1 + x", "scale(x)", "poly(x, 2)"],
)
def test_what_works_as_in_r(term):
    assert np.isfinite(fit(f"y ~ {term}").log_likelihood_)


@pytest.mark.parametrize("y", [data["ill"], data["ill"].tolist(), data["arm"]])
def test_a_binary_array_gets_its_coding(y):
    with pytest.raises(ValueError, match="two categories") as error:
        fitted(data["x"], y, 1, family="binomial")
    coding = re.search(r"write y=(.*)\.", str(error.value))[1]
    np.testing.assert_array_equal(eval(coding, {"np": np, "y": y}), data["flag"])


@pytest.mark.parametrize("response", ["1/y", "y - z", "y + 1"])
def test_arithmetic_that_would_not_be_computed_is_refused(response):
    with pytest.raises(ValueError, match=r"write I\(.*y.*\)"):
        fit(f"{response} ~ x")


def test_a_concomitant_needs_no_tilde():
    assert_same_fit(fit(concomitant="z + t", **TWO), fit(concomitant="~ z + t", **TWO))


def test_terms_to_test_are_no_mapping():
    with pytest.raises(ValueError, match=re.escape("write terms=['x']")):
        fit(**TWO).test_equal(UserDict(x=[0, 1]))


def test_a_start_in_another_order_is_refused():
    start = data["flag"].sort_values()
    with pytest.raises(ValueError, match="index of init has the same labels"):
        fit(init=start, **TWO)
    with pytest.raises(ValueError, match="index of init has the same labels"):
        fitted(data[["x"]], data["y"], init=start, c=0.5)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit(init=start.loc[data.index], **TWO)
    assert not any("index of" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("ours", RENAMED)
def test_a_renamed_argument_is_named(ours):
    known = {*cwr_nb.ClusterwiseRegression().get_params(), *cwr_nb.fit.__kwdefaults__}
    assert ours in known
    for theirs in RENAMED[ours]:
        with pytest.raises(TypeError, match=f"did you mean '{ours}'"):
            fit(**{theirs: 2})


@pytest.mark.parametrize("theirs", REWRITTEN)
def test_a_rewritten_argument_gets_an_example_that_runs(theirs):
    with pytest.raises(TypeError, match="; write ") as error:
        fit(**{theirs: 2})
    example = re.search(r"write (.*?)(?: (?:for|with|or|as) |\.$)", str(error.value))[1]
    usual = {"formula": "a ~ x", "n_components": 2, "n_init": 2}
    if theirs in ("nwg", "cor"):  # which are lcmm's, for models of this kind
        usual |= {"groups": "id", "random_effects": "Intercept"}
    model = fit(**usual | as_arguments(example))
    assert np.isfinite(model.log_likelihood_)


@pytest.mark.parametrize("ours", FAMILIES)
def test_a_family_gets_our_name(ours):
    for theirs in FAMILIES[ours]:
        assert f"write {ours}." in refusal(family=f"{theirs.title()}()")
    formula = "I(flag + 1) ~ x" if "gamma" in ours or "truncated" in ours else "flag ~ x"
    options = as_arguments(ours)
    if "choice" in ours:
        formula = "I(y > 0) ~ x"
        rows = data[:40].assign(y=np.arange(40) % 2)
        model = cwr_nb.fit(formula, rows, task=np.arange(40) // 2, **options)
    else:
        model = fit(formula, **options)
    assert np.isfinite(model.log_likelihood_)


def test_the_callers_own_names_are_not_rs():
    def factor(values):
        return 2 * values

    T = 3.0  # noqa: F841 (the formula sees it)
    formula = "y ~ factor(t) + I(x / T)"
    assert len(cwr_nb.fit(formula, data, n_components=1).terms_) == 2
    with pytest.raises(ValueError, match="no column 'nothing'"):
        cwr_nb.fit(f"{formula} + nothing", data)


@pytest.mark.parametrize(
    "term",
    [
        "I(flag ^ flag)",
        "I(flag ^ (x > 3))",
        "I((x > 3) & (z > 3))",
        "x %in% g",
        "(x + z)^2",
        "Sepal.Width + log(`Sepal.Width`)",
        "{x.apply(lambda v: v if v > 1 else 0)}",
        "C(g, contr.treatment('b'))",
        "poly(x, 2, True)",
        "I(g == 'd$x')",
    ],
)
def test_another_error_in_a_working_formula_stands(term):
    with pytest.raises(ValueError, match="missing values") as error:
        fit(f"y ~ {term}", data.assign(y=data["y"].shift()), missing="raise")
    assert "In place of" not in str(error.value)


@pytest.mark.parametrize(
    "formula",
    [
        "",
        "~",
        "y ~ (",
        "y ~ )(",
        "y ~ (|)",
        "y ~ factor()",
        "y ~ `",
        "cbind(,) ~ x",
        "y ~ I(!)",
    ],
)
def test_a_broken_formula_is_still_a_value_error(formula):
    with pytest.raises(ValueError):
        fit(formula)
