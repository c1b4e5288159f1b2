"""From the rows of `arcs` to arcs: between two nodes or between groups, priced by distance, and kept for products."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from robustcap.case.building.groups import REPLACED, Groups
from robustcap.case.building.settings import Settings
from robustcap.case.building.sites import SITE_COLUMNS, site_fields
from robustcap.case.geography.routes import Atlas, Choice
from robustcap.case.model import Arc, ArcProduct, RowKey
from robustcap.case.names import counted, first_few, quote
from robustcap.case.rows import Findings, Row

MOST_LANES = 500_000
"""The most that rows with groups may make, all together."""


def default_arc_name(source: str, target: str) -> str:
    return f"{source}->{target}"


@dataclass(slots=True)
class _Lane:
    """`rows` is one row without a product, or one for each product. `distance` is the one on the map, if any."""

    source: str
    target: str
    distance: float | None
    rows: tuple[Row, ...]
    name: str = ""


@dataclass
class _GroupRow:
    """A row with a group, and the lanes that it made before any were replaced."""

    row: Row
    choice: Choice
    made: int = 0
    held: list[Arc] = field(default_factory=list)


class Lanes:
    """The `arcs` by name, the first of the `rows` of each, and the costs of `products` with their rows."""

    def __init__(
        self, rows: Sequence[Row], groups: Groups, places: Mapping[RowKey, Row], settings: Settings, findings: Findings
    ) -> None:
        self._groups, self._places, self._findings, self._unit = groups, places, findings, settings.distance_unit
        self._atlas = Atlas(groups.nodes, settings.distance_unit, settings.circuity)
        self._typed = rows
        self.arcs: dict[str, Arc] = {}
        self.rows: dict[str, Row] = {}
        self.products: list[tuple[ArcProduct, Row]] = []
        self._group_rows: dict[int, _GroupRow] = {}
        self._shared: dict[tuple[int, ...], tuple[dict[str, Any], float | None]] = {}
        self._unplaced: dict[str, Row] = {}
        self._too_long: dict[str, Row] = {}
        grouped = {id(row) for row in rows if groups.is_group(row["from"]) or groups.is_group(row["to"])}
        generated = self._generated([row.derive() for row in rows if id(row) in grouped])
        named = self._named([row for row in rows if id(row) not in grouped], measured=settings.format > 1)
        for lane in named if generated else ():
            if replaced := generated.pop((lane.source, lane.target), None):
                self._report_barred(replaced, lane)
        lanes = [*named, *generated.values()]
        for lane in sorted(lanes, key=lambda lane: lane.rows[0].number or 0) if generated else lanes:
            self._add(lane)
        self._report_unplaced()
        self._report_idle_distances(rows)
        self._explain()

    def _generated(self, rows: Sequence[Row]) -> dict[tuple[str, str], _Lane]:
        self._group_rows = {id(row): _GroupRow(row, choice) for row in rows if (choice := self._choice(row))}
        self._refuse_too_many()
        lanes: dict[tuple[str, str], _Lane] = {}
        for each in self._group_rows.values():
            row, product, alone = each.row, each.row["product"], (each.row,)
            routes = self._atlas.routes(each.choice)
            each.made = len(routes)
            for source, target, distance in routes:
                lane, earlier = _Lane(source, target, distance, alone), lanes.get((source, target))
                if earlier and product and earlier.rows[0]["product"]:
                    lane.rows = (*(other for other in earlier.rows if other["product"] != product), row)
                elif earlier:
                    self._report_barred(earlier, lane)
                lanes[source, target] = lane
        return lanes

    def _choice(self, row: Row) -> Choice | None:
        """None if the row is at fault."""
        origins, destinations = self._groups.named(row, "from"), self._groups.named(row, "to")
        nearest, known = row["nearest"], len(self._findings.errors)
        if row["arc"]:
            self._findings.error(row, "arc", "A row with a group makes several arcs, so leave its name blank.")
        if nearest is not None and (nearest < 1 or nearest % 1):
            self._findings.error(row, "nearest", f"nearest is {nearest:g}. Give a whole number from 1, or none.")
        elif nearest and not self._groups.is_group(row["from"]):
            self._findings.without_effect(row, "nearest", "It chooses among origins, and from is not a group.")
            nearest = None
        elif nearest and row["distance"] is not None:
            message = "This gives every lane of the row one distance, so none is nearest. Clear it, or nearest."
            self._findings.error(row, "distance", message)
        is_placed = self._is_placed(row, [*origins, *destinations], bool(nearest))
        if len(self._findings.errors) > known or not (origins and destinations and is_placed):
            return None
        return Choice(origins, destinations, row["distance"], nearest and int(nearest), _max_distance(row))

    def _is_placed(self, row: Row, nodes: Sequence[str], is_needed: bool = False) -> bool:
        """Whether the nodes have coordinates, if the row needs them."""
        if row["distance"] is not None or not (is_needed or row["distance_cost"] or _max_distance(row) < math.inf):
            return True
        missing = [name for name in nodes if name in self._atlas.unplaced]
        for name in missing if not row.damaged else ():
            self._unplaced.setdefault(name, row)
        return not missing

    def _refuse_too_many(self) -> None:
        counts = {at: self._atlas.count(each.choice) for at, each in self._group_rows.items()}
        if (total := sum(counts.values())) > MOST_LANES:
            largest = max(counts, key=counts.__getitem__)
            message = (
                f"The rows with groups would make {total:,} lanes, {counts[largest]:,} of them from this row, and the "
                f"limit is {MOST_LANES:,}. Give a small number in the column nearest, such as 5, or a max_distance."
            )
            self._findings.error(self._group_rows[largest].row, "to", message)
            self._findings.raise_errors()

    def _named(self, rows: Sequence[Row], *, measured: bool) -> list[_Lane]:
        lanes: dict[str, _Lane] = {}
        seen: dict[tuple[str, str | None], Row] = {}
        for row in rows:
            source, target, product = row["from"], row["to"], row["product"]
            if source not in self._groups.nodes or target not in self._groups.nodes:
                self._groups.node(row, "from")
                self._groups.node(row, "to")
            if not (source and target):
                continue
            if row["nearest"] is not None:
                self._findings.without_effect(row, "nearest", "It chooses among origins, and from is not a group.")
            name = row["arc"] or default_arc_name(source, target)
            column, advice = "arc" if row["arc"] else "to", "Remove one, or give each its own name in the column arc."
            lane = lanes.get(name)
            if lane and (lane.source, lane.target) != (source, target):
                seen.setdefault((name, product), lane.rows[0])
            elif lane and bool(product) != bool(lane.rows[0]["product"]):
                message = (
                    f"The arc {quote(name)} is also in row {lane.rows[0].number}, and only one of the two names a "
                    "product. Name one in both, or keep the arc open to all and put that product in arc_products."
                )
                self._findings.error(row, "product", message)
                continue
            what = f"The arc {quote(name)}" + (f" with {quote(product)}" if product else "")
            if self._findings.is_first(seen, (name, product), row, column, what, advice):
                lanes[name] = _Lane(source, target, None, (*(lane.rows if lane else ()), row), name)
        if measured:
            known = [lane for lane in lanes.values() if {lane.source, lane.target} <= self._groups.nodes.keys()]
            lengths = self._atlas.distances([lane.source for lane in known], [lane.target for lane in known])
            for lane, length in zip(known, lengths, strict=True):
                lane.distance = length
                for row in lane.rows if length is None and not any(r.given("distance") for r in lane.rows) else ():
                    self._is_placed(row, (lane.source, lane.target))
        return list(lanes.values())

    def _add(self, lane: _Lane) -> None:
        rows, name = lane.rows, lane.name or default_arc_name(lane.source, lane.target)
        fields, typed = self._shared_by(rows)
        distance = lane.distance if typed is None else typed
        if lane.name and distance is not None and not (rows := self._within_reach(lane, distance)):
            return
        first = rows[0]
        if name in self._groups.nodes:
            message = f"{quote(name)} names both a node and an arc. Rename the arc."
            self._findings.error(first, "arc" if first["arc"] else "to", message)
            return
        if name in self.rows:
            message = f"Row {self.rows[name].number} also makes an arc called {quote(name)}. Rename one of them."
            self._findings.error(first, "to", message)
            return
        self.rows[name] = first
        if first["product"]:
            own: dict[str, Any] = {"products": frozenset(row["product"] for row in rows)}
            self.products += [(ArcProduct(name, row["product"], **_costs(row, distance)), row) for row in rows]
        else:
            own = _costs(first, distance)
        arc = self.arcs[name] = Arc(
            name=name, source=lane.source, target=lane.target, distance=distance, **fields, **own
        )
        for row in () if lane.name else rows:
            self._group_rows[id(row)].held.append(arc)

    def _within_reach(self, lane: _Lane, distance: float) -> tuple[Row, ...]:
        for row in lane.rows:
            if distance > _max_distance(row):
                self._too_long.setdefault(lane.target, row)
                self._findings.explain(row, "max_distance", f"Left out, at {self._length(distance)}.")
        return tuple(row for row in lane.rows if distance <= _max_distance(row))

    def _shared_by(self, rows: tuple[Row, ...]) -> tuple[dict[str, Any], float | None]:
        """The fields that the rows of one arc give it together, and its distance if that is typed."""
        key = tuple(map(id, rows))
        if key not in self._shared:
            whole = rows[0] if len(rows) == 1 else rows[0].derive(**dict(self._agreed(rows)))
            self._shared[key] = site_fields(whole, self._findings), whole["distance"]
        return self._shared[key]

    def _agreed(self, rows: Sequence[Row]) -> Iterator[tuple[str, Any]]:
        for column in (*SITE_COLUMNS, "distance"):
            filled = [row for row in rows if row[column] is not None]
            for row in filled:
                if row[column] != filled[0][column]:
                    advice = " A product's own limit goes in arc_products." * (column == "capacity")
                    message = f"{column} differs from row {filled[0].number}, but both rows state one arc."
                    self._findings.error(row, column, f"{message} Give it once, or the same in both.{advice}")
            if filled:
                yield column, filled[0][column]

    def _report_barred(self, earlier: _Lane, lane: _Lane) -> None:
        allowed = [row["product"] for row in lane.rows]
        if allowed[0] and (lost := next((row for row in earlier.rows if row["product"] not in allowed), None)):
            message = (
                f"This replaces the lane of row {lost.number}, so only {first_few(allowed)} may go from "
                f"{quote(lane.source)} to {quote(lane.target)}. To let others, give each a row, or use arc_products."
            )
            self._findings.warn(lane.rows[0], "product", message)

    def _report_unplaced(self) -> None:
        """One message for all. A node whose place or coordinates are at fault has had its own."""
        rows = {name: self._places["nodes", name] for name in self._unplaced}
        if names := [name for name, row in rows.items() if not (row.damaged or row["place"])]:
            needing, they = self._unplaced[names[0]], "it" if len(names) == 1 else "each"
            message = (
                f"Row {needing.number} of {needing.table} needs a distance, but nothing says where to find "
                f"{_some(names)}. Give {they} a place, or lat and lon, or type the distance."
            )
            self._findings.error(rows[names[0]], "lat" if rows[names[0]]["lat"] is None else "lon", message)

    def _report_idle_distances(self, rows: Sequence[Row]) -> None:
        """Beside lanes that are priced by distance, one with a cost of its own is meant as it stands."""
        is_used = any(row["distance_cost"] is not None for row in rows)
        idle = [row for row in rows if row["distance"] and not row.given("distance_cost", "max_distance")]
        if idle and not is_used:
            message = "No cost depends on distance. Give the cost per unit of distance as distance_cost, or 0 if none."
            self._findings.warn(idle[0], "distance", message)

    def _explain(self) -> None:
        for each in self._group_rows.values():
            row, held = each.row, each.held
            if not each.made:
                limited = each.choice.max_distance < math.inf
                why = "none is within max_distance" if limited else "its two ends are one node"
                self._findings.warn(row, "max_distance" if limited else "to", f"The row makes no lane: {why}.")
            elif not held:
                self._findings.warn(row, None, REPLACED)
            else:
                text = f"{counted(len(held), 'lane')} from {row['from']} to {row['to']}"
                text += f" for {row['product']}." if row["product"] else "."
                if longest := max((a for a in held if a.distance), key=lambda a: a.distance or 0.0, default=None):
                    text += f" The longest is {longest.name}, at {self._length(longest.distance or 0.0)}."
                if each.made > len(held):
                    text += f" Other rows replace {each.made - len(held):,} more."
                self._findings.explain(row, None, text)

    def _length(self, distance: float) -> str:
        return f"{distance:,.{0 if distance >= 10 else 1}f} {self._unit}"

    def report_cut_off(self, markets: Collection[str]) -> None:
        """Those of `markets` that have no lane in, at the cell that dropped it. Sites count if a cell did."""
        if not (self._group_rows or self._too_long):
            return
        fed = {arc.target for arc in self.arcs.values()}
        causes = dict(self._too_long)
        for each in self._group_rows.values():
            if each.choice.max_distance < math.inf:
                causes |= dict.fromkeys(each.choice.destinations, each.row)
        dropped = defaultdict(list)
        for name in (name for name in causes if name not in fed):
            dropped[id(causes[name])].append(name)
        for at, names in dropped.items():
            row = causes[names[0]]
            origins = self._group_rows[at].choice.origins if at in self._group_rows else [row["from"]]
            needed = [length for *_, length in self._atlas.routes(Choice(origins, names, row["distance"], 1)) if length]
            advice = f"Raise it to {math.ceil(max(needed)):,} {self._unit}, or add a row." if needed else "Add a row."
            self._findings.warn(row, "max_distance", f"This leaves {_some(names)} without a lane in. {advice}")
        if rest := [name for name in self._groups.nodes if name in markets and name not in fed and name not in causes]:
            message = f"No lane leads to {_some(rest)}. Add a row to arcs, or a group that has one."
            self._findings.warn(self._places["nodes", rest[0]], "node", message)

    def report_free(self, priced_by_product: Collection[str]) -> None:
        """A blank cost is 0, which among priced arcs is more often a rate that is missing, or a lane that is."""
        if all(row.given("unit_cost", "distance_cost") for row in self._typed):
            return
        stated = [(name, row) for name, row in self.rows.items() if not row["product"]]
        stated += [(entry.arc, row) for entry, row in self.products]
        in_use = [(name, row) for name, row in stated if self.arcs[name].status != "closed"]
        rows = {id(row): row for _, row in in_use}
        blank = {at for at, row in rows.items() if not row.given("unit_cost", "distance_cost")}
        free = [(name, row) for name, row in in_use if id(row) in blank and name not in priced_by_product]
        is_priced = priced_by_product or any(row["unit_cost"] or row["distance_cost"] for row in rows.values())
        for at, count in Counter(id(row) for _, row in free if id(row) in self._group_rows).items():
            message = f"Goods move free on the {counted(count, 'lane')} of this row."
            self._findings.warn(rows[at], "unit_cost", f"{message} Give a unit_cost or distance_cost, or 0 if so.")
        free = [(name, row) for name, row in free if id(row) not in self._group_rows]
        if free and is_priced:
            places = [(name, row.problem("unit_cost", "")) for name, row in free]
            named = [f"{quote(name)} ({at.cell or f'row {at.row}'})" for name, at in places]
            what = f"{quote(free[0][0])} has" if len(free) == 1 else f"{first_few(named)} have"
            message = f"{what} no cost, so goods move free there. Give a cost, type 0 if it is free, or remove the row."
            self._findings.warn(free[0][1], "unit_cost", message)


def _costs(row: Row, distance: float | None) -> dict[str, float]:
    rate = row.values.get("distance_cost", 0.0)
    return {"unit_cost": row.values.get("unit_cost", 0.0) + rate * (distance or 0.0), "distance_cost": rate}


def _max_distance(row: Row) -> float:
    return float(row.values.get("max_distance", math.inf))


def _some(names: Sequence[str]) -> str:
    return first_few([quote(name) for name in names])
