"""Run notebooks in a Jupyter kernel, and save them cleaned, with their new outputs."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

from cwr_nb import precompile

BIN = Path(sys.executable).parent


def unwanted(notebook: Any) -> list[str]:
    """Warnings and progress bars, which do not belong on the site."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [output.text for output in outputs if output.get("name") == "stderr"]


if __name__ == "__main__":
    os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    precompile()  # so that no notebook records the compiler's notice
    problems = []
    for path in map(Path, sys.argv[1:]):
        print(path, flush=True)
        notebook = nbformat.read(path, as_version=4)
        client = NotebookClient(
            notebook, timeout=None, record_timing=False, coalesce_streams=True
        )
        client.execute(cwd=path.parent)
        nbformat.write(notebook, path)
        subprocess.run([BIN / "nbdev-clean", "--fname", path], check=True)
        for text in unwanted(notebook):
            problems.append(f"{path} wrote to standard error:\n{text}")
    sys.exit("\n".join(problems) or None)
