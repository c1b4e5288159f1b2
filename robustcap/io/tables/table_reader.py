"""From a grid to typed rows: find the table among its titles, notes and totals, and read each cell by its column."""

import itertools
import re
from collections.abc import Container, Iterable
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


def read_table(
    grid: Grid, schema: Schema, findings: Findings, names: Container[str] = (), units: Units | None = None
) -> list[Row] | None:
    """The table's rows, or None if it has no usable header. What is wrong, or is passed over, goes to `findings`.

    `names` are known to be names, so that a market called Total is not taken for a totals row.
    """
    if not any(grid.rows):
        return []
    header = find_header(grid, schema, findings)
    if header is None:
        return None
    columns = [column for column in schema.columns if column.name in header.positions]
    body, aside, skipped = _sort_rows(grid, header, columns, names)
    scales = _scales(grid, header, columns, skipped, units or Units(), findings)
    letters = {name: grid.letter(position) for name, position in header.positions.items()}
    rows = [Row(grid.name, i + 1, {}, letters) for i in body]
    cells = {column.name: [grid.cell(i, header.positions[column.name]) for i in body] for column in columns}
    numeric = [column.name for column in columns if column.is_numeric]
    marks = dict(zip(numeric, decimal_marks(grid, [cells[name] for name in numeric]), strict=True))
    for column in columns:
        for row, cell in zip(rows, cells[column.name], strict=True):
            read_into(row, column, cell, marks.get(column.name), findings, scales.get(column.name, AS_IT_STANDS))
    require_one_currency(((r, name, c) for name in numeric for r, c in zip(rows, cells[name], strict=True)), findings)
    if not _has_split_rows(grid, header.row, body, findings):
        remedy = partial(column_remedy, schema, header.positions)
        report_columns(grid, header.row, sorted(body + aside), set(header.positions.values()), remedy, findings)
    report_rows(grid, {i: ABOVE_THE_TABLE for i in range(header.row) if grid.rows[i]} | skipped, findings)
    return rows


def _scales(
    grid: Grid, header: Header, columns: list[Column], skipped: dict[int, str], units: Units, findings: Findings
) -> dict[str, Scale]:
    """From the headings, with the row of units below them. Once that row gives a scale, it is no longer `skipped`."""
    below = header.row + 1
    scales, has_units = {}, skipped.get(below) == _UNITS
    for column in (column for column in columns if column.is_numeric):
        j = header.positions[column.name]
        remark = grid.cell(below, j) if has_units else None
        text = str(grid.cell(header.row, j)) + (f" ({str(remark).strip('()[] ')})" if remark else "")
        scales[column.name] = read_scale(grid, header.row, j, text, column, units, findings)
        if remark and scales[column.name] != AS_IT_STANDS:
            skipped.pop(below, None)
    return scales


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
