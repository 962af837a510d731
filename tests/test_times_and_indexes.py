"""Times have a kind and a unit, and a default index is no id."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import fitted, quiet
from sklearn import config_context

from cwr_nb import (
    ClusterwiseRegression,
    ClusterwiseWarning,
    IdentifiabilityWarning,
    fit,
)

rng = np.random.default_rng(0)
PERSON, STEP = np.divmod(np.arange(600), 6)
ERRORS = (
    rng.normal(size=(100, 6)) @ np.linalg.cholesky(0.6 ** np.abs(np.c_[:6] - np.r_[:6])).T
)
PANEL = pd.DataFrame({"id": PERSON, "step": STEP, "y": ERRORS.ravel()})
START = pd.Timestamp("2024-05-01")
DAYS = pd.to_timedelta(STEP, "D")
KINDS = {
    "numbers": STEP,
    "durations": DAYS,
    "dates without a time zone": START + DAYS,
    "dates with a time zone": (START + DAYS).tz_localize("Asia/Tokyo"),
}


def serial(when):
    data = PANEL.assign(when=when)
    return fit("y ~ 1", data, groups="id", n_components=1, correlation="ar1", time="when")


@pytest.mark.parametrize(
    ("when", "gap", "unit"),
    [
        (START + pd.to_timedelta(STEP, "min"), "1 minute", "1 day"),
        (START + pd.to_timedelta(15 * STEP, "s"), "15 seconds", "1 day"),
        (pd.to_timedelta(2 * STEP, "h"), "2 hours", "1 day"),
        (START + 14 * DAYS, "14 days", "1 day"),
        (STEP / 2000, "0.0005 units of time", "1 unit of time"),
    ],
)
def test_the_correlation_is_reported_across_the_typical_gap(when, gap, unit):
    in_steps = serial(STEP).inference().set_index("term").loc["(correlation)"]
    model = serial(when)
    with warnings.catch_warnings(action="error"):
        table = model.inference().set_index("term")
    pd.testing.assert_series_equal(
        table.loc[f"(correlation across {gap})"], in_steps, check_names=False, rtol=1e-3
    )
    at_unit = table.loc["(correlation)"]
    assert at_unit["lower"] <= at_unit["estimate"] == model.correlation_ <= at_unit["upper"]
    assert at_unit["std_error"] >= 0 and unit in table.attrs["notes"][0]
    fact = model.summary().facts["Correlation"]
    assert f"{in_steps['estimate']:.3f}"[:4] in fact and f"across {gap}" in fact
    assert len(model.covariance()) == len(table)


@pytest.mark.parametrize("fitted_on", KINDS)
@pytest.mark.usefixtures("no_comparisons")
def test_another_kind_of_time_is_refused(fitted_on):
    model = pickle.loads(pickle.dumps(serial(KINDS[fitted_on]).without_data()))
    past = PANEL.assign(when=KINDS[fitted_on]).query("step < 5")
    for kind, when in KINDS.items():
        new = PANEL.assign(when=when).query("step == 5")
        if kind == fitted_on:
            assert np.corrcoef(model.predict(new, given=past), new["y"])[0, 1] > 0.4
            continue
        with pytest.raises(ValueError, match=f"holds {kind}, but .* fitted on {fitted_on}"):
            model.predict(new, given=past)
        with pytest.raises(ValueError, match="fitted on"):
            model.score(new)


def test_another_zone_is_the_same_clock():
    zoned = KINDS["dates with a time zone"]
    model = serial(zoned)
    in_rome = PANEL.assign(when=zoned.tz_convert("Europe/Rome"))
    assert model.score(in_rome) == pytest.approx(model.score(PANEL.assign(when=zoned)))


UPPER = rng.random(100) < 0.5
CLASSES = PANEL.assign(y=4 * UPPER[PERSON] + rng.normal(size=600))


@pytest.mark.parametrize("reset", [True, False])
def test_a_default_index_is_not_silently_taken_for_ids(reset):
    model = fit("y ~ step", CLASSES, groups="id", c=1, random_state=0)
    people = pd.DataFrame({"id": range(100), "z": 1.0 * UPPER + rng.normal(0, 0.1, 100)})
    people = people.sample(frac=1, random_state=0).reset_index(drop=True)
    people = people if reset else people.sort_values("z")
    with pytest.warns(ClusterwiseWarning, match="may hold row numbers"):
        model.relate_outcome(people["z"])
    with warnings.catch_warnings(action="error"):
        by_id = model.relate_outcome(people.set_index("id")["z"])
    assert abs(by_id["estimate"].iloc[-1]) == pytest.approx(1, abs=0.1)


@quiet
def test_the_index_of_y_aligns_an_outcome():
    model = fitted(STEP, CLASSES["y"], c=1)
    outcome = pd.Series(1.0 * UPPER[PERSON] + rng.normal(0, 0.1, 600))
    pd.testing.assert_frame_equal(
        model.relate_outcome(outcome.sort_values()), model.relate_outcome(outcome)
    )


def test_given_is_not_offered_for_routing():
    with config_context(enable_metadata_routing=True):
        model = ClusterwiseRegression().set_predict_request(groups=True)
        assert "given" not in model.get_metadata_routing().predict.requests


def test_a_concomitant_for_one_component_is_said_to_do_nothing():
    with pytest.warns(ClusterwiseWarning, match="concomitant does nothing"):
        model = fit("y ~ 1", PANEL, concomitant="~ step", n_components=1)
    assert "logit" not in str(model.summary())


def test_a_band_that_is_not_determined_warns():
    rare = (UPPER & (np.arange(100) < 10))[PERSON]  # in one component only
    data = CLASSES.assign(rare=rare, y=CLASSES["y"] + 5 * UPPER[PERSON] * STEP)
    with warnings.catch_warnings(action="ignore"):
        model = fit("y ~ rare + step", data, groups="id", c=1, random_state=0)
    with pytest.warns(IdentifiabilityWarning, match="has no band at 1 of the 2 rows"):
        band = model.confidence_band({"rare": [True, False], "step": 1})
    assert np.isnan(band[0]).any() and np.isfinite(band[1]).all()
