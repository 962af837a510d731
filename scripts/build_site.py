"""Build the website into _proc/_site, and fail on a broken link."""

import shutil
import subprocess
import sys
from pathlib import Path

from nbdev.serve import proc_nbs

ROOT = Path(__file__).resolve().parents[1]
SMALLDOCS = Path(sys.executable).with_name("smalldocs")

if __name__ == "__main__":  # nbdev's workers import this file
    staged = proc_nbs(str(ROOT / "nbs"), force=True, n_workers=0)
    shutil.copy(ROOT / "_quarto.yml", staged)
    subprocess.run([shutil.which("quarto") or SMALLDOCS, "render", staged], check=True)
    sys.exit(subprocess.run([SMALLDOCS, "check", staged], check=False).returncode)
