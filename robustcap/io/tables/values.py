"""What a cell means in its column: a name, a keyword, or a number with its heading's scale."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from robustcap.case.building.settings import bare_share, unsigned_share
from robustcap.case.names import Names, keyword, quote
from robustcap.case.rows import Findings, Row
from robustcap.case.schema import Column
from robustcap.io.sheets.cells import (
    CellError,
    currency_sign,
    is_dash,
    moment_text,
    read_number,
    read_percent,
    read_text,
)
from robustcap.io.sheets.grid import Abridged, Cell, Percent, Unreadable, shifted
from robustcap.io.tables.scales import Scale

LARGEST_NUMBER = 1e20
"""Solvers take anything from here on as infinite."""

AS_IT_STANDS = Scale()
_EXPORTED_PERIOD = re.compile(r"([0-9]+)[.,]0|([0-9]{4}-[0-9]{2}-[0-9]{2})[ T]00:00:00")
"""How programs write a year in a column that has blanks, and a date."""
_LEAST_PERCENTAGE = 5
"""Under a heading with %, a smaller number may as well be a fraction: 1.2 for 120%."""


def read_into(
    row: Row, column: Column, cell: Cell, mark: str | None, findings: Findings, scale: Scale = AS_IT_STANDS
) -> None:
    """Put the cell's value in the row, or report it and mark the row as damaged. `nominal` goes before its shares."""
    try:
        if cell is not None and column.is_numeric:
            value = _number(row, column, cell, mark, scale)
        else:
            value = _value(column, cell)
    except CellError as error:
        row.damaged = True
        findings.error(row, column.name, f"{column.name} {error}")
    else:
        if value is not None:
            row.values[column.name] = value


def require_one_currency(cells: Iterable[tuple[Row, str, Cell]], findings: Findings) -> None:
    """Currency signs are dropped on reading, which is only right if all are the same."""
    first = None
    for row, column, cell in cells:
        sign = currency_sign(cell)
        first = first or sign
        if sign and sign != first:
            findings.error(row, column, f"{column} is in {sign}, but other cells are in {first}. Use one currency.")


def _value(column: Column, cell: Cell) -> Any:
    if cell is None or (column.type in ("keyword", "period") and is_dash(cell)):
        if column.required and column.type not in ("cost", "text"):
            raise CellError("is blank. Fill it in, or remove the row.")
        return None
    if column.type == "expression" and (isinstance(cell, Unreadable | bool) or str(cell).strip() == "#NAME?"):
        raise CellError(
            f"was taken for a formula, and shows {str(cell).upper() if isinstance(cell, bool) else cell}. "
            "Format the cell as text, or start it with an apostrophe, and type it again without a leading =."
        )
    if column.type in ("text", "period") and not isinstance(cell, Unreadable | str | int | float):
        return moment_text(cell)
    text = read_text(cell) or ""
    if column.type == "period" and (exported := _EXPORTED_PERIOD.fullmatch(text)):
        return exported[1] or exported[2]
    return _keyword(column, text) if column.type == "keyword" else text


def _number(row: Row, column: Column, cell: Cell, mark: str | None, scale: Scale) -> Any:
    if column.type != "number" and is_dash(cell):
        return _value(column, None)
    typed = _as_share(column, cell, mark, scale) if column.type == "share" else _as_typed(cell, mark, scale)
    value = _share(row, column, typed) if isinstance(typed, Percent) else shifted(typed, scale.power)
    if value != typed or isinstance(typed, Percent):
        row.typed = (row.typed or {}) | {column.name: typed}
    if value < 0 and not column.signed:
        raise CellError(f"is {typed:g}, but it cannot be negative.")
    if abs(value) < LARGEST_NUMBER:
        return value
    if column.type == "limit":
        return math.inf
    blank = "" if column.required else ", or leave it blank"
    raise CellError(f"is {quote(str(cell))}, which is too large. Give a number below {LARGEST_NUMBER:g}{blank}.")


def _as_typed(cell: Cell, mark: str | None, scale: Scale) -> float:
    if (share := read_percent(cell)) is not None:
        if str(cell).lstrip().startswith("+"):
            raise CellError(f"is +{share.shown}. Give a number, or a share of nominal: write 120% for 20% above it.")
        return share
    number = read_number(cell, mark) or 0.0
    if scale.stated and isinstance(cell, Abridged):
        return shifted(number, -cell.power)
    if scale.percent and 0 < number < _LEAST_PERCENTAGE:
        raise CellError(f"is {number:g}, which could be {number:g}% or {100 * number:g}%. Write it with its % sign.")
    return Percent(shifted(number, -2)) if scale.percent and math.isfinite(number) else number


def _as_share(column: Column, cell: Cell, mark: str | None, scale: Scale) -> Percent:
    if isinstance(cell, str) and (size := unsigned_share(cell)) != cell:
        if column.signed:
            raise CellError(f"is {quote(cell)}, which has two signs. Write -{size} under min and {size} under max.")
        cell = size
    if (share := read_percent(cell)) is not None:
        return share
    number = read_number(cell, mark) or 0.0
    if scale.percent and 0 < abs(number) <= 1:
        raise CellError(f"is {number:g}, which could be {number:g}% or {100 * number:g}%. Write it with its % sign.")
    if not scale.percent and abs(number) > 1:
        raise CellError(bare_share(number))
    return Percent(shifted(number, -2 if scale.percent else 0))


def _share(row: Row, column: Column, share: Percent) -> float:
    if column.percent == "fraction" or column.type == "share":
        return float(share)
    if column.percent is None:
        raise CellError(f"is {share.shown}, and it is unclear of what. Give the number itself, formatted as a number.")
    if share < 0:
        raise CellError(f"is {share.shown}. A percentage here is a share of nominal: write 80% for 20% below it.")
    if row["nominal"] is None and not row.damaged:
        raise CellError(f"is {share.shown} of nominal, but nominal is blank. Fill it in, or give a number of units.")
    return float(Decimal(repr(row["nominal"] or 0.0)) * Decimal(repr(share)))  # 110% of 100 is exactly 110.


def _keyword(column: Column, text: str) -> str:
    if text in column.keywords:
        return text
    word = keyword(text) or text
    for value, synonyms in column.keywords.items():
        if word == keyword(value) or any(word == (keyword(synonym) or synonym) for synonym in synonyms):
            return value
    *others, last = column.keywords
    raise CellError(f"is {quote(text)}. It must be {', '.join(others)} or {last}.{Names(column.keywords).hint(text)}")
