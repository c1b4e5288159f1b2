"""Generated cases."""

import os
from pathlib import Path

import pandas as pd

from robustcap.api.cases import load
from robustcap.errors import InputError
from robustcap.io.cases.case_files import check_destination, write_case
from robustcap.network.generator.families import generate_tables
from robustcap.network.generator.shape import Shape
from robustcap.results import Listing


def generate(
    path: str | os.PathLike[str] | None = None,
    *,
    family: str = "echelons",
    markets: int = 25,
    products: int = 1,
    capacity: str = "tight",
    arcs: str = "sparse",
    uncertainty: str = "general",
    sites: bool = False,
    seed: int = 0,
    force: bool = False,
) -> Listing:
    """Make a seeded case, which is the result's `case`, and write it as a workbook or folder if there is a `path`.

    `family` is echelons, national, horizon, budget, budget-wide, lot-sizing, profit, hose or outages. All take
    `markets`, and the first three `products`. With `sites`, the warehouses of the first two are candidates whose
    capacity is bought. For echelons, `capacity` is tight or loose, `arcs` sparse or dense, and `uncertainty` general
    or budget.
    """
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number of 0 or more.")
    tables = generate_tables(family, Shape(markets, products, capacity, arcs, uncertainty, sites), seed)
    case = load({name: pd.DataFrame(rows) for name, rows in tables.items()})
    if path is None:
        return Listing(command="generate", status="optimal", case=case)
    target = Path(os.path.expanduser(path))
    check_destination(target, tables, force=force)
    write_case(case, target)
    return Listing(command="generate", status="optimal", files=(str(target),), case=case)
