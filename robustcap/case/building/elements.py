"""The network's tables, checked and turned into nodes and arcs."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from robustcap.case.model import Arc, Breakpoint, Element, Node, RowKey
from robustcap.case.names import Names, first_few, quote
from robustcap.case.rows import Findings, Row

_SHARED = ("capacity", "unit_cost", "fixed_cost", "capacity_cost", "status")
E = TypeVar("E", bound=Element)


def default_arc_name(source: str, target: str) -> str:
    return f"{source}->{target}"


class Network:
    """Nodes and arcs by name, for the other tables to refer to.

    A faulty row still declares its name, so that one mistake gives one message. For the same reason, references to
    a table that could not be read at all (None) are not reported.
    """

    def __init__(self, nodes: Sequence[Row] | None, arcs: Sequence[Row] | None, findings: Findings) -> None:
        self.findings = findings
        self.has_nodes, self.has_arcs = bool(nodes), bool(arcs)
        self.nodes: dict[str, Node] = {}
        self.arcs: dict[str, Arc] = {}
        self.rows: dict[RowKey, Row] = {}
        self._rows: dict[str, Row] = {}
        for row in nodes or ():
            self._add_node(row)
        self._node_names = Names(self.nodes)
        for row in arcs or ():
            self._add_arc(row)

    def _add_node(self, row: Row) -> None:
        name = row["node"]
        for column, limit in (("lat", 90), ("lon", 180)):
            if abs(row[column] or 0) > limit:
                self.findings.error(row, column, f"{column} is {row[column]:g}. Give degrees from -{limit} to {limit}.")
        if (row["lat"] is None) != (row["lon"] is None) and not row.damaged:
            self.findings.warn(row, "lat" if row["lat"] is None else "lon", "The map needs both lat and lon.")
        if name and self.findings.is_first(self._rows, name, row, "node", f"The node {quote(name)}"):
            self.nodes[name] = Node(name=name, kind=row["kind"], **row.given(*_SHARED, "lat", "lon"))
            self.rows["nodes", name] = row

    def _add_arc(self, row: Row) -> None:
        source, target = row["from"], row["to"]
        self.node(row, "from")
        self.node(row, "to")
        if not (source and target):
            return
        name = row["arc"] or default_arc_name(source, target)
        column, advice = "arc" if row["arc"] else "to", "Remove one, or give each its own name in the column arc."
        if name in self.nodes:
            self.findings.error(row, column, f"{quote(name)} names both a node and an arc. Rename the arc.")
        elif self.findings.is_first(self._rows, name, row, column, f"The arc {quote(name)}", advice):
            self.arcs[name] = Arc(name=name, source=source, target=target, **row.given(*_SHARED))
            self.rows["arcs", name] = row

    def node(self, row: Row, column: str) -> Node | None:
        """The node that a cell names, or None. An unknown name is reported."""
        name = row[column]
        if name and name not in self.nodes and self.has_nodes:
            hint = self._node_names.hint(name, "Add it there, or correct the name.")
            self.findings.error(row, column, f"{quote(name)} is not in nodes.{hint}")
        return self.nodes.get(name)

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

    def add_breakpoints(self, rows: Sequence[Row]) -> None:
        seen: dict[tuple[str, float], Row] = {}
        points = defaultdict(list)
        for row in rows:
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
        self.nodes = {name: _with_breakpoints(node, points.get(name)) for name, node in self.nodes.items()}
        self.arcs = {name: _with_breakpoints(arc, points.get(name)) for name, arc in self.arcs.items()}

    def report_free_arcs(self, priced_by_product: Collection[str]) -> None:
        """A blank cost is 0, which among priced arcs is more often a rate that is missing, or a lane that is."""
        in_use = {name: self._rows[name] for name, arc in self.arcs.items() if arc.status != "closed"}
        free = [name for name, row in in_use.items() if row["unit_cost"] is None and name not in priced_by_product]
        if not free or not (priced_by_product or any(row["unit_cost"] for row in in_use.values())):
            return
        places = [in_use[name].problem("unit_cost", "") for name in free]
        named = [f"{quote(name)} ({at.cell or f'row {at.row}'})" for name, at in zip(free, places, strict=True)]
        what = f"{quote(free[0])} has" if len(free) == 1 else f"{first_few(named)} have"
        message = f"{what} no cost, so goods move free there. Give a cost, type 0 if it is free, or remove the row."
        self.findings.warn(in_use[free[0]], "unit_cost", message)

    def _priced_element(self, row: Row) -> Element | None:
        names_arc = bool(row.given("arc", "from", "to"))
        if bool(row["node"]) == names_arc:
            if not row.damaged:
                self.findings.error(row, "node", "Name either a node or an arc (by from and to, or by arc).")
            return None
        return self.arc(row) if names_arc else self.node(row, "node")


def _with_breakpoints(element: E, points: list[Breakpoint] | None) -> E:
    return replace(element, breakpoints=tuple(sorted(points, key=lambda point: point.start))) if points else element
