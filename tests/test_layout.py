"""The layout that nbs/internals/index.ipynb describes."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

from cwr_nb import ClusterwiseRegression

ROOT = Path(__file__).parents[1]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
    for path in (ROOT / "cwr_nb").rglob("*.py")
    if path.name != "_modidx.py" and path.stat().st_size
}
TREES = {module: ast.parse(source) for module, source in SOURCES.items()}
BELOW_FITTING = {"_search", "_inputs", "_kernel", "method"}
MAY_IMPORT = {
    "method": set(),
    "_kernel": {"method"},
    "_search": {"_kernel", "method"},
    "_inputs": {"method"},
    "_fitting": BELOW_FITTING,
    "_flexible": {"_fitting", *BELOW_FITTING},
    "_checks": {"_flexible", "_fitting", *BELOW_FITTING},
    "_inference": {"_checks", "_fitting", *BELOW_FITTING},
    "_display": {"_inference", "_checks", "_fitting", *BELOW_FITTING},
}


def imports(module):
    nodes = ast.walk(TREES[module])
    names = (
        "." * n.level + (n.module or "") for n in nodes if isinstance(n, ast.ImportFrom)
    )
    found = {resolve_name(name, module.rpartition(".")[0]) for name in names}
    return {name for name in found if name.startswith("cwr_nb.")}


def test_imports_run_one_way():
    graph = {module: imports(module) for module in SOURCES}
    assert len(list(TopologicalSorter(graph).static_order())) >= len(SOURCES)  # no circle
    for module, imported in graph.items():
        layer = module.split(".")[1]
        if layer in MAY_IMPORT:
            assert {name.split(".")[1] for name in imported} <= MAY_IMPORT[layer] | {layer}


def test_a_module_has_its_notebooks_name():
    for module, source in SOURCES.items():
        notebook = Path(re.search(r"File to edit: \S*nbs/(\S+)\.ipynb", source)[1])
        *folder, name = module.replace("__init__", "index").split(".")[1:]
        assert notebook.name == name.lstrip("_")
        assert notebook.parent.name == (folder[0].lstrip("_") if folder else "api")


def test_only_the_kernel_knows_the_packing():
    knowing = [m for m, source in SOURCES.items() if re.search(r"theta|\.records", source)]
    assert knowing and all(module.startswith("cwr_nb._kernel.") for module in knowing)


def test_the_estimator_is_one_class_over_its_options():
    own = [c.__name__ for c in ClusterwiseRegression.__mro__ if "cwr_nb" in c.__module__]
    assert own == ["ClusterwiseRegression", "Options"]


def test_every_notebook_is_on_the_site():
    sidebars = (ROOT / "_quarto.yml").read_text("utf-8").partition("sidebar:")[2]
    listed = re.findall(r"\S+\.ipynb", sidebars)
    found = (path.relative_to(ROOT / "nbs") for path in (ROOT / "nbs").rglob("*.ipynb"))
    pages = [path.as_posix() for path in found if ".ipynb_checkpoints" not in path.parts]
    assert sorted(listed) == sorted(pages)


def test_whatever_another_module_imports_has_a_docstring():
    imported = set()
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                home = resolve_name(relative, module.rpartition(".")[0])
                imported |= {(home, alias.name) for alias in node.names}
    bare = [
        (module, node.name)
        for module, tree in TREES.items()
        for node in tree.body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
        and (module, node.name) in imported
        and not ast.get_docstring(node)
    ]
    assert imported and not bare
