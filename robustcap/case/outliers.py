"""The numbers of a case that lie orders of magnitude from the rest, and can keep a solver from a proof."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from heapq import nlargest
from statistics import median_low
from typing import Any, NamedTuple

from robustcap.case.model import Case, Node, RowKey
from robustcap.case.names import first_few
from robustcap.errors import Problem

_FAR = 2
"""Orders of magnitude. A number that is nearer than this to the usual one troubles no solver."""
_NEVER = 1e5
"""A cost that is this many times the usual one was probably typed to mean "never"."""
_KINDS = {
    **dict.fromkeys(("fixed_cost", "opening_cost", "closing_cost"), "fixed"),
    **dict.fromkeys(("unit_cost", "capacity_cost", "shortage_cost", "price"), "rate"),
}


class _Number(NamedTuple):
    key: RowKey
    owner: str
    column: str
    value: float

    @property
    def kind(self) -> str:
        return _KINDS.get(self.column, "amount")

    @property
    def size(self) -> float:
        return math.log10(abs(self.value))


def outlying_numbers(case: Case) -> list[Problem]:
    """The three costs or amounts that lie farthest from the usual one of their kind, if far, the farthest first."""
    numbers = list(_numbers(case))
    sizes = defaultdict(set)
    for number in numbers:
        sizes[number.kind].add(number.size)
    # Each value counts once, since most lanes may be barred with the same 999999999.
    usual = {kind: median_low(found) for kind, found in sizes.items()}
    if len(sizes["fixed"]) == 1 and len(usual) == 3:
        usual["fixed"] = usual["rate"] + usual["amount"]
    problems = []
    for number in nlargest(3, numbers, key=lambda number: abs(number.size - usual[number.kind])):
        if abs(distance := number.size - usual[number.kind]) >= _FAR:
            ratio = f"about 1e{round(distance):+03d} times the usual"
            message = f"{number.column} of {number.owner} is {number.value:.12g}, {ratio}."
            problems.append(case.problem(number.key, number.column, message))
    return problems


def least_figure(case: Case) -> float:
    """No more than the smallest amount, that amount at the smallest rate, or the smallest fixed cost."""
    least = {"amount": math.inf, "rate": 1.0, "fixed": math.inf}
    for number in _numbers(case):
        least[number.kind] = min(least[number.kind], abs(number.value))
    return min(least["amount"] * least["rate"], least["fixed"]) if least["amount"] < math.inf else 0.0


def paid_for_never(case: Case, used: Collection[RowKey]) -> list[str]:
    """One note or none, for an answer that pays the unit or shortage costs of these rows."""
    rates = [n for n in _numbers(case) if n.column in ("unit_cost", "shortage_cost") and n.value > 0]
    least = _NEVER * median_low({rate.value for rate in rates} or {math.inf})
    dear = [f"{n.column} {n.value:.12g} of {n.owner}" for n in rates if n.value > least and n.key in used]
    if not dear:
        return []
    return [
        f'The answer pays a cost that may stand for "never": {first_few(dear, 3)}. If it does, close the lane or leave '
        "the shortage cost blank, to learn what cannot be served."
    ]


def _numbers(case: Case) -> Iterator[_Number]:
    """Every cost and amount that has a size: neither blank, zero nor unlimited, nor of something closed."""

    def of(row: Any, key: RowKey, owner: str, *columns: str) -> Iterator[_Number]:
        values = ((column, getattr(row, column)) for column in columns)
        return (_Number(key, owner, column, value) for column, value in values if value and math.isfinite(value))

    for name, element in case.elements.items():
        if element.status != "closed":
            key = ("nodes" if isinstance(element, Node) else "arcs", name)
            yield from of(element, key, name, "unit_cost", "fixed_cost", "capacity_cost", "capacity")
            yield from of(element, key, name, "opening_cost", "closing_cost", "owned_capacity")
            for size in case.sizes.get(name, ()):
                yield from of(size, ("sizes", name, size.capacity), f"a size of {name}", "capacity", "fixed_cost")
            for point in element.breakpoints:
                owner = f"a breakpoint of {name}"
                yield from of(point, ("breakpoints", name, point.start), owner, "unit_cost", "fixed_cost", "start")
    for demand in case.demands:
        yield from of(demand, ("demand", demand.name), demand.name, "nominal", "min", "max", "shortage_cost", "price")
    for supply in case.supplies:
        yield from of(supply, ("supply", supply.name), supply.name, "nominal", "min", "max", "unit_cost")
    for made in case.production:
        yield from of(made, ("production", *made.line), f"{made.product} at {made.node}", "unit_cost", "capacity")
    for entry in case.arc_products:
        owner = f"{entry.product} on {entry.arc}"
        yield from of(entry, ("arc_products", entry.arc, entry.product), owner, "unit_cost", "capacity")
