"""Two-part models, predictors of zeros, and limits that differ by row."""

import numpy as np
import pytest
from helpers import quiet
from responses import fit, sample

import cwr_nb
from cwr_nb import ClusterwiseWarning, IdentifiabilityWarning, datasets


def credit(data=None, **options):
    data = datasets.load_credit() if data is None else data
    options = {"family": "gamma", "zero_inflated": True, "n_components": 1} | options
    return cwr_nb.fit("expenditure ~ income + age", data, **options)


@quiet
def test_one_two_part_line_is_a_gamma_and_a_binomial():
    model = credit()
    assert model.log_likelihood_ == pytest.approx(-6558.6395, abs=1e-4)
    assert model.coef_[0, 0] == pytest.approx(0.19095, abs=1e-4)
    assert model.noise_weight_ == pytest.approx(21 / 1023)
    table = model.memberships()
    zeros = datasets.load_credit()["expenditure"] == 0
    assert (table["probability_zero"] == zeros).all()
    assert (table["component"] == -1 * zeros).all()


@quiet
def test_zeros_that_depend_on_a_predictor_are_pscl():
    model = cwr_nb.fit(
        "trips ~ quality + ski + income + costS",
        datasets.load_trips(),
        family="negative_binomial",
        zero_inflated=True,
        zero_predictors="~ quality",
        n_components=1,
    )
    assert model.log_likelihood_ == pytest.approx(-765.0919, abs=1e-3)
    np.testing.assert_allclose(model.zero_coef_, [4.890, -7.627], atol=0.02)
    assert model.zero_terms_ == ["Intercept", "quality"]


@quiet
@pytest.mark.parametrize("kind", ["two-part gamma", "zero counts"])
def test_the_checks_ask_for_a_missing_predictor_of_zeros(kind):
    model = fit(kind, sample(kind), "y ~ x + z + u", zero_predictors=None)
    assert model.check()["remedy"]["extra_zeros"]["zero_predictors"] == "~ u"


def test_predictors_that_separate_the_zeros_are_reported():
    data = datasets.load_credit().assign(idle=lambda d: d["expenditure"] == 0)
    with pytest.warns(IdentifiabilityWarning, match="separate rows that are always"):
        credit(data, zero_predictors="~ idle")


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda y: y - 1, {}, "is -1 in row .*positive values"),
        (
            lambda y: y - 1,
            {"family": "normal", "transform": "spline"},
            "no negative values",
        ),
        (lambda y: 0 * y, {}, "zero in every row"),
        (abs, {"family": "normal"}, "add transform="),
        (abs, {"zero_inflated": False, "zero_predictors": "~ age"}, "need zero_inflated"),
    ],
)
def test_a_bad_two_part_model_is_refused(change, options, words):
    data = datasets.load_credit().assign(expenditure=lambda d: change(d["expenditure"]))
    with pytest.raises(ValueError, match=words):
        credit(data, **options)


@quiet
@pytest.mark.parametrize("outliers", [None, "t"])
def test_the_same_floor_in_every_row_is_censored(outliers):
    formula = "hours ~ education + experience + age + youngkids"
    options = {"n_components": 1, "outliers": outliers}
    common = cwr_nb.fit(formula, datasets.load_mroz(), censored=(0, None), **options)
    own = cwr_nb.fit(formula, datasets.load_mroz(), floor=0, **options)
    assert own.log_likelihood_ == pytest.approx(common.log_likelihood_, abs=1e-6)


def test_censored_survival_times():
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    life = rng.lognormal(1 + x / 2, 0.8)
    end = rng.uniform(1, 8, 2000)
    data = {"x": x, "time": np.minimum(life, end)}
    data["limit"] = np.where(life < end, np.nan, np.log(end))
    model = cwr_nb.fit("np.log(time) ~ x", data, ceiling="limit", n_components=1)
    found = [model.intercept_.item(), model.coef_.item(), model.variances_.item()]
    np.testing.assert_allclose(found, [1, 0.5, 0.64], atol=0.06)
    assert len(model.labels_) == 2000
    with pytest.warns(ClusterwiseWarning, match="No ceiling was given"):
        assert model.predict({"x": [0]}) == pytest.approx(model.intercept_)
    with pytest.raises(ValueError, match="fitted with ceiling="):
        model.score({"x": [0], "time": [1]})


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("floor", 2.9, r"y is 2.5 in row 7, beyond its own floor of 2.9"),
        ("ceiling", 2.0, r"y is 2.5 in row 7, beyond its own ceiling of 2"),
        ("floor", 3.0, "floor is 3 in row 7, but that is not below its ceiling"),
    ],
)
def test_a_value_beyond_its_own_limit_names_its_row(column, value, words):
    data = sample("limits")
    data.loc[7, ["y", "ceiling"]] = 2.5, 3.0
    data.loc[7, column] = value
    with pytest.raises(ValueError, match=words):
        fit("limits", data)


def test_several_piles_are_named_with_floor():
    data = sample("limits").assign(y=lambda d: np.maximum(d["x"] + d["w"], d.index % 3 - 1))
    with pytest.warns(ClusterwiseWarning, match="tied values -1, 0, 1.*floor="):
        model = cwr_nb.fit("y ~ x", data, c=0.1, random_state=0)
    assert model.check().index[0] == "discrete"
