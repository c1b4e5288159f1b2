"""What a case is: a network, its costs, and the set that demand and supply lie in."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, get_args

from robustcap.case.rows import Row
from robustcap.errors import Problem

CASE_FORMAT = 2
"""The newest format. A case says which it is in."""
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
    """What nodes and arcs share. No two elements have one name; breakpoints rise strictly by `start`.

    An `existing` element is a candidate that is open today. Whatever its status has become, an element pays
    `opening_cost` if it is open and `closing_cost` if it is not, so only candidates are read with either.
    """

    name: str
    capacity: float = math.inf
    unit_cost: float = 0.0
    fixed_cost: float = 0.0
    capacity_cost: float | None = None
    status: Availability = "open"
    breakpoints: tuple[Breakpoint, ...] = ()
    existing: bool = False
    opening_cost: float = 0.0
    closing_cost: float = 0.0
    owned_capacity: float = 0.0
    """The part of `capacity` that need not be bought. It is 0 without a `capacity_cost`."""
    outage: float = 0.0
    """The share of its capacity that it loses if it fails."""
    period: str = ""
    follows: str = ""
    """In an unrolled case alone: the period that this copy is for, and the copy for the period before."""

    @property
    def buyable(self) -> float:
        return max(self.capacity - self.owned_capacity, 0.0)


@dataclass(frozen=True)
class Size:
    capacity: float
    fixed_cost: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Node(Element):
    """`sizes` rise strictly by capacity, and a node that has any has no `capacity_cost`."""

    kind: Kind
    lat: float | None = None
    lon: float | None = None
    groups: tuple[str, ...] = ()
    place: str = ""
    single_source: bool = False
    sizes: tuple[Size, ...] = ()


def groups_of(nodes: Iterable[Node]) -> dict[str, list[str]]:
    """The members of each group. Each kind is one, even if it has none."""
    groups: dict[str, list[str]] = {kind: [] for kind in get_args(Kind)}
    for node in nodes:
        for group in filter(None, dict.fromkeys((node.kind, *node.groups))):
            groups.setdefault(group, []).append(node.name)
    return groups


@dataclass(frozen=True, kw_only=True)
class Arc(Element):
    """`unit_cost` is the whole of it, and includes `distance_cost` times `distance`."""

    source: str
    target: str
    distance: float | None = None
    distance_cost: float = 0.0
    products: frozenset[str] | None = None
    """Those that may use it, if not all."""


@dataclass(frozen=True)
class ArcProduct:
    """A product's own cost per unit and limit in units on one arc. `distance_cost` is included, as on an arc."""

    arc: str
    product: str
    unit_cost: float = 0.0
    capacity: float = math.inf
    distance_cost: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Production:
    """One way to make a product at one node. `capacity` counts units of the product."""

    node: str
    product: str = ONLY_PRODUCT
    recipe: str = ""
    unit_cost: float = 0.0
    capacity: float = math.inf

    @property
    def line(self) -> "Line":
        return self.node, self.product, self.recipe

    @property
    def site(self) -> str:
        """What messages and policies call the place and the way of making."""
        return f"{self.node} ({self.recipe})" if self.recipe else self.node


Line = tuple[str, str, str]
"""(node, product, recipe)"""


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """A row of `demand` or `supply`. A blank cell is None; `row` is where the row stood in its sheet.

    A `spread` has already been turned into `min` and `max`, where those were blank; `spread_ends` names which.
    """

    name: str
    node: str
    product: str = ONLY_PRODUCT
    period: str = ""
    nominal: float | None = None
    min: float | None = None
    max: float | None = None
    spread: float | None = field(default=None, compare=False)
    spread_ends: tuple[str, ...] = field(default=(), compare=False)
    row: int | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class Demand(Quantity):
    shortage_cost: float | None = None
    price: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Supply(Quantity):
    unit_cost: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Driver(Quantity):
    """A share from `min` to `max`, neither below -1. It adds that share of nominal to each quantity that it `moves`.

    Those all have a nominal, and `pattern` is the text that named them.
    """

    node: str = ""
    nominal: float | None = 0.0
    moves: tuple[str, ...] = ()
    pattern: str = ""


@dataclass(frozen=True, kw_only=True)
class Outage(Quantity):
    """1 if the element `node`, which may be an arc, fails, and otherwise 0."""

    nominal: float | None = 0.0
    min: float | None = 0.0
    max: float | None = 1.0


@dataclass(frozen=True)
class Period:
    """`weight` is above 0. `scale` has already been applied to the demands."""

    name: str
    weight: float = 1.0
    scale: float = field(default=1.0, compare=False)


def in_period(name: str, period: str) -> str:
    return f"{name}_{period}" if period else name


@dataclass(frozen=True)
class Deviation:
    """How far sum(linear[a] * a) is from `centre`, each unit weighted by `above` or `below`. Neither is negative.

    With `own`, each quantity counts without its drivers.
    """

    linear: Mapping[str, float]
    centre: float
    above: float
    below: float
    own: bool = False


@dataclass(frozen=True)
class Relation:
    """lower <= sum(linear[a] * a) + sum(quadratic[a, b] * a * b) + sum(deviations) <= upper.

    A relation with quadratic terms or deviations is convex, and its `lower` is minus infinity.
    """

    linear: Mapping[str, float]
    lower: float = -math.inf
    upper: float = math.inf
    quadratic: Mapping[tuple[str, str], float] = field(default_factory=dict)
    deviations: tuple[Deviation, ...] = ()

    @property
    def names(self) -> set[str]:
        parts = (self.linear, *self.quadratic, *(deviation.linear for deviation in self.deviations))
        return {name for part in parts for name in part}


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
        return {name for relation in self.relations for name in relation.names}


Measure = tuple[Literal["flow", "load", "made", "unserved", "quantity", "open"], str, str]
"""What a name in a limit stands for: (flow, arc, product), (load, element, ""), (made, node, product) by any recipe,
(unserved, demand, ""), (quantity, demand, "") or (open, element, "").

In a case with periods, a limit names a demand by market and product: (unserved or quantity, market, product).
"""


@dataclass(frozen=True)
class Limit(Constraint):
    """A row of `limits`. Its relations are linear, and `measures` gives the meaning of each name in them."""

    measures: Mapping[str, Measure] = field(default_factory=dict)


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


@dataclass(frozen=True)
class Design:
    """What is decided before demand is known.

    `open` holds candidates. `capacities` holds what is bought for each sized element, and the size of each open node
    that has sizes. `sources` holds the arc that feeds each node with `source_options`, unless none does.
    """

    open: frozenset[str] = frozenset()
    capacities: Mapping[str, float] = field(default_factory=dict)
    sources: Mapping[str, str] = field(default_factory=dict)


PolicyTerm = tuple[str, str, str, str]
"""(decision, name, product, quantity).

The decision is `flow` (on the arc `name`), `supply` (originating at the node `name`), `make` (at a `Production.site`)
or `shortage` (of the demand `name`). The term's coefficient multiplies the named quantity; an empty quantity marks
the constant.
"""


@dataclass(frozen=True)
class StoredPlan:
    """A plan as a file holds it: a design, and perhaps the affine routing policy that goes with it."""

    name: str
    design: Design
    policy: Mapping[PolicyTerm, float] | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What in the file was not read, or not as it stands."""
