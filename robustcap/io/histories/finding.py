"""Finding the one table that is the history in a file, a folder or a DataFrame."""

import itertools
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from robustcap.case.names import first_few, keyword, quote
from robustcap.case.unread import is_remark
from robustcap.errors import InputError, Problem
from robustcap.io.histories.layout import Layout, find_layout
from robustcap.io.histories.measures import Wanted, WhichIsDemand
from robustcap.io.histories.words import TIME_WORDS, heading_word, is_recent_date
from robustcap.io.sheets.grid import Grid, grid_from_frame, plain_cell, trimmed
from robustcap.io.sheets.sources import open_sheets

HistorySource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def find_history(source: HistorySource, series: Sequence[str], wanted: Wanted) -> Layout:
    if isinstance(source, pd.DataFrame):
        return find_layout(_frame_grid(source), series, wanted)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A history is a path or a DataFrame, not a {type(source).__name__}.")
    with open_sheets(source) as sheets:
        names = [name for name in sheets if not is_remark(name, sheet=True)] or list(sheets)
        found: dict[str, Layout | WhichIsDemand] = {}
        problems: list[Problem] = []
        for name in [name for name in names if keyword(name) == "history"] or names:
            grid = sheets[name]()
            try:
                found[name] = find_layout(grid, series, wanted)
            except WhichIsDemand as question:
                found[name] = question
            except InputError as error:
                problems += error.problems
        if len(found) > 1:
            tables = first_few(list(found))
            raise InputError(f"{source} has several tables that could be the history: {tables}. Name one history.")
        if not found:
            raise InputError(problems or f"{source} holds no table.")
        [(read, layout)] = found.items()
        if isinstance(layout, WhichIsDemand):
            raise layout
        unread = [quote(name) for name in names if name != read and _is_filled(sheets[name])]
    note = (
        f"The history was read from the sheet {quote(read)}, and not from {first_few(unread, 12)}. "
        "Any demand there belongs on that sheet too."
    )
    return replace(layout, notes=[note, *layout.notes]) if unread else layout


def _is_filled(read: Callable[[], Grid]) -> bool:
    try:
        return any(read().rows)
    except InputError:
        return True


def _frame_grid(frame: pd.DataFrame) -> Grid:
    """The frame as pandas would save it. One with only numbers, and no periods of its own, has one in each row."""
    columns = frame.columns
    headings = [*columns.names, *(plain_cell(label) for k in range(columns.nlevels) for label in columns.unique(k))]
    dated = any(heading_word(str(cell)) in (*TIME_WORDS, "t") or is_recent_date(cell) for cell in headings)
    bare = not any(frame.index.names) and pd.api.types.is_integer_dtype(frame.index)
    if bare and not dated and all(map(pd.api.types.is_numeric_dtype, frame.dtypes)):
        frame = frame.rename_axis("period")
    if columns.nlevels == 1 and (bare or heading_word(str(columns.name)) not in TIME_WORDS):
        return grid_from_frame("history", frame)
    # `reset_index` leaves labels in columns that have a name on the first level alone.
    leading = itertools.takewhile(lambda column: len(trimmed(map(plain_cell, column))) == 1, columns[:-1])
    if columns.nlevels > 1 and (labels := list(leading)):
        names = [*(() if bare else frame.index.names), *(column[0] for column in labels)]
        index = [frame.iloc[:, k] for k in range(len(labels))]
        frame = frame.iloc[:, len(labels) :].set_index(index, append=not bare).rename_axis(names)
    depth, columns = frame.index.nlevels, frame.columns
    grid = grid_from_frame("history", frame.set_axis(range(frame.shape[1]), axis=1))
    levels = [[*[None] * (depth - 1), name, *columns.get_level_values(k)] for k, name in enumerate(columns.names)]
    header = [trimmed(map(plain_cell, row)) for row in (*levels, frame.index.names)]
    return replace(grid, rows=[*header, *grid.rows[1:]])
