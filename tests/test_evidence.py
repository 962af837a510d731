"""The simulation chapters' claims, asserted on the full results saved in their outputs.

A table is found by its cell's id. Its figures are rounded, so a bound is strict, or has
half a unit of the last digit taken off, wherever rounding could hide a miss.
"""

import ast
import json
import re
from io import StringIO
from pathlib import Path

import pandas as pd
import pytest

NBS = Path(__file__).parents[1] / "nbs"


def cells(path):
    return json.loads(path.read_bytes())["cells"]


def outputs(chapter, cell_id):
    path = NBS / f"{chapter}.ipynb"
    (cell,) = (cell for cell in cells(path) if cell["id"] == cell_id)
    return cell["outputs"]


def printed(chapter, cell_id):
    return "".join(outputs(chapter, cell_id)[0]["text"])


def saved(chapter, cell_id, index_levels=1):
    """The table that a cell shows."""
    shown = (output.get("data", {}) for output in outputs(chapter, cell_id))
    (html,) = ("".join(data["text/html"]) for data in shown if "text/html" in data)
    (table,) = pd.read_html(StringIO(html), index_col=list(range(index_levels)))
    if table.columns.get_level_values(-1).str.startswith("Unnamed").all():
        return table.droplevel(-1, axis=1)  # the row that holds the index's names
    return table


def means_and_errors(table):
    """The two halves of a table of "mean ± error". Empty cells are left out."""
    halves = table.unstack().dropna().str.split(" ± ", expand=True).astype(float)
    return halves[0], halves[1]


def inside(values, low, high):
    return values.between(low, high, inclusive="neither").all()


# Counts


def test_counts_are_from_the_full_run():
    weight = saved("evidence/counts", "bc5df732")["weight"]
    assert inside(weight, 0, 1)  # a single sample gives 0 or 1


def test_one_poisson_line_is_found():
    table = saved("evidence/counts", "00b0e409")
    assert table.loc["poisson", "one line, one found"] >= 0.95


def test_intervals_cover_the_coefficients_of_counts():
    assert inside(saved("evidence/counts", "bc5df732")["coefficients"], 0.92, 0.97)


# Coverage in the paper's designs


def test_coverage_is_from_the_full_run():
    errors = saved("evidence/coverage", "57367adf", 2)["coefficients_se"]
    assert inside(errors, 0, 0.01)


def test_every_method_covers_the_coefficients():
    assert inside(saved("evidence/coverage", "57367adf", 2)["coefficients"], 0.92, 0.97)


def test_the_default_method_covers_the_variances():
    variance = saved("evidence/coverage", "ce38c7cf", 2)["variance"]
    assert inside(variance.xs("hessian", level=1), 0.92, 0.97)


# Few clusters


@pytest.fixture(params=[("ad95a756", 4), ("de8cfd32", 5)], ids=["clustered", "others"])
def few_clusters(request):
    return saved("evidence/few_clusters", *request.param)


def levels(table):
    return table.loc[:, "within":"one between"]


def test_few_clusters_are_from_the_full_run(few_clusters):
    assert not few_clusters["power"].isin([0, 1]).all()  # as a single sample gives


def test_no_level_with_few_clusters_is_far_too_high(few_clusters):
    assert levels(few_clusters).max(axis=None) < 0.11


def test_the_mean_level_with_few_clusters_holds(few_clusters):
    assert levels(few_clusters).mean(axis=None) < 0.06 - 0.005


def test_a_real_difference_is_found_with_few_clusters(few_clusters):
    assert few_clusters["power"].min() > 0.5


# Gamma and censored t


def test_gamma_and_t_are_from_the_full_run():
    assert saved("evidence/gamma_and_t", "ae50e420")["samples"].tolist() == [20] * 4


def test_two_gamma_or_t_components_are_found():
    found = saved("evidence/gamma_and_t", "ae50e420")
    assert (found["two found"] >= 0.9 * found["samples"]).all()


def test_gamma_and_t_intervals_cover_within_three_standard_errors():
    coverage, errors = means_and_errors(saved("evidence/gamma_and_t", "25de0206"))
    assert ((coverage - 95).abs() + 0.05 < 3 * (errors - 0.05)).all()


# The number of components


def test_the_number_of_components_is_from_the_full_run():
    overall = saved("evidence/number_of_components", "ecd3fdf3")
    assert overall["samples"].tolist() == [100, 100, 50]


def test_the_default_finds_the_number_of_lines():
    overall = saved("evidence/number_of_components", "ecd3fdf3")
    assert overall["default is right"].mean() >= 0.95
    assert overall.loc["n = 200", "and adds nothing"] >= 0.95


def test_the_bicc_finds_crossing_lines_more_often_than_the_icl():
    found = saved("evidence/number_of_components", "19029ae5").squeeze()
    assert found["adapt=False"] > found["ICL"]


def test_intervals_cover_the_slopes_after_adapting():
    table = saved("evidence/number_of_components", "0e107933")
    assert 0.92 < table.loc["all", "slopes covered"] < 0.97


# Outliers


def test_outliers_are_from_the_full_run():
    assert len(saved("evidence/outliers", "e860ddf3")) == 5


def test_clean_data_keep_normal_errors():
    table = saved("evidence/outliers", "e860ddf3")
    assert table.loc["normal", "normal errors chosen"] >= 0.9


# Panels


def test_panels_are_from_the_full_run():
    assert len(saved("evidence/panels", "12971fd0")) == 9


# Random effects


def test_random_effects_are_from_the_full_run():
    weight = saved("evidence/random_effects", "f58070bc")["weight"]
    assert inside(weight, 0, 1)  # a single sample gives 0 or 1


def test_two_classes_are_found_with_random_effects():
    table = saved("evidence/random_effects", "ba2fc74c")
    assert table["two, with random effects"].min() >= 0.95


def test_intervals_cover_the_coefficients_with_random_effects():
    assert inside(saved("evidence/random_effects", "f58070bc")["coefficients"], 0.92, 0.97)


# Outcomes and predictors of the classes


def test_relating_is_from_the_full_run():
    assert len(saved("evidence/relating", "dd6d1338")) == 8
    assert "a standard error of 1.3." in printed("evidence/relating", "79bba836")


def test_the_two_step_method_overstates_a_skewed_outcome():
    bias = saved("evidence/relating", "1f0ef85c")
    assert (bias["skewed", "two-step"] > 20).all()


def test_the_two_step_method_is_as_precise_as_weights_for_a_predictor():
    errors = saved("evidence/relating", "cef114c7")["log-odds"]
    assert (errors["two-step"] <= errors["weights"]).all()


def test_outcomes_and_predictors_have_a_bias_under_five_percent():
    bias = saved("evidence/relating", "65f9f57f").drop("overlap")
    assert (bias.abs() < 5).all(axis=None)


@pytest.mark.parametrize("cell_id", ["79bba836", "15956639"], ids=["effects", "means"])
def test_intervals_cover_outcomes_and_predictors(cell_id):
    assert inside(saved("evidence/relating", cell_id).loc["all but overlap"], 92, 97)


def test_a_treatment_of_whole_clusters_is_seldom_found_by_chance():
    rejected = saved("evidence/relating", "cbc22ae9")
    assert rejected.xs("cluster=", axis=1, level=1).max(axis=None) < 0.1


# Other responses


def test_responses_are_from_the_full_run():
    assert len(saved("evidence/responses", "ddd412c3")) == 10


def test_intervals_cover_the_slopes_of_every_response():
    assert inside(saved("evidence/responses", "ddd412c3")["slopes covered"], 0.91, 0.98)


# Safeguards


def test_safeguards_are_from_the_full_run():
    assert saved("evidence/safeguards", "9caf25d5").loc["all", "samples"] == 210
    assert saved("evidence/safeguards", "0e55d01a").loc["all", "samples"] == 220
    assert "of 190 samples" in printed("evidence/safeguards", "c5421f49")
    assert saved("evidence/safeguards", "75081592")["samples"].sum() == 188


def test_one_population_gets_one_component():
    counts = saved("evidence/safeguards", "9caf25d5").loc["all"]
    assert counts["G = 1"] >= 0.95 * counts["samples"]


def test_clear_mixtures_are_found_and_left_as_typed():
    table = saved("evidence/safeguards", "0e55d01a").drop("all")
    counts = table.query("entropy >= 0.85").sum()
    assert counts["and nothing added"] >= 0.95 * counts["samples"]


def test_the_right_cause_is_found():
    summary = printed("evidence/safeguards", "c5421f49")
    assert float(re.search(r"found in ([\d.]+)%", summary)[1]) > 90


def test_a_fault_leaves_the_number_of_classes_right():
    summary = printed("evidence/safeguards", "c5421f49")
    assert float(re.search(r"right in ([\d.]+)%", summary)[1]) > 90


def test_false_alarms_are_rare():
    table = saved("evidence/safeguards", "75081592")
    assert table["alarms"].sum() <= 0.05 * table["samples"].sum()


# Skew and limits


def test_skew_and_limits_are_from_the_full_run():
    assert saved("evidence/skew_and_limits", "5c56cde2")["samples"].tolist() == [40] * 3
    assert len(saved("evidence/skew_and_limits", "e3056430")) == 5


def test_one_skewed_or_censored_relation_is_found():
    found = saved("evidence/skew_and_limits", "5c56cde2")
    assert (found["one found"] >= 0.95 * found["samples"]).all()


def test_intervals_and_bands_cover_with_skew_and_limits():
    table = saved("evidence/skew_and_limits", "e3056430")
    coverage, _ = means_and_errors(table.loc[:, :"bands"])
    assert coverage.between(92, 97).all()  # the claim is of the rounded figures


def test_prediction_intervals_cover_as_the_true_quantiles_do():
    coverage, _ = means_and_errors(saved("evidence/skew_and_limits", "e3056430"))
    gaps = coverage["new rows"] - coverage["true quantiles"]
    assert gaps.abs().max() <= 0.5 - 2 * 0.05


# The tests' levels


def test_levels_are_from_the_full_run():
    assert inside(saved("evidence/test_levels", "8c1f37b6")["rejected_se"], 0, 0.01)


def test_the_test_of_the_number_of_components_holds_its_level():
    assert inside(saved("evidence/test_levels", "8c1f37b6")["rejected"], 0.03, 0.07)


def test_intervals_cover_with_survey_weights():
    assert 0.92 < saved("evidence/test_levels", "31a7e1f6").loc["sampling", "all"] < 0.97


# The leak-free choice of c


def test_the_rules_for_c_are_from_the_full_run():
    designs = saved("method/leak_free", "657cdf73").drop(["mean", "its standard error"])
    assert len(designs) == 8


def test_the_leak_free_rule_loses_least():
    losses = saved("method/leak_free", "657cdf73").loc["mean"]
    assert losses["auto"] < losses.drop("auto").min()


# The paper's study


def test_the_papers_study_is_from_the_full_run():
    ari = saved("paper/simulation", "56fa0f03", 2)["ARI"]
    errors = ari.str.extract(r"\((.+)\)", expand=False).astype(float)
    assert inside(errors, 0, 0.01)
    assert len(saved("paper/simulation", "4932d0c7", 2)) == 3 * 4  # methods and seeds


# The quick run


def asks_if_quick(node):
    is_conditional = isinstance(node, ast.Assert | ast.If)
    return is_conditional and "QUICK" in ast.unparse(node.test)


def test_no_assertion_depends_on_the_size_of_the_run():
    code = (
        "".join(cell["source"])
        for path in NBS.glob("*/*.ipynb")
        for cell in cells(path)
        if cell["cell_type"] == "code"
    )
    trees = [ast.parse(source) for source in code if "QUICK" in source]
    assert trees
    for tree in trees:
        for node in filter(asks_if_quick, ast.walk(tree)):
            assert "assert" not in ast.unparse(node)
