"""What may be decided about a node or arc, checked: whether it is open, and how large."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from robustcap.case.building.groups import Groups
from robustcap.case.model import Element, Node, RowKey, Size
from robustcap.case.names import quote
from robustcap.case.rows import Findings, Row

SITE_COLUMNS = (
    *("capacity", "fixed_cost", "capacity_cost", "status"),
    *("owned_capacity", "opening_cost", "closing_cost", "outage"),
)
_PAID_BY = {
    "opening_cost": ("candidate", "Only a candidate pays opening_cost. What is paid while open is fixed_cost."),
    "closing_cost": ("existing", "Only the status existing pays closing_cost."),
}


def site_fields(row: Row, findings: Findings) -> dict[str, Any]:
    """The fields of an Element that SITE_COLUMNS give."""
    fields = row.given(*SITE_COLUMNS)
    if fields.keys() <= {"capacity", "fixed_cost"}:
        return fields
    for column, (status, reason) in _PAID_BY.items():
        if row["status"] != status and fields.pop(column, 0) and not row.damaged:
            findings.without_effect(row, column, reason)
    if row["status"] == "existing":
        fields |= {"status": "candidate", "existing": True}
    if (owned := row["owned_capacity"]) and not row.damaged:
        if row["capacity"] is not None and owned > row["capacity"]:
            message = f"owned_capacity ({owned:g}) is above capacity ({row['capacity']:g}), which is the most in all."
            findings.error(row, "owned_capacity", f"{message} Raise capacity, or leave it blank.")
        elif row["capacity_cost"] is None and owned != row["capacity"]:
            advice = f"Give the price of more as capacity_cost or, if no more can be had, set capacity to {owned:g}."
            findings.error(row, "owned_capacity", f"owned_capacity needs a capacity_cost. {advice}")
    if (row["outage"] or 0.0) > 1:
        message = f"outage is {100 * row['outage']:g}%, but no more than all can be lost. Give up to 100%."
        findings.error(row, "outage", message)
    if row["capacity_cost"] is None:
        fields.pop("owned_capacity", None)
    return fields


def report_idle_outage(element: Element, row: Row, findings: Findings) -> None:
    has_sizes = isinstance(element, Node) and bool(element.sizes)
    has_capacity = math.isfinite(element.capacity) or element.capacity_cost is not None or has_sizes
    if 0 < element.outage < 1 and not has_capacity:
        message = f"{quote(element.name)} has no capacity, so losing {100 * element.outage:g}% of it has no effect."
        findings.warn(row, "outage", f"{message} Give a capacity, or an outage of 100%.")


def sizes_by_node(
    rows: Sequence[Row], groups: Groups, places: dict[RowKey, Row], findings: Findings
) -> dict[str, tuple[Size, ...]]:
    """Each size's row is added to `places`."""
    seen: dict[tuple[str, float], Row] = {}
    sizes = defaultdict(list)
    for row in groups.for_each(rows, "node", ("capacity",)):
        node, capacity = groups.node(row, "node"), row["capacity"]
        if node is None or capacity is None:
            continue
        name = quote(node.name)
        if node.capacity_cost is not None:
            advice = "Clear its capacity_cost in nodes, or remove its sizes."
            findings.error(row, "node", f"{name} has both sizes and a capacity_cost. {advice}")
        if capacity > node.capacity:
            message = f"The size {capacity:g} is above the capacity of {name}, which is {node.capacity:g}."
            findings.error(row, "capacity", f"{message} Leave that blank in nodes, or remove the size.")
        if findings.is_first(seen, (node.name, capacity), row, "capacity", f"The size {capacity:g} of {name}"):
            sizes[node.name].append(Size(capacity, **row.given("fixed_cost")))
            places["sizes", node.name, capacity] = row
    return {name: tuple(sorted(found, key=lambda size: size.capacity)) for name, found in sizes.items()}
