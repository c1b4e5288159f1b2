"""Prints the requirements of pyproject.toml, each held at the lowest version that it allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["cluster"], *extras["forecast"], *extras["solvers"]):
    if bound := re.match(r"(.+?)>=([\w.]+)", requirement):
        print(f"{bound[1]}=={bound[2]}")
    elif requirement != "gurobipy":  # The licence that comes with an old one has expired.
        raise SystemExit(f"pyproject.toml: {requirement} has no lower bound. Write it as name>=version.")
