"""Which columns of a history, and which rows of its header, hold periods, the names of series, and values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from robustcap.case.names import Names, first_few, keyword, quote, tidy
from robustcap.case.unread import is_remark
from robustcap.errors import InputError, Problem
from robustcap.io.histories.data_rows import corner_label, data_rows
from robustcap.io.histories.measures import Wanted, WhichIsDemand, mixes_measures, question
from robustcap.io.histories.period_axes import Axis, level_axes, period_axes, periods_across, role
from robustcap.io.histories.stacked_header import Header, Level, counts_up, find_header, heading_text
from robustcap.io.histories.words import (
    SERIES_WORDS,
    TIME_WORDS,
    heading_word,
    is_date,
    is_margin,
    is_numeric,
    mostly,
    whole_numbers,
)
from robustcap.io.sheets.cells import is_number
from robustcap.io.sheets.grid import Cell, Grid, column_letter

_NEVER_SERIES = frozenset({*TIME_WORDS, "weekday", "unit", "uom", "currency"})
_SAMPLE = 200


@dataclass(frozen=True)
class Layout:
    """Positions from 0. A value's period and series come from the columns of its row and the levels over its column."""

    grid: Grid
    headings: dict[int, str]
    body: list[int]
    values: list[int]
    period: dict[str, int | Level]
    """What makes up the period, by its role: date, year, month and so on."""
    keys: list[int]
    levels: list[Level]
    """With `keys`, what names a series. Their labels are text."""
    notes: list[str]
    """What was left out or assumed. Each later step of reading adds its own."""


@dataclass(frozen=True)
class _Table:
    """`columns` holds each column's heading and a sample of its cells. `margin` is the name of a pivot's totals."""

    grid: Grid
    header: Header
    body: list[int]
    columns: dict[int, Axis]
    margin: Cell


def find_layout(grid: Grid, series: Sequence[str], wanted: Wanted) -> Layout:
    """`series` are headings that the user chose. Raises InputError if the grid holds no history."""
    header, notes = find_header(grid), list[str]()
    margin = corner_label(grid, header)
    grid, body = data_rows(grid, header, notes)
    headings, sample = _headings(grid, header, body), body[:: len(body) // _SAMPLE + 1]
    table = _Table(grid, header, body, {j: (headings[j], [grid.cell(i, j) for i in sample]) for j in headings}, margin)
    titles = {**headings, **{k: level.name for k, level in enumerate(header.levels, -len(header.levels)) if level.name}}
    chosen = [_named(table, titles, name) for name in series]
    levels, period = _find_period(table, chosen)
    down = [j for j in period.values() if j >= 0]
    others = [j for j in headings if j not in (*down, *chosen) and not (levels and j in levels[-1].labels)]
    keys, numeric = _names_and_numbers(table, others, down, levels)
    measures = [j for j in keys if mixes_measures(_distinct(table.columns[j][1]))]
    keys = [j for j in chosen if j >= 0] if chosen else keys
    naming = [
        _as_text(grid, levels[key])
        for key, axis in level_axes(levels, table.columns).items()
        if key in chosen or not (key in period.values() or role(axis) in TIME_WORDS or (chosen and axis[0]))
    ]
    if not levels:
        naming = [Level("", header.row, {j: headings[j] for j in _figures(table, others, numeric, wanted)})]
    if not (values := list((levels or naming)[-1].labels)):
        raise InputError(Problem("No column holds demand. Add a column of numbers.", grid.name, header.row + 1))
    parts: dict[str, int | Level] = {part: key if key >= 0 else levels[key] for part, key in period.items()}
    layout = _demand_only(Layout(grid, headings, body, values, parts, keys, naming, notes), measures, wanted)
    if header.levels or not levels or levels[0].name != "date":
        _refuse_twins(layout, levels or naming)
    if down and len(down) < len(period):
        notes.append(f"Each period is a {' and a '.join(period)}, given down the rows and across the header.")
    return replace(layout, notes=[*notes, *_unused_columns(layout, header, [*down, *keys, *measures])])


def _find_period(table: _Table, chosen: list[int]) -> tuple[list[Level], dict[str, int]]:
    """The levels over the values, and the columns and levels that make up the period."""
    grid, row, first = table.grid, table.header.row, min(table.columns, default=0)
    levels = _without_margins(table.header.levels, table.margin)
    free = {j: axis for j, axis in table.columns.items() if j not in chosen and (j == first or not is_remark(axis[0]))}
    if not levels and (across := periods_across(row, {j: grid.cell(row, j) for j in free}, free)):
        levels = [across]
        free = {} if across.name == "date" else {j: axis for j, axis in free.items() if j not in across.labels}
    axes = free | {key: axis for key, axis in level_axes(levels, free).items() if key not in chosen}
    # Without a heading that says so, the period is the first column, or else a level, that counts up.
    counting = ({"date": key} for key in axes if (key == first or key < 0) and counts_up(axes[key][1]))
    if not (period := period_axes(axes) or next(counting, {})):
        message = "No column or header row holds periods. Add a column headed period, with dates or numbers."
        raise InputError(Problem(message, grid.name, row + 1))
    return levels, period


def _names_and_numbers(
    table: _Table, others: list[int], period: list[int], levels: list[Level]
) -> tuple[list[int], list[int]]:
    """Of the columns that are no part of the period, those that name series, and those that could be demand."""
    headings, cells = {j: table.columns[j][0] for j in others}, {j: table.columns[j][1] for j in others}
    usable = [j for j in others if heading_word(headings[j]) not in _NEVER_SERIES and not mostly(cells[j], is_date)]
    numeric = [j for j in usable if is_numeric(cells[j]) and heading_word(headings[j]) not in SERIES_WORDS]
    usable, numeric = [j for j in usable if headings[j] or j not in numeric], [j for j in numeric if headings[j]]
    numeric = [j for j in numeric if len(numeric) == 1 or not _numbers_series(table, period, j)]
    keys = [j for j in usable if (table.header.levels or j not in numeric) and not is_remark(headings[j])]
    keys = [j for j in keys if 2 * cells[j].count(None) <= len(cells[j])]
    if not period:
        # The names of the series may be numbers, or stand under a corner cell that describes the header.
        return keys or [j for j in others if j < min(levels[-1].labels) and not is_remark(headings[j])][:1], numeric
    names = [
        j
        for j in keys
        if heading_word(headings[j]) in SERIES_WORDS
        or _varies_within_periods(table, period, j)
        or (len(numeric) == 1 and len(set(cells[j])) == 1)
    ]
    return names, numeric


def _figures(table: _Table, others: list[int], numeric: list[int], wanted: Wanted) -> list[int]:
    """The columns that the user named, or else those of numbers. Totals and remarks count only if they are all."""
    headings = {j: table.columns[j][0] for j in others}
    figures = [j for j in numeric if not is_margin(headings[j]) and headings[j] != table.margin] or numeric
    figures = [j for j in figures if not is_remark(headings[j])] or figures
    exact = set(map(keyword, (pattern for pattern in wanted.patterns if "*" not in pattern)))
    return [j for j in others if j in figures or (headings[j] and keyword(headings[j]) in exact)]


def _headings(grid: Grid, header: Header, body: list[int]) -> dict[int, str]:
    """The heading of each column in use; only those before the first heading, or before levels, may lack one."""
    headings: dict[int, str] = {}
    stacked = header.levels[0].labels if header.levels else {}
    width = max([len(header.cells) - 1, *stacked]) + 1
    for j in range(width + 1):
        cell = header.cells[j] if j < len(header.cells) else None
        if cell is not None:
            headings[j] = heading_text(grid, cell, header.row, j)
        elif j < len(header.cells) and (stacked or not any(headings.values())):
            if any(grid.cell(i, j) is not None for i in body[:_SAMPLE]):
                headings[j] = ""
        elif j not in stacked and (j < width or grid.delimiter):
            for i in (i for i in body if is_number(grid.cell(i, j))):
                message = "This number has no heading. Add one, or put quotes around a number that holds a comma."
                raise InputError(grid.problem(message, i, j))
    return headings


def _without_margins(levels: Sequence[Level], margin: Cell) -> list[Level]:
    """The levels over those columns that are neither totals nor remarks. pandas may head all of them `sum`."""
    left_out = {
        j
        for level in levels
        if len(set(level.labels.values())) > 1
        for j, label in level.labels.items()
        if isinstance(label, str) and label != "sum" and (is_margin(label) or label == margin or is_remark(label))
    }
    return [replace(level, labels={j: c for j, c in level.labels.items() if j not in left_out}) for level in levels]


def _named(table: _Table, titles: dict[int, str], name: str) -> int:
    for key, title in titles.items():
        if keyword(title) == keyword(name):
            return key
    hint = Names(titles.values()).hint(name, f"The columns are {first_few(list(titles.values()), 12)}.")
    message = f"--series names {quote(tidy(name))}, which is no column.{hint}"
    raise InputError(Problem(message, table.grid.name, table.header.row + 1))


def _varies_within_periods(table: _Table, period: list[int], column: int) -> bool:
    """Whether a column of text names series. One that follows from the period, as a weekday does, does not."""
    grid = table.grid
    seen: dict[tuple[Cell, ...], Cell] = {}
    for i in table.body:
        cell = grid.cell(i, column)
        if seen.setdefault(tuple(grid.cell(i, j) for j in period), cell) != cell:
            return True
    return False


def _numbers_series(table: _Table, period: list[int], column: int) -> bool:
    """Whether a column of numbers names series: the same few whole numbers come once in each period."""
    grid, body = table.grid, table.body
    numbers = {grid.cell(i, column) for i in body}
    if not period or not 1 < len(numbers) <= len(body) / 3 or not whole_numbers(numbers):
        return False
    rows = {tuple(grid.cell(i, j) for j in (column, *period)) for i in body}
    return len(rows) == len(body) > 0.8 * len(numbers) * len({row[1:] for row in rows})


def _distinct(cells: Sequence[Cell]) -> list[str]:
    return list(dict.fromkeys(tidy(str(cell)) for cell in cells if cell is not None))


def _as_text(grid: Grid, level: Level) -> Level:
    for j in (j for j, cell in level.labels.items() if cell is None):
        raise InputError(grid.problem("The heading is blank. Fill it in, or remove the column.", level.row, j))
    return replace(level, labels={j: heading_text(grid, cell, level.row, j) for j, cell in level.labels.items()})


def _demand_only(layout: Layout, measures: list[int], wanted: Wanted) -> Layout:
    """Without the columns, and the rows named in `measures`, that hold other figures than demand."""
    grid, body, values, keys = layout.grid, layout.body, layout.values, layout.keys
    offered = [str(label) for level in layout.levels for label in level.labels.values()]
    offered += [label for j in measures for label in _distinct([grid.cell(i, j) for i in body])]
    wanted.require_among(list(dict.fromkeys([*offered, *layout.headings.values()])), grid.name, body[0])
    for j in measures:
        labels = _distinct([grid.cell(i, j) for i in body])
        if not wanted.named(labels) and wanted.rivals(labels, long=True):
            raise WhichIsDemand(grid.problem(question(labels), body[0], j))
        kept = wanted.named(labels) or wanted.choose(labels)
        body = [i for i in body if tidy(str(grid.cell(i, j))) in kept]
        keys = [key for key in keys if key != j or len(kept) > 1]
        if left_out := [quote(label) for label in labels if label not in kept]:
            layout.notes.append(f"Rows of the history that were not used: those for {first_few(left_out)}.")
    for level in layout.levels:
        labels = _distinct([level.labels[j] for j in values])
        kept = wanted.named(labels)
        if not kept and heading_word(level.name) not in SERIES_WORDS:
            if rivals := wanted.rivals(labels, long=bool(keys) or len(layout.levels) > 1):
                at = next(j for j in values if level.labels[j] == rivals[0])
                raise WhichIsDemand(grid.problem(question(labels), level.row, at))
            kept = wanted.choose(labels)
        values = [j for j in values if not kept or level.labels[j] in kept]
    # One label over all the values only says what they measure.
    levels = [level for level in layout.levels if level.name or len({level.labels[j] for j in values}) > 1]
    return replace(layout, body=body, values=values, keys=keys, levels=levels or layout.levels[-1:] * (not keys))


def _refuse_twins(layout: Layout, levels: list[Level]) -> None:
    seen: set[str] = set()
    for j in layout.values:
        if (heading := " / ".join(str(level.labels[j]) for level in levels)) in seen:
            message = f"Two columns are headed {quote(heading)}. Rename one."
            raise InputError(layout.grid.problem(message, levels[-1].row, j))
        seen.add(heading)


def _unused_columns(layout: Layout, header: Header, labels: list[int]) -> list[str]:
    grid, used, unused = layout.grid, {*labels, *layout.values}, []
    for j in range(max(len(grid.rows[i]) for i in layout.body)):
        over = [str(level.labels[j]) for level in header.levels if level.labels.get(j) is not None]
        heading = layout.headings.get(j) or " / ".join(over)
        quiet = j in used or any(map(is_remark, [heading, *over]))
        if not quiet and any(grid.cell(i, j) is not None for i in layout.body):
            unused.append(quote(heading) if heading else f"{column_letter(j)} (no heading)")
    return [f"Columns of the history that were not used: {first_few(unused, 12)}."] if unused else []
