"""Demand and supply: known, or free within the set."""

from typing import Any

import pyomo.environ as pyo

from robustcap.formulations.parts.rows import add_rows, listed_rows
from robustcap.matrix.pyomo_bridge import finite


def add_known_quantities(model: Any) -> None:
    model.quantity = pyo.Var(model.QUANTITIES, bounds=lambda m, q: (m.known[q], m.known[q]), doc="the paper's d")


def add_free_quantities(model: Any) -> None:
    """The quantities range over the uncertainty set, (CP)d <= e."""

    def limits(m: Any, coordinate: int) -> tuple[float | None, float | None]:
        return finite(m.coordinate_lower[coordinate]), finite(m.coordinate_upper[coordinate])

    def coordinate(m: Any, j: int) -> Any:
        return m.quantity[m.QUANTITIES.at(j + 1)] if j < len(m.QUANTITIES) else m.set_helper[j]

    model.quantity = pyo.Var(
        model.QUANTITIES,
        within=lambda m, q: pyo.Integers if q in m.OUTAGES else pyo.Reals,
        bounds=lambda m, q: limits(m, m.QUANTITIES.ord(q) - 1),
    )
    model.SET_HELPERS = pyo.Set(initialize=lambda m: list(m.COORDINATES)[len(m.QUANTITIES) :])
    model.set_helper = pyo.Var(model.SET_HELPERS, bounds=limits)
    add_rows(model, "in_set", lambda m: listed_rows(m, "set", coordinate))
