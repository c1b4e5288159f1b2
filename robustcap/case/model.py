"""What a case is: a network, its costs, and the set that demand and supply lie in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from robustcap.case.rows import Row
from robustcap.errors import Problem

CASE_FORMAT = 1
ONLY_PRODUCT = ""
"""The name of the product in a case that names none."""

Kind = Literal["supplier", "plant", "warehouse", "market"]
Availability = Literal["open", "candidate", "closed"]
Pricing = Literal["incremental", "all_units"]
RowKey = tuple[str | float, ...]
"""A table, and what tells its rows apart: ("arcs", name), ("arc_products", arc, product) and so on."""


@dataclass(frozen=True)
class Breakpoint:
    """From a load of `start` on, `unit_cost` holds and `fixed_cost` is added once."""

    start: float
    unit_cost: float
    fixed_cost: float = 0.0
    pricing: Pricing = "incremental"


@dataclass(frozen=True, kw_only=True)
class Element:
    """What nodes and arcs share. No two elements have one name; breakpoints rise strictly by `start`."""

    name: str
    capacity: float = math.inf
    unit_cost: float = 0.0
    fixed_cost: float = 0.0
    capacity_cost: float | None = None
    status: Availability = "open"
    breakpoints: tuple[Breakpoint, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Node(Element):
    kind: Kind
    lat: float | None = None
    lon: float | None = None


@dataclass(frozen=True, kw_only=True)
class Arc(Element):
    source: str
    target: str


@dataclass(frozen=True)
class ArcProduct:
    """A product's own cost per unit and limit in units on one arc."""

    arc: str
    product: str
    unit_cost: float = 0.0
    capacity: float = math.inf


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """A row of `demand` or `supply`. A blank cell is None; `row` is where the row stood in its sheet."""

    name: str
    node: str
    product: str = ONLY_PRODUCT
    nominal: float | None = None
    min: float | None = None
    max: float | None = None
    row: int | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class Demand(Quantity):
    shortage_cost: float | None = None


@dataclass(frozen=True, kw_only=True)
class Supply(Quantity):
    unit_cost: float = 0.0


@dataclass(frozen=True)
class Relation:
    """lower <= sum(linear[a] * a) + sum(quadratic[a, b] * a * b) <= upper.

    A relation with quadratic terms is convex, and its `lower` is minus infinity.
    """

    linear: Mapping[str, float]
    lower: float = -math.inf
    upper: float = math.inf
    quadratic: Mapping[tuple[str, str], float] = field(default_factory=dict)


@dataclass(frozen=True)
class Constraint:
    """A row of `constraints`, over quantity names, or of `rules`, over the names of candidate elements.

    `name` is the planner's, or empty. In a rule, elements that are not candidates are folded into the limits.
    """

    text: str
    relations: tuple[Relation, ...]
    name: str = ""
    row: int | None = field(default=None, compare=False)

    @property
    def label(self) -> str:
        return self.name or self.text

    @property
    def names(self) -> set[str]:
        """All that its relations mention."""
        return {name for r in self.relations for names in (r.linear, *r.quadratic) for name in names}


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
    warnings: tuple[Problem, ...] = field(default=(), compare=False)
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

    @property
    def has_design(self) -> bool:
        return bool(self.candidates or self.sized)

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        """The coordinates of the uncertainty set: demands, then the supplies that have a limit."""
        limited = (s for s in self.supplies if s.nominal is not None or not self._unconstrained(s))
        return (*self.demands, *limited)

    def limits(self, quantity: Quantity) -> tuple[float, float]:
        """The quantity's own range, before the constraints narrow it."""
        if quantity.nominal is not None and self._unconstrained(quantity):
            return quantity.nominal, quantity.nominal
        return quantity.min or 0.0, math.inf if quantity.max is None else quantity.max

    def _unconstrained(self, quantity: Quantity) -> bool:
        return quantity.min is None and quantity.max is None and quantity.name not in self._constrained

    @cached_property
    def _constrained(self) -> frozenset[str]:
        return frozenset(name for constraint in self.constraints for name in constraint.names)


@dataclass(frozen=True)
class Design:
    """What is decided before demand is known: the open candidates, and the capacity bought for each sized element."""

    open: frozenset[str] = frozenset()
    capacities: Mapping[str, float] = field(default_factory=dict)


PolicyTerm = tuple[str, str, str, str]
"""(decision, name, product, quantity).

The decision is `flow` (on the arc `name`), `supply` (originating at the node `name`) or `shortage` (of the demand
`name`). The term's coefficient multiplies the named quantity; an empty quantity marks the constant.
"""


@dataclass(frozen=True)
class StoredPlan:
    """A plan as a file holds it: a design, and perhaps the affine routing policy that goes with it."""

    name: str
    design: Design
    policy: Mapping[PolicyTerm, float] | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What in the file was not read, or not as it stands."""
