"""A copy without its data holds nothing but what the guide lists."""

import pickle
import pickletools
import struct

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from scipy.special import expit
from sklearn import config_context
from sklearn.model_selection import PredefinedSplit

from cwr_nb import ClusterwiseRegression, ClusterwiseWarning, fit
from cwr_nb._checks import verdict
from cwr_nb._inputs.data import name_row
from cwr_nb._inputs.messages import Refusal, sentence

PEOPLE, VISITS = 40, 4
N = PEOPLE * VISITS
FIRST_NUMBER = 7_391_000_000  # whole-number markers follow it
KINDS = {
    "normal": {},
    "free": {"variance": "free"},
    "noise": {"outliers": "noise"},
    "t": {"outliers": "t"},
    "auto": {"outliers": "auto", "n_components": [1, 2]},
    "random": {"random_effects": "Intercept", "groups": "patient"},
    "serial": {"correlation": "ar1", "time": "born", "groups": "patient"},
    "proportional": {
        "random_effects": ["Intercept", "offset"],  # which is not in the mean
        "random_variance": "proportional",
        "groups": "patient",
    },
    "levels": {"family": "poisson", "random_effects": "Intercept", "groups": "patient"},
    "poisson": {"family": "poisson", "offset": "offset"},
    "zeros": {"family": "poisson", "zero_inflated": True},
    "negative_binomial": {"family": "negative_binomial"},
    "binomial": {"family": "binomial", "trials": "trials"},
    "box-cox": {"transform": "box-cox"},
    "censored": {"censored": (-0.25, 2.5)},
}
TERMS = [
    "x",
    "center(x) + I(x**2)",
    "x + C(patient.str[0])",
    "x + I(patient.str.startswith('A'))",
    "x + C(patient.astype(str).str[:1])",
    "x + I(number.astype(int) % 2)",
    "x + ward",
    "x + I(born.dt.month)",
    "x + patient.str.len():x",
]


def marked_table(kind, rng):
    """Every cell that could name a person is a value that occurs nowhere else."""
    person = np.arange(PEOPLE).repeat(VISITS)
    names = [f"{'AB'[k % 2]}-secret-{'x' * (k % 3)}{k}" for k in range(PEOPLE)]
    x = rng.normal(size=N)
    line = np.where(person % 5 < 2, 2 + x / 2, -x / 2)
    trials = FIRST_NUMBER + 1000 + np.arange(N)
    y = {
        "binomial": rng.binomial(trials, expit(line + rng.normal(0, 1e-5, N))),
        "normal": line + rng.normal(0, 0.3, N),
    }.get(KINDS[kind].get("family", "normal"), rng.poisson(np.exp(line + 1)))
    if kind in ("normal", "noise", "t", "auto"):
        y[[3, 50]] += [9, -7]
    if kind == "box-cox":
        y = np.exp(y)
    if kind == "censored":
        y = y.clip(*KINDS[kind]["censored"])
    born = pd.Timestamp("1950-01-01") + pd.to_timedelta(rng.integers(2**50, size=N), "us")
    dtype = rng.choice(["category", "category", "object", "string"])
    columns = {
        "y": y,
        "x": x,
        "w": rng.normal(size=PEOPLE)[person],
        "weight": rng.uniform(1, 2, PEOPLE)[person],
        "offset": rng.normal(0, 0.01, N),
        "trials": trials,
        "known": np.where(person < 5, 1 * (person % 5 < 2), -1),
        "patient": pd.Series(np.take(names, person)).astype(dtype).array,
        "number": pd.Categorical(FIRST_NUMBER + person),
        "ward": pd.Categorical(
            np.take(["east", "west"], person % 2), ["east", "west", "secret"]
        ),
        "born": born,
        "a secret column": rng.normal(size=N),
    }
    return pd.DataFrame(
        columns, pd.Index([f"secret row {k}" for k in range(N)], name="secret")
    )


def marked_arguments(kind, data, rng):
    """Some of the arguments that can hold something of the rows."""
    person = np.arange(N) // VISITS
    weighting = rng.choice(["frequency", "groups", "sampling"])
    if kind == "serial" and weighting == "frequency":  # which would repeat a time
        weighting = "groups"
    choices = [
        {"groups": rng.choice(["patient", "number"])},
        {"concomitant": rng.choice(["~ w", "~ w + C(patient.str[0])"])},
        {"sample_weight": data["weight"], "weighting": weighting},
        {"cv": PredefinedSplit(FIRST_NUMBER + person % 3), "criterion": "cv"},
        {"shared": pd.Series(["Intercept"], ["secret"])},
        {"random_state": np.random.default_rng(FIRST_NUMBER)},
    ]
    if "n_components" not in KINDS[kind]:
        start = {"init": pd.Series(FIRST_NUMBER + (person % 5 < 2), data.index)}
        choices.append(start if rng.random() < 0.5 else {"labels": "known"})
    chosen = [choice for choice in choices if rng.random() < 0.4]
    return {name: value for choice in chosen for name, value in choice.items()}


def markers_in(stored, data):
    found = [b"secret"] if b"secret" in stored else []
    floats = data.select_dtypes(float).to_numpy().ravel()
    floats = np.setdiff1d(floats, KINDS["censored"]["censored"])  # which are options
    days = (data["born"] - pd.Timestamp(0)) / pd.Timedelta(days=1)
    floats = np.r_[floats, days]
    whole = [*range(FIRST_NUMBER, FIRST_NUMBER + 2000), *data["born"].astype("int64")]
    pieces = {stored[start : start + 8] for start in range(len(stored))}
    for value in [*floats, *map(float, whole)]:
        patterns = struct.pack("<d", value), struct.pack(">d", value)
        found += [value for pattern in patterns if pattern in pieces]
    found += [value for value in whole if struct.pack("<q", value) in pieces]
    opcodes = pickletools.genops(stored)
    return found + list(
        {value for _, value, _ in opcodes if type(value) is int} & set(whole)
    )


@quiet
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(3 * len(KINDS)))
def test_no_marker_survives(seed):
    rng = np.random.default_rng(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    data = marked_table(kind, rng)
    options = (
        {"n_init": 6, "random_state": 0} | marked_arguments(kind, data, rng) | KINDS[kind]
    )
    model = fit(f"y ~ {TERMS[seed % len(TERMS)]}", data, **options)
    assert markers_in(pickle.dumps(model), data)  # so the search can find them

    stored = pickle.dumps(model.without_data())
    assert markers_in(stored, data) == []
    bare = pickle.loads(stored)
    np.testing.assert_allclose(bare.predict(data), model.predict(data))
    np.testing.assert_allclose(bare.posterior(data), model.posterior(data), atol=0.02)


def with_fault(fault, data):
    """The table with something in it that a check would quote."""
    data = data.assign(visit=np.arange(N) % VISITS + data["offset"])
    y = data["y"].to_numpy(copy=True)
    if fault == "outliers":
        y[[5, 77]] += 40
    elif fault == "far row":
        data.iloc[9, data.columns.get_loc("x")] *= 1e4
    elif fault == "tied value":
        y[::3] = y[0]
    elif fault == "floor":
        y = y.clip(np.sort(y)[N // 4])
    elif fault == "duplicate time":
        y += np.cumsum(data["offset"].to_numpy().reshape(PEOPLE, -1), axis=1).ravel() * 300
        data.iloc[1, data.columns.get_loc("visit")] = data["visit"].iloc[0]
    return data.assign(y=y)


@quiet
@pytest.mark.parametrize(
    "fault", ["outliers", "far row", "tied value", "floor", "duplicate time"]
)
@pytest.mark.parametrize(
    "options",
    [
        {"n_components": 1, "groups": "patient"},
        {"n_components": 3, "variance": "free"},
        {"n_components": 2, "outliers": "noise"},
    ],
)
def test_no_marker_survives_in_a_finding(fault, options):
    data = with_fault(fault, marked_table("free", np.random.default_rng(1)))
    model = fit("y ~ x + visit", data, n_init=6, cv=3, random_state=0, **options)
    stored = pickle.dumps(model.without_data())
    assert set(markers_in(stored, data)) <= set(model.intercept_)  # of a line on a tie
    commonest = data["y"].mode()[0]
    assert f"{commonest:.10g}".encode() not in stored
    assert pickle.loads(stored).check()["status"].equals(model.check()["status"])


@quiet
def test_a_duplicate_that_a_sample_misses_gets_no_remedy_that_would_be_refused():
    rng = np.random.default_rng(3)
    t = np.sort(rng.uniform(0, 10, (4000, 8))) + 0.01 * np.arange(8)
    roots = np.linalg.cholesky(0.7 ** np.abs(t[:, :, None] - t[:, None, :]))
    y = 0.3 * t + (roots @ rng.normal(size=(4000, 8, 1)))[..., 0]
    t[211, 5] = t[211, 4]
    ids = np.repeat([f"secret-{k}" for k in range(4000)], 8)
    data = pd.DataFrame({"id": ids, "t": t.ravel(), "y": y.ravel()})
    model = fit("y ~ t", data, groups="id", n_components=1)
    found = model.check().loc["serial_correlation"]
    assert found["remedy"] is None and "average a group's rows" in found["finding"]
    bare = model.without_data()
    assert b"secret" not in pickle.dumps(bare)
    assert not bare.check()["passed"]["serial_correlation"]


@quiet
def test_a_refusal_that_names_a_row_is_kept_from_the_copy(monkeypatch):
    def refuse(*_):
        raise Refusal(sentence("Not {row}.", row=name_row(model._fitted().data, 0)))

    table = marked_table("free", np.random.default_rng(0))
    model = fit("y ~ x", table.assign(y=table["x"] ** 2 + table["offset"]), n_components=1)
    monkeypatch.setattr(verdict, "check_combination", refuse)
    assert "secret row 0" in model.check()["finding"]["curvature"]
    assert markers_in(pickle.dumps(model.without_data()), table) == []


@pytest.fixture
def data():
    return marked_table("free", np.random.default_rng(0)).astype({"patient": "category"})


def test_arrays_and_their_start_leave_no_marker(data):
    start = {"intercept_init": data["y"].iloc[[0, 12]], "coef_init": data["x"].iloc[:2]}
    model = ClusterwiseRegression(**start, weights_init=[0.4, 0.6])
    model.fit(data[["x"]], data["y"], groups=data["patient"], concomitant=data[["w"]])
    assert markers_in(pickle.dumps(model.without_data()), data) == []


@quiet
@pytest.mark.usefixtures("no_comparisons")
def test_a_dot_keeps_its_terms_and_no_other_name(data):
    table = data[["y", "x", "w", "a secret column"]]
    model = fit("y ~ . - `a secret column`", table, c=0.5, random_state=0)
    bare = pickle.loads(pickle.dumps(model.without_data()))
    np.testing.assert_allclose(bare.predict(table[["x", "w"]]), model.predict(table))


@pytest.mark.parametrize("term", ["I(size.cat.codes)", "I(size > 'small')"])
@pytest.mark.usefixtures("no_comparisons")
def test_a_term_that_needs_its_categories_keeps_them_and_says_so(data, term):
    sizes = ["small", "medium", "large"]
    data["size"] = pd.Categorical.from_codes(np.arange(N) % 3, sizes, ordered=True)
    model = fit(f"y ~ x + {term}", data, c=0.5, random_state=0)
    with pytest.warns(ClusterwiseWarning, match="all 3 categories of 'size'"):
        bare = model.without_data()
    new = data.iloc[1:3].astype({"size": object})
    np.testing.assert_allclose(bare.predict(new), model.predict(new))


@quiet
@pytest.mark.usefixtures("no_comparisons")
def test_the_width_of_noise_gives_no_row_away(data):
    def noise_of(top):
        incomes = data.assign(y=np.r_[0.0, top, data["y"].iloc[2:] + 5])
        model = fit("y ~ x", incomes, outliers="noise", c=0.5, random_state=0)
        family = model.without_data()._result.mixture.family
        return family.low, family.high

    assert noise_of(20.1) == noise_of(20.4)


@quiet
@pytest.mark.usefixtures("no_comparisons")
def test_a_bare_model_with_random_effects_displays(data):
    model = fit("y ~ x", data, groups="patient", random_effects="Intercept", c=0.5)
    bare = model.without_data()
    assert not hasattr(bare, "random_effects_")
    assert "ClusterwiseRegression" in bare._repr_mimebundle_()["text/html"]
    with pytest.raises(ValueError, match="needs the training rows"):
        bare.random_effects_  # noqa: B018


def test_copies_keep_their_requests_and_not_the_model_that_made_them(data):
    model = ClusterwiseRegression(c=0.5, random_state=0).fit(data[["x"]], data["y"])
    with config_context(enable_metadata_routing=True):
        model.set_fit_request(groups="person").set_score_request(sample_weight=False)
        for other in (model.reorder([1, 0]), model.without_data()):
            routing = other.get_metadata_routing()
            assert routing.fit.requests["groups"] == "person"
            assert routing.score.requests["sample_weight"] is False
    assert markers_in(pickle.dumps(other), data) == []
