"""Prints the manual's tables and, with --write, puts each in its place in docs/."""

import argparse
import contextlib
import io
import re
from importlib import import_module
from pathlib import Path

TABLES = (
    "paper",
    "dv_step",
    "annealing",
    "proof",
    "proof_seeds",
    "planning",
    "planning_seeds",
    "national",
    "national_plans",
    "published",
    "textbook",
    "variants",
    "reading",
    "growth",
    "futures",
)
DOCS = Path(__file__).parents[1] / "docs"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("table", nargs="?", choices=TABLES, help="default: all")
    parser.add_argument("cases", nargs="*", help="case folders, workbooks or generated rows; default: all those rows")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    for name in [options.table] if options.table else TABLES:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            import_module(f"benchmarks.{name}").main(options.cases)
        table = printed.getvalue().strip()
        print(f"{name}\n\n{table}\n", flush=True)
        for page in DOCS.rglob("*.md") if options.write else ():
            before = page.read_text(encoding="utf-8")
            if place := re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", before, re.DOTALL):
                page.write_text(f"{before[: place.start(1)]}{table}\n{before[place.end(1) :]}", encoding="utf-8")


if __name__ == "__main__":
    main()
