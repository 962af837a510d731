"""Wrong models of every kind, what is said of them, and whether it is true."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import fitted, quiet
from scipy.special import expit

import cwr_nb
from cwr_nb import ClusterwiseWarning, datasets
from cwr_nb._checks import running
from cwr_nb._kernel import extensions

pytestmark = quiet
PEOPLE, VISITS = 120, 5
WHO, T = np.divmod(np.arange(PEOPLE * VISITS), VISITS)
rng = np.random.default_rng(11)
LEVEL, SLOPE = rng.normal(size=(2, PEOPLE))[:, WHO]
E = rng.normal(size=len(T))
X = rng.uniform(0, 4, len(T))
SECOND = WHO % 5 < 2
SERIAL = (
    E.reshape(-1, VISITS) @ np.linalg.cholesky(0.7 ** abs(T[:5, None] - T[:5])).T
).ravel()

POISSON = {"family": "poisson"}
FIXED_T = {"outliers": "t", "df": 6}
GROUPS = {"groups": "id", "formula": "y ~ t"}
LEVELS = GROUPS | {"random_effects": ["Intercept"]}
SLOPES = GROUPS | {"random_effects": ["Intercept", "t"]}
RATES = rng.poisson(np.exp(np.where(SECOND, 3.5 - X / 8, 1 + X / 4)))
COURSES = 20 + 1.5 * LEVEL - 2 * T * SECOND + E


def fit(y, formula="y ~ x", x=X, t=T, **options):
    data = pd.DataFrame({"y": y, "x": x, "t": t, "id": WHO})
    defaults = {
        "n_components": [1, 2, 3],
        "adapt": False,
        "random_state": 0,
        "progress": False,
    }
    return cwr_nb.fit(formula, data, **defaults | options)


def failures(model):
    return model.check().query("not passed")


def changed(y, rows, values):
    y = np.array(y, float)
    y[rows] = values
    return y


# The check that should lead, the true number of classes, the response, and the wrong model
FAULTS = {
    "a needless line": ("one_line", 1, X + E, {"n_components": 2}),
    "a third rate": ("fewer_components", 2, RATES, POISSON | {"n_components": 3}),
    "no intercept": ("intercept", 1, 3 + X + E, {"formula": "y ~ x - 1"}),
    "lines above the origin": (
        "intercept",
        2,
        2 + 6 * SECOND + E,
        {"formula": "y ~ x - 1", "x": X - 2},
    ),
    "rates from one": ("intercept", 2, RATES, POISSON | {"formula": "y ~ 0 + x"}),
    "a curve": ("curvature", 1, (X - 1) ** 2 + E / 2, {}),
    "a curve in time": ("curvature", 1, LEVEL + (T - 2) ** 2 + E, LEVELS),
    "curved rates": ("curvature", 1, rng.poisson(np.exp(3 - (X - 2) ** 2 / 2)), POISSON),
    "sorted rows": ("membership", 2, 4 * (rng.random(len(X)) < expit(2 * X - 4)) + E, {}),
    "skew": ("skew", 1, np.exp(X / 2 + E / 2), {}),
    "skew by the AIC": ("skew", 1, np.exp(X / 2 + E / 2), {"criterion": "aic"}),
    "skewed courses": ("skew", 1, np.exp(LEVEL / 2 + T / 9 + E / 5), LEVELS),
    "a floor": ("discrete", 1, (X + E).clip(1.5), {}),
    "a panel's ceiling": ("discrete", 1, (2 * LEVEL - T / 2 + E).clip(max=0.5), LEVELS),
    "counts as normal": ("discrete", 1, rng.poisson(np.exp(X / 2 - 0.5)), {}),
    "a logarithm": ("curvature", 1, 3 * X + E / 2, {"x": np.exp(X)}),
    "a wave": ("curvature", 1, 3 * np.sin(3 * X) + E, {}),
    "a step each time": ("curvature", 1, LEVEL + 3 * (T % 2) + E, LEVELS),
    "heavy tails": ("heavy_tails", 1, X + rng.standard_t(2.5, len(X)), {}),
    "typos": ("outliers", 2, changed(COURSES, [7, 311, 402], [190, 240, 95]), LEVELS),
    "wide counts": ("spread", 1, rng.poisson(rng.gamma(3, np.exp(1 + X / 3))), POISSON),
    "a wide binomial": (
        "spread",
        1,
        rng.binomial(25, expit(X / 3 - 1 + 0.7 * E)),
        {"family": "binomial", "trials": 25},
    ),
    "zeros": ("extra_zeros", 1, rng.poisson(np.exp(1 + X / 4)) * (E > -0.7), POISSON),
    "levels": ("personal_levels", 1, 2 * LEVEL + T + E, GROUPS),
    "rates": ("personal_levels", 1, rng.poisson(np.exp(2 + LEVEL / 2)), GROUPS | POISSON),
    "slopes": ("personal_slopes", 1, 2 * LEVEL + SLOPE * T + E, LEVELS),
    "slopes under AR(1)": (
        "personal_slopes",
        1,
        SLOPE * (T - 2) + SERIAL,
        GROUPS | {"correlation": "ar1"},
    ),
    "scales": ("random_scales", 2, LEVEL * (4 - 3.6 * SECOND) - 2 * T * SECOND + E, LEVELS),
    "serial": ("serial_correlation", 1, LEVEL / 2 + 2 * SERIAL, LEVELS),
    "serial under auto": ("serial_correlation", 1, SERIAL, GROUPS | {"outliers": "auto"}),
    "slopes under t": ("personal_slopes", 1, SLOPE * (T - 2) + E, GROUPS | FIXED_T),
    "a skewed score": ("skew", 1, np.exp(LEVEL / 2 + E / 3) - 1, LEVELS),
    "proportions": ("skew", 1, rng.beta(6 * expit(X - 1), 6 * expit(1 - X)), {}),
    "ratings": ("discrete", 1, np.digitize(X + E, [1, 2.5, 2.8]) - 1, {}),
    "costs": ("discrete", 2, np.exp(2 * SECOND + X / 3 + E / 4) * (WHO % 3 != T % 3), {}),
    "a noisy visit": ("spread", 1, LEVEL + E * np.where(T, 1, 3), LEVELS),
    "a floor under t": ("discrete", 1, (X + E).clip(2), FIXED_T),
}
FEW_FOLDS = {"cv": 3}  # c is still chosen, in the fit and in each remedy


@cache
def wrong_model(fault):
    _, _, y, options = FAULTS[fault]
    return fit(y, **FEW_FOLDS | options)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_cause_leads_and_its_remedy_mends_the_model(fault):
    cause, G, _, options = FAULTS[fault]
    model = wrong_model(fault)
    found = failures(model)
    assert found.index[0] == cause
    assert found["finding"].iloc[0] in model.summary().notes
    first, *_ = (model.refit(**remedy) for remedy in found["remedy"].dropna())
    if "criterion" not in options:  # the AIC may keep a needless line
        assert first.n_components_ == G
        assert failures(first).empty


TRUE = {
    "lines": (np.where(SECOND, 9 - X, X) + E, {}),
    "lines far apart": (1000 * SECOND + X + E, {}),
    "noise to spare": (np.where(SECOND, 9 - X, X) + E, {"outliers": "noise"}),
    "rates": (RATES, POISSON),
    "through the origin": (np.where(SECOND, -2 * X, X) + E, {"formula": "y ~ x - 1"}),
    "a level each time": (9 * SECOND + T + E, {"formula": "y ~ 0 + C(t)"}),
    "tails in groups": (9 * SECOND + rng.standard_t(6, len(T)), GROUPS | FIXED_T),
    "rates in groups": (RATES, POISSON | {"groups": "id"}),
    "zeros": (RATES * (E > -1), POISSON | {"zero_inflated": True}),
    "levels": (COURSES, LEVELS),
    "slopes": (COURSES + SLOPE * T / 3, SLOPES),
    "serial": (SERIAL - 2 * T * SECOND, GROUPS | {"correlation": "ar1"}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", TRUE)
def test_a_true_model_raises_no_alarm(kind):
    y, options = TRUE[kind]
    model = fit(y, n_components=2, **options)
    assert failures(model).empty
    assert model.inference()["std_error"].notna().any()


NAMED = {
    "typos that take a class": (changed(COURSES, [7, 311, 402], [190, 240, 95]), SLOPES),
    "counts": (changed(RATES, [7, 311, 402], [900, 650, 1200]), POISSON),
    "serial": (
        changed(SERIAL, [7, 311, 402], [30, -25, 41]),
        GROUPS | {"correlation": "ar1"},
    ),
}


@pytest.mark.parametrize("kind", NAMED)
def test_wild_rows_are_named_at_the_fit_and_lead(kind):
    y, options = NAMED[kind]
    with pytest.warns(ClusterwiseWarning, match="outliers") as caught:
        model = fit(y, n_components=2, **options)
    (message,) = [
        str(each.message) for each in caught if "are outliers" in str(each.message)
    ]
    named = message.partition("(rows ")[2].partition(")")[0]
    assert set(named.split(", ")) == {"7", "311", "402"}
    assert failures(model).index[0] == "outliers"


@pytest.mark.parametrize(
    ("y", "options", "column"), [(COURSES, SLOPES, "t"), (RATES, POISSON, "x")]
)
def test_a_code_in_x_is_named_with_its_column(y, options, column):
    coded = {column: changed({"t": T, "x": X}[column], 58, -999)}
    with pytest.warns(ClusterwiseWarning, match=f"Far out in '{column}', row 58"):
        fit(y, n_components=2, **coded, **options)


def test_a_code_in_y_is_no_floor():
    found = failures(fit(changed(X + E, slice(20), -999), n_components=1))
    assert list(found.index) == ["outliers", "lack_of_fit"]


def test_a_floor_under_t_errors_is_not_taken_for_a_changing_spread():
    model = fit((X + E).clip(2), outliers="t", n_components=[1, 2], c=0.1)
    assert failures(model).index[0] == "discrete"


def test_a_cap_on_counts_is_named():
    with pytest.warns(ClusterwiseWarning, match="cap or ceiling.* tied value 20 "):
        fit(RATES.clip(max=20), n_components=2, **POISSON)


def test_labels_from_one_class_or_from_both_fail_no_check():
    y = 2 * SECOND + X + E
    assert failures(fit(y, n_components=2, labels=np.where(SECOND & (T < 3), 1, -1))).empty
    assert failures(fit(y, n_components=2, labels=np.where(T < 2, SECOND, -1))).empty


def test_a_class_without_events_is_not_told_to_inflate_twice():
    y = RATES * (E > -0.7) * (WHO % 7 > 2)
    model = fit(y, n_components=3, groups="id", zero_inflated=True, **POISSON)
    finding = model.check()["finding"]["identified"]
    assert "never has an event" in finding
    assert "zero_inflated" not in finding


def test_the_sleep_classes_differ_in_spread_alone():
    model = cwr_nb.fit(
        "reaction ~ days",
        datasets.load_sleep(),
        groups="subject",
        random_effects=["Intercept", "days"],
        random_state=0,
    )
    assert "differ in spread alone" in failures(model)["finding"]["same_lines"]
    assert failures(model)["remedy"]["same_lines"]["shared"] == ["days"]


@pytest.mark.parametrize(
    ("fault", "formula"),
    [
        ("a logarithm", "y ~ np.log(x)"),
        ("a wave", "y ~ bs(x, df=10, extrapolation='extend')"),
        ("a step each time", "y ~ C(t)"),
    ],
)
def test_a_curve_is_advised_in_a_readable_form(fault, formula):
    assert wrong_model(fault).check()["remedy"]["curvature"]["formula"] == formula


def test_a_fault_that_another_explains_has_not_simply_passed():
    checks = wrong_model("skew").check()
    explained = checks.query("status == 'explained'")
    assert set(explained.index) == {"outliers", "one_line"}
    assert explained["passed"].all()
    assert explained["finding"].str.contains("explained by 'skew'").all()


@pytest.mark.parametrize("seed", range(3))
def test_classes_that_a_predictor_hides_are_found_from_one_component(seed):
    rng = np.random.default_rng(seed)
    who, t = np.divmod(np.arange(1500), 5)
    x = rng.random(300) < 0.5
    high = rng.random(300) < np.where(x, 0.75, 0.2)
    y = (3 * high - 2 * x + rng.normal(0, 0.8, 300))[who] + rng.normal(0, 0.8, 1500)
    data = {"id": who, "t": t, "x": 1.0 * x[who], "y": y}
    options = LEVELS | {"formula": "y ~ t + x", "shared": "x", "n_components": [1, 2]}
    model = cwr_nb.fit(data=data, random_state=0, progress=False, **options)
    typed = model.refit(adapt=False)
    for better in (model, typed.refit(**typed.check()["remedy"].iloc[0])):
        assert better.n_components_ == 2
        assert better.coef_[0, 1] == pytest.approx(-2, abs=0.5)


def test_people_who_change_class_lose_their_groups():
    upper = (LEVEL > 0) ^ ((T > 1) & (SLOPE > 0))  # half of them, after two visits
    model = fit(np.where(upper, 9 + 1.5 * X, 4) + E, groups="id", **FEW_FOLDS)
    remedy = failures(model)["remedy"].iloc[0]
    assert remedy["groups"] is None
    assert model.refit(**remedy).n_components_ == 2


def test_a_long_tail_in_x_is_not_far_out_in_its_square():
    x = np.random.default_rng(0).gamma(6, size=len(X))
    checks = fit(np.log(x) + E / 9, "y ~ x + I(x**2)", x=x, n_components=1).check()
    assert checks["status"]["far_rows"] == "passed"
    assert checks["status"]["curvature"] == "failed"


@pytest.mark.parametrize(
    "call", [("inference",), ("test_equal", "t"), ("test_components", 2)]
)
def test_whatever_gives_p_values_warns(call):
    _, _, y, options = FAULTS["slopes"]
    model = fit(y, n_components=2, c=0.1, **options)
    name, *arguments = call
    with pytest.warns(ClusterwiseWarning, match="A random slope in t"):
        getattr(model, name)(*arguments)


def test_a_check_that_did_not_run_says_so():
    model = fit(COURSES, "y ~ 1", n_components=2, c=0.1, groups="id")
    checks = model.check()
    assert checks["status"]["serial_correlation"] == "not run"
    assert checks["status"]["extra_zeros"] == "does not apply"
    assert checks["status"]["heavy_tails"] == "passed"
    assert (checks["passed"] == (checks["status"] != "failed")).all()
    (note,) = [note for note in model.summary().notes if "not run" in note]
    assert "serial_correlation" in note
    assert "extra_zeros" not in note


def test_a_remedy_that_cannot_be_combined_says_why():
    y = SLOPE * (T - 2) + rng.standard_t(2, len(T))
    found = fit(y, n_components=1, **SLOPES).check().loc[["heavy_tails", "outliers"]]
    assert found["remedy"].isna().all()
    assert found["finding"].str.contains("Random slopes are for plain normal errors").any()


def test_the_checks_run_once_and_their_table_is_the_callers(monkeypatch):
    calls = []
    compared = running.compared
    monkeypatch.setattr(
        running, "compared", lambda *given: calls.append(1) or compared(*given)
    )
    model = fit(FAULTS["skew"][2], c=0.1)
    assert not calls
    model.check()["remedy"].iloc[0].clear()
    model.verdict()
    model.summary()
    model.inference()
    assert model.check()["remedy"].iloc[0]["transform"] == "box-cox"
    assert len(calls) == 1


def test_a_shared_copy_keeps_the_findings_but_no_limit():
    model = wrong_model("skew")
    bare = pickle.loads(pickle.dumps(model.without_data()))
    pd.testing.assert_frame_equal(bare.check(), model.check())
    bare = fit((X + E).clip(1.53125), c=0.1).without_data()
    assert "discrete" in failures(bare).index
    assert "1.53125" not in bare.check().to_string()


def test_arrays_get_a_remedy_where_an_argument_says_it():
    curved = failures(fitted(X, FAULTS["a curve"][2], c=0.1)).iloc[0]
    assert curved["remedy"] is None
    assert "add the columns" in curved["finding"]
    fan = failures(fitted(X, 3 + X + E, fit_intercept=False, c=0.1)).iloc[0]
    assert fan["remedy"] == {"fit_intercept": True, "n_components": 1}
    skewed = failures(fitted(X, FAULTS["skew"][2], c=0.1)).iloc[0]
    assert skewed["remedy"] == {"transform": "box-cox", "n_components": 1}


@pytest.mark.parametrize("kind", TRUE)
def test_a_clean_summary_needs_no_long_compilation_that_the_fit_did_not(kind, monkeypatch):
    y, options = TRUE[kind]
    used = set()
    as_callback = extensions.as_callback

    def noting(function, signature, is_long=False):
        used.add(is_long)
        return as_callback(function, signature, is_long)

    monkeypatch.setattr(extensions, "as_callback", noting)
    model = fit(y, n_components=2, **FEW_FOLDS | options)
    by_the_fit = set(used)
    model.summary()
    assert by_the_fit
    assert used == by_the_fit
