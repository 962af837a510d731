"""The R calls on the page for R users run, and fit the models of the calls beside them."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from scipy.special import expit
from scipy.stats import poisson

from cwr_nb import fit

# flexmix comes last, or lme4 would hide its refit().
PACKAGES = "lme4", "nlme", "AER", "MASS", "survival", "mvtnorm", "mixtools", "flexmix"
PAGE = Path(__file__).parents[1] / "nbs/guide/from_r.ipynb"
rng = np.random.default_rng(0)
person, visit = np.divmod(np.arange(400), 5)
w, level = rng.normal(size=(2, 80))[:, person]
upper = (rng.logistic(size=80)[person] < w).astype(int)
x, z, errors = rng.normal(size=(3, 400))
line = np.where(upper, 2 + x / 2, -x / 2)
DATA = pd.DataFrame(
    {"id": person, "t": visit + 1, "x": x, "z": z, "w": w, "known": upper + 1}
)
DATA["n"] = 20 + person % 3
DATA["s"] = rng.binomial(DATA["n"], expit(line))
DATA["task"] = 1 + 2 * person + (visit > 2)
utility = pd.Series(np.where(upper, 2, -2) * x + np.random.default_rng(1).gumbel(size=400))
DATA["chosen"] = 1 * (utility == utility.groupby(DATA["task"]).transform("max"))
RESPONSES = {
    "lines": 10 + 4 * line + 0.3 * z + errors,
    "levels": 10 + 4 * line + level + errors,
    "trends": level + rng.normal(size=80)[person] * visit + errors,
    "limited": np.clip(15 + 12 * x + 5 * errors, 0, 30),
    "counts": rng.poisson(DATA["t"] * np.exp(line)),
    "zeros": rng.poisson(np.exp(2 + line)) * (rng.random(400) < 0.8),
}
FREE = {"variance": "free"}
ONE = {"formula": "y ~ t", "groups": "id", "n_components": 1}
FLEXMIX = "stepFlexmix(y ~ x, d, k = 2, nrep = 5, verbose = FALSE, {})"
# A task of the page: its response, how its R is completed, and our arguments.
FITS = {
    "two lines": ("lines", "{}", FREE),
    "from arrays": ("lines", "{}", FREE),
    "equal variances": ("lines", "{}", {"variance": "equal"}),
    "many starts": ("lines", "{}", FREE),
    "choose the number": ("lines", "{}", FREE),
    "concomitant variables": ("lines", FLEXMIX, FREE | {"concomitant": "~ w"}),
    "repeated measurements": ("lines", "{}", FREE | {"groups": "id"}),
    "random effects": (
        "levels",
        FLEXMIX.replace("y ~ x", "y ~ x | id"),
        FREE | {"groups": "id", "random_effects": "Intercept"},
    ),
    "counts": ("counts", FLEXMIX, {"family": "poisson", "offset": np.log(DATA["t"])}),
    "proportions": (
        "lines",
        "flexmix({}, d, k = 2, {})",
        {"formula": "s ~ x", "family": "binomial", "trials": "n"},
    ),
    "extra zeros": (
        "zeros",
        FLEXMIX.replace("k = 2", "k = 3"),
        {"family": "poisson", "zero_inflated": True},
    ),
    "a floor or a ceiling": ("limited", "{}", {"censored": (0, 30), "n_components": 1}),
    "frequency weights": (
        "lines",
        FLEXMIX,
        FREE | {"sample_weight": "n", "weighting": "frequency"},
    ),
    "the same, with groups": (
        "lines",
        "{}",
        FREE | {"groups": "id", "sample_weight": "n", "weighting": "groups"},
    ),
    "shared coefficients": (
        "lines",
        FLEXMIX,
        FREE | {"formula": "y ~ x + z", "shared": "z"},
    ),
    "a term in some components": (
        "lines",
        FLEXMIX,
        FREE | {"formula": "y ~ x + z", "only_in": {"z": [1]}},
    ),
    "choices": (
        "lines",
        "flexmix({}, d, k = 2, {})",
        {"formula": "chosen ~ x", "family": "choice", "task": "task", "groups": "id"},
    ),
    "a start from labels": ("lines", "flexmix(y ~ x, d, {})", FREE),
    "a given start": ("lines", "{}", FREE),
    "levels and slopes": (
        "trends",
        "update({}, REML = FALSE)",
        ONE | {"random_effects": ["Intercept", "t"]},
    ),
    "personal rates": (
        "counts",
        "{}",
        ONE | {"family": "poisson", "random_effects": "Intercept"},
    ),
    "serial correlation": (
        "trends",
        'gls(y ~ t, d, method = "ML", {})',
        ONE | {"correlation": "ar1", "time": "t"},
    ),
}
PREAMBLE = """
for (name in c({packages})) suppressMessages(library(name, character.only = TRUE))
set.seed(1); pdf(NULL)
d <- read.csv("data.csv"); x <- d$x; labels <- d$known
p <- c(0.5, 0.5); B <- cbind(c(10, -2), c(18, 2)); sds <- c(1, 1)
reached <- function(m) if (inherits(m, "mixEM")) m$loglik else as.numeric(logLik(m))
"""


def r_calls():
    """For each row of the page's tables, the pieces of code in each of its cells."""
    cells = json.loads(PAGE.read_bytes())["cells"]
    rows = [line for cell in cells for line in cell["source"] if line.startswith("| ")]
    calls = {}
    for task, *columns in (re.split(r" ?\| ?", row)[1:-1] for row in rows):
        found = (re.findall(r"(?:`|<code>)(.+?)(?:`|</code>)", text) for text in columns)
        calls.setdefault(task, [list(map(html.unescape, pieces)) for pieces in found])
    return calls


def run_r(lines, folder):
    """The numbers that the script prints after "reached", by name."""
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    packages = ", ".join(map(repr, PACKAGES))
    present = f"quit(status = !all(c({packages}) %in% rownames(installed.packages())))"
    if subprocess.run(["Rscript", "-e", present]).returncode:
        pytest.skip(f"needs R's {packages}")
    DATA.assign(**RESPONSES).to_csv(folder / "data.csv", index=False)
    (folder / "page.R").write_text("\n".join([PREAMBLE.format(packages=packages), *lines]))
    done = subprocess.run(["Rscript", "page.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {k: float(v) for k, v in re.findall(r"reached: (.*?) = (\S+)", done.stdout)}


@quiet
def test_each_fit_has_our_likelihood(tmp_path):
    calls = r_calls()
    lines = []
    for task, (response, around, _) in FITS.items():
        lines.append(f"y <- d$y <- d${response}; m <- {around.format(*calls[task][0])}")
        lines.append(f'cat("\\nreached: {task} =", reached(m), "\\n")')
    lines.append(f"d$y <- d$lines; {calls['a power of the response'][0][0]}")
    theirs = run_r(lines, tmp_path)
    theirs["personal rates"] += poisson.logpmf(
        RESPONSES["counts"], RESPONSES["counts"]
    ).sum()
    ours = {}
    for task, (response, _, arguments) in FITS.items():
        arguments = {"formula": "y ~ x", "random_state": 0} | arguments
        ours[task] = fit(
            data=DATA.assign(y=RESPONSES[response]), **arguments
        ).log_likelihood_
    assert theirs == pytest.approx(
        ours, rel=1e-3
    )  # flexmix's variances are not the maximum


def test_each_way_of_reading_a_fit_runs(tmp_path):
    calls = r_calls()
    tasks = list(calls)[list(calls).index("coefficients") :]
    lines = ["y <- d$y <- d$lines; new <- d[1:3, ]"]
    fits = "flexmix(y ~ x, d, k = 2, concomitant = FLXPmultinom(~ w))", "regmixEM(y, x)"
    for column, call in enumerate(fits):
        lines.append(f"m <- {call}")
        rows = (calls[task] for task in tasks)
        for piece in (piece for row in rows for piece in row[column]):
            few = piece.replace("R = 199", "R = 2").replace('"regmix"', '"regmix", B = 2')
            lines.append(f"invisible({few})")
    lines.append(f'cat("\\nreached: calls =", {len(lines)}, "\\n")')
    assert run_r(lines, tmp_path)["calls"] > len(tasks)
