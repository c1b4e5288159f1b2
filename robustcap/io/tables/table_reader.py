"""From a grid to typed rows: find the table among its titles, notes and totals, and read each cell by its column."""

import itertools
import re
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from functools import partial

from robustcap.case.rows import Findings, Row
from robustcap.case.schema import Column, Schema
from robustcap.io.sheets.cells import decimal_marks, is_dash, is_number, is_total, read_name, read_percent
from robustcap.io.sheets.grid import Cell, Grid
from robustcap.io.tables.headers import Header, find_header
from robustcap.io.tables.leftovers import (
    ABOVE_THE_TABLE,
    TO_ITSELF,
    TOTAL,
    column_remedy,
    is_comment,
    report_columns,
    report_rows,
)
from robustcap.io.tables.scales import Scale, Units, read_scale
from robustcap.io.tables.values import AS_IT_STANDS, read_into, require_one_currency

_UNITS = "Taken for units."
_NOTE = re.compile(r"\s*(?:(?://|\*+) |(?:notes?|sources?|remarks?|comments?|nb)\s*:)", re.IGNORECASE)
_THOUSANDS = re.compile(r"\W*000\W*")
_COMPARES = re.compile("[<>=≤≥]")


Across = Callable[[Grid, Header], Mapping[int, Mapping[str, str]]]
"""Finds the columns of nominal values that a product or a period heads: by position, the cells that each implies."""


def read_table(
    grid: Grid,
    schema: Schema,
    findings: Findings,
    names: Container[str] = (),
    units: Units | None = None,
    across: Across | None = None,
) -> list[Row] | None:
    """The table's rows, or None if it has no usable header. What is wrong, or is passed over, goes to `findings`.

    `names` are known to be names, so that a market called Total is not taken for a totals row. With products or
    periods `across` the columns, each of their filled cells makes a row.
    """
    if not any(grid.rows):
        return []
    header = find_header(grid, schema, findings)
    if header is None:
        return None
    wide = across(grid, header) if across else {}
    # No column's name has a space, so these keys are free.
    whole = Header(header.row, {**header.positions, **{f"nominal {j}": j for j in wide}})
    columns = [column for column in schema.columns if column.name in header.positions]
    columns += [replace(c, name=f"nominal {j}") for c in schema.columns if c.name == "nominal" for j in wide]
    body, aside, skipped = _sort_rows(grid, whole, columns, names)
    has_units = skipped.get(header.row + 1) == _UNITS
    numeric = {c.name: whole.positions[c.name] for c in columns if c.is_numeric}
    cells = [[grid.cell(i, j) for i in body] for j in numeric.values()]
    marks = dict(zip(numeric.values(), decimal_marks(grid, cells), strict=True))
    scales: dict[int, Scale] = {}

    def read(positions: Mapping[str, int], lines: list[int], implied: Mapping[str, str]) -> list[Row]:
        letters = {name: grid.letter(position) for name, position in positions.items()}
        rows = [Row(grid.name, i + 1, dict(implied), letters, derived=bool(implied)) for i in lines]
        for column in (column for column in schema.columns if column.name in positions):
            j = positions[column.name]
            if column.is_numeric and j not in scales:
                scales[j] = _scale(grid, header.row, j, column, has_units, units or Units(), findings)
            name, mark, scale = column.name, marks.get(j), scales.get(j, AS_IT_STANDS)
            seen: dict[str, object] = {}  # A long table repeats most of its texts.
            for row, i in zip(rows, lines, strict=True):
                cell = grid.cell(i, j)
                if type(cell) is str and cell in seen:
                    row.values[name] = seen[cell]
                    continue
                read_into(row, column, cell, mark, findings, scale)
                if type(cell) is str and name in row.values and not (row.damaged or row.typed):
                    seen[cell] = row.values[name]
        return rows

    rows = [] if wide else read(header.positions, body, {})
    for j, implied in wide.items():
        filled = [i for i in body if grid.cell(i, j) is not None and not is_dash(grid.cell(i, j))]
        rows += read({**header.positions, "nominal": j}, filled, implied)
    rows.sort(key=lambda row: row.number or 0)
    for i in sorted(set(body) - {(row.number or 0) - 1 for row in rows}):
        skipped[i] = f"No {' or '.join({name for implied in wide.values() for name in implied})} has a number."
    if has_units and any(grid.cell(header.row + 1, j) and scale != AS_IT_STANDS for j, scale in scales.items()):
        del skipped[header.row + 1]
    require_one_currency(
        (
            (row, name, grid.cell((row.number or 0) - 1, j))
            for name, j in numeric.items()
            if name in header.positions
            for row in rows
        ),
        findings,
    )
    known = set(whole.positions.values())
    if not _has_split_rows(grid, header.row, body, findings):
        remedy = partial(column_remedy, schema, header.positions)
        report_columns(grid, header.row, sorted(body + aside), known, remedy, findings)
    report_rows(grid, {i: ABOVE_THE_TABLE for i in range(header.row) if grid.rows[i]} | skipped, findings)
    return rows


def _scale(grid: Grid, top: int, j: int, column: Column, has_units: bool, units: Units, findings: Findings) -> Scale:
    """From the heading, with the row of units below it."""
    remark = grid.cell(top + 1, j) if has_units else None
    text = str(grid.cell(top, j)) + (f" ({str(remark).strip('()[] ')})" if remark else "")
    return read_scale(grid, top, j, text, column, units, findings)


def _sort_rows(
    grid: Grid, header: Header, columns: list[Column], names: Container[str]
) -> tuple[list[int], list[int], dict[int, str]]:
    """By position: the rows of data, those filled only in other columns, and those that are skipped, with why."""
    places = sorted(header.positions.values())
    headings = [grid.cell(header.row, place) for place in places]
    keys = [header.positions[column.name] for column in columns if column.required and not column.is_numeric]
    keys = keys or [header.positions[column.name] for column in columns if column.type == "name"]
    ends = [header.positions[end] for end in ("from", "to") if end in header.positions]
    has_sums = any(column.is_numeric for column in columns)
    body, aside, skipped = [], [], {}
    for i, _ in grid.filled(header.row + 1):
        cells = [grid.cell(i, place) for place in places]
        filled = [cell for cell in cells if cell is not None]
        if is_comment(cells[0]) and not _is_name(cells[0], names):
            continue
        is_note = len(filled) == 1 and _is_note(filled[0], apart=not grid.rows[i - 1])
        is_units = has_sums and i == header.row + 1 and _is_units_row(grid, i, keys, filled)
        if not filled or (cells == headings and not _is_name(filled[0], names)):
            aside.append(i)
        elif (is_note or is_units) and not any(_is_name(cell, names) for cell in filled):
            skipped[i] = _UNITS if is_units else "Taken for a note."
        elif has_sums and _is_totals_row(grid, i, keys, names):
            skipped[i] = TOTAL
        elif len(ends) == 2 and _is_one_place(grid.cell(i, ends[0]), grid.cell(i, ends[1]), names):
            skipped[i] = TO_ITSELF
        else:
            body.append(i)
    return body, aside, skipped


def _is_one_place(source: Cell, target: Cell, names: Container[object]) -> bool:
    """Lists made from a matrix have its diagonal. An unknown name is left to be reported as that."""
    if source in names and target in names:
        return source == target
    return (name := read_name(source)) is not None and name in names and name == read_name(target)


def _is_name(cell: Cell, names: Container[str]) -> bool:
    return isinstance(cell, str) and " ".join(cell.split()) in names


def _is_note(cell: Cell, *, apart: bool) -> bool:
    """Whether text that is alone in its row is marked as a note, or is a sentence set apart by a blank row."""
    if not isinstance(cell, str):
        return False
    return bool(_NOTE.match(cell)) or (apart and len(cell.split()) > 3 and not _COMPARES.search(cell))


def _is_units_row(grid: Grid, i: int, keys: list[int], filled: Iterable[Cell]) -> bool:
    """Text such as EUR/t under the headings, in a row that names nothing."""
    unnamed = all(grid.cell(i, key) is None or is_dash(grid.cell(i, key)) for key in keys)
    return unnamed and all(map(_is_unit, filled))


def _is_unit(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return False
    return bool(_THOUSANDS.fullmatch(cell)) or not (is_number(cell) or read_percent(cell) is not None)


def _is_totals_row(grid: Grid, i: int, keys: list[int], names: Container[str]) -> bool:
    """A row that starts with Total, and has nothing else where a row of data has its names."""
    label = next(cell for cell in grid.rows[i] if cell is not None)
    if not is_total(label) or _is_name(label, names):
        return False
    return all(grid.cell(i, key) in (None, label) or is_dash(grid.cell(i, key)) for key in keys)


def _has_split_rows(grid: Grid, top: int, body: list[int], findings: Findings) -> bool:
    split = _split_rows(grid, top, body) if grid.delimiter == "," else []
    for i in split:
        advice = "Put quotes around a number that holds a comma, or give the last column a heading."
        findings.errors.append(grid.problem(f"The row has more cells than the header. {advice}", i, grid.widths[i] - 1))
    return bool(split)


def _split_rows(grid: Grid, top: int, body: list[int]) -> list[int]:
    """The rows of a comma-separated file that a comma within a number has made too long."""
    width = grid.widths[top]
    longer = [i for i in body if grid.widths[i] > width]

    def has_digits_in_a_row(cells: list[Cell]) -> bool:
        return any(is_number(a) and str(b).isdigit() for a, b in itertools.pairwise(cells))

    # A blank cell too many is only suspect where the other rows do not end in a comma too.
    return [
        i
        for i in longer
        if is_number(grid.cell(i, width))
        or (len(grid.rows[i]) <= width and len(longer) < len(body) and has_digits_in_a_row(grid.rows[i]))
    ]
