"""The cells of a history as records: one for each value, with its period, its series and its place."""

import datetime as dt
import math
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robustcap.case.names import first_few, quote, tidy
from robustcap.errors import InputError, Problem
from robustcap.io.histories.layout import Layout
from robustcap.io.histories.periods import DateOrder, Period, month_number, read_periods, serial_dates, settle_order
from robustcap.io.histories.stacked_header import Level
from robustcap.io.histories.words import is_gap
from robustcap.io.sheets.cells import CellError, decimal_marks, moment_text, read_number, read_text
from robustcap.io.sheets.grid import Cell, Grid
from robustcap.io.tables.values import LARGEST_NUMBER

MOST_PROBLEMS = 50

Place = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Records:
    """`table` has period, series (a place in `series`), value (NaN for a gap), row and column (from 0).

    A series is a tuple of names, one under each of `headings`; the heading is empty where the name headed a column.
    """

    grid: Grid
    table: pd.DataFrame
    series: list[tuple[str, ...]]
    headings: list[str]

    def problem(self, message: str, record: int) -> Problem:
        return self.grid.problem(message, int(self.table.at[record, "row"]), int(self.table.at[record, "column"]))


def read_records(layout: Layout, dates: DateOrder | None, *, local: bool) -> Records:
    """With `local`, times are as their clocks showed them, and not in UTC."""
    problems: list[Problem] = []
    grid, rows, columns = layout.grid, layout.body, layout.values
    names = [_names(grid, layout, i, problems) for i in rows]
    over = [tuple(str(level.labels[j]) for level in layout.levels) for j in columns]
    labels = [(*name, *label) for name in names for label in over]
    values = _values(grid, layout, problems)
    periods, exists = _all_periods(layout, values, dates, local, problems)
    if problems:
        raise InputError(sorted(dict.fromkeys(problems), key=lambda problem: problem.row or 0)[:MOST_PROBLEMS])
    if not exists.any():
        raise InputError(Problem("There are no values under the header. Fill them in.", grid.name, rows[0] + 1))
    series = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    numbers = np.array([series[label] for label in labels]).reshape(values.shape)
    if layout.keys and layout.levels and (filled := numbers[~np.isnan(values)]).size:
        # Markets by products leave room for a product that a market does not sell.
        exists = exists & np.isin(numbers, filled)
    table = {
        "series": numbers[exists],
        "period": pd.Series(list(periods[exists])),
        "value": values[exists],
        "row": np.repeat(rows, len(columns))[exists.ravel()],
        "column": np.tile(columns, len(rows))[exists.ravel()],
    }
    headings = [*(layout.headings[j] for j in layout.keys), *(level.name for level in layout.levels)]
    return _without_slips(Records(grid, pd.DataFrame(table), list(series), headings), layout.notes)


def _without_slips(records: Records, notes: list[str]) -> Records:
    """Series are one if their names differ only in case or a final full stop, and they share no period."""
    alike = defaultdict(list)
    for number, names in enumerate(records.series):
        alike[tuple(unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in names)].append(number)
    table, usual = records.table, np.arange(len(records.series))
    for numbers in (numbers for numbers in alike.values() if len(numbers) > 1):
        own = table[table["series"].isin(numbers) & table["value"].notna()]
        if own.groupby("period")["series"].nunique().max() == 1:
            usual[numbers] = own["series"].mode()[0]
    shown = [quote(" / ".join(names)) for names in records.series]
    if not (slips := [f"{shown[k]} as {shown[meant]}" for k, meant in enumerate(usual) if k != meant]):
        return records
    notes.append(f"Names that are spelt two ways were read as one: {first_few(slips, 3)}.")
    kept, places = np.unique(usual, return_inverse=True)
    return replace(
        records, table=table.assign(series=places[table["series"]]), series=[records.series[k] for k in kept]
    )


def _all_periods(
    layout: Layout, values: np.ndarray, dates: DateOrder | None, local: bool, problems: list[Problem]
) -> tuple[np.ndarray, np.ndarray]:
    """The period of each value, and whether it has one."""
    grid, axes = layout.grid, layout.period
    down = [axis for axis in axes.values() if not isinstance(axis, Level)]
    across = [axis for axis in axes.values() if isinstance(axis, Level)]
    rows, columns = layout.body if down else [across[-1].row], layout.values if across else down[:1]
    # Years by months leave blanks for the months to come, and months by days for 30 February.
    exists = ~np.isnan(values) if down and across else np.ones((len(rows), len(columns)), dtype=bool)
    places = [(rows[i], columns[j]) for i, j in np.argwhere(exists).tolist()]
    cells = [
        _period_cell({part: a.labels[j] if isinstance(a, Level) else grid.cell(i, a) for part, a in axes.items()})
        for i, j in places
    ]
    periods = np.empty(exists.shape, dtype=object)
    periods[exists] = _periods(layout, cells, places, dates, local, problems)
    return np.broadcast_to(periods, values.shape), np.broadcast_to(exists, values.shape)


def _names(grid: Grid, layout: Layout, row: int, problems: list[Problem]) -> tuple[str, ...]:
    names = []
    for j in layout.keys:
        try:
            if not (name := read_text(grid.cell(row, j))):
                raise CellError("is blank. Fill it in, or remove the row.")
            names.append(name)
        except CellError as error:
            problems.append(grid.problem(f"{layout.headings[j] or 'The name'} {error}", row, j, layout.headings[j]))
    return tuple(names)


def _values(grid: Grid, layout: Layout, problems: list[Problem]) -> np.ndarray:
    columns = [[grid.cell(i, j) for i in layout.body] for j in layout.values]
    values = np.full((len(layout.body), len(columns)), math.nan)
    for place, (j, cells, mark) in enumerate(zip(layout.values, columns, decimal_marks(grid, columns), strict=True)):
        for index, cell in enumerate(cells):
            try:
                if not is_gap(cell):
                    values[index, place] = number = read_number(cell, mark) or 0.0
                    if abs(number) >= LARGEST_NUMBER:
                        raise CellError(f"is {quote(str(cell))}, which is too large. Give the demand, or leave a gap.")
            except CellError as error:
                heading = layout.headings.get(j, "The value")
                problems.append(grid.problem(f"{heading} {error}", layout.body[index], j, layout.headings.get(j)))
    return values


def _period_cell(parts: dict[str, Cell]) -> Cell:
    """A period that is spread over columns, such as year and month, as one cell."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    if None in parts.values():
        return None
    texts = {role: tidy(moment_text(cell)).removesuffix(".0") for role, cell in parts.items()}
    clock = texts.pop("time", None) or texts.pop("hour", None)
    if "day" in texts:
        date = f"{texts['year']}-{month_number(texts['month']) or texts['month']}-{texts['day']}"
    else:
        date = " ".join(
            text if role in ("date", "year") or not text.isdigit() else role[0] + text for role, text in texts.items()
        )
    return date if clock is None else f"{date} {clock}{':00' * clock.isdigit()}"


def _periods(
    layout: Layout,
    cells: Sequence[Cell],
    places: Sequence[Place],
    dates: DateOrder | None,
    local: bool,
    problems: list[Problem],
) -> np.ndarray:
    """Each cell's date or number. Where hardly any cell is one, they are labels, in the order of the file."""
    grid, distinct = layout.grid, list(dict.fromkeys(cells))
    if serials := serial_dates(distinct):
        first = moment_text(serials[cells[0]])
        layout.notes.append(f"The periods were read as a spreadsheet's day numbers: {cells[0]} is {first}.")
        return np.array([serials[cell] for cell in cells], dtype=object)
    order = dates or settle_order(distinct)
    if order is None:
        day_first, month_first = read_periods(distinct, "dmy"), read_periods(distinct, "mdy")
        cell = next(cell for cell in distinct if day_first[cell] != month_first[cell])
        message = (
            f"{quote(str(cell))} could have the day or the month first. "
            "Write dates as 2024-03-01, or give fit --dates dmy or --dates mdy."
        )
        raise InputError(grid.problem(message, *places[cells.index(cell)]))
    read: dict[Cell, Period | str | None] = dict(read_periods(distinct, order, local=local))
    kind: type = max((dt.datetime, int), key=lambda kind: sum(isinstance(period, kind) for period in read.values()))
    if not any(read.values()) and not any(char.isdigit() for cell in distinct for char in str(cell)):
        kind, read = str, {cell: tidy(cell) if isinstance(cell, str) else None for cell in distinct}
    for cell, place in zip(cells, places, strict=True):
        if cell is None:
            problems.append(grid.problem("The period is blank. Fill it in, or remove the row.", *place))
        elif not isinstance(read[cell], kind):
            wanted = "a whole number like the others" if kind is int else "a date such as 2024-03-01 or 2024 Q1"
            problems.append(grid.problem(f"The period is {quote(str(cell))}, which is not {wanted}.", *place))
    return np.array([read[cell] for cell in cells], dtype=object)
