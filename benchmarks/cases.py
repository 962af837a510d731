"""Runs one job in a process of its own, with one BLAS thread: ours, an old version's or R's."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Any

import numpy as np
from timing import TOL

HERE = Path(__file__).resolve().parent
ONE_THREAD = {f"{blas}_NUM_THREADS": "1" for blas in ("OPENBLAS", "OMP", "MKL")}
THIRD_RELEASE = "f5a0e08"  # version 0.3.0
LAST_RELEASE = "7dce412"
POINTS = 21  # of our quadrature for counts
Result = dict[str, Any]


def output(*command: Any, **environment: str) -> str:
    words = [str(word) for word in command]
    variables = os.environ | ONE_THREAD | environment
    done = subprocess.run(
        words, env=variables, stdout=subprocess.PIPE, text=True, check=True
    )
    return done.stdout


def peer_versions() -> str | None:
    packages = 'c("base", "flexmix", "mixtools", "mvtnorm")'
    code = f'for (p in {packages}) cat(format(packageVersion(p)), "")'
    if not shutil.which("Rscript"):
        return None
    try:
        r, flexmix, mixtools, _ = output("Rscript", "-e", code).split()
    except subprocess.CalledProcessError:
        return None
    return f"R {r}, flexmix {flexmix}, mixtools {mixtools}"


def lme4_version() -> str | None:
    code = (
        'if (requireNamespace("lme4", quietly = TRUE)) cat(format(packageVersion("lme4")))'
    )
    if not shutil.which("Rscript"):
        return None
    return output("Rscript", "-e", code) or None


def release(commit: str, folder: Path) -> dict[str, str] | None:
    """The environment that imports an earlier version, if this clone's history has it."""
    command = ["git", "-C", str(HERE.parent), "archive", commit, "cwr_nb"]
    try:
        packed = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")
    return {"PYTHONPATH": str(folder)}


def ours(script: str, kind: str, using: dict[str, str] | None = None, **job: Any) -> Result:
    """`using` holds more environment variables."""
    described = json.dumps({"kind": kind, **job})
    printed = output(sys.executable, HERE / script, described, **(using or {}))
    return dict(json.loads(printed))


class Case:
    """One data set, written once for both languages to read."""

    def __init__(
        self, folder: Path, columns: np.ndarray, G: int = 3, feature: str = ""
    ) -> None:
        path = folder / "data.bin"
        columns.tofile(path)
        self.job: Result = {
            "data": str(path),
            "shape": columns.shape[::-1],
            "G": G,
            "feature": feature,
        }
        self.mebibytes = columns[:-2].nbytes / 2**20  # of y and X, without w and id

    def fit(
        self, repeats: int = 3, using: dict[str, str] | None = None, **options: Any
    ) -> Result:
        timed = ours("fits.py", "fit", using, **self.job, repeats=repeats, options=options)
        return timed | {"data": self.mebibytes}

    def peer(
        self,
        package: str,
        starts: int,
        tolerance: float,
        max_iter: int = 1000,
        repeats: int = 1,
    ) -> Result:
        rows, width = self.job["shape"]
        printed = output(
            "Rscript",
            HERE / "peers.R",
            package,
            self.job["data"],
            rows,
            width,
            self.job["G"],
            starts,
            tolerance,
            max_iter,
            self.job["feature"],
            repeats,
        )
        values = printed.split()
        names = "seconds", "log_likelihood", "iterations", "memory"
        return {k: float(v) for k, v in zip(names, values, strict=True) if v != "NaN"}

    def stepwise_peer(self) -> Result:
        """flexmix's choice of G from 1 to 6."""
        job = self.job
        printed = output(
            "Rscript", HERE / "step.R", job["data"], *job["shape"], job["feature"]
        )
        return dict(
            zip(
                ("seconds", "log_likelihood", "G"), map(float, printed.split()), strict=True
            )
        )

    def glmer(self) -> Result:
        """lme4's Poisson regression with a random intercept."""
        rows, _ = self.job["shape"]
        printed = output("Rscript", HERE / "glmer.R", self.job["data"], rows, POINTS)
        seconds, log_likelihood = map(float, printed.split())
        return {"seconds": seconds, "log_likelihood": log_likelihood}

    def clmm(self) -> Result | None:
        """The R package ordinal's fit with a random intercept, if that package is there."""
        rows, _ = self.job["shape"]
        printed = output("Rscript", HERE / "clmm.R", self.job["data"], rows, POINTS).split()
        return (
            dict(zip(("seconds", "log_likelihood"), map(float, printed), strict=False))
            or None
        )

    def converged_peer(self, package: str, starts: int, near: float) -> Result:
        """The peer's fit at our tolerance. `near` is about the log-likelihood it will reach."""
        rows, _ = self.job["shape"]
        tolerance = TOL * rows
        if package == "flexmix":  # its tolerance is relative, and that of mixtools absolute
            tolerance /= abs(near) + 0.1
        return self.peer(package, starts, tolerance)
