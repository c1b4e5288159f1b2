"""The numbers of a case that lie orders of magnitude from the rest, and can keep a solver from a proof."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from heapq import nlargest
from operator import attrgetter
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
    for column, values in _values(case).items():
        kind = _KINDS.get(column, "amount")
        least[kind] = min([least[kind], *map(abs, values)])
    return min(least["amount"] * least["rate"], least["fixed"]) if least["amount"] < math.inf else 0.0


def paid_for_never(case: Case, used: Collection[RowKey]) -> list[str]:
    """One note or none, for an answer that pays the unit or shortage costs of these rows."""
    columns, values = ("unit_cost", "shortage_cost"), _values(case)
    rates = {value for column in columns for value in values[column] if value > 0}
    if not rates or max(rates) <= (least := _NEVER * median_low(rates)):
        return []
    paid = (n for n in _numbers(case) if n.column in columns and n.value > least and n.key in used)
    dear = [f"{n.column} {n.value:.12g} of {n.owner}" for n in paid]
    if not dear:
        return []
    return [
        f'The answer pays a cost that may stand for "never": {first_few(dear, 3)}. If it does, close the lane or leave '
        "the shortage cost blank, to learn what cannot be served."
    ]


def _values(case: Case) -> dict[str, set[float]]:
    """The different values of `_numbers` in each column, found several times faster."""
    values: dict[str, set[float]] = defaultdict(set)
    for rows, columns, _ in _tables(case):
        for column in columns.split():
            values[column].update(filter(_has_size, set(map(attrgetter(column), rows))))
    return values


def _numbers(case: Case) -> Iterator[_Number]:
    for rows, columns, names in _tables(case):
        for row, (key, owner) in zip(rows, names, strict=True):
            values = ((column, getattr(row, column)) for column in columns.split())
            yield from (_Number(key, owner, column, value) for column, value in values if _has_size(value))


def _has_size(value: float | None) -> bool:
    return value is not None and 0 < abs(value) < math.inf


def _tables(case: Case) -> Iterator[tuple[Sequence[Any], str, Iterable[tuple[RowKey, str]]]]:
    """The rows of all that is not closed, their columns of costs and amounts, and each row's key and owner."""
    elements = [element for element in case.elements.values() if element.status != "closed"]
    yield (
        elements,
        "unit_cost fixed_cost capacity_cost capacity opening_cost closing_cost owned_capacity",
        ((("nodes" if isinstance(e, Node) else "arcs", e.name), e.name) for e in elements),
    )
    for element in (e for e in elements if e.breakpoints or e.name in case.sizes):
        name, sizes, points = element.name, case.sizes.get(element.name, ()), element.breakpoints
        yield sizes, "capacity fixed_cost", [(("sizes", name, s.capacity), f"a size of {name}") for s in sizes]
        owner = f"a breakpoint of {name}"
        yield points, "unit_cost fixed_cost start", [(("breakpoints", name, p.start), owner) for p in points]
    yield case.demands, "nominal min max shortage_cost price", ((("demand", d.name), d.name) for d in case.demands)
    yield case.supplies, "nominal min max unit_cost", ((("supply", s.name), s.name) for s in case.supplies)
    lines = ((("production", *made.line), f"{made.product} at {made.node}") for made in case.production)
    yield case.production, "unit_cost capacity", lines
    routes = ((("arc_products", r.arc, r.product), f"{r.product} on {r.arc}") for r in case.arc_products)
    yield case.arc_products, "unit_cost capacity", routes
