"""Ctrl-C ends a fit that would otherwise run for hours, and its threads with it."""

import subprocess
import sys

import pytest

PROGRAM = """
import contextlib, signal, sys, threading
import joblib
import numpy as np
from cwr_nb import ClusterwiseRegression
from cwr_nb._kernel.runner import Kernel

rng = np.random.default_rng(0)
n = int(sys.argv[2])
X = rng.normal(size=(n, 40))
y = rng.normal(size=n)
model = ClusterwiseRegression(progress=False).fit(X[:200, :1], y[:200])
before = model.coef_.copy()
model.set_params(n_components=20, init="partition", n_init=40, tol=0, max_iter=10**8)
if sys.argv[1] == "loky":
    joblib.parallel_config(backend="loky")  # with its one worker
else:
    model.set_params(n_jobs=int(sys.argv[1]))
main = threading.main_thread().ident
timers = [threading.Timer(0.5, signal.pthread_kill, [main, signal.SIGINT])]
run = Kernel.run

def run_with_timer(*arguments):
    # The signal comes soon after the kernel's first call.
    with contextlib.suppress(IndexError):
        timers.pop().start()
    run(*arguments)

Kernel.run = run_with_timer
try:
    model.fit(X, y)
except KeyboardInterrupt:
    print("intact" if np.array_equal(model.coef_, before) else "changed")
"""


@pytest.mark.parametrize(
    ("n_jobs", "rows"), [("1", 20_000), ("2", 20_000), ("loky", 20_000), ("2", 60_000)]
)
def test_interrupt(n_jobs, rows):
    # Python waits for the worker threads at exit, so a clean exit shows that they stopped.
    command = [sys.executable, "-c", PROGRAM, n_jobs, str(rows)]
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=120, check=True
    )
    assert result.stdout.strip() == "intact"
