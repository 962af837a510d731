"""Build the website into _proc/_site, and fail on a broken link."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

from nbdev.serve import proc_nbs

ROOT = Path(__file__).resolve().parents[1]
SMALLDOCS = Path(sys.executable).with_name("smalldocs")


def drop_output_file(path: Path) -> None:
    """Remove a key that nbdev adds, which repeats the default and which smalldocs flags."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    front = notebook["cells"][0]
    front["source"] = re.sub(r"(?m)^output-file: .*\n", "", "".join(front["source"]))
    path.write_text(json.dumps(notebook), encoding="utf-8")


if __name__ == "__main__":  # nbdev's workers import this file
    staged = proc_nbs(str(ROOT / "nbs"), force=True, n_workers=0)
    for path in staged.rglob("*.ipynb"):
        drop_output_file(path)
    shutil.copy(ROOT / "_quarto.yml", staged)
    subprocess.run([shutil.which("quarto") or SMALLDOCS, "render", staged], check=True)
    sys.exit(subprocess.run([SMALLDOCS, "check", staged], check=False).returncode)
