"""A routing, and what is read off it: loads, and the measures that limits name.

The sums here also work on a policy, whose amounts are vectors of coefficients.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from robustcap.case.model import Case, Design, Line, Measure
from robustcap.network.derived import is_open
from robustcap.network.topology import Route, Source, converters


@dataclass(frozen=True)
class Routing:
    """Every decision for one demand. The prices are known only where an LP gave them."""

    quantities: Mapping[str, Any]
    design: Design
    flows: Mapping[Route, Any]
    supplied: Mapping[Source, Any]
    unserved: Mapping[str, Any]
    made: Mapping[Line, Any] = field(default_factory=dict)
    market_prices: Mapping[str, float] = field(default_factory=dict)
    capacity_values: Mapping[str, float] = field(default_factory=dict)

    def served(self, demand: str) -> Any:
        return self.quantities[demand] - self.unserved.get(demand, 0.0)


def merged(parts: Sequence[Routing]) -> Routing:
    """The routings of periods that were solved apart, and so had no design to choose."""
    mappings = (each.name for each in fields(Routing) if each.name != "design")
    whole = {name: {key: value for part in parts for key, value in getattr(part, name).items()} for name in mappings}
    return Routing(**whole, design=Design())


class Loading:
    """Which elements a unit of each decision loads.

    A node's load is what leaves it or is delivered there. Unless it converts goods, that is what enters or starts.
    """

    def __init__(self, case: Case) -> None:
        self._weights, self._converters = case.weights, converters(case)
        self._arcs = {arc.name: arc for arc in case.arcs}
        self.deliveries = {demand.name: demand for demand in case.demands if demand.node in self._converters}

    def of(self, variable: str, index: Any) -> Iterator[tuple[str, float]]:
        """For a variable of the models."""
        if variable == "flow":
            arc, weight = self._arcs[index[0]], self._weights[index[1]]
            yield arc.name, weight
            if arc.source in self._converters:
                yield arc.source, weight
            if arc.target not in self._converters:
                yield arc.target, weight
        elif variable in ("supplied", "made") and index[0] not in self._converters:
            yield index[0], self._weights[index[1]]
        elif variable == "delivered" and (demand := self.deliveries.get(index)):
            yield demand.node, self._weights[demand.product]


def loads_of(case: Case, routing: Routing) -> dict[str, Any]:
    loading, loads = Loading(case), dict.fromkeys(case.elements, 0.0)
    delivered = {name: routing.served(name) for name in loading.deliveries}
    amounts: dict[str, Mapping[Any, Any]] = {"flow": routing.flows, "supplied": routing.supplied, "made": routing.made}
    for variable, values in (amounts | {"delivered": delivered}).items():
        for index, units in values.items():
            for element, weight in loading.of(variable, index):
                loads[element] = loads[element] + weight * units
    return loads


def measured(case: Case, routing: Routing, loads: Mapping[str, Any], measure: Measure, one: Any = 1.0) -> Any:
    """`one` is what an open element counts as."""
    kind, name, product = measure
    if kind == "open":
        return one * is_open(case.elements[name], routing.design)
    if kind == "flow":
        return routing.flows.get((name, product), 0.0)
    if kind == "made":
        return sum(units for line, units in routing.made.items() if line[:2] == (name, product))
    return {"load": loads, "unserved": routing.unserved, "quantity": routing.quantities}[kind].get(name, 0.0)
