"""Choose G on varied samples with `adapt=False` and with f5a0e08, and write agreement.json.

`agreement.py 40` takes the first 40 samples, prints the result and writes nothing.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from cases import HERE, THIRD_RELEASE, output, release
from varied import KINDS, varied

FIRST_SEED = 3000  # the search was tuned on lower ones
SAMPLES = 200
ROUNDING = 1e-3  # in log-likelihood


def choose(seed: int, more: dict[str, Any]) -> dict[str, Any]:
    from cwr_nb import fit  # whichever version this process has

    sample = varied(seed)
    options: dict[str, Any] = KINDS[sample.kind] | {"random_state": seed, "progress": False}
    model = fit(sample.formula, sample.data, n_components=range(1, 7), **options, **more)
    return {
        "shape": sample.shape,
        "true": sample.G,
        "G": model.n_components_,
        "log_likelihood": model.log_likelihood_,
    }


def choices(count: int, environment: dict[str, str], **more: Any) -> pd.DataFrame:
    arguments = "choose", count, json.dumps(more)
    printed = output(sys.executable, __file__, *arguments, **environment)
    return pd.DataFrame(json.loads(printed))


def compare(old: pd.DataFrame, new: pd.DataFrame) -> dict[str, dict[str, float]]:
    same = old["G"] == new["G"]
    lower = new["log_likelihood"] < old["log_likelihood"] - ROUNDING
    counts = pd.DataFrame(
        {
            "samples": 1,
            "same G": same,
            "right": new["G"] == new["true"],
            "right in f5a0e08": old["G"] == old["true"],
            "same G, lower likelihood": same & lower,
        }
    )
    return counts.groupby(new["shape"]).sum().to_dict("index")


if __name__ == "__main__":
    if sys.argv[1:2] == ["choose"]:
        warnings.simplefilter("ignore")
        seeds = range(FIRST_SEED, FIRST_SEED + int(sys.argv[2]))
        more = json.loads(sys.argv[3])
        print(json.dumps([choose(seed, more) for seed in seeds]))
        sys.exit()
    count = int(sys.argv[1]) if sys.argv[1:] else SAMPLES
    with tempfile.TemporaryDirectory() as scratch:
        environment = release(THIRD_RELEASE, Path(scratch))
        if environment is None:
            sys.exit("This needs a clone whose history has the commit f5a0e08.")
        table = compare(choices(count, environment), choices(count, {}, adapt=False))
    print(pd.DataFrame(table))
    if not sys.argv[1:]:
        (HERE / "agreement.json").write_text(json.dumps(table, indent=1) + "\n")
