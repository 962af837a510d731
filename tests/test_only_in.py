"""Terms that only some components have."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import numerical_errors, quiet
from scipy import stats
from scipy.special import log_expit, logit, logsumexp

from cwr_nb import datasets, fit

pytestmark = quiet
CURVE = "y ~ t + I(t**2)"
quick = pytest.mark.usefixtures("no_comparisons")


def courses(falling=0.35, people=200, seed=0):
    rng = np.random.default_rng(seed)
    who, t = np.divmod(np.arange(6 * people), 6)
    truth = (rng.random(people) < falling)[who]
    y = rng.normal(20 - 0.3 * (t + 1) ** 2 * truth)
    return pd.DataFrame({"id": who, "t": t + 2001.0, "y": y, "truth": truth})


def flat_beside(curved=1, data=None, **options):
    only_in = {"t": [curved], "I(t**2)": [curved]}
    data = courses().eval("t = t - 2000") if data is None else data
    return fit(
        CURVE, data, only_in=only_in, **{"groups": "id", "random_state": 0} | options
    )


@quick
def test_the_likelihood_and_its_errors_are_the_direct_ones():
    data = courses().eval("t = t - 2000")
    model = flat_beside(data=data, groups=None, variance="free", tol=1e-13)
    t, y = data["t"].to_numpy(), data[["y"]].to_numpy()

    def log_likelihood(p):
        lines = np.column_stack([np.full(len(t), p[0]), p[1] + p[2] * t + p[3] * t**2])
        own = stats.norm(lines, np.sqrt(p[4:6])).logpdf(y)
        return logsumexp(own + log_expit([p[6], -p[6]]), axis=1).sum()

    point = np.r_[
        model.intercept_, model.coef_[1], model.variances_, logit(model.weights_[0])
    ]
    assert model.coef_[0].tolist() == [0, 0]
    assert log_likelihood(point) == pytest.approx(model.log_likelihood_, abs=1e-6)
    assert model.selection_["n_parameters"].item() == len(point)
    table = model.inference()
    errors = table[~table["term"].str.startswith("(")]["std_error"].dropna()
    np.testing.assert_allclose(
        errors, numerical_errors(log_likelihood, point)[:4], rtol=2e-3
    )
    assert len(table.attrs["notes"]) == 1


@quick
@pytest.mark.parametrize("curved", [0, 1])
@pytest.mark.parametrize("falling", [0.2, 0.8])
def test_each_class_finds_its_role_even_from_the_wrong_start(falling, curved):
    data = courses(falling)
    for init in "auto", 1 * data["truth"], 1 - data["truth"]:
        model = flat_beside(curved, data, init=init)
        assert np.array_equal(model.labels_ == curved, data["truth"])
        assert not model.coef_[1 - curved].any()
        assert model.coef_[curved, 1] == pytest.approx(-0.3, abs=0.05)


@quick
@pytest.mark.parametrize("without", range(3))
def test_a_treatment_in_two_of_three_components_is_flexmixs(without):
    having = [g for g in range(3) if g != without]
    model = fit(
        "deaths ~ treatment",
        datasets.load_betablocker(),
        family="binomial",
        trials="total",
        groups="center",
        n_components=3,
        shared="treatment",
        only_in={"treatment": having},
        random_state=without,
    )
    assert model.log_likelihood_ == pytest.approx(-158.619, abs=1e-3)
    np.testing.assert_allclose(model.coef_[having, 0], -0.2838, atol=1e-4)
    assert model.coef_[without, 0] == 0 and model.selection_["n_parameters"].item() == 6
    cells = model.table().iloc[1].tolist()
    assert cells[without] == "–" and cells[having[1]] == "shared"
    effect = model.inference().query("term.str.startswith('treat')").iloc[having[0]]
    test = model.test_equal("treatment").iloc[0]
    assert test["df"] == 1 and test["p_value"] == pytest.approx(effect["p_value"])


@quick
@pytest.mark.parametrize("method", ["sandwich", "bootstrap"])
def test_other_errors_leave_the_absent_terms_out(method):
    model = flat_beside()
    table = model.inference(method)
    assert table["std_error"].isna().tolist() == (table["estimate"] == 0).tolist()
    np.testing.assert_allclose(table["std_error"], model.inference()["std_error"], rtol=0.3)
    assert len(table.attrs["notes"]) == 1
    assert model.test_equal(method=method).loc["I(t ** 2)", "p_value"] < 1e-6
    assert model.covariance(method).notna().all(axis=None)


def test_copies_and_tables_follow_the_roles():
    model = flat_beside().reorder([1, 0])
    assert model.table().loc["t", 1] == "–"
    assert not model.refit().coef_[1].any()
    bare = pickle.loads(pickle.dumps(model.without_data()))
    assert repr(bare.summary()).count("–") == 2
    assert len(bare.plot("coefficients").lines[2].get_xdata()) == 0
    assert not model.compare().models["free"].coef_[1].any()


@pytest.mark.parametrize(("falling", "G"), [(1.0, 1), (0.4, 2)])
def test_g_is_chosen_and_one_line_has_every_term(falling, G):
    model = flat_beside(data=courses(falling), n_components=range(1, 4))
    assert model.n_components_ == G and model.coef_[-1].all()


def test_a_remedy_with_fewer_components_runs():
    model = flat_beside(data=courses(0.0))
    assert model.refit(**model.check().loc["one_line", "remedy"]).n_components_ == 1


@pytest.mark.parametrize(
    ("only_in", "cause"),
    [
        (["t"], "must be a dict"),
        ({"u": [1]}, "no term of the model"),
        ({"t": [2]}, "from 0 to 1"),
        ({"t": []}, "names no component"),
        ({"Intercept": [1]}, "cannot name the intercept"),
        ({"t": [0], 0: [1]}, "twice"),
    ],
)
def test_what_cannot_be_meant_is_refused(only_in, cause):
    with pytest.raises(ValueError, match=cause):
        fit(CURVE, courses(), only_in=only_in)
