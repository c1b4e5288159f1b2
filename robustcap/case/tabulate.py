"""From a Case back to tables that build an equal Case."""

import math
from typing import Any

from robustcap.case.building.goods import default_quantity_name
from robustcap.case.building.lanes import default_arc_name
from robustcap.case.model import ONLY_PRODUCT, Arc, Case, Element, Quantity
from robustcap.case.schema import SCHEMAS

Record = dict[str, Any]


def tabulate(case: Case) -> dict[str, list[list[Any]]]:
    """Each table as a header and rows. Defaults are blank (None); unused columns and tables are left out."""
    tables: dict[str, list[list[Any]]] = {}
    for name, records in _records(case).items():
        schema = SCHEMAS[name]
        if records or schema.required:
            header = [c.name for c in schema.columns if c.required or any(r.get(c.name) is not None for r in records)]
            tables[name] = [header, *([record.get(column) for column in header] for record in records)]
    return tables


def _records(case: Case) -> dict[str, list[Record]]:
    arcs = {arc.name: arc for arc in case.arcs}
    priced = any(arc.unit_cost for arc in case.arcs) or any(entry.unit_cost for entry in case.arc_products)
    settings = {"format": case.format, "title": case.title, "currency": case.currency, "unit": case.unit}
    return {
        "nodes": [{"node": n.name, "kind": n.kind, "lat": n.lat, "lon": n.lon, **_element(n)} for n in case.nodes],
        # Among priced arcs, a blank would be pointed out as a cost that is missing.
        "arcs": [_ends(arc) | _element(arc) | ({"unit_cost": arc.unit_cost} if priced else {}) for arc in case.arcs],
        "demand": [_quantity(d, "market") | {"shortage_cost": d.shortage_cost} for d in case.demands],
        "supply": [_quantity(s, "supplier") | {"unit_cost": s.unit_cost or None} for s in case.supplies],
        "constraints": [{"constraint": c.text, "name": c.name or None} for c in case.constraints],
        "products": [{"product": p, "weight": weight} for p, weight in case.weights.items() if p != ONLY_PRODUCT],
        "arc_products": [
            {"arc": p.arc, "product": p.product, "unit_cost": p.unit_cost or None, "capacity": _finite(p.capacity)}
            for p in case.arc_products
        ],
        "breakpoints": [
            {"arc" if name in arcs else "node": name, **vars(point), "fixed_cost": point.fixed_cost or None}
            for name, element in case.elements.items()
            for point in element.breakpoints
        ],
        "rules": [{"rule": rule.text, "name": rule.name or None} for rule in case.rules],
        "settings": [{"setting": name, "value": value} for name, value in settings.items() if value],
    }


def _element(element: Element) -> Record:
    return {
        "capacity": _finite(element.capacity),
        "unit_cost": element.unit_cost or None,
        "fixed_cost": element.fixed_cost or None,
        "capacity_cost": element.capacity_cost,
        "status": None if element.status == "open" else element.status,
    }


def _ends(arc: Arc) -> Record:
    name = None if arc.name == default_arc_name(arc.source, arc.target) else arc.name
    return {"from": arc.source, "to": arc.target, "arc": name}


def _quantity(quantity: Quantity, kind: str) -> Record:
    default = default_quantity_name(kind, quantity.node, quantity.product)
    return {
        kind: quantity.node,
        "product": quantity.product or None,
        "name": None if quantity.name == default else quantity.name,
        "nominal": quantity.nominal,
        "min": quantity.min,
        "max": quantity.max,
    }


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None
