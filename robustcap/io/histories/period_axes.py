"""Where a history's periods run: down its columns, across its header, or both, as years down and months across."""

from collections.abc import Mapping, Sequence

from robustcap.io.histories.periods import read_period
from robustcap.io.histories.stacked_header import Level
from robustcap.io.histories.words import (
    DATE_WORDS,
    SERIES_WORDS,
    TIME_WORDS,
    calendar_part,
    heading_word,
    is_date,
    is_margin,
    is_numeric,
    is_recent_date,
    mostly,
    names_labels,
    whole_numbers,
    within_year,
)
from robustcap.io.sheets.grid import Cell

Axis = tuple[str, Sequence[Cell]]
"""The heading of a column or the name of a level, and its labels."""

_YEARS_PARTS = ("week", "month", "quarter", "period")


def role(axis: Axis) -> str:
    """What the labels are, by their spelling or else by their heading."""
    word, part = heading_word(axis[0]), calendar_part(axis[1])
    return word if word in SERIES_WORDS or part is None or (part == "year" and word) else part


def period_axes(axes: Mapping[int, Axis]) -> dict[str, int]:
    """The axes that make up the period, by their role: date, year, month and so on."""
    named = {role(axes[key]): key for key in reversed(list(axes))}
    dated = [key for key, (_, cells) in axes.items() if mostly(cells, is_date)]
    clock: dict[str, int] = dict(
        [(part, named[part]) for part in ("time", "hour") if part in named and named[part] not in dated][:1]
    )
    if dated:
        finest = max(dated, key=lambda key: (heading_word(axes[key][0]) in DATE_WORDS, len(set(axes[key][1]))))
        return {"date": finest, **clock}
    if "year" in named and {"month", "day"} <= named.keys():
        return {part: named[part] for part in ("year", "month", "day")} | clock
    if "year" in named and (parts := [part for part in _YEARS_PARTS if part in named]):
        return {part: named[part] for part in ("year", parts[0])}
    return next(({word: named[word]} for word in (*TIME_WORDS, "t") if word in named), {})


def level_axes(levels: Sequence[Level], columns: Mapping[int, Axis]) -> dict[int, Axis]:
    """The levels of a header as axes, numbered up to -1. Numbers beside years are taken for parts of them."""
    axes: dict[int, Axis] = {
        k: (level.name, list(dict.fromkeys(level.labels.values()))) for k, level in enumerate(levels, -len(levels))
    }
    if period_axes(columns).keys() - {"year"}:
        return axes
    unnamed = {key: labels for key, (name, labels) in axes.items() if not names_labels(name)}
    axes |= {key: ("year", labels) for key, labels in unnamed.items() if calendar_part(labels) == "year"}
    roles = {role(axis) for axis in (*axes.values(), *columns.values())}
    for key, labels in unnamed.items():
        if "year" in roles and not roles & {"month", "week"} and (part := _part_of_year(labels)):
            axes[key] = part, labels
    return axes


def periods_across(row: int, cells: Mapping[int, Cell], columns: Mapping[int, Axis]) -> Level | None:
    """A header of one row as a level, if it holds periods, or the part of them that the columns lack."""
    across = [j for j, c in cells.items() if read_period(c, "dmy") is not None or is_date(c) or calendar_part([c])]
    if len(across) < 2:
        return None
    labels = [cells[j] for j in across]
    down = period_axes({j: axis for j, axis in columns.items() if j not in across})
    part, numbers = calendar_part(labels), whole_numbers(labels)
    counts_to = len(numbers) if numbers == list(range(1, len(numbers) + 1)) else 0
    if not down or all(map(is_recent_date, labels)):
        name = part or "date"
    elif down.keys() == {"year"}:
        # Short of a whole year, these may be numbered markets, unless the markets have a column of their own.
        has_names = any(names_labels(columns[j][0]) for j in columns if j != down["year"])
        name = part or (_part_of_year(labels) if counts_to in (12, 52, 53) or (has_names and len(labels) > 3) else "")
    elif down.keys() == {"year", "month"}:
        name = "day" * (counts_to == 31)
    elif down.keys() <= set(_YEARS_PARTS):
        name = "year" * (part == "year" and within_year(columns[next(iter(down.values()))][1]))
    else:
        name = "time" * (part == "time")
    if not name or name in down.keys() - {"date"}:
        return None
    # A column of numbers among the periods is taken for one, so that a misspelt heading is reported.
    inside = [j for j in cells if across[0] < j < across[-1] and is_numeric(columns[j][1]) and not is_margin(cells[j])]
    return Level(name, row, {j: cells[j] for j in sorted({*across, *inside})})


def _part_of_year(labels: Sequence[Cell]) -> str:
    """What plain numbers beside years count, if anything."""
    count = max(whole_numbers(labels), default=0)
    return "quarter" if count == 4 else "month" if 0 < count <= 12 else "week" if 0 < count <= 53 else ""
