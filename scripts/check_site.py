"""What is wrong with a built site: leaked markup, dead links, code that cannot run, search."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from lxml import html
from lxml.html import HtmlElement as Page

# A search for each of these must lead with a page of the guide.
SEARCH_TERMS = [
    "finite mixture of regressions",
    "switching regression",
    "latent class",
    "latent class regression",
    "market segmentation",
    "growth mixture",
    "latent class growth analysis",
    "LCGA",
    "group-based trajectories",
    "trajectory",
    "heteroscedastic",
    "tobit",
    "zero-inflated",
    "distal outcome",
    "three-step",
    "BCH",
    "entropy",
    "confidence interval",
    "zero-inflated poisson",
]
# A search for one of these must lead with its entry in the reference.
SEARCH_NAMES = ["relate_outcome", "predict_interval", "without_data"]
MARKUP_IN_PROSE = {
    "front matter": r"\b(title|description|output-file): ",
    "a fenced block": r":::|```",
    "a Markdown link": r"\]\([^)]*\)",
    "a Markdown table": r"\|\s*-{3}|\|—",
    "Markdown emphasis": r"\*\*\w[^*]*\*\*",
    "a formula": r"\$[^$]*\\[a-z]+[^$]*\$",
    "a value in curly quotes": r"=\s?[“”]",
}
PROSE = (
    "//main//text()[not(ancestor::pre or ancestor::code or ancestor::script"
    " or ancestor::style or ancestor::*[contains(@class, 'math')])]"
)
CODE_CELLS = "//main//div[contains(@class, 'cell-code')]//pre"


def leaked_markup(page: Page) -> Iterator[str]:
    prose = " ".join(page.xpath(PROSE))
    for kind, pattern in MARKUP_IN_PROSE.items():
        if found := re.search(pattern, prose):
            yield f"shows {kind}: {found[0]!r}"
    if found := re.search(r"(?m)^#\|.*", shown_code(page)):
        yield f"shows a directive: {found[0]!r}"


def shown_code(page: Page) -> str:
    """The page's code cells as one program."""
    return "\n".join(cell.text_content() for cell in page.xpath(CODE_CELLS))


def undefined_names(page: Page) -> Iterator[str]:
    """Names that the page's code uses, and that only a hidden cell could define."""
    ruff = [sys.executable, "-m", "ruff", "check", "--isolated", "--select=F821", "-"]
    options = [
        "--output-format=json",
        "--config=builtins=['display']",
        "--target-version=py311",
    ]
    report = subprocess.run(
        ruff + options, input=shown_code(page), capture_output=True, encoding="utf-8"
    )
    for finding in json.loads(report.stdout):
        yield f"has code that fails when copied: {finding['message']}"


def dead_links(path: Path, page: Page, anchors: dict[Path, set[str]]) -> Iterator[str]:
    for address in sorted(set(page.xpath("//a/@href | //img/@src"))):
        link = urlsplit(address)
        if link.scheme or link.netloc:
            continue
        target = (path.parent / unquote(link.path)).resolve() if link.path else path
        if not target.exists():
            yield f"links to {address}, which does not exist"
        elif link.fragment and unquote(link.fragment) not in anchors.get(target, ()):
            yield f"links to {address}, which has no such anchor"


def missing_notebook(path: Path, page: Page) -> Iterator[str]:
    if path.with_suffix(".ipynb").name not in page.xpath("//main//a[@download]/@href"):
        yield "does not link to its notebook"


def problems_of_pages(site: Path) -> list[str]:
    """A sentence for each fault of a page."""
    site = site.resolve()
    parser = html.HTMLParser(encoding="utf-8")
    pages = {path: html.parse(path, parser).getroot() for path in site.rglob("*.html")}
    if not pages:
        return [f"{site} has no pages"]
    anchors = {path: set(page.xpath("//@id")) for path, page in pages.items()}
    problems = []
    with_title = defaultdict(list)
    for path, page in sorted(pages.items()):
        name = path.relative_to(site).as_posix()
        faults = [
            *leaked_markup(page),
            *undefined_names(page),
            *dead_links(path, page, anchors),
            *missing_notebook(path, page),
        ]
        problems += [f"{name} {fault}" for fault in faults]
        with_title[page.findtext(".//title")].append(name)
    for title, names in with_title.items():
        if len(names) > 1:
            problems.append(f"{' and '.join(names)} share the title {title!r}")
    return problems


def problems_of_search(site: Path, quarto: list[str]) -> list[str]:
    """A sentence for each term that misses its page, and for internals in the index."""
    script = Path(__file__).with_name("search_site.js")
    command = [*quarto, "run", str(script), str(site), *SEARCH_TERMS, *SEARCH_NAMES]
    answer = subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8")
    leaders = json.loads(answer.stdout)
    wanted = dict.fromkeys(SEARCH_TERMS, "guide/")
    wanted |= {name: f"reference/estimator.html#{name}" for name in SEARCH_NAMES}
    problems = [
        f"A search for {term!r} leads with {leaders[term] or 'nothing'}, and not with {start}"
        for term, start in wanted.items()
        if not leaders[term].startswith(start)
    ]
    entries = json.loads((site / "search.json").read_bytes())
    if any(entry["href"].startswith(("internals/", "api/")) for entry in entries):
        problems.append("The search finds the internals")
    return problems


def problems_of_site(site: Path, quarto: list[str]) -> list[str]:
    """Every fault that the checks find, as a sentence."""
    return problems_of_pages(site) + problems_of_search(site, quarto)
