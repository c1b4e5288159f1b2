"""Changes to a case: one cell of a planner's tables, for many rows at once."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from robustcap.case.building.constraints import restated
from robustcap.case.model import Case, Constraint
from robustcap.case.names import quote
from robustcap.errors import InputError
from robustcap.experiments.resizing import scaled

_NAME_OR_COMPARISON = re.compile(r"`[^`]*`|(<=|=<|[≤⩽≦])|(>=|=>|[≥⩾≧])|(==?)")


@dataclass(frozen=True)
class Change:
    """Sets `field` of the named rows to `value` or, if `relative`, to that multiple of what it is.

    `table` is elements, demands, supplies, constraints, rules or, for the field `scale`, set. Constraints and rules
    are named by their labels, and their fields are limit, lower and upper.
    """

    table: str
    field: str
    names: tuple[str, ...]
    value: Any
    relative: bool = False

    def of(self, old: Any) -> Any:
        if not self.relative:
            return self.value
        # A share of no limit is no limit, and a share of a blank is blank.
        return old if old is None or math.isinf(old) else old * self.value


def changed(case: Case, changes: Iterable[Change], centre_of: Callable[[Case], Mapping[str, float]]) -> Case:
    """In the order given, except that the set is scaled last. Raises InputError if the result is no valid case."""
    factor = 1.0
    for change in changes:
        if change.table == "set":
            factor *= change.value
        elif change.table in ("constraints", "rules"):
            case = _with_limit(case, change)
        else:
            case = _with_cells(case, change)
    # Rules count the sites that are not candidates as constants, so they are read again.
    case = restated(case)
    for quantity in (*case.demands, *case.supplies):
        if (quantity.min or 0.0) > (math.inf if quantity.max is None else quantity.max):
            raise InputError(f"The min of {quantity.name}, {quantity.min:g}, is above its max, {quantity.max:g}.")
    return case if factor == 1 else scaled(case, centre_of(case), factor)


def _with_cells(case: Case, change: Change) -> Case:
    names = set(change.names)

    def edited(row: Any) -> Any:
        return replace(row, **{change.field: change.of(getattr(row, change.field))}) if row.name in names else row

    tables = ("nodes", "arcs") if change.table == "elements" else (change.table,)
    rows: dict[str, Any] = {table: tuple(map(edited, getattr(case, table))) for table in tables}
    return replace(case, **rows)


def _with_limit(case: Case, change: Change) -> Case:
    """The number is changed in the text, because the parsed limit also holds every other constant that was there."""

    def edited(statement: Constraint) -> Constraint:
        if statement.label not in change.names:
            return statement
        text, (start, end) = statement.text, limit_span(statement, change.field)
        text = f"{text[:start]}{change.of(float(text[start:end])):.15g}{text[end:]}"
        # Its label stays, so that a change of its other limit still finds it.
        return replace(statement, text=text, name=statement.label)

    statements: dict[str, Any] = {change.table: tuple(map(edited, getattr(case, change.table)))}
    return replace(case, **statements)


def limit_span(statement: Constraint, side: str) -> tuple[int, int]:
    """Where the lower or upper limit stands in the text. The side `limit` is the upper one, or else the only one."""
    text = statement.text
    signs = [found for found in _NAME_OR_COMPARISON.finditer(text) if found.lastindex]
    spans: dict[str, tuple[int, int]] = {}
    for start, end, sign, leads in ((0, signs[0].start(), signs[0], True), (signs[-1].end(), None, signs[-1], False)):
        if number := re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*", text[start:end]):
            sides = ("lower", "upper") if sign[3] else ("lower" if bool(sign[1]) == leads else "upper",)
            spans |= dict.fromkeys(sides, (start + number.start(1), start + number.end(1)))
    if span := spans.get(side) if side != "limit" else spans.get("upper") or spans.get("lower"):
        return span
    wanted = "limit" if side == "limit" else f"{side} limit"
    raise InputError(
        f"{quote(statement.label)} has no {wanted} to change. Write it with a number alone on that side, "
        "as in a - b <= 20."
    )
