"""Tables for a journal, profiles, and plots that stay within the data."""

import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.stats.contingency import association

from cwr_nb import ClusterwiseRegression, ClusterwiseWarning, datasets, fit

pytestmark = [
    pytest.mark.usefixtures("no_comparisons"),
    pytest.mark.filterwarnings("ignore::cwr_nb.ClusterwiseWarning"),
]
SETTINGS = {"random_state": 0, "progress": False}
PANEL = {"groups": "id", "random_effects": ["Intercept"], **SETTINGS}


def cohort(seed=0, last=4, jitter=0.0):
    """A fifth of 200 people fall along a parabola, and are seen until `last` of 11."""
    rng = np.random.default_rng(seed)
    who, visit = np.divmod(np.arange(200 * 12), 12)
    t = visit + rng.uniform(-jitter, jitter, len(visit))
    early = (rng.random(200) < 0.2)[who]
    course = np.where(early, 4 - 1.2 * t + 0.1 * t**2, 0.05 * t)
    y = rng.normal(0, 0.4, 200)[who] + rng.normal(course, 0.3)
    rows = pd.DataFrame({"id": who, "t": t, "y": y, "early": early})
    rows["age"] = rng.normal(60 + 5 * early[::12], 4)[who]
    rows["ward"] = (2 * (who % 4) + early).astype(str)
    return rows[~early | (visit <= last)].reset_index(drop=True)


ROWS = cohort()


@pytest.fixture(scope="module")
def model():
    return fit("y ~ t + I(t**2)", ROWS, **PANEL)


def numbers(cell):
    return [float(text) for text in re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", cell)]


def notes(table):
    return " ".join(table.attrs["notes"])


# The table


@pytest.mark.parametrize(
    ("statistic", "columns"),
    [
        ("std_error", ["estimate", "std_error"]),
        ("interval", ["estimate", "lower", "upper"]),
    ],
)
def test_the_table_has_the_numbers_of_inference(model, statistic, columns):
    table = model.table(statistic, names=["falls", "stays"], digits=5)
    expected = model.inference().set_index(["term", "component"])[columns]
    for label, term in {"t": "t", "Share": "(weight)"}.items():
        found = [numbers(cell) for cell in table.loc[label, ["falls", "stays"]]]
        np.testing.assert_allclose(found, expected.loc[term], atol=6e-6)
    assert table.loc["Random variance: Intercept", "stays"] == "shared"
    assert numbers(table.loc["BIC", "falls"]) == [round(model.selection_["bic"].item(), 1)]
    assert table.loc["Groups assigned"].astype(int).sum() == 200
    pd.testing.assert_frame_equal(model.without_data().table(), model.table())
    assert pickle.loads(pickle.dumps(table)).to_latex() == table.to_latex()


@pytest.mark.parametrize("unit", [1e-12, 1e-4, 1, 1e12])
def test_no_unit_rounds_a_row_away(unit):
    model = fit("y ~ t", ROWS.assign(y=ROWS["y"] * unit), n_components=1)
    row = model.inference().set_index("term").loc["t"]
    estimate, error = numbers(model.table().loc["t", 0])
    assert error == pytest.approx(row["std_error"], rel=0.05, abs=0)
    assert abs(estimate - row["estimate"]) < 0.1 * error


def test_ratios_shared_terms_and_membership():
    rng = np.random.default_rng(1)
    x, z, w = rng.normal(size=(3, 600))
    upper = rng.logistic(size=600) < w
    rows = {"x": x, "z": z, "w": w, "y": rng.poisson(np.exp(1 + 2 * upper + 0.3 * z))}
    model = fit(
        "y ~ x + z", rows, family="poisson", shared="z", concomitant="~ w", **SETTINGS
    )
    table = model.table("interval", exponentiate=True, digits=4)
    logs = model.inference().set_index(["term", "component"])[
        ["estimate", "lower", "upper"]
    ]
    for label, term, g in [("z", "z", 0), ("Membership odds ratio: w", "(log-odds) w", 1)]:
        np.testing.assert_allclose(
            numbers(table.loc[label, g]), np.exp(logs.loc[term, g]), atol=1e-4
        )
    assert table.loc["z", 1] == "shared"
    assert table.loc["Membership odds ratio: w", 0] == "reference"
    assert numbers(table.loc["Share", 0])[0] == pytest.approx(model.weights_[0], abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exponentiate": True}, "identity link"),
        ({"statistic": "stars"}, "statistic"),
        ({"digits": -1}, "digits"),
        ({"names": ["one"]}, "a list of 2"),
        ({"names": "ab"}, "a list of 2"),
        ({"names": ["a", "a"]}, "differ"),
        ({"names": {2: "a"}}, "keys"),
    ],
)
def test_impossible_tables_are_refused(model, options, message):
    with pytest.raises(ValueError, match=message):
        model.table(**options)


def test_a_probit_has_no_ratios():
    options = {"family": "ordinal", "n_components": 1, **SETTINGS}
    wine = datasets.load_wine()
    assert (
        "odds ratio"
        in fit("rating ~ temp", wine, **options).table(exponentiate=True).index.name
    )
    with pytest.raises(ValueError, match="probit"):
        fit("rating ~ temp", wine, link="probit", **options).table(exponentiate=True)


def test_names_stay_text(sample):
    X = pd.DataFrame(sample.X, columns=["[a]_$", "<b>%</b>"])
    model = ClusterwiseRegression(**SETTINGS).fit(X, sample.y)
    table = model.table(names=["R&D", r"_\input{x}"]).head(3)
    for text in r"R\&D", r"\_\textbackslash{}input\{x\}", r"{[}a]\_\$", r"\textless{}b":
        assert text in table.to_latex()
    assert table.to_latex(escape=True) == table.to_latex() != table.to_latex(escape=False)
    assert "<b>" not in table.to_html() + table._repr_html_()
    legend = model.plot(names=["$5 or $6", "_b"]).get_legend()
    assert [text.get_text()[:-6] for text in legend.get_texts()] == [r"\$5 or \$6", "_b"]


def test_a_power_explains_its_errors():
    model = fit("salary ~ age", datasets.load_ceo(), transform="box-cox", n_components=1)
    assert "small beside its error" in notes(model.table())
    assert "small beside its error" in " ".join(model.summary().notes)


def test_the_adjusted_bic():
    table = fit("y ~ t", ROWS, n_components=[1, 2], **PANEL).selection_
    expected = -2 * table["log_likelihood"] + table["n_parameters"] * np.log(202 / 24)
    np.testing.assert_allclose(table["sabic"], expected)


# The profile


def test_a_profile_counts_each_person_once(model):
    people = ROWS.groupby("id").agg({"t": "mean", "age": "first"})
    posterior = model.group_memberships().filter(like="probability").to_numpy()
    profile = model.profile(ROWS, names={0: "falls"})
    expected = people.to_numpy().T @ posterior / posterior.sum(axis=0)
    np.testing.assert_allclose(profile.loc[["t", "age"], ["falls", 1]], expected)
    np.testing.assert_allclose(profile.loc[["t", "age"], "all"], people.mean())
    pd.testing.assert_frame_equal(
        model.profile(people[::-1]), model.profile(ROWS[["t", "age"]])
    )
    assert "id" not in profile.index


def test_association_shows_a_repeated_column(model):
    rng = np.random.default_rng(0)
    rows = ROWS.assign(chance=rng.integers(40, size=200).astype(str)[ROWS["id"]], one=1.0)
    found = model.profile(rows)["association"]
    assert found["ward[0]"] > 0.99
    assert found["chance[0]"] < 0.35
    assert found["one"] == 0
    people = rows.groupby("id").first()
    assert found["age"] == pytest.approx(people["age"].corr(people["early"]), abs=0.01)
    older = (people["age"] > 62).astype("category")
    expected = association(pd.crosstab(older, people["early"]))
    assert model.profile(older)["association"].iloc[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("groups", [None, "id"])
def test_profile_weights_count_as_copies(groups):
    rows = ROWS.assign(copies=np.random.default_rng(0).integers(3, size=len(ROWS)))
    repeated = rows.loc[rows.index.repeat(rows["copies"])].reset_index(drop=True)
    options = {"groups": groups, "variance": "equal", **SETTINGS}
    weighted = fit("y ~ t", rows, sample_weight="copies", **options)
    columns = ["t", "age", "ward"]
    expected = fit("y ~ t", repeated, **options).profile(repeated[columns])
    np.testing.assert_allclose(weighted.profile(rows[columns]), expected, atol=2e-3)


def test_a_profile_says_what_it_leaves_out(model):
    rows = ROWS.assign(
        age=ROWS["age"].mask(ROWS["id"] < 7),
        name="person " + ROWS["id"].astype(str),
        day=pd.Timestamp("2020-01-01"),
    )
    before = rows.copy()
    with pytest.warns(ClusterwiseWarning):
        profile = model.profile(rows)
    for words in "7 groups have no 'age'", "200 categories", "dates":
        assert words in notes(profile)
    assert profile.notna().all(axis=None)
    pd.testing.assert_frame_equal(rows, before)
    with pytest.raises(ValueError, match="does not match"):
        model.profile(rows[5:].drop(columns="id"))


# Within each component's data


def test_effects_within_each_component(model):
    assert "component 0 are extrapolated" in notes(model.marginal_effects(ROWS))
    table = model.marginal_effects(ROWS, within="component")
    assert "extrapolated" not in notes(table)
    slopes = np.where(ROWS["early"], -1.2 + 0.2 * ROWS["t"], 0.05)
    truth = [slopes[ROWS["early"]].mean(), 0.05, slopes.mean()]
    assert np.all(np.abs(table["estimate"] - truth) < 3 * table["std_error"])
    same = model.marginal_effects(ROWS[["t"]], within="component")
    pd.testing.assert_frame_equal(same, table)
    assert "extrapolated" not in notes(
        model.marginal_effects(cohort(1), within="component")
    )
    with pytest.raises(ValueError, match="who the members are"):
        model.marginal_effects({"t": [1, 2]}, within="component")


def test_equal_follow_up_raises_no_alarm(model):
    assert "missing at random" in " ".join(model.summary(checks=False).notes)
    rows = cohort(last=11)
    whole = fit("y ~ t + I(t**2)", rows, **PANEL)
    assert "extrapolated" not in notes(whole.marginal_effects(rows))
    assert "missing at random" not in " ".join(whole.summary(checks=False).notes)


def test_a_line_ends_with_its_data(model):
    ax = model.plot(band=True)
    assert [line.get_xdata().max() for line in ax.lines] == [4, 11]
    assert ax.collections[0].get_paths()[0].vertices[:, 0].max() == 4


@pytest.mark.parametrize("kind", ["lines", "residuals", "trajectories"])
@pytest.mark.parametrize("size", [None, (3, 2.5)])
def test_the_legend_has_names_and_shares_and_covers_no_point(model, kind, size):
    ax = size and plt.subplots(figsize=size, layout="constrained")[1]
    ax = model.plot(kind, names=["falls", "stays"], ax=ax)
    ax.figure.canvas.draw()
    legend = ax.get_legend()
    assert legend.get_texts()[0].get_text() == f"falls ({model.weights_[0]:.0%})"
    points = np.vstack(
        [each.get_offsets() for each in ax.collections if "%" in each.get_label()]
    )
    assert not legend.get_window_extent().count_contains(ax.transData.transform(points))


def test_groups_are_joined_without_random_effects():
    ax = fit("y ~ t", ROWS, groups="id", **SETTINGS).plot()
    assert (
        len(ax.collections[0].get_segments()) == ROWS.groupby("id")["early"].first().sum()
    )


def test_a_wild_prediction_does_not_set_the_axis():
    rng = np.random.default_rng(0)
    x = np.append(rng.uniform(0, 2, 299), 14)
    rows = {"x": x, "y": rng.gamma(3, np.exp(x.clip(max=2)))}
    model = fit("y ~ x", rows, family="gamma", n_components=1)
    assert model.predict(rows).max() > 10 * rows["y"].max()
    ax = model.plot("residuals")
    assert ax.get_xlim()[1] < 2 * rows["y"].max()
    assert "1 beyond the edge" in ax.get_legend().get_title().get_text()
    assert model.plot().get_ylim()[1] < 2 * rows["y"].max()


def test_trajectories_at_even_visits(model):
    ax = model.plot("trajectories")
    means = ROWS.groupby(["early", "t"])["y"].mean()
    points = [each for each in ax.collections if "%" in each.get_label()]
    for g, early in enumerate([True, False]):
        times = means[early].index
        np.testing.assert_allclose(points[g].get_offsets()[:, 1], means[early], atol=1e-4)
        np.testing.assert_allclose(
            ax.lines[g].get_ydata(), model.predict_components({"t": times})[:, g]
        )
        band = model.confidence_band({"t": times})[:, g]
        drawn = ax.collections[3 * g].get_paths()[0].vertices[:, 1]
        np.testing.assert_allclose([drawn.min(), drawn.max()], [band.min(), band.max()])


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ age + t + I(t**2)", {}),
        ("positive ~ t + I(t**2)", {"transform": "box-cox"}),
        ("count ~ t + I(t**2)", {"family": "poisson", "offset": "log_days"}),
    ],
)
def test_trajectories_at_uneven_visits_follow_a_true_model(formula, options):
    rng = np.random.default_rng(2)
    rows = cohort(2, jitter=0.45).sample(frac=1, random_state=0)
    rows = rows.assign(positive=np.exp(rows["y"]), days=rng.integers(1, 4, len(rows)))
    rows["count"] = rng.poisson(rows["days"] * np.exp(1 + rows["y"] / 2))
    rows["log_days"] = np.log(rows["days"])
    ax = fit(formula, rows, **options, **PANEL).plot("trajectories")
    assert ax.get_xlabel() == "t"
    assert 3.5 < ax.lines[0].get_xdata().max() < 4.5
    bars = np.vstack([ax.collections[k].get_segments() for k in (1, 4)])[:, :, 1]
    fitted = np.concatenate([line.get_ydata() for line in ax.lines])
    assert np.mean((bars[:, 0] < fitted) & (fitted < bars[:, 1])) >= 0.85


def test_trajectories_need_groups():
    with pytest.raises(ValueError, match="groups"):
        fit("y ~ t", ROWS, **SETTINGS).plot("trajectories")
    assert not plt.get_fignums()


# Clusters


def test_clustered_errors_with_known_classes(model):
    people = ROWS.groupby("id").first()
    people["clinic"] = people.index // 10
    people["large"] = 1.0 * (people["clinic"] % 2)
    people["second"] = model.group_memberships()["component"]
    robust = {"cov_type": "cluster", "cov_kwds": {"groups": people["clinic"]}}
    expected = smf.logit("second ~ large", people).fit(disp=False, **robust).bse
    table = model.relate_predictors(people["large"], cluster=people["clinic"])
    np.testing.assert_allclose(table["std_error"], expected, rtol=0.01)
    by_row = model.relate_predictors(people["large"], cluster=ROWS["id"] // 10)
    pd.testing.assert_frame_equal(by_row, table)

    expected = smf.ols("age ~ second", people).fit(**robust).bse
    table = model.relate_outcome(people["age"], cluster=people["clinic"])
    np.testing.assert_allclose(table["std_error"].iloc[[0, 2]], expected, rtol=0.01)


def test_too_few_clusters_are_said(model):
    people = ROWS.groupby("id").first()
    assert "only 4" in notes(model.relate_outcome(people["age"], cluster=ROWS["id"] % 4))
    one_clinic = pd.Series(people.index < 20, people.index, name="first")
    table = model.relate_predictors(one_clinic, cluster=ROWS["id"] // 20)
    assert table[["std_error", "p_value"]].iloc[-1].isna().all()
    with pytest.raises(ValueError, match="cuts through a group"):
        model.relate_outcome(people["age"], cluster=ROWS["t"])
