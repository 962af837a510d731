"""Print the lowest versions that settings.ini allows, as arguments for pip."""

from configparser import ConfigParser
from pathlib import Path

parser = ConfigParser()
parser.read(Path(__file__).resolve().parents[1] / "settings.ini", encoding="utf-8")
for key in ("requirements", "dask_requirements"):
    print(parser["DEFAULT"][key].replace(">=", "=="))
