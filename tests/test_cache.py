"""Machine code is compiled once, kept on disk, and never needed there."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from cwr_nb import precompile

# Each line that this prints is a function that had to be compiled.
WATCHING = """
import os, warnings
from cwr_nb import datasets, fit, precompile
from cwr_nb._kernel.families import callback_of
from cwr_nb._kernel.runner import FAMILIES
from numba.core import event

class Watcher(event.Listener):
    def on_start(self, event): print("compiled")
    def on_end(self, event): pass

event.register("numba:run_pass", Watcher())
warnings.simplefilter("ignore")
"""
GAMMA = "callback_of(FAMILIES['gamma', 'log'])"
EVERY_KIND = """
wine = datasets.load_wine().eval("share = rating / 6").eval("good = rating > 2")
for response, options in [
    ("rating", dict(random_effects="Intercept", concomitant="~ judge", n_components=2)),
    ("rating", dict(outliers="noise", random_effects="Intercept")),
    ("rating", dict(censored=(1, None), outliers="auto")),
    ("rating - 1", dict(family="negative_binomial", zero_inflated=True)),
    ("rating - 1", dict(family="poisson", zero_inflated=True, zero_predictors="~ temp")),
    ("rating", dict(family="ordinal", link="probit", random_effects="Intercept")),
    ("rating", dict(family="gamma")),
    ("share", dict(family="beta")),
    ("good", dict(family="binomial", link="probit")),
]:
    fit(f"I({response}) ~ temp", wine, groups="judge", **{"n_components": 1} | options).summary()
"""
NOBODY = 65534


def start(program, folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-c", WATCHING + program], env=environment, **pipes
    )


def finish(process):
    """Whether it compiled anything, and the notices that it gave."""
    printed, notices = process.communicate(timeout=400)
    assert process.returncode == 0, notices
    return "compiled" in printed, notices.splitlines()


def compiles(program, folder):
    return finish(start(program, folder))[0]


def test_precompile_says_one_line_and_leaves_nothing_to_compile(tmp_path):
    compiled, notices = finish(start("precompile()", tmp_path))
    assert compiled and len(notices) == 1
    assert finish(start(EVERY_KIND + "precompile()", tmp_path)) == (False, [])


def test_precompile_refuses_a_wrong_name():
    with pytest.raises(ValueError, match="'tobit'"):
        precompile(["normal", "tobit"])


def test_racing_processes_leave_one_whole_entry_and_a_damaged_one_is_replaced(tmp_path):
    racing = [start(GAMMA, tmp_path) for _ in range(2)]
    assert any([finish(process)[0] for process in racing])
    [entry] = (tmp_path / "cwr_nb").iterdir()
    assert not compiles(GAMMA, tmp_path)

    [code] = entry.glob("*.nbc")
    content = bytearray(code.read_bytes())
    content[len(content) // 2] ^= 1
    code.write_bytes(content)
    assert compiles(GAMMA, tmp_path)
    assert not compiles(GAMMA, tmp_path)


def test_a_full_disk_only_costs_the_cache(tmp_path):
    full = "def full(*_): raise OSError('disk full')\nos.replace = full\n"
    assert compiles(full + GAMMA, tmp_path)
    assert list((tmp_path / "cwr_nb").iterdir()) == []


@pytest.mark.skipif(os.name != "posix", reason="changes the user")
def test_a_user_who_cannot_write_to_the_cache_still_reads_it():
    folder = Path(tempfile.mkdtemp())  # pytest's own folders are closed to other users
    # The first callback loads all of Numba, whose files that user may be unable to read.
    first = "callback_of(FAMILIES['normal', 'identity'])\n"
    as_user = f"if os.getuid() == 0: os.setuid({NOBODY})\n"
    try:
        assert compiles(first + GAMMA, folder)
        for each in folder, *folder.glob("**/"):
            each.chmod(each.stat().st_mode & 0o555)
        folder.chmod(0o555)
        assert not compiles(first + as_user + GAMMA, folder)
    finally:
        for each in folder, *folder.glob("**/"):
            each.chmod(0o755)
        shutil.rmtree(folder)
