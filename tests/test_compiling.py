"""A new Numba can slow the first fit, and never stop it.

Numba needs its own private names, so they cannot be taken from it. A copy of our module of
shortcuts is changed instead: to ask for a name that Numba lacks is the same as to ask for
one that it has renamed. This file is also the program that tries such copies.
"""

import ast
import json
import os
import re
import subprocess
import sys
import types
import warnings
from collections import namedtuple
from importlib.metadata import requires
from pathlib import Path

import numba
import numpy as np
from packaging.requirements import Requirement

from cwr_nb import ClusterwiseRegression, _kernel
from cwr_nb._kernel.compiling import EntryPoint, working_shortcuts

KERNEL = Path(_kernel.__file__).parent
SHORTCUTS = (KERNEL / "shortcuts.py").read_text("utf-8")

# What the other modules may use of Numba and llvmlite, all of which is documented.
PUBLIC = re.compile(
    r"""numba(\.(njit|cfunc|typeof|from_dtype|void|intp|float64|__version__))?
      | numba\.types(\.CPointer)?
      | numba\.config
      | numba\.extending\.(intrinsic|is_jitted|overload)
      | llvmlite\.ir
      | llvmlite(\.binding(\.get_host_cpu_(name|features)(\(\)\.flatten)?)?)?""",
    re.VERBOSE,
)
# Names in the shortcuts whose change would not matter: our own, and two hints to LLVM.
HARMLESS = {"kept", "library_class", "loop_vectorization", "loop_unrolling", "__init__"}
FIELDS = {
    ast.Attribute: "attr",
    ast.keyword: "arg",
    ast.alias: "name",
    ast.ImportFrom: "module",
}


def mentions(tree):
    """Each node that names something from elsewhere, and the field that holds the name."""
    for node in ast.walk(tree):
        field = FIELDS.get(type(node))
        if field and getattr(node, field):
            yield node, field
        if isinstance(node, ast.ClassDef):
            methods = [each for each in node.body if isinstance(each, ast.FunctionDef)]
            yield from ((method, "name") for method in methods)


def with_a_name_changed(name):
    """The module of shortcuts, as if Numba no longer knew this name."""
    tree = ast.parse(SHORTCUTS)
    for node, field in mentions(tree):
        parts = getattr(node, field).split(".")
        setattr(node, field, ".".join(f"old_{p}" if p == name else p for p in parts))
    module = types.ModuleType("cwr_nb._kernel.shortcuts")
    sys.modules[module.__name__] = module
    exec(compile(ast.unparse(tree), "shortcuts", "exec"), vars(module))
    return module


def names_whose_change_goes_unnoticed():
    dotted = [getattr(node, field) for node, field in mentions(ast.parse(SHORTCUTS))]
    unnoticed = []
    for name in sorted({part for each in dotted for part in each.split(".")} - HARMLESS):
        try:
            with_a_name_changed(name).try_out()
        except Exception:
            continue
        unnoticed.append(name)
    return unnoticed


def two_fits():
    """A narrow and a wide model."""
    rng = np.random.default_rng(0)
    found = []
    for p in (1, 30):
        X = rng.normal(size=(400, p))
        y = rng.normal(X.sum(axis=1) * rng.choice([-2, 2], 400), 0.3)
        slopes = np.outer([-1, 1], np.ones(p))
        model = ClusterwiseRegression(
            coef_init=slopes, intercept_init=[0, 0], progress=False
        )
        with warnings.catch_warnings(action="ignore"):
            model.fit(X, y)
        found += [model.log_likelihood_, *model.coef_.ravel(), *model.variances_]
    return found


def two_fits_without_shortcuts():
    with_a_name_changed("create_pipeline_tuning_options")
    return two_fits()


def in_new_process(function, **environment):
    """The function's result, and what was said on the way."""
    command = [sys.executable, __file__, function.__name__]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def test_no_other_module_uses_a_private_name():
    for path in KERNEL.parent.rglob("*.py"):
        if path.name in ("shortcuts.py", "_modidx.py"):
            continue
        used = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                used |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Attribute):
                used.add(ast.unparse(node))
        foreign = [name for name in used if re.match(r"(numba|llvmlite)\b", name)]
        assert [name for name in foreign if not PUBLIC.fullmatch(name)] == [], path


def test_the_requirement_ends_at_a_version_whose_shortcuts_work():
    requirements = map(Requirement, requires("cwr_nb"))
    [allowed] = [each.specifier for each in requirements if each.name == "numba"]
    assert numba.__version__ in allowed and "99" not in allowed
    assert working_shortcuts()


def test_the_trial_notices_the_change_of_any_name():
    unnoticed, _ = in_new_process(names_whose_change_goes_unnoticed)
    assert unnoticed == []


def test_without_shortcuts_the_fit_is_the_same_and_is_cached(tmp_path):
    # Without LLVM's optimizations the public route takes half as long to compile.
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0"}
    found, said = in_new_process(two_fits_without_shortcuts, **environment)
    np.testing.assert_allclose(found, two_fits(), rtol=1e-8)
    assert said.count("slowly under Numba") == 1
    assert in_new_process(two_fits_without_shortcuts, **environment) == (found, "")


def test_a_record_may_have_the_name_of_an_earlier_one():
    """As when a page of the kernel defines again what the package has."""
    for _ in range(2):
        Point = namedtuple("Point", "x")
        first_field = EntryPoint(eval("lambda point: point.x", {"__name__": "__main__"}))
        assert first_field(Point(2.0)) == 2


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]]()))
