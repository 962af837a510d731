"""Time cwr_nb beside flexmix and mixtools, and write results.json for the site.

Every timing runs in a process of its own, after a warm-up, with one BLAS thread.
"""

import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from jobs import TOL, fastest, iris, simulated

HERE = Path(__file__).resolve().parent
ENVIRONMENT = os.environ | {
    f"{blas}_NUM_THREADS": "1" for blas in ("OPENBLAS", "OMP", "MKL")
}
NO_R = """R with flexmix and mixtools was not found, so cwr_nb is timed alone. To get them:
  Debian or Ubuntu:  apt-get install r-cran-flexmix r-cran-mixtools
  elsewhere, in R:   install.packages(c("flexmix", "mixtools"))"""
Result = dict[str, Any]


def output(*command: Any, **environment: str) -> str:
    words, variables = [str(word) for word in command], ENVIRONMENT | environment
    return subprocess.run(
        words, env=variables, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def peer_versions() -> str | None:
    code = 'for (p in c("base", "flexmix", "mixtools")) cat(format(packageVersion(p)), "")'
    try:
        found = output("Rscript", "-e", code).split() if shutil.which("Rscript") else None
    except subprocess.CalledProcessError:
        found = None
    return "R {}, flexmix {}, mixtools {}".format(*found) if found else None


def ours(kind: str, **job: Any) -> Result:
    return dict(
        json.loads(
            output(sys.executable, HERE / "jobs.py", json.dumps({"kind": kind, **job}))
        )
    )


class Case:
    """One data set, written once for both languages to read."""

    def __init__(
        self, folder: str, columns: np.ndarray, G: int = 3, feature: str = ""
    ) -> None:
        path = Path(folder) / "data.bin"
        columns.tofile(path)
        self.job: dict[str, Any] = {
            "data": str(path),
            "shape": columns.shape[::-1],
            "G": G,
            "feature": feature,
        }
        self.mebibytes = columns[:-2].nbytes / 2**20

    def fit(self, repeats: int = 5, **options: Any) -> Result:
        return ours("fit", **self.job, repeats=repeats, options=options) | {
            "data": self.mebibytes
        }

    def peer(
        self,
        package: str,
        starts: int,
        tolerance: float,
        max_iter: int = 1000,
        repeats: int = 1,
    ) -> Result:
        job = self.job
        words = (
            job["data"],
            *job["shape"],
            job["G"],
            starts,
            tolerance,
            max_iter,
            job["feature"],
            repeats,
        )
        values = map(float, output("Rscript", HERE / "peers.R", package, *words).split())
        return dict(
            zip(["seconds", "log_likelihood", "iterations", "memory"], values, strict=True)
        )

    def converged_peer(self, package: str, starts: int, near: float) -> Result:
        """The peer's fit at our tolerance. `near` is about the log-likelihood it will reach."""
        total = TOL * self.job["shape"][0]
        return self.peer(
            package, starts, total if package == "mixtools" else total / (abs(near) + 0.1)
        )


def iteration(case: Case, with_r: bool) -> Result:
    result = {"cwr_nb": ours("iteration", **case.job), "rows": case.job["shape"][0]}
    result |= {"predictors": case.job["shape"][1] - 3, "G": case.job["G"]}
    if with_r:  # the difference between a longer and a shorter run leaves out the set-up
        long, short = (
            case.peer("flexmix", 1, 1e-300, count, repeats=3) for count in (12, 2)
        )
        extra = long["iterations"] - short["iterations"]
        result["flexmix"] = {"seconds": (long["seconds"] - short["seconds"]) / extra}
    return result


def new_process() -> Result:
    program = "from cwr_nb import datasets, fit; fit('salary ~ age', datasets.load_ceo())"
    with tempfile.TemporaryDirectory() as cache:

        def seconds(code: str, repeats: int) -> float:
            code += (
                "; import os; os._exit(0)"  # up to the result, without Python's shutdown
            )
            return fastest(
                lambda: output(sys.executable, "-c", code, NUMBA_CACHE_DIR=cache), repeats
            )[0]

        first, cached = seconds(program, 1), seconds(program, 5)
        return {
            "first": first,
            "cached": cached,
            "sklearn": seconds("import sklearn.base", 5),
        }


def describe(result: Result) -> str:
    """One line for the terminal, with every other time as a multiple of ours."""
    if "cwr_nb" not in result:
        return ", ".join(f"{name} {value:.3g}" for name, value in result.items())
    parts = []
    for who in filter(result.__contains__, ["cwr_nb", "one core", "flexmix", "mixtools"]):
        got = result[who]
        ratio = got["seconds"] / result["cwr_nb"]["seconds"]
        text = f"{who} {got['seconds']:.3g} s" + (
            "" if who == "cwr_nb" else f" ({ratio:.3g}×)"
        )
        if "memory" in got:
            text += f", log-likelihood {got['log_likelihood']:.3f}, {got['memory']:.0f} MiB"
        parts.append(text)
    return "; ".join(parts)


def measure(folder: str, with_r: bool) -> Result:
    results: Result = {}

    def record(name: str, result: Result) -> None:
        results[name] = result
        print(f"{name}: {describe(result)}", flush=True)

    def beside(
        case: Case, result: Result, starts: int, *packages: str, near: float | None = None
    ) -> Result:
        near = result["log_likelihood"] if near is None else near
        peers = {p: case.converged_peer(p, starts, near) for p in packages if with_r}
        return {"cwr_nb": result, **peers}

    record("limits", ours("limits"))
    for n, p, G in [(100_000, 3, 3), (20_000, 50, 3), (20_000, 3, 10), (20_000, 50, 10)]:
        record(f"iteration {p} {G}", iteration(Case(folder, simulated(n, p, G), G), with_r))

    case = Case(folder, iris())
    tuned = case.fit(c="cv", n_init=500)
    near = tuned["log_likelihood"]
    record(
        "iris free",
        beside(
            case,
            case.fit(variance="free", n_init=100),
            100,
            "flexmix",
            "mixtools",
            near=near,
        ),
    )
    record(
        "iris partitions",
        {"cwr_nb": case.fit(variance="free", n_init=100, init="partition")},
    )
    record("iris tuned", beside(case, tuned, 500, "flexmix"))
    record("iris default", {"cwr_nb": case.fit()})
    record("iris outliers", {"cwr_nb": case.fit(outliers="auto")})

    for feature in ("concomitant", "groups"):
        case = Case(folder, simulated(5000, 3, feature=feature), feature=feature)
        record(feature, beside(case, case.fit(variance="free", n_init=10), 10, "flexmix"))

    for name, shape in [
        ("100k", (100_000, 10, 3)),
        ("wide", (20_000, 50, 10)),
        ("1M", (1_000_000, 10, 3)),
    ]:
        case, repeats = (
            Case(folder, simulated(*shape), shape[2]),
            1 if name == "wide" else 5,
        )
        result = beside(
            case, case.fit(repeats, n_jobs=2), 1, *(["flexmix"] if name == "1M" else [])
        )
        record(name, result | {"one core": case.fit(repeats, n_jobs=1)})

    record("study", ours("study", n_jobs=2))
    record("new process", new_process())
    return results


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next((line.split(":")[1].strip() for line in lines if "model name" in line), "")
    system = f"{platform.system()} {platform.machine()}"
    return f"{model or platform.processor()}, {os.cpu_count()} cores, {system}"


if __name__ == "__main__":
    peers = peer_versions()
    if peers is None:
        print(NO_R)
    with tempfile.TemporaryDirectory() as scratch:
        measured = measure(scratch, peers is not None)
    software = f"Python {platform.python_version()}, " + ", ".join(
        f"{p} {version(p)}" for p in ("numpy", "numba")
    )
    measured |= {"machine": machine(), "software": software, "peers": peers}
    (HERE / "results.json").write_text(json.dumps(measured, indent=1) + "\n")
    print("Wrote benchmarks/results.json; nbs/guide/performance.ipynb shows it.")
