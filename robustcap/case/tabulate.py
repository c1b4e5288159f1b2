"""From a Case back to tables that build an equal Case."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from robustcap.case.building.goods import default_quantity_name
from robustcap.case.building.lanes import default_arc_name
from robustcap.case.building.text.expressions import spell
from robustcap.case.building.text.vocabulary import without_period
from robustcap.case.model import ONLY_PRODUCT, Arc, Case, Constraint, Element, Quantity, RowKey
from robustcap.case.schema import SCHEMAS, Schema

Record = dict[str, Any]
Entry = tuple[tuple[RowKey, ...], Record]
"""The keys under which `Case.places` may know a row, and its cells."""


def tabulate(case: Case) -> dict[str, list[list[Any]]]:
    """Each table as a header and rows. Defaults are blank (None); unused columns and tables are left out."""
    tables: dict[str, list[list[Any]]] = {}
    for name, schema in SCHEMAS.items():
        records = [record for _, record in records_of(case, name)]
        if records or schema.required:
            header = header_of(schema, records)
            tables[name] = [header, *([record.get(column) for column in header] for record in records)]
    return tables


def records_of(case: Case, table: str) -> list[Entry]:
    return list(_TABLES[table](case))


def header_of(schema: Schema, records: Sequence[Record]) -> list[str]:
    return [c.name for c in schema.columns if c.required or any(r.get(c.name) is not None for r in records)]


def _nodes(case: Case) -> Iterator[Entry]:
    for node in case.nodes:
        where = {
            "lat": node.lat,
            "lon": node.lon,
            "place": node.place or None,
            "groups": "; ".join(node.groups) or None,
        }
        sourcing = "single" if node.single_source else None
        yield (), {"node": node.name, "kind": node.kind, "sourcing": sourcing, **where, **_element(node)}


def _arcs(case: Case) -> Iterator[Entry]:
    # Among priced arcs, a blank would be pointed out as a cost that is missing.
    blank = 0.0 if any(a.unit_cost for a in case.arcs) or any(p.unit_cost for p in case.arc_products) else None
    entries = defaultdict(list)
    for entry in case.arc_products:
        entries[entry.arc].append(entry)
    for arc in case.arcs:
        name = None if arc.name == default_arc_name(arc.source, arc.target) else arc.name
        shared = {"from": arc.source, "to": arc.target, "arc": name, "distance": arc.distance, **_element(arc)}
        if arc.products is None:
            yield (("arcs", arc.name),), shared | _costs(arc, arc.unit_cost, arc.distance_cost, blank)
            continue
        own = {entry.product: (entry.unit_cost, entry.distance_cost) for entry in entries[arc.name]}
        for product in filter(arc.products.__contains__, dict.fromkeys((*own, *case.weights))):
            (cost, rate), weight = own.get(product, (0.0, 0.0)), case.weights[product]
            costs = _costs(arc, cost + weight * arc.unit_cost, rate + weight * arc.distance_cost, blank)
            yield (("arc_products", arc.name, product), ("arcs", arc.name)), shared | {"product": product} | costs


def _costs(arc: Arc, whole: float, rate: float, blank: float | None) -> Record:
    """The shortest unit_cost that, with the rate times the distance, adds up to the whole again."""
    if arc.distance is None:
        return {"unit_cost": whole or blank}
    far = rate * arc.distance
    rest = whole - far
    tries = (round(rest, 9), rest, math.nextafter(rest, math.inf), math.nextafter(rest, -math.inf))
    return {"unit_cost": next((cost for cost in tries if cost + far == whole), rest) or blank, "distance_cost": rate}


def _demand(case: Case) -> Iterator[Entry]:
    for demand in case.demands:
        money = {"shortage_cost": demand.shortage_cost, "price": demand.price or None}
        yield (("demand", demand.name),), _quantity(demand, "market") | money


def _supply(case: Case) -> Iterator[Entry]:
    for supply in case.supplies:
        yield (("supply", supply.name),), _quantity(supply, "supplier") | {"unit_cost": supply.unit_cost or None}


def _products(case: Case) -> Iterator[Entry]:
    return (((), {"product": p, "weight": weight}) for p, weight in case.weights.items() if p != ONLY_PRODUCT)


def _arc_products(case: Case) -> Iterator[Entry]:
    reserved = {arc.name for arc in case.arcs if arc.products is not None}
    for entry in case.arc_products:
        cost, capacity = None if entry.arc in reserved else entry.unit_cost or None, _finite(entry.capacity)
        if entry.arc not in reserved or capacity is not None:
            record = {"arc": entry.arc, "product": entry.product, "unit_cost": cost, "capacity": capacity}
            yield (("arc_products", entry.arc, entry.product),), record


def _breakpoints(case: Case) -> Iterator[Entry]:
    for name, element in case.elements.items():
        for point in element.breakpoints:
            owner = {"arc" if isinstance(element, Arc) else "node": name}
            yield (("breakpoints", name, point.start),), owner | vars(point) | {"fixed_cost": point.fixed_cost or None}


def _recipes(case: Case) -> Iterator[Entry]:
    for (product, recipe), inputs in case.recipes.items():
        for part, quantity in inputs.items():
            yield (), {"product": product, "recipe": recipe or None, "input": part, "quantity": quantity}


def _production(case: Case) -> Iterator[Entry]:
    for made in case.production:
        terms = {"recipe": made.recipe or None, "unit_cost": made.unit_cost or None, "capacity": _finite(made.capacity)}
        yield (("production", *made.line),), {"node": made.node, "product": made.product, **terms}


def _sizes(case: Case) -> Iterator[Entry]:
    for node in case.nodes:
        for size in node.sizes:
            record = {"node": node.name, "capacity": size.capacity, "fixed_cost": size.fixed_cost or None}
            yield (("sizes", node.name, size.capacity),), record


def _drivers(case: Case) -> Iterator[Entry]:
    for driver in case.drivers:
        ends = {"min": _share(driver.min or 0.0), "max": _share(driver.max or 0.0)}
        moves = driver.pattern or ", ".join(map(spell, driver.moves))
        yield (("drivers", driver.name),), {"driver": driver.name, **ends, "moves": moves}


def _periods(case: Case) -> Iterator[Entry]:
    """Without their scales, which are in the rows of demand."""
    return (((("periods", p.name),), {"period": p.name, "weight": p.weight}) for p in case.periods)


def _scenarios(case: Case) -> Iterator[Entry]:
    return (((), {"scenario": row.scenario or None, "change": row.change or None}) for row in case.scenarios)


def _statements(column: str, statements: Sequence[Constraint]) -> Iterator[Entry]:
    return (((), {column: each.text, "name": each.name or None}) for each in statements)


def _settings(case: Case) -> Iterator[Entry]:
    settings = {name: getattr(case, name) for name in ("format", "title", "currency", "unit", "period_length")}
    settings["distance_unit"] = case.format > 1 and case.distance_unit
    return (((), {"setting": name, "value": value}) for name, value in settings.items() if value)


_TABLES: dict[str, Callable[[Case], Iterator[Entry]]] = {
    "nodes": _nodes,
    "arcs": _arcs,
    "demand": _demand,
    "supply": _supply,
    "constraints": lambda case: _statements("constraint", case.constraints),
    "products": _products,
    "arc_products": _arc_products,
    "breakpoints": _breakpoints,
    "recipes": _recipes,
    "production": _production,
    "sizes": _sizes,
    "rules": lambda case: _statements("rule", case.rules),
    "limits": lambda case: _statements("limit", case.routing_limits),
    "drivers": _drivers,
    "periods": _periods,
    "scenarios": _scenarios,
    "settings": _settings,
}


def _element(element: Element) -> Record:
    status = "existing" if element.existing and element.status == "candidate" else element.status
    amounts = ("unit_cost", "fixed_cost", "owned_capacity", "opening_cost", "closing_cost", "outage")
    return {
        "capacity": _finite(element.capacity),
        "capacity_cost": element.capacity_cost,
        "status": None if status == "open" else status,
        **{name: getattr(element, name) or None for name in amounts},
    }


def _quantity(quantity: Quantity, kind: str) -> Record:
    default = default_quantity_name(kind, quantity.node, quantity.product)
    name = without_period(quantity.name, quantity.period)
    return {
        kind: quantity.node,
        "product": quantity.product or None,
        "period": quantity.period or None,
        "name": None if name == default else name,
        "nominal": quantity.nominal,
        "min": quantity.min,
        "max": quantity.max,
    }


def _share(share: float) -> float | str:
    """A plain number above 1 would be refused."""
    return share if share <= 1 else f"{Decimal(repr(share)).scaleb(2):f}%"


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None
