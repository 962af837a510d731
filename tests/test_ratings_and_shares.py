"""The ordinal and beta families and the probit link, against R's values and on bad input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import fitted, quiet
from responses import THRESHOLDS, fit, sample
from scipy.special import ndtri

import cwr_nb
from cwr_nb import ClusterwiseRegression, IdentifiabilityWarning, datasets

WINE = datasets.load_wine()
WORDS = ["none", "slight", "some", "much", "extreme"]
LABELLED = WINE.assign(rating=pd.Categorical.from_codes(WINE["rating"] - 1, WORDS, True))


def wine(data=WINE, **options):
    options = {"family": "ordinal", "n_components": 1} | options
    return cwr_nb.fit("rating ~ temp + contact", data, **options)


def test_one_ordinal_line_is_clm_and_clmm():
    plain = wine()
    assert plain.log_likelihood_ == pytest.approx(-86.4919, abs=1e-4)
    assert plain.coef_[0, 0] == pytest.approx(2.5031, abs=1e-3)
    assert plain.thresholds_[0] == 0
    mixed = wine(groups="judge", random_effects="Intercept")
    assert mixed.log_likelihood_ == pytest.approx(-81.5325, abs=1e-4)
    assert mixed.coef_[0, 0] == pytest.approx(3.0619, abs=1e-3)
    assert mixed.random_covariance_.item() ** 0.5 == pytest.approx(1.1348, abs=1e-3)


def test_one_beta_line_is_glmmtmb():
    swiss = datasets.load_swiss()
    model = cwr_nb.fit("share ~ education", swiss, family="beta", n_components=1)
    assert model.log_likelihood_ == pytest.approx(19.8911, abs=1e-4)
    assert model.coef_.item() == pytest.approx(-0.07173, abs=2e-5)
    assert 1 / model.dispersion_.item() == pytest.approx(7.128, abs=2e-3)


@pytest.mark.parametrize("family", ["binomial", "ordinal"])
def test_the_probit_of_two_shares(family):
    x = np.repeat([0, 1], 50)
    y = 1.0 * (np.arange(100) % 50 < np.where(x, 40, 15))
    model = fitted(x, y, 1, family=family, link="probit")
    expected = ndtri([0.3, 0.8])
    np.testing.assert_allclose(
        np.cumsum([*model.intercept_, *model.coef_[0]]), expected, atol=1e-4
    )


def test_the_thresholds_of_a_mixture_are_recovered():
    model = fit("ordinal", sample("ordinal", people=1000))
    np.testing.assert_allclose(model.thresholds_, THRESHOLDS, atol=0.15)


@quiet
def test_the_probabilities_of_the_categories():
    model = wine(groups="judge", random_effects="Intercept")
    probabilities = model.predict_proba(WINE)
    assert model.categories_ == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    np.testing.assert_allclose(probabilities @ model.categories_, model.predict(WINE))
    shares = WINE["rating"].value_counts(normalize=True).sort_index()
    np.testing.assert_allclose(probabilities.mean(axis=0), shares, atol=0.02)
    assert not np.allclose(model.predict_proba(WINE, given=WINE), probabilities, atol=0.05)
    assert not hasattr(ClusterwiseRegression(), "predict_proba")


def test_ordered_categories_keep_their_labels():
    X = pd.get_dummies(WINE[["temp", "contact"]], drop_first=True, dtype=float)
    from_arrays = fitted(X, LABELLED["rating"], 1, family="ordinal")
    for model, rows in (wine(LABELLED), [LABELLED]), (from_arrays, [X, LABELLED["rating"]]):
        for copy in model, model.refit(), pickle.loads(pickle.dumps(model.without_data())):
            assert copy.categories_ == WORDS
            assert copy.score(*rows) * 72 == pytest.approx(-86.4919, abs=1e-4)
            assert "(threshold) slight|some" in copy.inference()["term"].tolist()
    some = LABELLED["rating"][:3].astype(str)
    scores = from_arrays.score_samples(X, LABELLED["rating"])
    np.testing.assert_allclose(from_arrays.score_samples(X[:3], some), scores[:3])


def test_one_rating_a_person_and_no_predictors_identify_no_mixture():
    with pytest.warns(IdentifiabilityWarning, match="not identified: with one response"):
        cwr_nb.fit("rating ~ 1", WINE, family="ordinal", random_state=0)


def spoiled(data, column, value):
    values = data[column].astype(object).where(data.index != 7, value)
    return data.assign(**{column: values})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: wine(spoiled(WINE, "rating", 2.5)),
            "2.5 in row 7, but a rating is a whole",
        ),
        (
            lambda: wine().score(spoiled(WINE, "rating", 6)),
            "6 in row 7, but the fit has seen no",
        ),
        (
            lambda: wine(LABELLED).score(spoiled(LABELLED, "rating", "vile")),
            "'vile' in row 7",
        ),
        (
            lambda: wine(LABELLED.astype({"rating": str}).astype("category")),
            "give them their order",
        ),
        (
            lambda: wine(LABELLED, family="normal"),
            "ordered categories is for family='ordinal'",
        ),
        (lambda: wine(WINE.assign(rating=3)), "the same in every row"),
        (
            lambda: wine(WINE.assign(rating=range(72))),
            "the limit for family='ordinal' is 50",
        ),
        (lambda: wine(random_effects="Intercept"), "need groups"),
        (lambda: wine(link="log"), "link must be"),
        (lambda: wine(family="poisson", link="probit"), "link is for family="),
    ],
)
def test_bad_ratings_are_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(
    ("family", "value", "advice"),
    [("beta", 1, "fit 1 − y"), ("beta", 0, "zero_inflated"), ("gamma", 0, "zero_inflated")],
)
def test_a_value_outside_the_support_names_its_row(family, value, advice):
    swiss = spoiled(datasets.load_swiss(), "share", value)
    with pytest.raises(ValueError, match=f"share is {value} in row 7.*{advice}"):
        cwr_nb.fit("share ~ education", swiss, family=family)
