"""The network's tables, checked and turned into nodes and arcs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from robustcap.case.building.groups import Groups, Members, expanded, group_names
from robustcap.case.building.lanes import Lanes
from robustcap.case.building.settings import Settings
from robustcap.case.building.sites import report_idle_outage, site_fields, sizes_by_node
from robustcap.case.geography.locating import locate
from robustcap.case.model import Arc, Breakpoint, Element, Node, RowKey
from robustcap.case.names import Names, quote
from robustcap.case.rows import Findings, Row

E = TypeVar("E", bound=Element)


class Network:
    """Nodes and arcs by name, for the other tables to refer to.

    A faulty row still declares its name, so that one mistake gives one message. For the same reason, references to
    a table that could not be read at all are not reported.
    """

    def __init__(self, tables: Mapping[str, Sequence[Row]], settings: Settings, findings: Findings) -> None:
        self.findings = findings
        self.has_arcs = bool(tables.get("arcs"))
        self.nodes: dict[str, Node] = {}
        self.rows: dict[RowKey, Row] = {}
        self._add_nodes(tables.get("nodes", ()), settings)
        self.groups = Groups(self.nodes, settings.format, findings)
        self.lanes = Lanes(tables.get("arcs", ()), self.groups, self.rows, settings, findings)
        self.arcs = self.lanes.arcs
        self.rows.update((("arcs", name), row) for name, row in self.lanes.rows.items())
        self._add_breakpoints(tables.get("breakpoints", ()))
        for name, sizes in sizes_by_node(tables.get("sizes", ()), self.groups, self.rows, findings).items():
            self.nodes[name] = replace(self.nodes[name], sizes=sizes)
        for table, elements in (("nodes", self.nodes), ("arcs", self.arcs)):
            for element in (element for element in elements.values() if element.outage):
                report_idle_outage(element, self.rows[table, element.name], findings)

    def _add_nodes(self, rows: Sequence[Row], settings: Settings) -> None:
        seen: dict[str, Row] = {}
        for row, (lat, lon) in zip(rows, locate(rows, settings.format, self.findings), strict=True):
            name = row["node"]
            if name and self.findings.is_first(seen, name, row, "node", f"The node {quote(name)}"):
                self.nodes[name] = Node(
                    name=name,
                    kind=row["kind"],
                    lat=lat,
                    lon=lon,
                    groups=group_names(row["groups"]),
                    single_source=row["sourcing"] == "single",
                    **row.given("unit_cost", "place"),
                    **site_fields(row, self.findings),
                )
                self.rows["nodes", name] = row
        for group in dict.fromkeys(group for node in self.nodes.values() for group in node.groups if group in seen):
            message = f"{quote(group)} names both this node and a group. In a table it means the node. Rename one."
            self.findings.warn(seen[group], "node", message)

    def node(self, row: Row, column: str) -> Node | None:
        return self.groups.node(row, column)

    def for_each_element(self, rows: Sequence[Row], column: str) -> list[Row]:
        """Rows about a node or an arc, with groups written out. `column` tells apart those about one element."""

        def members(row: Row) -> Members:
            if row["node"]:
                return self.groups.members(row, "node")
            ends = (row["from"], row["to"])
            if row["arc"] or not all(ends) or not any(map(self.groups.is_group, ends)):
                return None
            sources, targets = (set(self.groups.named(row, end)) for end in ("from", "to"))
            arcs = [arc for arc in self.arcs.values() if arc.source in sources and arc.target in targets]
            arcs = [arc for arc in arcs if not (row["product"] and arc.products) or row["product"] in arc.products]
            if sources and targets and self.has_arcs and not arcs:
                goods = f" with {quote(row['product'])}" if row["product"] else ""
                message = f"No arc leads from {quote(ends[0])} to {quote(ends[1])}{goods}. Add it to arcs."
                self.findings.error(row, "to", message)
            return [{"arc": arc.name, "from": arc.source, "to": arc.target} for arc in arcs]

        def key(row: Row) -> tuple[object, ...]:
            between = self._between.get((row["from"], row["to"]), ()) if row["from"] else ()
            return row["node"] or row["arc"] or next((arc.name for arc in between), None), row[column]

        return expanded(rows, members, key, self.findings)

    def arc(self, row: Row) -> Arc | None:
        """The arc that a row names, by `arc` or by `from` and `to`, or None after saying why not."""
        name, ends = row["arc"], (row["from"], row["to"])
        if not self.has_arcs:
            return None
        if name:
            arc = self.arcs.get(name)
            if arc is None:
                self.findings.error(row, "arc", f"{quote(name)} is not in arcs.{self._arc_names.hint(name)}")
            elif ends[0] not in (None, arc.source) or ends[1] not in (None, arc.target):
                route = f"from {quote(arc.source)} to {quote(arc.target)}"
                self.findings.error(row, "arc", f"{quote(name)} leads {route}, which is not what from and to say.")
            return arc
        if not all(ends):
            if not row.damaged:
                self.findings.error(row, "to" if ends[0] else "from", "Fill in both from and to, or else arc.")
            return None
        found = self._between.get(ends, [])
        route = f"from {quote(ends[0])} to {quote(ends[1])}"
        if len(found) > 1:
            self.findings.error(row, "to", f"{len(found)} arcs lead {route}. Name one in the column arc.")
        elif not found and all([self.node(row, "from"), self.node(row, "to")]):
            self.findings.error(row, "to", f"No arc leads {route}. Add it to arcs.")
        return found[0] if len(found) == 1 else None

    @cached_property
    def _arc_names(self) -> Names:
        return Names(self.arcs)

    @cached_property
    def _between(self) -> dict[tuple[str, str], list[Arc]]:
        between = defaultdict(list)
        for arc in self.arcs.values():
            between[arc.source, arc.target].append(arc)
        return between

    def _add_breakpoints(self, rows: Sequence[Row]) -> None:
        seen: dict[tuple[str, float], Row] = {}
        points = defaultdict(list)
        for row in self.for_each_element(rows, "start"):
            element, start = self._priced_element(row), row["start"]
            if start == 0:
                advice = "The cost from 0 on is the unit_cost of the node or arc itself."
                self.findings.error(row, "start", f"start must be above 0. {advice}")
            if element is None or not start:
                continue
            what = f"A breakpoint of {quote(element.name)} at {start:g}"
            if self.findings.is_first(seen, (element.name, start), row, "start", what):
                self.rows["breakpoints", element.name, start] = row
                points[element.name].append(
                    Breakpoint(start, row["unit_cost"] or 0.0, **row.given("fixed_cost", "pricing"))
                )
            if start > element.capacity:
                self.findings.warn(row, "start", f"{what} is never reached: the capacity is {element.capacity:g}.")
        for name, found in points.items():
            if name in self.nodes:
                self.nodes[name] = _with_breakpoints(self.nodes[name], found)
            else:
                self.arcs[name] = _with_breakpoints(self.arcs[name], found)

    def _priced_element(self, row: Row) -> Element | None:
        names_arc = bool(row.given("arc", "from", "to"))
        if bool(row["node"]) == names_arc:
            if not row.damaged:
                self.findings.error(row, "node", "Name either a node or an arc (by from and to, or by arc).")
            return None
        return self.arc(row) if names_arc else self.node(row, "node")


def _with_breakpoints(element: E, points: list[Breakpoint]) -> E:
    return replace(element, breakpoints=tuple(sorted(points, key=lambda point: point.start)))
