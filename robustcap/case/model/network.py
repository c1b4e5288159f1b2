"""The nodes and arcs, their costs, and what is made at them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

ONLY_PRODUCT = ""
"""The name of the product in a case that names none."""

Kind = Literal["supplier", "plant", "warehouse", "market"]
Availability = Literal["open", "candidate", "closed"]
Pricing = Literal["incremental", "all_units"]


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
