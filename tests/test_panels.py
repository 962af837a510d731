"""Proportional covariances, serial correlation, and random terms that are not in the mean."""

import pickle

import numpy as np
import pandas as pd
import pytest
from direct_panels import (
    QUICK,
    DirectNormal,
    assert_is_the_maximum,
    assert_same_model,
    design,
    fit_normal,
    normal_panel,
    with_copies,
)
from helpers import assert_finite, quiet
from scipy import stats
from sklearn.base import clone

from cwr_nb import ClusterwiseRegression, datasets, fit

pytestmark = quiet
SERIAL = {"correlation": "ar1", "time": "t"}
SLOPES = {"random_effects": ["Intercept", "t"]}
PROPORTIONAL = SLOPES | {"random_variance": "proportional"}
EVERYTHING = SERIAL | PROPORTIONAL
DATA = normal_panel()


@pytest.fixture(scope="module")
def model():
    return fit_normal(DATA, **EVERYTHING)


# Published values, and direct computations


@pytest.mark.parametrize(
    ("effects", "log_likelihood", "rho"),
    [("Intercept", -872.4150, 0.6414), (None, -874.0569, 0.7917)],
)
@pytest.mark.parametrize("time", ["days", None])
def test_sleep_has_the_values_of_nlme(effects, log_likelihood, rho, time):
    options = {"random_effects": effects, "correlation": "ar1", "time": time}
    sleep = datasets.load_sleep()
    model = fit("reaction ~ days", sleep, groups="subject", n_components=1, **options)
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=1e-3)
    assert model.correlation_ == pytest.approx(rho, abs=1e-3)


def test_sleep_has_the_power_of_its_profile_likelihood():
    options = {"random_effects": ["Intercept", "days"], "transform": "box-cox"}
    sleep = datasets.load_sleep()
    model = fit("reaction ~ days", sleep, groups="subject", n_components=1, **options)
    assert model.log_likelihood_ == pytest.approx(-864.1687, abs=1e-3)
    assert model.power_ == pytest.approx(-0.732, abs=2e-3)


CASES = {
    "proportional": PROPORTIONAL,
    "serial": SERIAL,
    "everything": EVERYTHING,
    "equal variances": EVERYTHING | {"variance": "equal"},
    "concomitant": EVERYTHING | {"concomitant": "~ w"},
    "outside the mean": EVERYTHING | {"formula": "y ~ x"},
    "a slope alone": SERIAL | {"formula": "y ~ x", "random_effects": "t"},
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.usefixtures("no_comparisons")
def test_the_fit_is_the_maximum_of_the_multivariate_normal(case):
    direct = DirectNormal(fit_normal(DATA, tol=1e-11, **CASES[case]), DATA)
    assert_is_the_maximum(direct)
    bic = len(direct.point) * np.log(80) - 2 * direct.log_likelihood(direct.point)
    np.testing.assert_allclose(
        [direct.model.bic(DATA), *direct.model.selection_["bic"]], bic
    )


@pytest.mark.usefixtures("no_comparisons")
def test_the_power_and_the_correlation_are_found_together():
    data = DATA.assign(y=np.exp(DATA["y"] / 4))
    model = fit_normal(data, transform="box-cox", tol=1e-11, **EVERYTHING)
    assert_is_the_maximum(DirectNormal(model, data))


def test_a_shared_term_has_one_coefficient_at_the_direct_likelihood():
    model = fit_normal(DATA, "y ~ t + x", shared="x", **EVERYTHING)
    direct = DirectNormal(model, DATA)
    assert model.log_likelihood_ == pytest.approx(direct.log_likelihood(direct.point))
    assert model.coef_[0, 1] == model.coef_[1, 1]
    for step in (-0.003, 0.003):
        moved = direct.point
        moved[[2, 5]] += step
        assert direct.log_likelihood(moved) < model.log_likelihood_


def test_a_spline_can_have_a_straight_random_slope():
    model = fit_normal(DATA, "y ~ bs(t, df=4)", **SLOPES)
    assert list(model.random_effects_) == ["Intercept", "t"]
    assert "t" not in model.terms_
    lines = model.predict_components(DATA)
    total = 0.0
    for rows in DATA.groupby("id").indices.values():
        Z = design(["Intercept", "t"], DATA.iloc[rows])
        between = Z @ model.random_covariance_ @ Z.T
        densities = [
            stats.multivariate_normal(line, between + variance * np.eye(len(rows))).pdf(
                DATA["y"].iloc[rows]
            )
            for line, variance in zip(lines[rows].T, model.variances_, strict=True)
        ]
        total += np.log(model.weights_ @ densities)
    assert model.log_likelihood_ == pytest.approx(total)


def test_a_random_intercept_needs_no_fixed_one():
    model = fit_normal(DATA, "y ~ t - 1", **SLOPES)
    direct = DirectNormal(model, DATA)
    assert not model.intercept_.any()
    assert model.log_likelihood_ == pytest.approx(direct.log_likelihood(direct.point))


def test_the_band_is_the_delta_methods(model):
    direct = DirectNormal(model, DATA)
    X = design(direct.terms, DATA[:5])
    errors = direct.errors_of(lambda point: X @ direct.at(point)["coef"].T)
    lower, upper = np.moveaxis(model.confidence_band(DATA[:5], 0.2), -1, 0)
    np.testing.assert_allclose((upper - lower) / 2, stats.norm.ppf(0.6) * errors, rtol=0.05)


def test_samples_have_the_models_covariance(model):
    people = 20_000
    times = np.array([3.0, 0.0, 0.5, 3.2])
    rows = pd.DataFrame({"id": np.tile(np.arange(people), 4), "t": times.repeat(people)})
    y, labels = (each.reshape(4, people) for each in model.sample(rows, random_state=0))
    assert (labels == labels[0]).all()
    direct = DirectNormal(model, DATA)
    moments = direct.moments(direct.at(direct.point), *direct.arrays(rows[::people]))
    for g, (mean, covariance) in enumerate(zip(*moments, strict=True)):
        own = y[:, labels[0] == g]
        whitened = np.linalg.solve(np.linalg.cholesky(covariance), own - mean[:, None])
        np.testing.assert_allclose(
            whitened @ whitened.T / own.shape[1], np.eye(4), atol=0.07
        )


# What must not matter


def test_the_order_of_the_rows_does_not_matter(model):
    assert_same_model(model, fit_normal(DATA.sort_values(["id", "t"]), **EVERYTHING))


START = pd.Timestamp("2024-03-29")
CLOCKS = {
    "seconds": (lambda t: 1.7e9 + 86_400 * t, 86_400),
    "weeks before": (lambda t: t / 7 - 100, 1 / 7),
    "dates": (lambda t: START + pd.to_timedelta(t, "D"), 1),
    "old dates": (
        lambda t: np.datetime64("1624") + (t.to_numpy() * 86_400e3).astype("m8[ms]"),
        1,
    ),
    "durations": (lambda t: pd.to_timedelta(t, "D"), 1),
    "across summer time": (
        lambda t: (
            (START + pd.to_timedelta(t, "D")).dt.tz_localize("UTC").dt.tz_convert("CET")
        ),
        1,
    ),
}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.usefixtures("no_comparisons")
def test_the_unit_of_time_changes_only_that_of_the_correlation(model, clock):
    read, units_a_day = CLOCKS[clock]
    other = fit_normal(DATA.assign(when=read(DATA["t"])), **EVERYTHING | {"time": "when"})
    assert other.log_likelihood_ == pytest.approx(model.log_likelihood_, abs=1e-3)
    columns = ["estimate", "lower", "upper"]
    ours, theirs = (each.inference()[columns].iloc[-1] for each in (model, other))
    np.testing.assert_allclose(theirs**units_a_day, ours, rtol=0.1)


def test_periods_and_pythons_own_dates_count_in_days():
    days = DATA.groupby("id").cumcount() ** 2
    durations = pd.to_timedelta(days, "D")
    dates = START + durations
    model = fit_normal(DATA, correlation="ar1", time=days)
    for time in (dates.dt.to_period("D"), dates.dt.date, durations.astype(object)):
        assert_same_model(model, fit_normal(DATA, correlation="ar1", time=time))


def test_a_random_term_is_named_as_any_column_is():
    data = DATA.rename(columns={"t": "years in"})
    model = fit_normal(DATA, "y ~ x", random_effects="t")
    for name in ("years in", "`years in`"):
        assert_same_model(model, fit_normal(data, "y ~ x", random_effects=name))


def test_without_times_the_rows_of_a_group_are_counted():
    counted = DATA.assign(visit=DATA.groupby("id").cumcount())
    timed = fit_normal(counted, correlation="ar1", time="visit")
    assert_same_model(timed, fit_normal(DATA, correlation="ar1"))


def test_arrays_give_the_formulas_fit(model):
    other = ClusterwiseRegression(**model.get_params())
    other.fit(DATA[["t"]], DATA["y"], groups=DATA["id"], time=DATA["t"].to_numpy())
    assert_same_model(model, other)


@pytest.mark.usefixtures("no_comparisons")
def test_weights_of_groups_are_copies():
    counted, copies = with_copies(DATA)
    options = EVERYTHING | {"tol": 1e-11}
    weighted = fit_normal(counted, sample_weight="n", weighting="groups", **options)
    copied = fit_normal(copies, **options)
    assert_same_model(weighted, copied)
    errors = [each.inference()["std_error"] for each in (weighted, copied)]
    np.testing.assert_allclose(*errors, rtol=0.01)


@pytest.mark.parametrize("time", ["t", None])
def test_a_row_of_weight_zero_is_not_there(model, time):
    options = EVERYTHING | {"time": time}
    again = DATA[::5].assign(y=50.0, n=0)
    data = pd.concat([again, DATA.assign(n=1)], ignore_index=True)
    weighted = fit_normal(data, sample_weight="n", **options)
    plain = fit_normal(DATA, **options)
    assert_same_model(weighted, plain)
    assert weighted.score(data) == pytest.approx(plain.score(DATA), abs=1e-5)
    effects = plain.random_effects_
    np.testing.assert_allclose(
        weighted.random_effects_.loc[effects.index], effects, atol=0.01
    )


def test_a_row_without_a_time_is_dropped():
    data = DATA.assign(when=DATA["t"].mask(DATA.index < 9))
    options = SERIAL | {"time": "when"}
    assert_same_model(fit_normal(data, **options), fit_normal(data[9:], **options))


def test_the_number_of_workers_does_not_matter():
    options = EVERYTHING | {"variance": "constrained", "cv": 3, "c_grid": [0.1, 1]}
    one, two = (fit_normal(DATA, n_jobs=n_jobs, **options) for n_jobs in (1, 2))
    assert_same_model(one, two, rtol=0)


# Copies


@pytest.mark.usefixtures("no_comparisons")
def test_copies_are_the_same_model():
    model = fit_normal(DATA, **CASES["outside the mean"])
    for copy in (model, model.without_data(), model.reorder([1, 0]).reorder([1, 0])):
        opened = pickle.loads(pickle.dumps(copy))
        assert_same_model(opened, model, rtol=1e-12)
        np.testing.assert_allclose(opened.posterior(DATA), model.posterior(DATA))
        np.testing.assert_allclose(opened.sample(DATA, 0)[0], model.sample(DATA, 0)[0])
        pd.testing.assert_frame_equal(opened.inference(), model.inference())
        assert_same_model(clone(opened).fit(DATA), model)


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.usefixtures("no_comparisons")
def test_the_scales_follow_their_components(model, bare):
    turned = (model.without_data() if bare else model).reorder([1, 0])
    np.testing.assert_allclose(turned.random_scales_, model.random_scales_[::-1])
    np.testing.assert_allclose(turned.posterior(DATA), model.posterior(DATA)[:, ::-1])
    ours, theirs = (
        each.inference().set_index(["component", "term"]) for each in (model, turned)
    )
    pd.testing.assert_frame_equal(theirs.loc[0], ours.loc[1], rtol=1e-3)


def test_a_refit_can_change_the_random_terms():
    model = fit_normal(DATA, "y ~ x", **SLOPES)
    model.set_params(random_effects="Intercept").fit(DATA.drop(columns="t"))
    assert_same_model(model, fit_normal(DATA, "y ~ x", random_effects="Intercept"))


# With the other methods


@pytest.mark.usefixtures("no_comparisons")
def test_the_number_of_components_is_chosen_and_tested():
    model = fit_normal(DATA, n_components=[1, 2, 3], variance="equal", **EVERYTHING)
    assert model.n_components_ == 2
    assert model.test_components(4)["p_value"][0] == 1 / 5


@pytest.mark.parametrize(
    "how", [{"method": "sandwich"}, {"method": "bootstrap", "n_boot": 40}]
)
@pytest.mark.usefixtures("no_comparisons")
def test_other_standard_errors_are_near_the_hessians(model, how):
    table = model.inference(**how)
    assert (table["std_error"] / model.inference()["std_error"]).between(0.5, 2).all()
    assert table["estimate"].between(table["lower"], table["upper"]).all()


def test_the_fit_can_be_shown():
    model = fit_normal(DATA, **CASES["outside the mean"])
    assert "correlation" in str(model.summary())
    assert model.plot(band=True).lines
    for kind in ("residuals", "membership"):
        assert model.plot(kind).has_data()


# Edges


EDGES = {
    "no variance": {"covariance": np.zeros((2, 2))},
    "no correlation": {"rho": 0.0},
    "nearly one": {"rho": 0.99999},
    "mostly single rows": {"most": 2},
}


@pytest.mark.parametrize("edge", EDGES)
def test_edges_stay_finite(edge):
    data = normal_panel(50, **EDGES[edge])
    model = fit_normal(data, variance="equal", **EVERYTHING)
    direct = DirectNormal(model, data)
    assert_finite(model)
    assert 0 <= model.correlation_ < 1
    assert model.log_likelihood_ == pytest.approx(
        direct.log_likelihood(direct.point), abs=1e-3
    )
    later = data.assign(t=data["t"] + 5)
    assert np.isfinite(model.predict_interval(later, given=data)).all()
    assert np.isfinite(model.sample(data, 0)[0]).all()
    slopes = model.inference().query("term == 't'")
    assert np.isfinite(slopes[["std_error", "lower", "upper"]]).all(axis=None)


@pytest.mark.usefixtures("no_comparisons")
def test_a_negative_correlation_is_fitted_as_none():
    visit = DATA.groupby("id").cumcount()
    data = DATA.assign(y=(-1.0) ** visit + DATA["x"] / 5)
    model = fit_normal(data, n_components=1, correlation="ar1")
    assert model.correlation_ == 0
    plain = fit_normal(data, n_components=1)
    assert model.log_likelihood_ == pytest.approx(plain.log_likelihood_)
    errors = [each.inference()["std_error"][:2] for each in (model, plain)]
    np.testing.assert_allclose(*errors, rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"correlation": "ar2"}, "correlation must be None or .*'ar1'"),
        ({"time": "t", "groups": None}, "time orders the rows of a group"),
        (SERIAL | {"groups": None}, "needs groups="),
        (SERIAL | {"groups": np.arange(len(DATA))}, "two rows or more"),
        (SERIAL | {"time": "w"}, "In the group 'person .*have the same time"),
        (SERIAL | {"time": "tt"}, "'tt'"),
        (SERIAL | {"time": "id"}, "time must hold numbers, dates or durations"),
        (SERIAL | {"time": np.full(len(DATA), np.inf)}, "time"),
        (SERIAL | {"time": [1, 2]}, "time"),
        (SERIAL | {"sample_weight": np.full(len(DATA), 2)}, 'weighting="groups"'),
        (SERIAL | {"outliers": "t"}, "cannot be combined with outliers"),
        (SERIAL | {"censored": (-9, None)}, "cannot be combined with censored"),
        ({"random_variance": "proportional"}, "name random_effects"),
        (SLOPES | {"random_variance": "free"}, "'equal'.*'proportional'"),
        ({"random_effects": "xx"}, "'xx'"),
        ({"random_effects": "y"}, "'y'"),
        ({"random_effects": ["t", "I(2 * t)"]}, "constant or collinear"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        fit_normal(DATA, **options)


def test_new_rows_need_times_as_the_fit_did():
    X, y, beside = DATA[["t"]], DATA["y"], {"groups": DATA["id"]}
    model = ClusterwiseRegression(1, correlation="ar1", **QUICK)
    with pytest.raises(ValueError, match="fitted without it"):
        model.fit(X, y, **beside).posterior(X, y, time=DATA["t"], **beside)
    with pytest.raises(ValueError, match="pass them as time="):
        model.fit(X, y, time=DATA["t"], **beside).posterior(X, y, **beside)
    with pytest.raises(ValueError, match="have the same time"):
        model.posterior(X, y, time=DATA["w"], **beside)


@quiet
@pytest.mark.usefixtures("no_comparisons")
def test_a_level_of_zero_does_not_make_the_correlation_look_certain():
    visits = np.arange(6)
    covariance = 0.2 + 4 * 0.8 ** np.abs(visits[:, None] - visits)
    person, time = np.divmod(np.arange(1200), 6)
    model = ClusterwiseRegression(1, random_effects="Intercept", correlation="ar1")
    errors = {True: [], False: []}
    for seed in range(20):
        y = np.random.default_rng(seed).multivariate_normal(visits, covariance, 200)
        model.fit(time, y.ravel(), groups=person)
        error = model.inference().set_index("term")["std_error"]["(correlation)"]
        errors[bool(model.random_covariance_[0, 0] < 1e-3)].append(error)
    assert np.mean(errors[True]) == pytest.approx(np.mean(errors[False]), rel=0.3)
