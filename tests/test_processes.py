"""New processes: settings that only a process can have."""

import os
import subprocess
import sys

PROGRAM = """
import sys, warnings
import numpy as np
from cwr_nb import ClusterwiseRegression
warnings.simplefilter("ignore")
{before}
x = np.sin(np.arange(60.0))
y = x * (np.arange(60) % 2 * 4 - 2) + np.cos(np.arange(60.0) ** 2) / 3
ids = np.arange(60) % 20
for kind in sys.argv[1:]:
    model = ClusterwiseRegression(n_init=3, random_state=0, progress=False, **dict({options}))
    model.fit(x, y, groups=ids if kind == "groups" else None)
    print(kind, round(model.log_likelihood_, 5))
"""


def start(*kinds, before="", options="c=0.5", **environment):
    command = [sys.executable, "-c", PROGRAM.format(before=before, options=options), *kinds]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=os.environ | environment, **pipes)


def finish(process):
    """What it printed, and how often it compiled."""
    printed, errors = process.communicate(timeout=400)
    assert process.returncode == 0, errors
    return printed.splitlines(), errors.count("compiling")


def test_without_a_compiler_or_standard_error():
    for options in ("c=0.5", "c=0.5, outliers='auto'"):
        expected, _ = finish(start("plain", options=options))
        uncompiled = start("plain", options=options, NUMBA_DISABLE_JIT="1")
        assert finish(uncompiled) == (expected, 0)
    bar = "sys.stderr = None; ClusterwiseRegression(1, progress=True).fit([1, 2, 4], [2, 1, 5])"
    assert finish(start("plain", before=bar, options=options))[0] == expected


def test_a_wide_model_without_a_compiler():
    """It has too few rows for the check of outliers, whose search would take a minute."""
    wider = (
        "X = np.sin(np.arange(6000.0) ** 2).reshape(150, 40)\n"
        "y = X.sum(1) * (np.arange(150) % 2 * 4 - 2) + np.cos(np.arange(150.0) ** 2) / 9\n"
        "start = np.outer([-2, 2], np.ones(40))\n"
        "model = ClusterwiseRegression(c=0.5, coef_init=start, intercept_init=[0, 0])\n"
        "model.fit(X, y)\n"
        "print(model.coef_.round(8).tolist())"
    )
    expected, _ = finish(start(before=wider))
    assert finish(start(before=wider, NUMBA_DISABLE_JIT="1")) == (expected, 0)
