"""The sets and parameters that every model declares."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.param import IndexedParam

from robustcap.collector import without_collecting

Data = dict[str, Any]
"""A list for each set, and a dictionary for each parameter."""


class _Table(IndexedParam):
    """A parameter whose data is checked all at once. Data that fails goes Pyomo's own way, which says what is wrong."""

    def construct(self, data: Any = None) -> None:
        if self.is_constructed() or not (data and isinstance(data, dict) and self._accepts(data)):
            super().construct(data)
        else:
            super().construct()
            self._data.update(data)

    def _accepts(self, data: dict[Any, Any]) -> bool:
        kinds = set(map(type, data.values()))
        if self.domain is not pyo.Any and (kinds - {int, float} or any(map(math.isnan, data.values()))):
            return False
        return kinds <= {int, float, str} and data.keys() <= set(self.index_set())


def declare_data(model: Any) -> None:
    def number(index: Any, default: float | None = None) -> Any:
        return _Table(index, within=pyo.Reals, **({} if default is None else {"default": default}))

    def name(index: Any) -> Any:
        return _Table(index, within=pyo.Any)

    model.PRODUCTS = pyo.Set()
    model.weight = number(model.PRODUCTS)

    model.ELEMENTS = pyo.Set(doc="nodes and arcs that are not closed")
    model.ARCS = pyo.Set()
    model.source, model.target = name(model.ARCS), name(model.ARCS)
    model.capacity = number(model.ELEMENTS, math.inf)
    model.unit_cost = number(model.ELEMENTS, 0.0)
    model.max_load = number(model.ELEMENTS)

    model.ROUTES = pyo.Set(dimen=2, doc="(arc, product) pairs that are not barred")
    model.route_cost = number(model.ROUTES, 0.0)
    model.route_capacity = number(model.ROUTES, math.inf)
    model.max_flow = number(model.ROUTES)

    model.SOURCES = pyo.Set(dimen=2, doc="(supplier, product) pairs that originate flow")
    model.supply_cost = number(model.SOURCES, 0.0)
    model.LIMITED_SOURCES = pyo.Set(dimen=2)
    model.supply_name = name(model.LIMITED_SOURCES)

    model.DEMANDS = pyo.Set()
    model.market, model.product = name(model.DEMANDS), name(model.DEMANDS)
    model.OPTIONAL_DEMANDS = pyo.Set(doc="demands that may go unserved")
    model.shortage_cost = number(model.OPTIONAL_DEMANDS)

    model.CANDIDATES = pyo.Set()
    model.fixed_cost = number(model.CANDIDATES)  # What it costs more when open than when closed.
    model.standing_cost = pyo.Param(within=pyo.Reals, doc="what is paid with every candidate closed")
    model.SIZED = pyo.Set(doc="elements whose capacity is bought")
    model.capacity_cost, model.max_bought = number(model.SIZED), number(model.SIZED)

    model.KINKS = pyo.Set(dimen=2, doc="(element, breakpoint) pairs of convex costs")
    model.kink_start, model.kink_cost = number(model.KINKS), number(model.KINKS)
    model.SEGMENTS = pyo.Set(dimen=2, doc="(element, segment) pairs of the other costs with breakpoints")
    for parameter in ("start", "end", "slope", "intercept"):
        model.add_component(f"segment_{parameter}", number(model.SEGMENTS))

    model.QUANTITIES = pyo.Set(doc="demands and limited supplies")
    model.known = number(model.QUANTITIES)
    model.COORDINATES = pyo.Set(doc="the quantities by position, then helpers that outline quadratic constraints")
    model.coordinate_lower = number(model.COORDINATES, -math.inf)
    model.coordinate_upper = number(model.COORDINATES, math.inf)

    for family in ("set", "rule"):
        rows, terms = pyo.Set(), pyo.Set(dimen=2)
        model.add_component(f"{family.upper()}_ROWS", rows)
        model.add_component(f"{family.upper()}_TERMS", terms)
        model.add_component(f"{family}_coefficient", number(terms))
        model.add_component(f"{family}_lower", number(rows, -math.inf))
        model.add_component(f"{family}_upper", number(rows, math.inf))


def instantiate(model: Any, data: Data) -> Any:
    with without_collecting():
        return model.create_instance({None: {k: {None: v} if isinstance(v, list) else v for k, v in data.items()}})
