"""The Case itself, and what follows at once from its tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from robustcap.case.model.network import ONLY_PRODUCT, Arc, ArcProduct, Element, Node, Production, Size, groups_of
from robustcap.case.model.quantities import Demand, Driver, Outage, Period, Quantity, Supply, in_period
from robustcap.case.model.scenarios import ScenarioRow
from robustcap.case.model.statements import Constraint, Limit
from robustcap.case.rows import Row
from robustcap.errors import Problem

CASE_FORMAT = 2
"""The newest format. A case says which it is in."""
RowKey = tuple[str | float, ...]
"""A table, and what tells its rows apart: ("arcs", name), ("arc_products", arc, product) and so on."""


@dataclass(frozen=True, kw_only=True)
class Case:
    """A checked case. Make one with `robustcap.load`; derive another with `dataclasses.replace`."""

    nodes: tuple[Node, ...]
    arcs: tuple[Arc, ...]
    demands: tuple[Demand, ...]
    supplies: tuple[Supply, ...] = ()
    weights: Mapping[str, float] = field(default_factory=lambda: {ONLY_PRODUCT: 1.0})
    arc_products: tuple[ArcProduct, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    rules: tuple[Constraint, ...] = ()
    title: str = ""
    currency: str = ""
    unit: str = ""
    recipes: Mapping[tuple[str, str], Mapping[str, float]] = field(default_factory=dict)
    """For (product, recipe), the units of each input that one unit takes. They form no circle."""
    production: tuple[Production, ...] = ()
    routing_limits: tuple[Limit, ...] = ()
    drivers: tuple[Driver, ...] = ()
    periods: tuple[Period, ...] = ()
    """If there are any, each demand and supply has one of them, and the rows are in their order."""
    scenarios: tuple[ScenarioRow, ...] = ()
    format: int = 1
    distance_unit: str = "km"
    period_length: str = ""
    stated: "Case | None" = field(default=None, compare=False, repr=False)
    """In an unrolled case: the one that the planner wrote."""
    warnings: tuple[Problem, ...] = field(default=(), compare=False)
    shorthand: tuple[Problem, ...] = field(default=(), compare=False, repr=False)
    """What groups, places and spreads became, each at its cell."""
    places: Mapping[RowKey, Row] = field(default_factory=dict, compare=False, repr=False)

    def problem(self, key: RowKey, column: str, message: str) -> Problem:
        """At the cell that a value was read from, if it was read."""
        return self.places[key].problem(column, message) if key in self.places else Problem(message)

    @cached_property
    def elements(self) -> Mapping[str, Element]:
        """Nodes, then arcs, by name."""
        return {element.name: element for element in (*self.nodes, *self.arcs)}

    @cached_property
    def candidates(self) -> tuple[str, ...]:
        return tuple(name for name, element in self.elements.items() if element.status == "candidate")

    @cached_property
    def sized(self) -> tuple[str, ...]:
        """The elements whose capacity is bought."""
        return tuple(n for n, e in self.elements.items() if e.capacity_cost is not None and e.status != "closed")

    @cached_property
    def sizes(self) -> Mapping[str, tuple[Size, ...]]:
        """The sizes to choose from, by node."""
        return {node.name: node.sizes for node in self.nodes if node.sizes and node.status != "closed"}

    @cached_property
    def source_options(self) -> Mapping[str, tuple[str, ...]]:
        """The arcs into each node that must pick one, where there are several."""
        ways: dict[str, list[str]] = {n.name: [] for n in self.nodes if n.single_source and n.status != "closed"}
        for arc in self.arcs if ways else ():
            usable = arc.products != frozenset() and "closed" not in (arc.status, self.elements[arc.source].status)
            if arc.target in ways and usable:
                ways[arc.target].append(arc.name)
        return {node: tuple(arcs) for node, arcs in ways.items() if len(arcs) > 1}

    @property
    def has_choices(self) -> bool:
        """Whether some of the design is yes or no."""
        return bool(self.candidates or self.sizes or self.source_options)

    @property
    def has_design(self) -> bool:
        return self.has_choices or bool(self.sized)

    @property
    def has_prices(self) -> bool:
        return any(demand.price for demand in self.demands)

    @cached_property
    def groups(self) -> Mapping[str, list[str]]:
        return groups_of(self.nodes)

    def inputs(self, made: Production) -> Mapping[str, float]:
        return self.recipes.get((made.product, made.recipe), {})

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        """The coordinates of the uncertainty set: demands, the supplies that have a limit, drivers and outages."""
        limited = (s for s in self.supplies if s.nominal is not None or not self._unconstrained(s))
        return (*self.demands, *limited, *self.drivers, *self.outages)

    @cached_property
    def outages(self) -> tuple[Outage, ...]:
        """Period by period, for every element that may fail, open or not."""
        failing = [element for element in self.elements.values() if element.outage]
        return tuple(
            Outage(name=f"out_{e.name if e.period else in_period(e.name, period)}", node=e.name, period=period)
            for period in [period.name for period in self.periods] or [""]
            for e in failing
            if e.period in ("", period)
        )

    @cached_property
    def period_of_quantities(self) -> tuple[int, ...]:
        """The place of each one's period. What has none, as a driver, counts with the first."""
        places = {period.name: place for place, period in enumerate(self.periods)}
        return tuple(places.get(quantity.period, 0) for quantity in self.quantities)

    def limits(self, quantity: Quantity) -> tuple[float, float]:
        """The quantity's own range, without its drivers and before the constraints narrow it."""
        if quantity.nominal is not None and self._unconstrained(quantity):
            return quantity.nominal, quantity.nominal
        return quantity.min or 0.0, math.inf if quantity.max is None else quantity.max

    def _unconstrained(self, quantity: Quantity) -> bool:
        return quantity.min is None and quantity.max is None and quantity.name not in self._constrained

    @cached_property
    def _constrained(self) -> frozenset[str]:
        """A quantity that a driver moves is not freed by being named."""
        named = frozenset(name for constraint in self.constraints for name in constraint.names)
        return named.difference(*(driver.moves for driver in self.drivers))
