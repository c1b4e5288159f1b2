"""The families of generated cases, and the options that each takes."""

from collections.abc import Callable

import numpy as np

from robustcap.errors import InputError
from robustcap.network.generator import national, published
from robustcap.network.generator.echelons import echelons
from robustcap.network.generator.shape import Shape, Tables

FAMILIES: dict[str, tuple[Callable[[Shape, np.random.Generator], Tables], tuple[str, ...]]] = {
    "echelons": (echelons, ("markets", "products", "capacity", "arcs", "uncertainty", "sites")),
    "national": (national.one_period, ("markets", "products", "sites")),
    "horizon": (national.horizon, ("markets", "products")),
    "budget": (published.budget, ("markets",)),
    "budget-wide": (published.budget_wide, ("markets",)),
    "lot-sizing": (published.lot_sizing, ("markets",)),
    "profit": (published.profit, ("markets",)),
    "hose": (published.hose, ("markets",)),
    "outages": (published.outages, ("markets",)),
}


def generate_tables(family: str, shape: Shape, seed: int) -> Tables:
    if family not in FAMILIES:
        raise InputError(f'--family is "{family}". Choose one of {", ".join(FAMILIES)}.')
    make, taken = FAMILIES[family]
    for option, default in vars(Shape()).items():
        if option not in taken and getattr(shape, option) != default:
            raise InputError(f"The family {family} takes no --{option}. It takes --{', --'.join(taken)} and --seed.")
    tables = make(shape, np.random.default_rng(seed))
    title = f"Generated: {'' if make is echelons else f'{family}, '}{shape.markets} markets, seed {seed}"
    return tables | {"settings": [{"setting": "title", "value": title}, *tables.get("settings", ())]}
