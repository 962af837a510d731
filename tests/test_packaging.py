"""The package as users get it: installed outside the checkout, and as the README shows it."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROGRAM = """
import sys
sys.modules.update(dict.fromkeys("nbdev fastcore polars pyarrow distributed".split()))
import cwr_nb
model = cwr_nb.ClusterwiseRegression(random_state=0, progress=False)
model.fit(*cwr_nb.datasets.load_ceo().to_numpy().T)
assert not {"matplotlib", "seaborn"} & set(sys.modules)
print(cwr_nb.__file__, round(model.log_likelihood_))
"""


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True, **options
    )


def install(source, target):
    options = "--no-deps", "--no-compile", "--target", target
    run(sys.executable, "-m", "pip", "install", *options, source)
    files = (path for path in (target / "cwr_nb").rglob("*") if path.is_file())
    return {path.relative_to(target): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    caches = shutil.ignore_patterns("__pycache__")
    for name in ("cwr_nb", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=caches)
    for name in (
        "setup.py",
        "settings.ini",
        "pyproject.toml",
        "MANIFEST.in",
        "README.md",
        "LICENSE",
    ):
        shutil.copy(ROOT / name, folder)
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in (["init"], ["add", "."], ["commit", "-m", "test"]):
        run("git", "-C", folder, *author, *step)
    run(sys.executable, "-m", "build", folder)
    return folder


def test_every_route_installs_a_package_that_fits_with_nowhere_to_write(source, tmp_path):
    wheel = next(source.glob("dist/*.whl"))
    sdist = next(source.glob("dist/*.tar.gz"))
    files = install(wheel, tmp_path / "wheel")
    assert {Path("cwr_nb/py.typed"), Path("cwr_nb/data/iris.csv")} <= set(files)
    assert install(sdist, tmp_path / "sdist") == files
    assert install(f"git+{source.as_uri()}", tmp_path / "git") == files

    # A file where each cache folder would go stops even root from writing.
    blocked = tmp_path / "wheel/cwr_nb/__pycache__"
    blocked.touch()
    places = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "cache")
    )
    environment = os.environ | places | {"PYTHONPATH": str(tmp_path / "wheel")}
    result = run(sys.executable, "-c", PROGRAM, cwd=tmp_path, env=environment)
    assert result.stdout.split() == [str(tmp_path / "wheel/cwr_nb/__init__.py"), "-392"]
    assert result.stderr.count("compiling") == 1


def test_the_source_archive_has_no_half_of_the_tests(source):
    with tarfile.open(next(source.glob("dist/*.tar.gz"))) as archive:
        assert not [name for name in archive.getnames() if "/tests" in name]


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_names_the_python_it_needs_and_leaves_nothing(tmp_path):
    for name in ("Makefile", "settings.ini", "setup.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    old = tmp_path / "old.py"
    old.write_text("import sys; sys.version_info = (3, 9, 0); exec(sys.argv[2])")
    with pytest.raises(subprocess.CalledProcessError) as error:
        run("make", "demo", f"PYTHON={sys.executable} {old}", cwd=tmp_path)
    assert "needs Python 3.11" in error.value.stderr and not (tmp_path / ".venv").exists()


def test_readme_example(capsys):
    readme = (ROOT / "README.md").read_text("utf-8")
    example = re.search(r"```python\n(.*?)```", readme, re.S)[1]
    names = {}
    exec(example, names)
    assert names["model"].n_components_ == 2 and "Coefficients" in capsys.readouterr().out


def test_readme_links_exist():
    links = re.findall(r"\]\((?!https?:)([^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    assert links and [link for link in links if not (ROOT / link).exists()] == []
