"""Changes to a case: one cell of a planner's tables, for many rows at once."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from robustcap.case.building.drivers import range_fault
from robustcap.case.building.goods import spread_range, with_scale
from robustcap.case.building.periods import is_repeated, rescaled
from robustcap.case.building.text.constraints import FIELDS, restated
from robustcap.case.model import Arc, ArcProduct, Case, Constraint, Quantity
from robustcap.case.names import quote
from robustcap.errors import InputError
from robustcap.experiments.varying.growth import grown
from robustcap.experiments.varying.resizing import scaled
from robustcap.experiments.varying.targets import RowName, name_of, rows_of
from robustcap.experiments.varying.written_limits import written_limit

_LANE_COSTS = ("unit_cost", "distance_cost")


@dataclass(frozen=True)
class Change:
    """Sets `field` of the named rows to `value` or, if `relative`, to that multiple of what it is.

    `table` is the field of a case that holds the rows or, to scale the set, `set`. Rows of text are named by their
    labels, and their fields are limit, lower and upper. The field `demand` is a demand's whole size. For the demands in
    `scaled`, the value stands in a row without a period, so that each period's scale multiplies it.
    """

    table: str
    field: str
    names: tuple[RowName, ...]
    value: Any
    relative: bool = False
    scaled: tuple[str, ...] = ()

    def of(self, old: Any) -> Any:
        if not self.relative:
            return self.value
        # A share of no limit is no limit, and a share of a blank is blank.
        return old if old is None or math.isinf(old) else old * self.value


def changed(case: Case, changes: Sequence[Change], centre_of: Callable[[Case], Mapping[str, float]]) -> Case:
    """With the changes, and then with its set scaled. Raises InputError if the result is no valid case."""
    case, factor = with_changes(case, changes), math.prod(change.value for change in changes if change.table == "set")
    return case if factor == 1 else scaled(case, centre_of(case), factor)


def with_changes(case: Case, changes: Sequence[Change]) -> Case:
    """All but a scale of the set. Periods change first and demand grows next, so that a typed amount holds as it is."""
    factors: dict[str, float] = {}
    edits = []
    for change in changes:
        if change.table == "periods":
            case = _with_cells(case, change)
        elif change.field == "demand":
            factors |= {name: rescaled(factors.get(name, 1.0), change.value) for name in map(str, change.names)}
        elif change.table != "set":
            edits.append(change)
    if factors:
        edited = {name for change in edits if change.table == "constraints" for name in change.names}
        case = grown(restated(case, ["constraints"]) if case.periods else case, factors, edited)
    for change in edits:
        case = _with_cells(case, change)
    if fault := next(_faults(case), None):
        raise InputError(fault)
    # Rules count the sites that are not candidates as constants. Percentages and budgets rest on the ranges.
    stale = {"rules", *["constraints"] * (case.format > 1), *(change.table for change in edits)}
    return restated(case, [table for table, field in FIELDS.items() if field in stale])


def cells(case: Case, table: str, field: str, names: Iterable[RowName]) -> Iterator[Any]:
    """What stands in the cells that a change of these rows would replace."""
    wanted = set(names)
    for row in rows_of(case, table):
        if name_of(row) in wanted:
            yield _lane_cell(row, row, field) if isinstance(row, Arc) and field in _LANE_COSTS else getattr(row, field)
    lanes = _lanes_by_product(case, table, field, wanted)
    yield from (_lane_cell(entry, lanes[entry.arc], field) for entry in case.arc_products if entry.arc in lanes)


def _with_cells(case: Case, change: Change) -> Case:
    each = dict.fromkeys(change.names, change)
    if change.scaled and change.value is not None:
        at_scale = {period.name: replace(change, value=rescaled(change.value, period.scale)) for period in case.periods}
        periods = {demand.name: demand.period for demand in case.demands}
        each |= {name: at_scale[periods[name]] for name in change.scaled}
    tables: dict[str, Any] = {
        table: tuple(_edited(row, each[name_of(row)]) if name_of(row) in each else row for row in getattr(case, table))
        for table in (("nodes", "arcs") if change.table == "elements" else (change.table,))
    }
    if change.table == "periods":
        scales = {old.name: (new.scale, old.scale) for old, new in zip(case.periods, tables["periods"], strict=True)}
        tables["demands"] = tuple(with_scale(d, *scales[d.period]) if is_repeated(case, d) else d for d in case.demands)
    if lanes := _lanes_by_product(case, change.table, change.field, set(each)):
        entries = (_repriced(e, lanes[e.arc], change) if e.arc in lanes else e for e in case.arc_products)
        tables["arc_products"] = tuple(entries)
    return replace(case, **tables)


def _edited(row: Any, change: Change) -> Any:
    if isinstance(row, Constraint):
        limit = written_limit(row, change.field)
        # Its label stays, so that a change of its other limit still finds it.
        return replace(row, text=limit.text_with(change.of(limit.value)), name=row.label)
    if isinstance(row, Arc) and change.field in _LANE_COSTS:
        return _repriced(row, row, change) if row.products is None else row
    new = replace(row, **{change.field: change.of(getattr(row, change.field))})
    return _spread_anew(row, new, change.field) if isinstance(row, Quantity) else new


def _lanes_by_product(case: Case, table: str, field: str, names: set[RowName]) -> dict[str, Arc]:
    """The named arcs whose costs were typed for each product, and so are held in `arc_products`."""
    arcs = case.arcs if table in ("elements", "arcs") and field in _LANE_COSTS else ()
    return {arc.name: arc for arc in arcs if arc.products is not None and arc.name in names}


def _lane_cell(costs: Arc | ArcProduct, arc: Arc, field: str) -> float:
    """As it was typed: a unit cost without the part that comes from distance."""
    if field == "distance_cost":
        return costs.distance_cost
    return costs.unit_cost - costs.distance_cost * (arc.distance or 0.0)


def _repriced(costs: Arc | ArcProduct, arc: Arc, change: Change) -> Arc | ArcProduct:
    typed = {field: _lane_cell(costs, arc, field) for field in _LANE_COSTS}
    typed[change.field] = change.of(typed[change.field])
    rate = typed["distance_cost"]
    return replace(costs, unit_cost=typed["unit_cost"] + rate * (arc.distance or 0.0), distance_cost=rate)


def _spread_anew(old: Quantity, new: Quantity, field: str) -> Quantity:
    """With the ends that its spread now gives. One that has been set since, here or by a fit, counts as typed."""
    if new.spread is None or new.nominal is None:
        return new
    before = {} if old.spread is None or old.nominal is None else spread_range(old.nominal, old.spread)
    ends = [end for end in old.spread_ends if end != field and getattr(old, end) == before.get(end)]
    ends += [end for end in ("min", "max") if field == "spread" and getattr(old, end) is None]
    moved: dict[str, Any] = {end: spread_range(new.nominal, new.spread)[end] for end in ends}
    return replace(new, spread=new.spread if ends else None, spread_ends=tuple(ends), **moved)


def _faults(case: Case) -> Iterator[str]:
    """What reading the changed cells would have refused."""
    for quantity in (*case.demands, *case.supplies):
        if (quantity.min or 0.0) > (math.inf if quantity.max is None else quantity.max):
            yield f"The min of {quantity.name}, {quantity.min:g}, is above its max, {quantity.max:g}."
        if (quantity.min or 0.0) < 0:
            yield f"The spread of {quantity.name} puts its min below 0. Keep it to 100%, or give a min."
    for driver in case.drivers:
        if fault := range_fault(driver.min or 0.0, driver.max or 0.0):
            yield f"For the driver {quote(driver.name)}, {fault}"
    for period in (period for period in case.periods if period.weight <= 0):
        yield f"The weight of {quote(period.name)} must be above 0. Give higher values."
    for element in case.elements.values():
        if element.outage > 1:
            yield f"The outage of {quote(element.name)} is {100 * element.outage:g}%. Give up to 100%."
        if element.owned_capacity > element.capacity:
            yield (
                f"The owned_capacity of {quote(element.name)}, {element.owned_capacity:g}, is above its capacity, "
                f"{element.capacity:g}, which is the most in all. Vary both, or keep to a narrower range."
            )
    for node in (node for node in case.nodes if node.sizes):
        if node.capacity_cost is not None:
            yield f"{quote(node.name)} has sizes, so it takes no capacity_cost. Leave it out of the names."
        if (largest := node.sizes[-1].capacity) > node.capacity:
            yield (
                f"The size {largest:g} of {quote(node.name)} is above its capacity, {node.capacity:g}. "
                "Remove the size, or leave the node out of the names."
            )
