"""Rows of typed values that remember where they came from, and the findings about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from robustcap.case.unread import unread, with_unread
from robustcap.errors import InputError, Problem

_NO_VALUES: dict[str, Any] = {}


@dataclass(slots=True)
class Row:
    """One row of a table. `values` holds the cells that are filled in and could be read; the others read as None.

    `letters` gives each column's letter in the sheet. A `damaged` row has a cell that was already reported.
    `typed` keeps the numbers that a scale or a percentage has changed, and `lender` is the row of a matrix that
    gave this one its unit cost. A `derived` row is one of several that a single row of the sheet stands for, and
    a `repeated` one is the copy, for one period, of a row that has none.
    """

    table: str
    number: int | None
    values: dict[str, Any]
    letters: Mapping[str, str] = field(default_factory=dict)
    damaged: bool = False
    typed: dict[str, float] | None = None
    lender: "Row | None" = None
    derived: bool = False
    repeated: bool = False

    def __getitem__(self, column: str) -> Any:
        return self.values.get(column)

    def given(self, *columns: str) -> dict[str, Any]:
        """The filled-in cells among `columns`, so that blank ones fall back on a dataclass's defaults."""
        return {column: self.values[column] for column in columns if column in self.values}

    def derive(self, **values: Any) -> "Row":
        return replace(self, values=self.values | values, derived=True)

    def place(self) -> "Row":
        """The row without its values, for a case to keep."""
        lender = self.lender and self.lender.place()
        return Row(self.table, self.number, _NO_VALUES, self.letters, lender=lender, repeated=self.repeated)

    def problem(self, column: str | None, message: str) -> Problem:
        if self.lender and column == "unit_cost":
            return self.lender.problem(column, message)
        letter = self.letters.get(column or "")
        return Problem(message, self.table, self.number, column, f"{letter}{self.number}" if letter else None)


@dataclass
class Findings:
    """Errors and warnings, gathered so that all of them are reported together, and what the `shorthand` became.

    A cell that stands for many rows is reported for the first of them only.
    """

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    shorthand: list[Problem] = field(default_factory=list)
    _reported: set[tuple[object, ...]] = field(default_factory=set)

    def error(self, row: Row, column: str | None, message: str) -> None:
        if self._is_news("error", row, column):
            self.errors.append(row.problem(column, message))

    def warn(self, row: Row, column: str | None, message: str) -> None:
        if self._is_news("warning", row, column):
            self.warnings.append(row.problem(column, message))

    def without_effect(self, row: Row, column: str, reason: str) -> None:
        if self._is_news("unread", row, column):
            place = row.problem(column, reason)
            self.warnings.append(unread("cell", place.cell or f"{column} of row {row.number}", place))

    def explain(self, row: Row, column: str | None, message: str) -> None:
        self.shorthand.append(row.problem(column, message))

    def _is_news(self, kind: str, row: Row, column: str | None) -> bool:
        if not row.derived:
            return True
        key = (kind, row.table, row.number, column, row.letters.get(column or ""))
        is_new = key not in self._reported
        self._reported.add(key)
        return is_new

    def is_first(self, seen: dict[Any, Row], key: Any, row: Row, column: str, what: str, advice: str = "") -> bool:
        """Record `key` in `seen`, or report the row as a duplicate."""
        first = seen.setdefault(key, row)
        if first is not row:
            place = f"row {first.number}" + ("" if first.table == row.table else f" of {first.table}")
            self.error(row, column, f"{what} is already in {place}. {advice or 'Keep one of the two.'}")
        return first is row

    def raise_errors(self) -> None:
        """Raise InputError if there are errors, table by table and from the top down."""
        if self.errors:
            order = {table: i for i, table in enumerate(dict.fromkeys(error.table for error in self.errors))}
            errors = sorted(dict.fromkeys(self.errors), key=lambda error: (order[error.table], error.row or 0))
            raise with_unread(InputError(errors), self.warnings)
