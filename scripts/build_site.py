"""Build the website into _proc/_site with Quarto, and check it.

The site shows each notebook's source and saved outputs, so building it runs no code.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import yaml
from check_site import problems_of_site
from fastcore.nbio import read_nb, write_nb
from find_quarto import quarto_command
from lxml import html
from nbdev.frontmatter import FrontmatterProc
from nbdev.process import NBProcessor
from nbdev.processors import clean_show_doc, hide_, insert_warning

ROOT = Path(__file__).resolve().parents[1]
NBS = ROOT / "nbs"
STAGED = ROOT / "_proc"
SITE = STAGED / "_site"
SOURCE_FOLDERS = "internals", "api"  # on the site, but not in its search
HIDDEN = re.compile(r"^#\| *hide *$", re.MULTILINE)


def notebooks() -> list[Path]:
    """Every page's notebook, relative to nbs/."""
    found = (path.relative_to(NBS) for path in sorted(NBS.rglob("*.ipynb")))
    return [path for path in found if ".ipynb_checkpoints" not in path.parts]


def repository_url(environment: Mapping[str, str]) -> str | None:
    """The repository's address, which is known only inside a GitHub workflow."""
    server = environment.get("GITHUB_SERVER_URL")
    name = environment.get("GITHUB_REPOSITORY")
    return f"{server}/{name}" if server and name else None


def configuration(environment: Mapping[str, str]) -> dict[str, Any]:
    """_quarto.yml, with links to the repository if its address is known."""
    config = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))
    if url := repository_url(environment):
        config["website"] |= {
            "repo-url": url,
            "repo-branch": environment.get("GITHUB_REF_NAME", "main"),
            "repo-subdir": NBS.name,
            "repo-actions": ["source", "issue"],
        }
        config["website"]["navbar"]["right"] = [{"text": "Repository", "href": url}]
    return config


def with_repository(markdown: str, url: str) -> str:
    """The instructions for installing, with the commands that get the repository."""
    clone = f"git clone {url}.git\ncd {url.rpartition('/')[2]}\n"
    markdown = markdown.replace("```sh\npip install .", f"```sh\n{clone}pip install .")
    return markdown.replace(
        "a copy of the repository", f"a copy of [the repository]({url})"
    )


def default_exp_(cell: Any, module: str) -> None:
    """Drop the cell that only names the module. nbdev calls this for that directive."""
    del cell["source"]


def stage_page(notebook: Path, url: str | None) -> None:
    """Write a notebook as Quarto takes it. Exported cells stay, so that copied code runs."""
    page = read_nb(NBS / notebook)
    if notebook.parts[0] in SOURCE_FOLDERS:
        page.frontmatter_ = {"search": False}
    if url:
        for cell in page.cells:
            cell.source = with_repository(cell.source, url)
    # Without the comment from insert_warning, Quarto takes a first heading for the title.
    steps = [FrontmatterProc, insert_warning, clean_show_doc, hide_, default_exp_]
    NBProcessor(nb=page, procs=steps, rm_directives="quarto").process()
    (STAGED / notebook).parent.mkdir(parents=True, exist_ok=True)
    write_nb(page, STAGED / notebook)


def self_contained(notebook: Path) -> Any:
    """The notebook as its page shows it, with the content of each file that it reads."""

    def content_of(call: re.Match[str]) -> str:
        content = (NBS / notebook.parent / call["file"]).read_bytes()
        return repr(content.decode("utf-8") if call["kind"] == "text" else content)

    reading = re.compile(r'Path\("(?P<file>[^"]+)"\)\.read_(?P<kind>text|bytes)\(\)')
    download = nbformat.read(NBS / notebook, as_version=4)
    download.cells = [cell for cell in download.cells if not HIDDEN.search(cell.source)]
    for k, cell in enumerate(download.cells):
        cell.source = reading.sub(content_of, cell.source)
        if cell.source.startswith("show_doc("):  # an entry of the reference is only text
            entry = cell.outputs[0].data["text/markdown"]
            download.cells[k] = nbformat.v4.new_markdown_cell(entry, id=cell.id)
    return download


def offer_notebook(notebook: Path) -> None:
    """Put the notebook beside its page, and a link to it under the page's title."""
    nbformat.write(self_contained(notebook), SITE / notebook)
    link = (
        f'<p class="notebook-link"><a href="{notebook.name}" download>'
        '<i class="bi bi-download"></i> Download this page as a notebook</a></p>'
    )
    page = SITE / notebook.with_suffix(".html")
    title_block = re.compile(r'<header id="title-block-header".*?(?=</header>)', re.DOTALL)
    text = title_block.sub(lambda block: block[0] + link, page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")


def index_entries() -> None:
    """Give each entry of the reference a place of its own in the search."""
    index = SITE / "search.json"
    items = json.loads(index.read_bytes())
    for path in sorted((SITE / "reference").glob("*.html")):
        page = html.fromstring(path.read_text(encoding="utf-8"))
        for section in page.xpath("//section[@class='level3'][div/*/pre or div/pre]"):
            name = section.findtext("h3")
            address = f"reference/{path.name}#{section.get('id')}"
            item = {"objectID": address, "href": address, "title": name, "section": name}
            items.append(item | {"text": section.xpath("string(p)")})
    index.write_text(json.dumps(items), encoding="utf-8")


def build(quarto: list[str]) -> None:
    shutil.rmtree(STAGED, ignore_errors=True)
    for notebook in notebooks():
        stage_page(notebook, repository_url(os.environ))
    shutil.copy(NBS / "styles.css", STAGED)
    shutil.copy(ROOT / "cwr_nb/data/published.json", STAGED / "paper")
    config = yaml.safe_dump(configuration(os.environ), sort_keys=False)
    (STAGED / "_quarto.yml").write_text(config, encoding="utf-8")
    subprocess.run([*quarto, "render", STAGED], check=True)
    for notebook in notebooks():
        offer_notebook(notebook)
    index_entries()


if __name__ == "__main__":
    command = quarto_command()
    build(command)
    if problems := problems_of_site(SITE, command):
        sys.exit("\n".join(problems))
    print(f"The site's {len(notebooks())} pages pass their checks.")
