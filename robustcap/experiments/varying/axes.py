"""Reads what a sweep varies, such as `capacity of DC* = 80% to 120% by 10%`, against a case."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from robustcap.case.building.periods import RANGE, is_repeated
from robustcap.case.model import Case
from robustcap.case.names import Names, quote, tidy
from robustcap.case.schema import SWITCH
from robustcap.errors import InputError
from robustcap.experiments.varying.changes import Change, cells
from robustcap.experiments.varying.targets import STATEMENTS, RowName, find, name_of, period_named, rows_of
from robustcap.experiments.varying.written_limits import written_limit

MOST_RUNS = 10_000
NO_SITE = "(none)"

_FORMAT_2 = {
    "spread": ("demands", "supplies"),
    "price": ("demands",),
    "distance_cost": ("arcs",),
    **dict.fromkeys(("opening_cost", "closing_cost", "owned_capacity", "outage"), ("elements",)),
    **dict.fromkeys(("weight", "scale"), ("periods",)),
}
_TABLES = {
    "capacity": ("elements", "production"),
    "unit_cost": ("elements", "supplies", "production"),
    "fixed_cost": ("elements",),
    "capacity_cost": ("elements",),
    **dict.fromkeys(("demand", "shortage_cost"), ("demands",)),
    "nominal": ("demands", "supplies"),
    **dict.fromkeys(("min", "max"), ("demands", "supplies", "drivers")),
    **dict.fromkeys(("limit", "lower_limit", "upper_limit"), tuple(STATEMENTS)),
    **_FORMAT_2,
}
"""Where each thing that can be varied is looked for."""
_ONLY_FOR: dict[str, tuple[Callable[[Any], bool], str]] = {
    "spread": (
        lambda row: row.nominal is not None and (bool(row.spread_ends) or None in (row.min, row.max)),
        "rows with a nominal, and a blank min or max",
    ),
    "distance_cost": (lambda arc: arc.distance is not None, "arcs with a distance, or with a place at both ends"),
    "opening_cost": (lambda site: site.status == "candidate" and not site.existing, "the status candidate"),
    "closing_cost": (lambda site: site.existing, "the status existing"),
    "owned_capacity": (lambda site: site.capacity_cost is not None, "nodes and arcs with a capacity_cost"),
}
"""The cells that have an effect only in some rows. A pattern or a group leaves the others out."""
_STATUSES = {"close": "closed", "open": "open"}
_SIGNED = (
    *("unit_cost", "fixed_cost", "distance_cost", "opening_cost", "closing_cost"),
    *("limit", "lower_limit", "upper_limit"),
)
_BLANKS = {"capacity": math.inf, "max": None, "shortage_cost": None}
"""What the value `none` stands for."""
_NUMBER = re.compile(r"([-+]?)((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?) ?(%?)")
_RANGE = re.compile(r"(.+?) to (.+?) by (.+)|([^:]+):([^:]+):([^:]+)")
_EXAMPLES = '"scale = 0, 0.5, 1", "capacity of DC* = 80% to 120% by 10%" or "close = warehouses"'
_SINGLE_EXAMPLES = '"demand = +10%", "capacity of DC* = 80%" or "close = Reno"'
_STATUS = re.compile(r"(close|open) ?= ?(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Axis:
    """A column of the table, and for each of its values the change that it stands for."""

    name: str
    steps: tuple[tuple[float | str, Change], ...]


@dataclass(frozen=True)
class _Number:
    value: float
    percent: bool = False
    is_change: bool = False

    @property
    def multiple(self) -> float:
        return (self.value + 100 * self.is_change) / 100

    @property
    def heading(self) -> str:
        """What a column of such percentages adds to its name."""
        return " (% change)" if self.is_change else " (%)"


def read_axis(text: str, case: Case) -> Axis:
    try:
        return _axis(tidy(text), case, _EXAMPLES)
    except InputError as error:
        raise InputError(f"--vary {quote(text)}: {error}") from None


def read_change(text: str, case: Case) -> Change:
    """The same words with one value. The sites that a sweep would close or open in turn change together."""
    text = tidy(text)
    try:
        steps = [change for _, change in _axis(text, case, _SINGLE_EXAMPLES).steps]
    except InputError as error:
        is_several = len(re.findall("(?<![<>])=", text)) > 1
        raise InputError(
            "Give each change a row of its own, under the same name." if is_several else error.problems
        ) from None
    if _STATUS.fullmatch(text):
        return replace(steps[0], names=tuple(name for step in steps for name in step.names))
    if len(steps) > 1 or "," in text.rpartition("=")[2]:
        raise InputError(
            "A scenario takes one value, with a decimal point and no thousands separators. Give each value a scenario "
            "of its own, or use sweep."
        )
    return steps[0]


def _axis(text: str, case: Case, examples: str) -> Axis:
    if status := _STATUS.fullmatch(text):
        return _status_axis(status[1].lower(), status[2], case)
    subject, _, values = (part.strip() for part in text.rpartition("="))
    if not subject or not values:
        raise InputError(f"Write what to vary, =, and a value, as in {examples}.")
    words, _, target = subject.partition(" of ")
    field = words.lower().replace(" ", "_").replace("-", "_")
    if field == "scale" and not target:
        steps = [(n.multiple if n.percent else n.value) for n in _numbers(values, field)]
        return Axis("scale", tuple((step, Change("set", "scale", (), step)) for step in steps))
    if field not in _TABLES:
        known = list(dict.fromkeys(["scale", *_STATUSES, *_TABLES]))
        hint = Names(known).hint(field) if field not in known else ""
        raise InputError(f"{quote(subject)} cannot be varied.{hint} Choose from {', '.join(known)}, as in {examples}.")
    if field == "demand":
        return _growth_axis(subject, target or "demands", values, case)
    if not target:
        raise InputError(f'Say whose {words} to vary, as in "{words} of NAME = {values}". A * stands for any text.')
    if field in _FORMAT_2 and case.format < 2:
        raise InputError(f"Only format 2 has {field}: {SWITCH}.")
    table, parts = _rows(target, field, case)
    names, cell = tuple(dict.fromkeys(name for found in parts.values() for name in found)), field.removesuffix("_limit")
    if field in ("spread", "outage") or table == "drivers":
        return _share_axis(subject, values, Change(table, field, names, None))
    if table == "constraints" and (unit := _unit_of_driver_limits(case, cell, names)):
        return _share_axis(subject, values, Change(table, cell, names, None), unit)
    numbers = _numbers(values, field)
    if (table, field) == ("periods", "scale"):
        _require_something_to_scale(case, names)
    if table in STATEMENTS and _are_percentages(case, table, cell, names, numbers):
        return Axis(f"{subject} (%)", tuple((n.value, Change(table, cell, names, n.value)) for n in numbers))
    if numbers[0].percent:
        _require_something_to_multiply(case, table, cell, names)
        name = subject + numbers[0].heading
        return Axis(name, tuple((n.value, Change(table, cell, names, n.multiple, True)) for n in numbers))
    amounts = [("none", _BLANKS[field]) if math.isinf(n.value) else (n.value, n.value) for n in numbers]
    scaled = tuple(_whole_rows(case, parts)) if table == "demands" and field in RANGE else ()
    return Axis(subject, tuple((label, Change(table, cell, names, value, scaled=scaled)) for label, value in amounts))


def _growth_axis(subject: str, target: str, values: str, case: Case) -> Axis:
    numbers = _numbers(values, "demand")
    if not numbers[0].percent:
        raise InputError("Demand grows by a percentage, as in +10%, -5% or 110%. For an amount, vary its nominal.")
    parts = find(target, _TABLES["demand"], case)[1].values()
    names = tuple(dict.fromkeys(name for found in parts for name in found))
    steps = tuple((n.value, Change("demands", "demand", names, n.multiple, True)) for n in numbers)
    return Axis(subject + numbers[0].heading, steps)


def _rows(target: str, field: str, case: Case) -> tuple[str, Mapping[str, Sequence[RowName]]]:
    table, parts = find(target, _TABLES[field], case)
    if field not in _ONLY_FOR:
        return table, parts
    applies, whom = _ONLY_FOR[field]
    fitting = {name_of(row) for row in rows_of(case, table) if applies(row)}
    for part, found in parts.items():
        if fitting.isdisjoint(found):
            raise InputError(f"{field} would change nothing for {quote(part)}: it is only for {whom}. Name others.")
    return table, {part: [name for name in found if name in fitting] for part, found in parts.items()}


def _whole_rows(case: Case, parts: Mapping[str, Sequence[RowName]]) -> Iterator[str]:
    """The demands of rows without a period that are named as a whole, and not for some of their periods."""
    repeated = [demand for demand in case.demands if is_repeated(case, demand)]
    for found in (set(found) for part, found in parts.items() if not period_named(part, case)):
        split = {(demand.node, demand.product) for demand in repeated if demand.name not in found}
        yield from (demand.name for demand in repeated if (demand.node, demand.product) not in split)


def _share_axis(subject: str, values: str, change: Change, unit: int = 1) -> Axis:
    """A percentage replaces a share. `unit` is what 100% is written as."""
    numbers, is_signed = _numbers(values, "limit"), change.field not in ("spread", "outage")
    if any(abs(n.value) > 1 and not n.percent for n in numbers) or (
        not is_signed and any(n.is_change or n.value < 0 for n in numbers)
    ):
        if is_signed:
            raise InputError("A driver is a share of nominal. Give shares, as in -10%, 20% or -0.1, 0.2.")
        what = "A spread is a share of nominal" if change.field == "spread" else "An outage is a share of capacity"
        raise InputError(f"{what}. Give each without a sign, as in 10%, 20% or 0.1, 0.2.")
    shares = (float(Decimal(repr(n.value)).scaleb(-2 * n.percent) * unit) for n in numbers)
    steps = ((n.value, replace(change, value=share)) for n, share in zip(numbers, shares, strict=True))
    return Axis(subject + " (%)" * numbers[0].percent, tuple(steps))


def _unit_of_driver_limits(case: Case, side: str, names: Sequence[RowName]) -> int | None:
    """What 100% is written as, if the limits are all shares because they hold drivers alone."""
    drivers = {driver.name for driver in case.drivers}
    named = [constraint for constraint in case.constraints if constraint.label in names]
    if not all(each.names and each.names <= drivers and "deviations" not in each.text.lower() for each in named):
        return None
    limits = [written_limit(constraint, side) for constraint in named]
    units = {100 if limit.is_percentage else 1 if abs(limit.value) <= 1 else None for limit in limits}
    return units.pop() if len(units) == 1 else None


def _require_something_to_scale(case: Case, names: Sequence[RowName]) -> None:
    scales = {period.name: period.scale for period in case.periods}
    if zero := [str(name) for name in names if not scales[str(name)]]:
        raise InputError(f"The scale of {quote(zero[0])} is 0, which leaves no demand to scale. Type 1 there.")
    if not any(demand.period in names and is_repeated(case, demand) for demand in case.demands):
        raise InputError("A scale multiplies only demand without a period, and there is none. Vary the nominal.")


def _are_percentages(case: Case, table: str, side: str, names: Sequence[RowName], numbers: Sequence[_Number]) -> bool:
    """Whether the limits are written as percentages, which the values then replace. Refuses what has two readings."""
    wanted = set(names)
    limits = [written_limit(statement, side) for statement in getattr(case, table) if statement.label in wanted]
    unsigned = numbers[0].percent and not numbers[0].is_change
    if not any(limit.is_percentage for limit in limits):
        if unsigned and (share := next((w.value for w in limits if w.is_factor and 0 < w.value < 1), None)):
            raise InputError(
                f"The limit is the share {share:g}, so a percentage could replace it or multiply it. "
                "Give numbers, such as 0.05, or changes, such as +10%."
            )
        return False
    if not all(limit.is_percentage for limit in limits):
        raise InputError("Some of these limits are percentages and some are amounts. Vary them apart.")
    if not unsigned:
        raise InputError(f"The limit is {limits[0].value:g}%. Give percentages to put in its place, without a sign.")
    return True


def _status_axis(verb: str, target: str, case: Case) -> Axis:
    """Each site in turn, after the case as it is for comparison."""
    status = _STATUSES[verb]
    named = dict.fromkeys(str(name) for found in find(target, ("elements",), case)[1].values() for name in found)
    names = [name for name in named if case.elements[name].status != status]
    if not names:
        raise InputError(f"All of these are {status} already. Name others.")
    steps = [(NO_SITE, ()), *((name, (name,)) for name in names)]
    return Axis(verb, tuple((label, Change("elements", "status", chosen, status)) for label, chosen in steps))


def _require_something_to_multiply(case: Case, table: str, cell: str, names: Sequence[RowName]) -> None:
    if table in STATEMENTS or any(value not in (None, 0, math.inf) for value in cells(case, table, cell, names)):
        return
    by_distance = (table, cell) == ("elements", "unit_cost") and any(cells(case, "arcs", "distance_cost", names))
    advice = "Vary their distance_cost." if by_distance else "Give amounts, or name others."
    raise InputError(f"Their {cell} is blank or 0, so a percentage changes nothing. {advice}")


def _numbers(text: str, field: str) -> list[_Number]:
    """Percentages are shares of what is there or, if any of them has a sign, changes to it."""
    values: list[Any] = []
    written: list[re.Match[str]] = []
    # 100,200 is two values, unless the others are parted by more than a comma.
    group = "[0-9]{3}" if " " in text else "0[0-9]{2}"
    if found := re.search(rf"(?<![0-9.])[1-9][0-9]{{0,2}},{group}\b", text):
        raise InputError(f"{quote(found[0])} has a thousands separator, but commas part the values. Leave it out.")
    for item in (part.strip() for part in text.lower().replace("−", "-").split(",")):
        if item == "none" and field in _BLANKS:
            values.append(math.inf)
        elif span := _RANGE.fullmatch(item):
            first, last, step = (_number(part.strip()) for part in span.groups() if part)
            values += _stepped(*(Decimal(number[1] + number[2]) for number in (first, last, step)))
            written += [first, last]
        else:
            written.append(number := _number(item))
            values.append(Decimal(number[1] + number[2]))
    percent = any(number[3] for number in written)
    if percent and (math.inf in values or any(not number[3] and float(number[2]) for number in written)):
        raise InputError("It mixes percentages with amounts. Use one or the other.")
    is_change = percent and any(number[1] for number in written)
    numbers = [_Number(value, percent, is_change) for value in dict.fromkeys(map(float, values))]
    if field not in _SIGNED and any((n.multiple if percent else n.value) < 0 for n in numbers):
        raise InputError(f"The {field} cannot be below 0. Give higher values.")
    return numbers


def _number(text: str) -> re.Match[str]:
    found = _NUMBER.fullmatch(text)
    if not found or float(found[2]) >= 1e15:
        raise InputError(f"{quote(text)} is not a number below 1e15. Write 1200, 80%, +10%, or 0 to 1 by 0.25.")
    return found


def _stepped(first: Decimal, last: Decimal, step: Decimal) -> list[Decimal]:
    """In decimal arithmetic, so that 0 to 0.3 by 0.1 ends at 0.3."""
    if not step or abs(last - first) >= MOST_RUNS * abs(step):
        raise InputError(f"The step is too small: it gives over {MOST_RUNS:,} values. Give a larger one.")
    step = abs(step) if last >= first else -abs(step)
    return [first + count * step for count in range(int((last - first) / step) + 1)]
