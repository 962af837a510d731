"""Time cwr_nb beside flexmix, mixtools and the last release, and write results.json for the site.

Name some of the PARTS, as in `run.py iterations wide`, to measure only those again.
"""

import json
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from itertools import product
from operator import itemgetter
from pathlib import Path

from cases import (
    HERE,
    LAST_RELEASE,
    Case,
    Result,
    lme4_version,
    ours,
    output,
    peer_versions,
    release,
)
from data import (
    VISITS,
    choices,
    counts,
    far_apart,
    from_one,
    iris,
    panel,
    ratings,
    simulated,
    two_lines,
    with_floor,
    with_small_component,
)
from kinds import KINDS
from timing import fastest
from waiting import SUMMARIZED

NO_R = """R with flexmix, mixtools and mvtnorm was not found, so they are left out. To get them:
  Debian or Ubuntu:  apt-get install r-cran-flexmix r-cran-mixtools r-cran-mvtnorm
  elsewhere, in R:   install.packages(c("flexmix", "mixtools", "mvtnorm"))"""
NO_LME4 = "R with lme4 was not found, so it is left out. On Debian it is r-cran-lme4."
PARTS = (
    "choosing",
    "iterations",
    "small",
    "models",
    "responses",
    "families",
    "choices",
    "counts",
    "panels",
    "checks",
    "report",
    "test",
    "wide",
    "large",
    "study",
    "first_use",
    "shortcuts",
    "kinds",
    "waiting",
)
NEVER_MET = 1e-300  # a tolerance that leaves the stopping to max_iter
WITHOUT = {"proportional": "slopes", "ar1": "levels"}  # the same model without the option
# The kind of panel, and the kind of model that is fitted to it
CHECKED = {
    "true: random intercept": ("levels", "levels"),
    "true: proportional covariances": ("proportional", "proportional"),
    "true: AR(1)": ("ar1", "ar1"),
    "true: Poisson": ("poisson", "poisson"),
    "true: censored": ("censored", "censored"),
    "wrong: no random intercept": ("levels", "groups"),
    "wrong: equal covariances": ("proportional", "slopes"),
    "wrong: no serial correlation": ("ar1", "levels"),
    "wrong: no overdispersion": ("negative_binomial", "poisson"),
    "wrong: no floor": ("censored", "levels"),
    "wrong: no outliers": ("noise", "levels"),
}
BY_QUADRATURE = ("poisson", "negative_binomial", "binomial", "censored", "noise", "t")
SHORTCUTS = (
    "none",
    "optimizing once",
    "no reference counts",
    "vector code",
    "prefetching",
    "all",
)
Rows = Iterator[tuple[str, Result]]


def from_empty_cache(script: str, kind: str, using: dict[str, str], **job: str) -> Result:
    with tempfile.TemporaryDirectory() as empty:
        return ours(script, kind, using | {"NUMBA_CACHE_DIR": empty}, **job)


@dataclass
class Bench:
    """Each part yields its rows of the results."""

    folder: Path
    with_r: bool
    last: dict[str, str] | None  # the environment that imports the last release

    def beside(
        self, case: Case, result: Result, starts: int, *packages: str, near: float = 0
    ) -> Result:
        near = near or result["log_likelihood"]
        peers = {p: case.converged_peer(p, starts, near) for p in packages if self.with_r}
        return {"cwr_nb": result, **peers}

    def choosing(self) -> Rows:
        one_to_six = list(range(1, 7))
        jobs = [
            *product(("", "apart"), (300, 3000, 30_000)),
            ("concomitant", 3000),
            ("poisson", 3000),
        ]
        for feature, n in jobs:
            columns = far_apart(n) if feature == "apart" else two_lines(n, feature)
            case = Case(self.folder, columns, 2, feature)
            result = {
                "cwr_nb": case.fit(n_components=one_to_six, adapt=False),
                "default": case.fit(2, n_components=one_to_six),
            }
            if self.with_r:
                result["flexmix"] = case.stepwise_peer()
            yield f"choosing {feature or 'normal'} {n}", result
        for feature in ("outliers", "negative_binomial", "random"):
            case = Case(self.folder, two_lines(3000, feature), 2, feature)
            result = {
                "cwr_nb": case.fit(2, n_components=one_to_six, adapt=False),
                "default": case.fit(2, n_components=one_to_six),
                "G given": case.fit(2),
            }
            yield f"choosing {feature} 3000", result

    def iterations(self) -> Rows:
        yield "limits", ours("kernel.py", "limits")
        for n, p, G in [
            (100_000, 3, 3),
            (20_000, 50, 3),
            (20_000, 3, 10),
            (20_000, 50, 10),
        ]:
            case = Case(self.folder, simulated(n, p, G), G)
            timed = ours("kernel.py", "iteration", **case.job)
            result: Result = {"cwr_nb": timed, "rows": n, "predictors": p, "G": G}
            if self.with_r:  # the difference of two runs leaves out the set-up
                long = case.peer("flexmix", 1, NEVER_MET, max_iter=12, repeats=3)
                short = case.peer("flexmix", 1, NEVER_MET, max_iter=2, repeats=3)
                seconds = long["seconds"] - short["seconds"]
                extra = long["iterations"] - short["iterations"]
                result["flexmix"] = {"seconds": seconds / extra}
            yield f"iteration {p} {G}", result

    def small(self) -> Rows:
        case = Case(self.folder, iris())
        tuned = case.fit(c="cv", n_init=500)
        free = partial(case.fit, variance="free")
        peers = "flexmix", "mixtools"
        near = tuned["log_likelihood"]
        yield "iris free", self.beside(case, free(n_init=100), 100, *peers, near=near)
        yield "iris partitions", {"cwr_nb": free(n_init=100, init="partition")}
        yield "iris tuned", self.beside(case, tuned, 500, "flexmix")
        yield "iris default", {"cwr_nb": case.fit(), "outliers": case.fit(outliers="auto")}

    def models(self) -> Rows:
        for feature, n in [("concomitant", 5000), ("groups", 5000), ("random", 360)]:
            case = Case(self.folder, simulated(n, 3, feature=feature), feature=feature)
            free = case.fit(variance="free", n_init=10)
            yield feature, self.beside(case, free, 10, "flexmix")
        for family in ("poisson", "binomial"):
            case = Case(self.folder, counts(5000, 3, family), feature=family)
            yield family, self.beside(case, case.fit(n_init=10), 10, "flexmix")

    def responses(self) -> Rows:
        jobs = {
            "one": ("", 1),
            "given": ("", 2),
            "chosen": ("", [1, 2, 3, 4]),
            "random": ("random", 2),
        }
        for n, (name, (feature, G)) in product((300, 100_000), jobs.items()):
            case = Case(self.folder, two_lines(n, feature), 2, feature)
            options = {"n_components": G, "adapt": False}
            timed = ours("fits.py", "responses", **case.job, options=options)
            yield f"responses {name} {n}", timed
        yield "responses 1M", self.censored_memory()

    def censored_memory(self) -> Result:
        columns = simulated(1_000_000, 10)
        plain = Case(self.folder, columns).fit(1, n_jobs=1)
        columns, floor = with_floor(columns, share=0.4)
        censored = Case(self.folder, columns).fit(1, censored=(floor, None), n_jobs=1)
        return {"cwr_nb": plain, "40% censored": censored}

    def families(self) -> Rows:
        case = Case(self.folder, counts(5000, 3, "gamma"), feature="gamma")
        free = case.fit(variance="free", n_init=10)
        yield "families gamma", self.beside(case, free, 10, "flexmix")
        case = Case(self.folder, ratings(300), 1, "ratings")  # clmm takes minutes on 3,000
        result = {"cwr_nb": case.fit()}
        if self.with_r and (peer := case.clmm()):
            result["clmm"] = peer
        yield "families ratings 300", result
        for n, feature in [(300, ""), (100_000, ""), (3000, "random")]:
            case = Case(self.folder, two_lines(n, feature), 2, feature)
            timed = ours("fits.py", "reexpressions", **case.job, options={})
            yield f"families {feature or 'rows'} {n}", timed
        memory = {}
        for family in ("poisson", "gamma", "beta", "ordinal"):
            case = Case(self.folder, counts(1_000_000, 10, family), 1, family)
            memory["cwr_nb" if family == "poisson" else family] = case.fit(1, n_jobs=2)
        yield "families 1M", memory

    def choices(self) -> Rows:
        case = Case(self.folder, choices(300), feature="choice")
        yield "choices", self.beside(case, case.fit(n_init=10), 10, "flexmix")
        sizes = {"cwr_nb": 5000, "tenfold": 50_000}
        timed = {
            name: Case(self.folder, choices(people), feature="choice").fit(2)
            for name, people in sizes.items()
        }
        yield "choices tenfold", timed

    def counts(self) -> Rows:
        truncated: Result = {"zero_truncated": True}
        for n in (300, 3000, 100_000):
            columns = two_lines(n, "negative_binomial")
            case = Case(self.folder, columns, 2, "negative_binomial")
            result = {
                "cwr_nb": case.fit(2, self.last),
                "NB2": case.fit(2),
                "NB1": case.fit(2, family="nb1"),
                "hurdle": case.fit(2, zero_inflated=True, **truncated),
            }
            case = Case(self.folder, from_one(columns), 2, "negative_binomial")
            yield f"counts {n}", result | {"truncated": case.fit(2, **truncated)}

    def panels(self) -> Rows:
        yield from self.panel_options()
        yield from self.against_glmer()
        yield from self.more_groups()

    def panel_case(self, people: int, kind: str, G: int = 2) -> Case:
        return Case(self.folder, panel(people, kind, G), G, "groups")

    def panel_options(self) -> Rows:
        candidates = {"given": 2, "chosen": [1, 2, 3, 4]}
        for kind, people, (name, G) in product(WITHOUT, (300, 10_000), candidates.items()):
            job: Result = self.panel_case(people, kind).job | {"G": G}
            fits = {"cwr_nb": (kind, None), "without": (WITHOUT[kind], None)}
            timed = ours("panels.py", "in_turn", **job, fits=fits)
            yield f"panels {kind} {name} {people}", timed

    def against_glmer(self) -> Rows:
        version = lme4_version()
        if version is None:
            print(NO_LME4)
            return
        for people in (60, 300, 3000):
            case = self.panel_case(people, "poisson", G=1)
            our_fit = partial(ours, "panels.py", "one", **case.job, model="poisson")
            our_turns, their_turns = zip(
                *[(our_fit(), case.glmer()) for _ in range(2)], strict=True
            )
            result = {
                "cwr_nb": min(our_turns, key=itemgetter("seconds")),
                "glmer": min(their_turns, key=itemgetter("seconds")),
                "lme4": version,
            }
            yield f"panels glmer {people}", result

    def more_groups(self) -> Rows:
        people = 20_000
        for kind in (*WITHOUT, *BY_QUADRATURE):
            case = self.panel_case(people, kind)
            fits = {"cwr_nb": (kind, people // 10 * VISITS), "tenfold": (kind, None)}
            yield (
                f"panels groups {kind}",
                ours("panels.py", "in_turn", **case.job, fits=fits),
            )

    def checks(self) -> Rows:
        for name, (kind, model) in CHECKED.items():
            people = 1667 if kind == model else 300
            job = self.panel_case(people, kind).job
            yield f"checks {name}", ours("panels.py", "summary", **job, model=model)

    def report(self) -> Rows:
        for kind, people in product(("slopes", "poisson"), (500, 10_000)):
            job = self.panel_case(people, kind).job
            yield f"report {kind} {people}", ours("panels.py", "report", **job, model=kind)

    def test(self) -> Rows:
        case = Case(self.folder, simulated(88, 1, 2), 2, "test")
        result = {"cwr_nb": ours("fits.py", "test", **case.job, options={}, replicates=99)}
        if self.with_r:
            result["flexmix"] = case.peer("flexmix", 99, 0)
        yield "test", result

    def wide(self) -> Rows:
        case = Case(self.folder, simulated(20_000, 50, 10), 10)
        result = {"cwr_nb": case.fit(1, n_jobs=2), "one core": case.fit(1, n_jobs=1)}
        if self.last:
            result["last release, one core"] = case.fit(1, self.last, n_jobs=1)
        yield "wide", result
        case = Case(self.folder, with_small_component(5000, 18, 5, share=0.02), 5)
        result = {"cwr_nb": case.fit(1)}
        if self.last:
            result["last release"] = case.fit(1, self.last)
        yield "small component", result

    def large(self) -> Rows:
        for name, n in [("100k", 100_000), ("1M", 1_000_000)]:
            case = Case(self.folder, simulated(n, 10))
            peers = ["flexmix"] if name == "1M" else []
            result = self.beside(case, case.fit(n_jobs=2), 1, *peers)
            result["outliers"] = case.fit(2, n_jobs=2, outliers="auto")
            yield name, result | {"one core": case.fit(n_jobs=1)}
        case = Case(self.folder, simulated(10_000_000, 10))
        yield "10M", {"cwr_nb": case.fit(1, n_jobs=2)}
        case = Case(self.folder, counts(1_000_000, 10, "poisson"), feature="poisson")
        yield "1M poisson", {"cwr_nb": case.fit(1, n_jobs=2)}
        for name, n in [("10k groups", 60_000), ("100k groups", 600_000)]:
            case = Case(self.folder, simulated(n, 3, feature="random"), feature="random")
            yield name, {"cwr_nb": case.fit(2, n_jobs=2)}

    def study(self) -> Rows:
        yield "study", ours("fits.py", "study", n_jobs=2)

    @property
    def versions(self) -> dict[str, dict[str, str]]:
        """The environments that import this version, and the last release if it is there."""
        return {"cwr_nb": {}} | ({"last release": self.last} if self.last else {})

    def first_use(self) -> Rows:
        for kind in ("first_fit", "first_summary", "first_remedy", "all_kinds"):
            result = {
                who: from_empty_cache("waiting.py", kind, using)
                for who, using in self.versions.items()
            }
            yield f"first_use {kind}", result

        cache = {"NUMBA_CACHE_DIR": str(self.folder / "cache")}
        ours("kinds.py", "first_of_kind", cache, name="normal")
        further = {}
        for name in list(KINDS)[1:]:  # each in a new process, after the normal fit alone
            copy = shutil.copytree(self.folder / "cache", self.folder / f"cache {name}")
            own = {"NUMBA_CACHE_DIR": str(copy)}
            further[name] = ours("kinds.py", "first_of_kind", own, name=name)["seconds"]
        yield "compiling", further

        def seconds(code: str) -> float:
            code += "; import os; os._exit(0)"  # up to the result, without the shutdown
            return fastest(lambda: output(sys.executable, "-c", code, **cache), 3)[0]

        program = (
            "from cwr_nb import datasets, fit; fit('salary ~ age', datasets.load_ceo())"
        )
        times = {"cached": seconds(program), "sklearn": seconds("import sklearn.base")}
        yield "new process", times

    def shortcuts(self) -> Rows:
        for name in SHORTCUTS:
            yield (
                f"without {name}",
                from_empty_cache("without.py", "without", {}, name=name),
            )

    def kinds(self) -> Rows:
        for people in (50, 5000):
            turns = [
                (who, ours("kinds.py", "warm", using, people=people))
                for _ in range(3)
                for who, using in self.versions.items()
            ]
            for kind in KINDS:
                slowest_first = sorted(turns, key=lambda turn: -turn[1][kind]["seconds"])
                fastest_turns = {who: timed[kind] for who, timed in slowest_first}
                yield f"kinds {people * VISITS} {kind}", fastest_turns

    def waiting(self) -> Rows:
        jobs: dict[str, Result] = {
            "heavy": {
                "kind": "panel_fit",
                "response": "heavy",
                "people": 2000,
                "visits": 6,
            },
            "floored": {
                "kind": "panel_fit",
                "response": "floored",
                "people": 30,
                "visits": 2000,
            },
            "count": {
                "kind": "panel_fit",
                "response": "count",
                "people": 30,
                "visits": 2000,
            },
            "wide_summary": {"kind": "wide_summary"},
        }
        jobs |= {name: {"kind": "with_summary", "name": name} for name in SUMMARIZED}
        for name, job in jobs.items():
            result = {
                who: ours("waiting.py", using=using, **job)
                for who, using in self.versions.items()
            }
            yield f"waiting {name}", result


def describe(result: Result) -> str:
    """One line for the terminal, with every other time as a multiple of ours."""
    if "cwr_nb" not in result:
        return ", ".join(f"{name} {value:.3g}" for name, value in result.items())
    parts = []
    for who, got in result.items():
        if isinstance(got, dict):
            text = f"{who} {got['seconds']:.3g} s"
            if who != "cwr_nb":
                text += f" ({got['seconds'] / result['cwr_nb']['seconds']:.3g}×)"
            if "memory" in got:
                text += f", log-likelihood {got['log_likelihood']:.3f}"
                text += f", {got['memory']:.0f} MiB"
            parts.append(text)
    return "; ".join(parts)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next((line.split(":")[1].strip() for line in lines if "model name" in line), "")
    system = f"{platform.system()} {platform.machine()}"
    return f"{model or platform.processor()}, {os.cpu_count()} cores, {system}"


if __name__ == "__main__":
    asked = sys.argv[1:]
    if unknown := set(asked) - set(PARTS):
        names = ", ".join(sorted(unknown))
        sys.exit(f"No such part: {names}. There are {', '.join(PARTS)}.")
    peers = peer_versions()
    if peers is None:
        print(NO_R)
    path = HERE / "results.json"
    results: Result = {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        bench = Bench(
            folder,
            with_r=peers is not None,
            last=release(LAST_RELEASE, folder / "last"),
        )
        for part in asked or PARTS:
            for name, result in getattr(bench, part)():
                results[name] = result
                print(f"{name}: {describe(result)}", flush=True)
    if asked:
        results = json.loads(path.read_text()) | results
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba"))
    software = f"Python {platform.python_version()}, {libraries}"
    machines = results.get("machines", {}) | dict.fromkeys(asked or PARTS, machine())
    peers = peers or results.get("peers")  # of the parts that were kept
    results |= {"machines": machines, "software": software, "peers": peers}
    path.write_text(json.dumps(results, indent=1) + "\n")
    print("Wrote benchmarks/results.json; nbs/guide/performance.ipynb shows it.")
