"""Survival by class, and the plot of the coefficients."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import quiet

from cwr_nb import ClusterwiseWarning, datasets, fit
from cwr_nb._inference.second_step import FirstFit
from cwr_nb._inference.survival import curve_of, study_of

pytestmark = [quiet, pytest.mark.usefixtures("no_comparisons")]


def cohort(n=500, apart=2.7, seed=0):
    rng = np.random.default_rng(seed)
    frail = rng.random(n) < 0.35
    age = rng.normal(60 + 3 * frail, 8)
    ends = rng.exponential(np.where(frail, 4, 10))
    leaves = rng.uniform(2, np.where(frail, 10, 20))
    return pd.DataFrame(
        {"y": rng.normal(apart * frail), "frail": frail, "age": age}
    ).assign(years=np.minimum(ends, leaves), died=ends < leaves)


def classes_of(people, **options):
    model = fit("y ~ 1", people, variance="equal", random_state=0, **options)
    return model.reorder(model.intercept_.argsort())


def rows(table):
    return table.set_index(["component", "term"])


@pytest.fixture(scope="module")
def pbc():
    visits = datasets.load_pbc()
    known = 1 * (visits.groupby("id")["bili"].transform("first") > 2)
    model = fit("np.log(bili) ~ year", visits, groups="id", labels=known, adapt=False, c=1)
    return model, datasets.load_pbc_followup().set_index("id"), visits.groupby("id").first()


def test_certain_classes_give_rs_coxph_and_survfit(pbc):
    model, followup, _ = pbc
    table = rows(model.relate_survival(followup["years"], followup["died"]))
    ratio = table.loc[1, "(hazard ratio)"]
    assert ratio["estimate"] == pytest.approx(5.3325, abs=1e-3)
    assert ratio["std_error"] / ratio["estimate"] == pytest.approx(0.1774, abs=1e-3)
    medians = table.xs("(median)", level="term")
    np.testing.assert_allclose(medians["estimate"], [13.892, 3.907], atol=1e-3)
    assert np.isnan(medians["upper"][0])


def test_visits_that_end_with_the_event_get_a_caveat(pbc):
    model, followup, _ = pbc
    with pytest.warns(ClusterwiseWarning, match="landmark"):
        model.relate_survival(followup["years"], followup["died"])


def test_the_order_of_the_people_does_not_matter(pbc):
    model, followup, patients = pbc
    plain = model.relate_survival(followup["years"], followup["died"], patients["age"])
    mixed = followup.sample(frac=1, random_state=0)
    again = model.relate_survival(
        mixed["years"], followup["died"] == 1, patients["age"][::-1]
    )
    pd.testing.assert_frame_equal(plain, again)


def test_uncertain_classes_lose_nothing_of_the_ratio_or_the_medians():
    people = cohort(20_000)
    model = classes_of(people)
    table = rows(model.relate_survival(people["years"], people["died"], people["age"]))
    assert 0.65 < model.selection_["entropy"].item() < 0.75
    assert table.loc[(1, "(hazard ratio)"), "estimate"] == pytest.approx(2.5, rel=0.06)
    assert table.loc[(0, "age"), "estimate"] == pytest.approx(1, abs=0.004)
    medians = table.xs("(median)", level="term")["estimate"]
    np.testing.assert_allclose(medians, np.log(2) * np.array([10, 4]), rtol=0.06)


def test_the_errors_are_the_jackknifes():
    people = cohort(150)
    people["years"] = people["years"].clip(upper=5)
    people["died"] &= people["years"] < 5

    def estimates(people):
        model = classes_of(people, init=1 * people["frail"], tol=1e-12)
        study = study_of(FirstFit(model._fitted()), people["years"], people["died"])
        curve = curve_of(study, 0, level=0.6827).loc[:3].iloc[-1]
        ratio = model.relate_survival(people["years"], people["died"]).iloc[-1]
        errors = (
            ratio["std_error"] / ratio["estimate"],
            np.log(curve["survival"] / curve["lower"]),
        )
        return np.log([ratio["estimate"], curve["survival"]]), errors

    without_one = [estimates(people.drop(k))[0] for k in people.index]
    jackknife = np.std(without_one, axis=0) * np.sqrt(len(people) - 1)
    np.testing.assert_allclose(estimates(people)[1], jackknife, rtol=0.1)


def test_frequency_weights_are_repeated_rows():
    people = cohort(200).assign(n=np.arange(200) % 3)
    repeated = people.loc[people.index.repeat(people["n"])].reset_index(drop=True)
    weighted = classes_of(people, sample_weight="n").relate_survival(
        people["years"], people["died"]
    )
    written = classes_of(repeated).relate_survival(repeated["years"], repeated["died"])
    pd.testing.assert_frame_equal(weighted, written, rtol=1e-3)


@pytest.mark.parametrize(
    ("column", "value"),
    [("years", -1.0), ("years", np.inf), ("years", "n/a"), ("died", 2), ("died", "yes")],
)
def test_a_bad_time_or_event_names_its_row(column, value):
    people = cohort(100).astype({"years": object, "died": object}).add_prefix("p", axis=0)
    model = classes_of(people)
    people.loc["p7", column] = value
    with pytest.raises(ValueError, match=f"is {value!r} in row 'p7'"):
        model.relate_survival(people["years"], people["died"])


def test_gaps_are_counted_and_no_events_are_refused():
    people = cohort(200)
    model = classes_of(people)
    with pytest.warns(ClusterwiseWarning, match="3 of 200 rows have missing"):
        model.relate_survival(people["years"].mask(people.index < 3), people["died"])
    with pytest.raises(ValueError, match="event is 0 in every"):
        model.relate_survival(people["years"], people["died"] & False)
    with pytest.raises(ValueError, match="without_data"):
        model.without_data().relate_survival(people["years"], people["died"])


@pytest.mark.parametrize(("spared", "ratio"), [(True, 0), (False, np.inf)])
def test_a_class_without_events_has_no_finite_ratio(spared, ratio):
    people = cohort(200, apart=20)
    died = people["died"] & (people["frail"] != spared)
    table = classes_of(people).relate_survival(people["years"], died)
    assert table["estimate"].iloc[-1] == ratio
    assert any("has no events" in note for note in table.attrs["notes"])


def test_one_class_has_a_median_and_its_covariates():
    people = cohort(200)
    model = classes_of(people, n_components=1)
    assert model.relate_survival(people["years"], people["died"])["term"].tolist() == [
        "(median)"
    ]
    table = model.relate_survival(people["years"], people["died"], people[["age", "frail"]])
    assert table["term"].tolist() == ["(median)", "age", "frail"]
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), table)


def test_clusters_widen_the_interval_of_what_they_share():
    people = cohort(600)
    clinic = people.index // 20
    clinics = np.random.default_rng(1).normal(size=(2, 30))[:, clinic]
    years = people["years"] * np.exp(clinics[0])
    model = classes_of(people)
    plain, clustered = (
        model.relate_survival(years, people["died"], clinics[1], cluster=cluster)
        for cluster in (None, clinic)
    )
    assert clustered["std_error"].iloc[-1] > 1.5 * plain["std_error"].iloc[-1]


def test_the_plot_has_falling_curves_and_the_numbers_at_risk(pbc):
    model, followup, _ = pbc
    ax = model.plot(
        "survival", outcome=(followup["years"], followup["died"]), names=["$a$", "b"]
    )
    assert all(np.all(np.diff(line.get_ydata()) <= 0) for line in ax.lines)
    at_start = [int(text.get_text()) for text in ax.texts[1:] if text.xy[0] == 0]
    assert (
        at_start
        == model.group_memberships()["component"].value_counts().sort_index().tolist()
    )
    assert ax.get_legend().get_texts()[0].get_text().startswith(r"\$a\$")
    with pytest.raises(ValueError, match="a pair"):
        model.plot("survival", outcome=followup["years"])


def test_the_plot_of_coefficients_shows_the_table():
    model = fit(
        "temperature ~ latitude + longitude", datasets.load_temperature(), random_state=0
    )
    ax = model.without_data().plot("coefficients", band=0.9)
    table = model.inference(level=0.9).query(
        "component == 1 and term in ['latitude', 'longitude']"
    )
    assert [label.get_text() for label in ax.get_yticklabels()] == model.terms_
    ends = np.array(ax.collections[1].get_segments())[..., 0]
    np.testing.assert_allclose(ends, table[["lower", "upper"]])
