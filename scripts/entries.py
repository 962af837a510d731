"""How a docstring in the NumPy style becomes an entry on the reference pages.

Each list of arguments becomes a table. Quoted values are set as code, so that they keep their
straight quotes and can be copied.
"""

import inspect
import re
import textwrap
from dataclasses import dataclass
from typing import Any


def _with_code(text: str) -> str:
    """The text, with each quoted value that is not yet in backticks put in them."""
    code_or_quoted = r'`([^`]*)`|((?:\w+=)?"[^"]*")'
    return re.sub(code_or_quoted, lambda found: f"`{found[1] or found[2]}`", text)


def _table(heading: str, body: str) -> str:
    entries = re.findall(r"^(\S.*?)(?: : (.*))?\n((?: +.*\n?)+)", body, re.MULTILINE)
    lines = [f"| {heading.lower()} | meaning |", "|---|-------|"]
    for names, kind, text in entries:
        meaning = " ".join(text.split())
        if kind:
            meaning = f"*{kind}.* {meaning}"
        lines.append(f"| `{names}` | {_with_code(meaning)} |")
    return "\n".join(lines)


@dataclass(repr=False)
class Entry:
    """A function, method or class, which displays as its call and its docstring."""

    symbol: Any
    title_level: int

    def __repr__(self) -> str:
        parameters = [
            parameter.replace(annotation=inspect.Parameter.empty)
            for parameter in inspect.signature(self.symbol).parameters.values()
            if parameter.name != "self"
        ]
        call = f"{self.symbol.__name__}{inspect.Signature(parameters)}"
        return textwrap.fill(call, 72, subsequent_indent="    ", break_on_hyphens=False)

    def _repr_markdown_(self) -> str:
        docstring = inspect.getdoc(self.symbol) or ""
        text, *sections = re.split(r"^(\w+)\n-+\n", docstring, flags=re.MULTILINE)
        tables = map(_table, sections[::2], sections[1::2])
        title = f"{'#' * self.title_level} {self.symbol.__name__}"
        call = f"```python\n{self!r}\n```"
        return "\n\n".join([title, call, _with_code(text.strip()), *tables])


def show_doc(symbol: Any, title_level: int = 3) -> Entry:
    """The reference's entry for a function, method or class."""
    return Entry(symbol, title_level)
