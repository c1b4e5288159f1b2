"""A sheet, CSV file or DataFrame as plain rows of cells. Cases, plans and histories are all read from grids."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Protocol

import numpy as np
import pandas as pd

from robustcap.case.names import tidy
from robustcap.errors import Problem
from robustcap.io.sheets.limits import require_readable_shape


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds an error such as #REF!, or a formula with no saved value (`error` is then None)."""

    error: str | None
    formula: str | None = None

    def __str__(self) -> str:
        return self.error or self.formula or "="


class Padded(int):
    """A whole number that its sheet shows with leading zeros. As a name it is `shown`: 001, not 1."""

    shown: str


def padded(value: float, digits: int) -> float:
    if value != int(value):
        return value
    number = Padded(value)
    number.shown = str(int(value)).zfill(digits)
    return number


class Percent(float):
    """A number that its sheet shows as a percentage: 0.8 as 80%."""

    @property
    def shown(self) -> str:
        return f"{repr(shifted(self, 2)).removesuffix('.0')}%"


class Abridged(float):
    """A number that its sheet shows in thousands (`power` 3) or millions (6)."""

    power: int


def shifted(value: float, power: int) -> float:
    """The value times a power of ten, as if it had been typed so: 1.1 thousand is 1100, not 1100.0000000000002."""
    return float(Decimal(repr(float(value))).scaleb(power)) if power else float(value)


Cell = str | float | int | bool | dt.datetime | dt.date | dt.time | dt.timedelta | Unreadable | None
"""Blank is None. Text is as typed, and never only spaces. In a CSV file, numbers and dates are text too."""


@dataclass(frozen=True)
class Grid:
    """`rows[i][j]` is the cell in row i + 1 and column j + 1. Rows end at their last filled cell.

    A CSV file has a `delimiter`, and `widths`: the number of fields in each row, blank ones included.
    A DataFrame is not `addressed`: it has row numbers (its header is row 1), but no letters.
    """

    name: str
    rows: list[list[Cell]]
    delimiter: str | None = None
    addressed: bool = True
    widths: Sequence[int] = ()
    guessed: str = ""
    """If the file's encoding had to be guessed, a name that is garbled unless the guess was right."""

    def cell(self, row: int, column: int) -> Cell:
        """By positions from 0; None beyond the end of the row."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    def filled(self, start: int = 0) -> Iterator[tuple[int, list[Cell]]]:
        """The position and cells of each row that is not blank."""
        return ((i, self.rows[i]) for i in range(start, len(self.rows)) if self.rows[i])

    def letter(self, column: int) -> str:
        return column_letter(column) if self.addressed else ""

    def problem(self, message: str, row: int, column: int, header: str | None = None) -> Problem:
        """A problem at a cell, by positions from 0."""
        address = f"{column_letter(column)}{row + 1}" if self.addressed else None
        return Problem(message, self.name, row + 1, header, address)


class Sheet(Protocol):
    def __call__(self, most: int | None = None) -> Grid:
        """Read the sheet. With `most`, reading may stop after that many filled rows."""


Sheets = dict[str, Sheet]


def column_letter(position: int) -> str:
    high, low = divmod(position, 26)
    return (column_letter(high - 1) if high else "") + chr(ord("A") + low)


def trimmed(cells: Iterable[Cell]) -> list[Cell]:
    """A row as a Grid holds it."""
    row = [None if isinstance(cell, str) and not ("!" <= cell < "~" or tidy(cell)) else cell for cell in cells]
    while row and row[-1] is None:
        row.pop()
    return row


def grid_from_frame(name: str, frame: pd.DataFrame, most: int | None = None) -> Grid:
    """The header, then the rows. An index that is named or holds labels becomes the first columns."""
    frame = frame if most is None else frame.head(most)
    require_readable_shape(name, len(frame), frame.size)
    header = list(frame.columns)
    rows: Iterable[tuple[Any, ...]] = frame.itertuples(index=False, name=None)
    labelled = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    if labelled and not set(frame.index.names) & set(header):
        header = [*frame.index.names, *header]
        labels = frame.index.to_frame().itertuples(index=False, name=None)
        rows = ((*label, *row) for label, row in zip(labels, frame.astype(object).to_numpy(), strict=True))
    return Grid(name, [trimmed(map(plain_cell, row)) for row in (header, *rows)], addressed=False)


def plain_cell(value: Any) -> Cell:
    """A value from pandas, NumPy or JSON as a Cell."""
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    elif isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT or (isinstance(value, float) and value != value):
        return None
    if isinstance(value, pd.Period):
        return value.start_time
    return value if isinstance(value, str | int | float | dt.date | dt.time | dt.timedelta) else str(value)
