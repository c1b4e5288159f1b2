"""What the parts share in writing their rows."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from robustcap.matrix.pyomo_bridge import finite


def add_rows(model: Any, name: str, rows: Callable[[Any], dict[Any, Any]]) -> None:
    """Declare a constraint whose members come from one pass over the instance, rather than one pass each."""

    def fill(m: Any) -> None:
        constraint = m.component(name)
        for index, row in rows(m).items():
            constraint[index] = row

    model.add_component(name, pyo.Constraint(pyo.Any))
    model.add_component(f"fill_{name}", pyo.BuildAction(rule=fill))


def given(parameter: Any) -> Mapping[Any, Any]:
    """An indexed parameter's given values, which loops over every arc read far faster. Pyomo copies slowly."""
    return parameter.extract_values_sparse() if parameter.mutable else parameter._data


def summed(terms: list[Any]) -> Any:
    """`quicksum` where each term is a variable or a multiple of one, without its time for each term."""
    return LinearExpression(terms) if len(terms) > 1 else terms[0] if terms else 0


def listed_rows(m: Any, family: str, variable: Any) -> dict[int, Any]:
    """The rows that the data lists term by term: those of the set, or the rules."""
    bodies = defaultdict(list)
    for (row, key), value in m.component(f"{family}_coefficient").items():
        bodies[row].append(value * variable(m, key))
    rows = {}
    for row in m.component(f"{family.upper()}_ROWS"):
        lower, upper = m.component(f"{family}_lower")[row], m.component(f"{family}_upper")[row]
        if bodies[row] and (math.isfinite(lower) or math.isfinite(upper)):
            body = pyo.quicksum(bodies[row])
            rows[row] = body == lower if lower == upper else (finite(lower), body, finite(upper))
    return rows


def carries(m: Any, element: str) -> bool:
    """Whether any flow can touch the element. A load without terms would make its rows plain booleans."""
    return not pyo.is_constant(m.load_of[element].expr)
