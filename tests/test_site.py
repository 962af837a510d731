"""What the site's reader is shown."""

import json
import re
import sys
from pathlib import Path

import pytest
from check_site import problems_of_pages
from find_quarto import pinned_version

NBS = Path(__file__).parents[1] / "nbs"
FOLDERS = "guide", "paper", "evidence", "reference"
PAGES = [NBS / "index.ipynb"]
PAGES += [page for folder in FOLDERS for page in sorted((NBS / folder).glob("*.ipynb"))]

# The statement, NumPy's and pandas's assert_*, and their kin in pytest and fastcore.
ASSERTION = re.compile(r"\bassert|AssertionError|pytest\.|(?<![.\w])test_\w+\(")
HIDDEN = re.compile(r"^#\| *hide *$", re.MULTILINE)
NOT_RUN = re.compile(r"^#\| *eval: *false", re.MULTILINE | re.IGNORECASE)


def code_cells(page):
    cells = json.loads(page.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(NBS)))
def test_assertions_are_hidden_and_still_run(page):
    for source in filter(ASSERTION.search, code_cells(page)):
        assert HIDDEN.search(source), f"Move the assertion to a `#| hide` cell:\n{source}"
        assert not NOT_RUN.search(source)


def test_the_workflow_pins_the_quarto_that_is_checked():
    workflow = (NBS.parent / ".github/workflows/pages.yml").read_text("utf-8")
    assert f'version: "{pinned_version()}"' in workflow


def test_notebooks_import_only_what_the_package_and_jupyter_bring():
    brought = "cwr_nb numpy scipy pandas matplotlib numba llvmlite sklearn joblib"
    brought += " formulaic narwhals tqdm platformdirs seaborn IPython"
    allowed = set(brought.split()) | sys.stdlib_module_names
    others = {
        (page.name, name)
        for page in NBS.rglob("*.ipynb")
        for source in code_cells(page)
        for name in re.findall(r"(?m)^ *(?:from (?=\S+ import)|import )(\w+)", source)
        if name not in allowed
    }
    assert others == {("dask.ipynb", "distributed")}  # which says what to install


def page_with(body, name="page", title="A page"):
    link = f'<a download href="{name}.ipynb">notebook</a>'
    return f"<html><title>{title}</title><body><main>{link}{body}</main></body></html>"


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        ('<p id="top">Fine, <code>title: a</code>. <a href="#top">Up</a></p>', None),
        ("<p>—description: The model title: Model—</p>", "front matter"),
        ("<p>See [this](that.html).</p>", "a Markdown link"),
        ("<p>Pass missing=“drop”.</p>", "curly quotes"),
        ('<a href="#combinations">table</a>', "no such anchor"),
        ('<a href="page.html#older">formats</a>', "no such anchor"),
        ('<img src="lost.png">', "does not exist"),
        ('<div class="cell-code"><pre>np.ones(2)</pre></div>', "fails when copied"),
        ('<div class="cell-code"><pre>#| export\nx = 1</pre></div>', "a directive"),
    ],
)
def test_the_check_of_the_site_finds_each_fault(tmp_path, body, problem):
    (tmp_path / "page.html").write_text(page_with(body), "utf-8")
    (tmp_path / "page.ipynb").touch()
    problems = problems_of_pages(tmp_path)
    assert [problem in text for text in problems] == ([True] if problem else [])


def test_the_check_of_the_site_fails_on_no_pages_and_on_a_title_used_twice(tmp_path):
    assert "has no pages" in problems_of_pages(tmp_path)[0]
    for name in "ab":
        (tmp_path / f"{name}.html").write_text(page_with("", name), "utf-8")
        (tmp_path / f"{name}.ipynb").touch()
    assert problems_of_pages(tmp_path) == ["a.html and b.html share the title 'A page'"]


def test_links_to_the_repository_come_from_the_workflow_alone():
    build_site = pytest.importorskip("build_site")  # which needs nbdev
    assert "repo-url" not in build_site.configuration({})["website"]
    workflow = {"GITHUB_SERVER_URL": "https://git.invalid", "GITHUB_REPOSITORY": "us/it"}
    url = build_site.configuration(workflow)["website"]["repo-url"]
    assert url == "https://git.invalid/us/it"
    cells = json.loads((NBS / "index.ipynb").read_bytes())["cells"]
    front = "".join("".join(cell["source"]) for cell in cells)
    assert f"git clone {url}.git\ncd it\npip install ." in build_site.with_repository(
        front, url
    )


def test_a_downloaded_notebook_reads_no_file_of_the_repository():
    build_site = pytest.importorskip("build_site")
    for notebook in build_site.notebooks():
        for cell in build_site.self_contained(notebook).cells:
            assert cell.cell_type != "code" or '"../' not in cell.source, notebook
