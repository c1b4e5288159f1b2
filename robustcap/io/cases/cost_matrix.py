"""Arcs given as a matrix of unit costs: origins down the side, destinations along the top.

A sheet may stack several matrices, such as plants to warehouses above warehouses to markets.
"""

import itertools
import math
import re
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from robustcap.case.names import Names, keyword, quote
from robustcap.case.rows import Findings, Row
from robustcap.case.schema import ARCS, Column, Schema
from robustcap.case.unread import is_remark, unread
from robustcap.io.sheets.cells import CellError, decimal_marks, is_dash, is_number, is_total, read_name, read_number
from robustcap.io.sheets.grid import Cell, Grid, Unreadable
from robustcap.io.tables.headers import has_columns, locate_header
from robustcap.io.tables.leftovers import ABOVE_THE_TABLE, TO_ITSELF, TOTAL, is_comment, report_columns, report_rows
from robustcap.io.tables.scales import Units, read_scale
from robustcap.io.tables.values import read_into, require_one_currency

ARC_COSTS = Schema("arc_costs", (), ("cost_matrix", "arc_cost_matrix"))

_COST = Column("unit_cost", "cost", signed=True)
_ECHELONS = {"supplier": 0, "plant": 1, "warehouse": 2, "market": 3}
_FROM_FIRST = re.compile(r"\W*(?:from|origins?|sources?)\b", re.IGNORECASE)
_TO_FIRST = re.compile(r"\W*(?:to|destinations?)\b.*\b(?:from|origins?|sources?)\b", re.IGNORECASE)

Kinds = Mapping[str, str | None]
"""The kind of each node."""


@dataclass
class _Block:
    """One matrix: the position of its header row, of its column of row labels, and of its other rows."""

    top: int
    side: int
    rows: list[int] = field(default_factory=list)


def read_matrix(grid: Grid, kinds: Kinds, units: Units, findings: Findings) -> list[Row] | None:
    """A row of `arcs` for each cost, or None if the grid is no matrix. A blank, a dash or an x means no arc."""
    header = locate_header(grid, ARCS)
    is_list = header is not None and has_columns(grid, ARCS)
    # "From" and "To" alone may label the two sides of a matrix; with further headings they start a list.
    if header and is_list and sum(cell is not None for cell in grid.rows[header[0]]) > 2:
        return None
    blocks = _find_blocks(grid, kinds)
    if not blocks or (is_list and sum(read_name(cell) in kinds for cell in grid.rows[blocks[0].top]) < 2):
        return None
    names = Names(kinds)
    report_rows(grid, {i: ABOVE_THE_TABLE for i in range(blocks[0].top) if grid.rows[i]}, findings)
    return [row for block in blocks for row in _read_block(grid, block, kinds, names, units, findings)]


def merge_costs(listed: list[Row], costs: Sequence[Row], findings: Findings) -> list[Row]:
    """The listed arcs with their costs from a matrix, then the arcs that only the matrix has."""
    by_ends = {(row["from"], row["to"]): row for row in reversed(costs)}
    used = set()
    for row in listed:
        if entry := by_ends.get((row["from"], row["to"])):
            used.add(id(entry))
            if row["unit_cost"] is None:
                row.values.update(entry.given("unit_cost"))
                row.lender = entry
            elif entry["unit_cost"] not in (None, row["unit_cost"]):
                message = f"The cost is {entry['unit_cost']:g} here, but {row['unit_cost']:g} in row {row.number} of"
                findings.error(entry, "unit_cost", f"{message} {row.table}. Keep one of the two.")
    return listed + [row for row in costs if id(row) not in used]


def _find_blocks(grid: Grid, kinds: Kinds) -> list[_Block]:
    firsts = {i: next((j for j, c in enumerate(cells) if read_name(c) in kinds), None) for i, cells in grid.filled()}
    order = list(firsts)
    blocks: list[_Block] = []
    for k, i in enumerate(order):
        first = firsts[i]
        below = [place for later in order[k + 1 : k + 4] if (place := firsts[later]) is not None]
        if first is not None and below and min(below) < first and _is_header(grid, i, min(below), kinds, bool(blocks)):
            blocks.append(_Block(i, min(below)))
        elif blocks:
            blocks[-1].rows.append(i)
    return blocks


def _is_header(grid: Grid, i: int, side: int, kinds: Kinds, within_matrix: bool) -> bool:
    labels = [cell for cell in grid.rows[i][side + 1 :] if read_name(cell) in kinds]
    if not within_matrix or not all(map(is_number, labels)):
        return True
    # Where nodes are numbered, a row of costs looks like a header too.
    corner = grid.cell(i, side)
    return not grid.rows[i - 1] and (corner is None or bool(_FROM_FIRST.match(str(corner))))


def _read_block(grid: Grid, block: _Block, kinds: Kinds, names: Names, units: Units, findings: Findings) -> list[Row]:
    def label(i: int, j: int, cells: list[Cell]) -> str | None:
        """The node that heads a row or column. An unknown label matters only if it has costs."""
        cell = grid.cell(i, j)
        if (name := read_name(cell)) in kinds:
            return name
        if not (is_total(cell) or is_comment(cell)) and any(is_number(c) or isinstance(c, Unreadable) for c in cells):
            what = "These costs have no node" if cell is None else f"{quote(name or str(cell))} is not in nodes"
            findings.errors.append(grid.problem(f"{what}.{names.hint(name or '')}", i, j))
        return None

    known_errors, width = len(findings.errors), len(grid.rows[block.top])
    columns = {j: [grid.cell(i, j) for i in block.rows] for j in range(block.side + 1, width + 1)}
    tops = {j: name for j, cells in columns.items() if (name := label(block.top, j, cells))}
    sides = {i: name for i in block.rows if (name := label(i, block.side, [grid.cell(i, j) for j in tops]))}
    [mark] = decimal_marks(grid, [itertools.chain.from_iterable(columns[j] for j in tops)])
    corner = str(grid.cell(block.top, block.side) or "")
    ends = ("to", "from") if _TO_FIRST.match(corner) else ("from", "to")
    scale = read_scale(grid, block.top, block.side, corner, _COST, units, findings)
    letters = {j: {"unit_cost": grid.letter(j), "to": grid.letter(j)} for j in tops}
    entries = []
    for (i, side), (j, top) in itertools.product(sides.items(), tops.items()):
        cell = grid.cell(i, j)
        if _means_no_arc(cell, side == top):
            continue
        if side == top:
            place = grid.problem(TO_ITSELF, i, j)
            findings.warnings.append(unread("cell", place.cell or f"{quote(side)} to {quote(top)}", place))
        else:
            row = Row(grid.name, i + 1, dict(zip(ends, (side, top), strict=True)), letters[j])
            read_into(row, _COST, cell, mark, findings, scale)
            entries.append((row, "unit_cost", cell))
    require_one_currency(entries, findings)
    if len(findings.errors) == known_errors:
        _report_rest(grid, block, sides, {block.side, *tops}, findings)
    rows = [row for row, _, _ in entries]
    if rows and not (_FROM_FIRST.match(corner) or _TO_FIRST.match(corner)) and all(_upstream(r, kinds) for r in rows):
        message = (
            "Read with origins down the side, every arc of this matrix leads away from the markets. "
            'Write "to / from" in this cell if destinations are down the side, or else "from / to".'
        )
        findings.errors.append(grid.problem(message, block.top, block.side))
    return rows


def _report_rest(grid: Grid, block: _Block, sides: Container[int], read: set[int], findings: Findings) -> None:
    """The rows and columns that no node heads."""
    labels = {i: grid.cell(i, block.side) for i in block.rows if i not in sides}
    skipped = {i: label for i, label in labels.items() if any(grid.cell(i, j) is not None for j in read)}
    report_columns(grid, block.top, (i for i in block.rows if i not in skipped), read, _why_no_node, findings)
    report_rows(grid, {i: _why_no_node(label) for i, label in skipped.items() if not is_remark(label)}, findings)


def _why_no_node(label: Cell) -> str:
    return TOTAL if is_total(label) else "Not a node."


def _means_no_arc(cell: Cell, on_diagonal: bool) -> bool:
    if cell is None or is_dash(cell) or (isinstance(cell, str) and "#" not in cell and keyword(cell) in ("x", "na")):
        return True
    with suppress(CellError):
        return read_number(cell) in ((0, math.inf) if on_diagonal else (math.inf,))
    return False


def _upstream(row: Row, kinds: Kinds) -> bool:
    source, target = (_ECHELONS.get(kinds[row[end]] or "", math.nan) for end in ("from", "to"))
    return source > target
