"""Choose G on published tables, beside stepFlexmix and the last release, into real_tables.json.

It needs R with flexmix and the packages that real_tables.toml names. Debian has them all.
"""

import json
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import pandas as pd
from cases import HERE, LAST_RELEASE, Result, ours, output, release
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from sklearn.metrics import adjusted_rand_score
from timing import Job, serve

TABLES = tomllib.loads((HERE / "real_tables.toml").read_text())
CANDIDATES = range(1, 6)


def scored(name: str, folder: Path, labels: ArrayLike) -> Result:
    truth = pd.read_csv(folder / f"{name}.csv")["truth"]
    return {"ari": round(adjusted_rand_score(truth, labels), 3)}


def from_r(name: str, folder: Path) -> Result | None:
    """Writes a table into the folder, and returns flexmix's choice if its rows are independent."""
    case = TABLES[name]
    options = case.get("options", {})
    model = case["formula"], options.get("groups", ""), options.get("family", "gaussian")
    table = folder / f"{name}.csv", case["table"], case.get("truth", "0")
    labels = list(
        map(int, output("Rscript", HERE / "real_table.R", *table, *model).split())
    )
    return {"G": len(set(labels))} | scored(name, folder, labels) if labels else None


def choices(job: Job) -> Job:
    """This version's choice on each table, and the processor time of the fit and its summary."""
    from cwr_nb import fit, precompile  # whichever version this process has

    precompile()
    folder = Path(job["folder"])
    found = {}
    for name, case in TABLES.items():
        data = pd.read_csv(folder / f"{name}.csv")
        options = case.get("options", {}) | {"random_state": 0, "progress": False}
        began = time.process_time()
        model = fit(case["formula"], data, n_components=CANDIDATES, **options)
        model.summary()
        found[name] = {
            "seconds": round(time.process_time() - began, 2),
            "G": model.n_components_,
            **scored(name, folder, model.labels_),
            "verdict": model.verdict()["verdict"],
        }
    return found


def facts(name: str, folder: Path) -> Result:
    """A table's size and classes, and the index of lines that are fitted with those known."""
    from cwr_nb import fit

    case = TABLES[name]
    data = pd.read_csv(folder / f"{name}.csv")
    known, classes = pd.factorize(data["truth"])
    told = {"labels": known, "n_components": len(classes), "random_state": 0}
    labels = fit(case["formula"], data, **told, **case.get("options", {})).classify(data)
    return {
        "rows": len(data),
        "G": len(classes),
        "held back": case.get("held_back", False),
        **scored(name, folder, labels),
    }


def all_facts(job: Job) -> Job:
    return {name: facts(name, Path(job["folder"])) for name in TABLES}


def measure(folder: Path) -> Result:
    threads = Parallel(2, prefer="threads")
    peer = threads(delayed(from_r)(name, folder) for name in TABLES)
    last = release(LAST_RELEASE, folder)
    jobs: Job = {"cwr_nb": ("choices", None), "truth": ("all_facts", None)}
    if last:
        jobs = {"last release": ("choices", last)} | jobs
    found = threads(
        delayed(ours)(__file__, *job, folder=str(folder)) for job in jobs.values()
    )
    by_tool = dict(zip(jobs, found, strict=True))
    by_tool["flexmix"] = {k: each for k, each in zip(TABLES, peer, strict=True) if each}
    return by_tool


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        results = measure(Path(folder))
    (HERE / "real_tables.json").write_text(json.dumps(results, indent=1) + "\n")
    print("Wrote benchmarks/real_tables.json; nbs/evidence/real_tables.ipynb shows it.")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        serve(choices=choices, all_facts=all_facts)
    else:
        main()
