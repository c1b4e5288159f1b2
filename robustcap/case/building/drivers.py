"""The table of drivers, checked, with the quantities that each moves."""

import re
from collections.abc import Iterator, Sequence

from robustcap.case.building.text.expressions import spell
from robustcap.case.building.text.nominals import Quantities
from robustcap.case.model import Case, Driver
from robustcap.case.names import first_few, quote
from robustcap.case.rows import Findings, Row
from robustcap.errors import InputError

_ITEM = re.compile(r"(?:`[^`]*`|[^,;])+")


def read_drivers(rows: Sequence[Row], case: Case, findings: Findings) -> Iterator[tuple[Driver, Row]]:
    """`case` has none yet. A faulty row still declares its name, so that one mistake gives one message."""
    if not rows:
        return
    names, seen = Quantities(case), dict[str, Row]()
    for row in rows:
        name, low, high = row["driver"], row["min"] or 0.0, row["max"] or 0.0
        if fault := range_fault(low, high):
            if not row.damaged:
                findings.error(row, "min", fault)
        elif not (low <= 0 <= high or row.damaged):
            message = f"A driver is 0 at nominal, so {span(low, high)} leaves nominal out of the set."
            findings.warn(row, "min" if low > 0 else "max", f"{message} Give changes, such as -10% and 20%.")
        moves = _moves(row, case, names, findings) if row["moves"] and case.demands else ()
        if name and name in names:
            findings.error(row, "driver", f"{quote(name)} already names a demand, supply or outage. Rename the driver.")
        elif name and findings.is_first(seen, name, row, "driver", f"The driver {quote(name)}"):
            findings.explain(row, "moves", f"{name} moves {first_few(moves, 3)} by {span(low, high)} of nominal.")
            yield Driver(name=name, min=low, max=high, moves=moves, pattern=row["moves"] or "", row=row.number), row


def range_fault(low: float, high: float) -> str | None:
    if low > high:
        return f"min ({100 * low:g}%) is above max ({100 * high:g}%). Swap them, or give a fall its minus sign."
    return f"min is {100 * low:g}%, but nothing falls by more than all of it. Give -100% or more." if low < -1 else None


def _moves(row: Row, case: Case, names: Quantities, findings: Findings) -> tuple[str, ...]:
    items = [row["moves"]] if row["moves"] in names else [item.strip() for item in _ITEM.findall(row["moves"])]
    try:
        moved = dict.fromkeys(name for item in filter(None, items) for name in _fitting(item, case, names))
        if not names.nominals(moved, "What a driver moves"):
            raise InputError("moves names nothing. Give a pattern, such as dem_*.")
    except InputError as error:
        # A mistake in a row that it should have moved has had its message.
        sheets = {place.table for key, place in case.places.items() if key[0] in ("demand", "supply", "periods")}
        if not any(problem.table in sheets for problem in findings.errors):
            findings.error(row, "moves", str(error))
        return ()
    return tuple(moved)


def _fitting(item: str, case: Case, names: Quantities) -> list[str]:
    pattern = item[1:-1] if re.fullmatch("`[^`]+`", item) else item
    if found := names.goods.standing_for(pattern):
        return found
    if pattern.removeprefix("@") in case.groups:
        advice = f"For the demands of that group, write dem_@{spell(pattern.removeprefix('@'))}."
    elif pattern in case.weights:
        advice = f"For the demands of that product, write dem_*_{pattern}."
    elif nearest := names.goods.nearest(pattern):
        advice = f"Did you mean {nearest}?"
    else:
        advice = f"Give names such as {case.demands[0].name}, or patterns such as dem_*, with commas between them."
    raise InputError(f"No demand or supply fits {quote(pattern)}. {advice}")


def span(low: float, high: float) -> str:
    return " to ".join(f"{100 * share:+g}%" if share else "0" for share in (low, high))
