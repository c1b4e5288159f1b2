"""The rows of a history that hold data, with the labels that a pivot table gives only once put in each of them."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustcap.case.names import keyword, tidy
from robustcap.case.unread import is_remark
from robustcap.errors import InputError, Problem
from robustcap.io.histories.periods import read_period
from robustcap.io.histories.stacked_header import Header
from robustcap.io.histories.words import calendar_part, holds_data, is_margin, is_numeric, names_labels
from robustcap.io.sheets.cells import decimal_marks, is_number, is_total, read_number
from robustcap.io.sheets.grid import Cell, Grid

_LABEL_COLUMNS = 4
_MOST_NESTED = 5000


def data_rows(grid: Grid, header: Header, notes: list[str]) -> tuple[Grid, list[int]]:
    """The rows that are not the header again, totals or lines of text, in a grid where each has all its labels."""
    remarks = {j for j, cell in enumerate(header.cells) if is_remark(cell)}
    rows = [(i, cells) for i, cells in grid.filled(header.row + 1) if cells != grid.rows[header.row]]
    margins = _margin_rows(rows, remarks)
    body, totals, texts = [], [], []
    for i, cells in rows:
        filled = [cell for cell in cells if cell is not None]
        lone = len(filled) == 1 or (i == header.row + 1 and not header.levels)
        if lone and all(isinstance(cell, str) for cell in filled) and not holds_data(filled):
            texts.append(i)
        elif i in margins or (i == rows[-1][0] and filled[0] == corner_label(grid, header)):
            totals.append(i)
        else:
            body.append(i)
    if not body:
        raise InputError(Problem("There are no rows of data under the header.", grid.name, header.row + 1))
    left = min(next(j for j, cell in enumerate(cells) if cell is not None) for _, cells in rows)
    if groups := _sections(grid, body, texts, left) or _subtotals(grid, body, left):
        grid = _with_group_names(grid, groups, left)
        totals += [i for i in groups if i not in texts]
        body, texts = [i for i in body if i not in groups], [i for i in texts if i not in groups]
        notes.append(f"Rows were read as parts of the groups that head them, from row {min(groups) + 1}.")
    elif keyword(str(grid.cell(header.row, left))) == "rowlabels" and len({grid.cell(i, left) for i in body}) < len(
        body
    ):
        message = "Several fields share this column. In Excel, choose Design, Report Layout, Show in Tabular Form."
        raise InputError(grid.problem(message, header.row, left))
    for found, why in ((totals, "held totals and were"), (texts, "held only text and were")):
        if found:
            notes.append(f"{len(found)} of the history's rows {why} left out, from row {min(found) + 1}.")
    return _filled_down(grid, header, body, left, notes), body


def corner_label(grid: Grid, header: Header) -> Cell:
    """The name of a pivot table's margins, whatever it is: the one that both its last row and last column bear."""
    cells = next(filter(None, reversed(grid.rows)))
    last = next(cell for cell in cells if cell is not None)
    top = header.levels[0].row if header.levels else header.row
    over = [grid.cell(i, len(cells) - 1) for i in range(top, header.row + 1)]
    return last if len(cells) > 2 and isinstance(last, str) and last in over and not holds_data([last]) else None


def _margin_rows(rows: list[tuple[int, list[Cell]]], remarks: set[int]) -> set[int]:
    """The rows of totals. `All` is one only beside other labels: a market's one product may be called so."""
    found = set()
    for j in set(range(_LABEL_COLUMNS + 2)) - remarks:
        labelled = [(i, cells[j], tuple(cells[:j])) for i, cells in rows if j < len(cells) and cells[j] is not None]
        if margins := set(filter(is_margin, {label for _, label, _ in labelled})):
            detailed = {outer for _, label, outer in labelled if label not in margins}
            found |= {i for i, label, outer in labelled if label in margins and (is_total(label) or outer in detailed)}
    return found


def _sections(grid: Grid, body: list[int], texts: list[int], left: int) -> dict[int, list[int]]:
    """The rows under each line of text, where those lines are all that tells rows of one label apart."""
    groups: dict[int, list[int]] = {}
    heads, head = {i for i in texts if grid.cell(i, left) is not None}, None
    for i in sorted([*heads, *body]) if heads else ():
        if i in heads:
            head = i
        elif head is None:
            return {}
        else:
            groups.setdefault(head, []).append(i)
    labels = [{tuple(c for c in grid.rows[i][: left + 2] if not is_number(c)) for i in own} for own in groups.values()]
    repeated = len(set().union(*labels)) < sum(map(len, labels))
    return groups if repeated and sum(map(len, labels)) == len(body) else {}


def _subtotals(grid: Grid, body: list[int], left: int) -> dict[int, list[int]]:
    """The rows under each subtotal, where the whole table is groups that each start with their sum."""
    first = grid.cell(body[0], left)
    if not 3 <= len(body) <= _MOST_NESTED or (read_period(first, "dmy") is not None and not calendar_part([first])):
        return {}
    columns = [[grid.cell(i, j) for i in body] for j in range(left + 1, len(grid.rows[body[0]]))]
    columns = [cells for cells in columns if is_number(cells[0])][:12]
    marks = [mark or "." for mark in decimal_marks(grid, columns)]
    numbers = np.array(
        [[read_number(c, mark) if is_number(c) else 0.0 for c in cs] for cs, mark in zip(columns, marks, strict=True)]
    ).T
    groups, at = {}, 0
    while columns and at < len(body):
        reached = np.isclose(numbers[at + 1 :].cumsum(axis=0), numbers[at], rtol=1e-9, atol=0).all(axis=1)
        if not reached.any() or not numbers[at].any() or grid.cell(body[at], left) is None:
            return {}
        end = at + 2 + int(reached.argmax())
        while end < len(body) and not numbers[end].any():
            end += 1
        groups[body[at]], at = body[at + 1 : end], end
    heads, parts = ([grid.cell(i, left) for i in rows] for rows in (groups, set(body) - set(groups)))
    if not set(heads).isdisjoint(parts) or (calendar_part(heads) or "names") == calendar_part(parts):
        return {}
    # Chance may make a few small numbers add up, but hardly this many.
    return groups if sum(len(own) > 1 for own in groups.values()) * len(columns) > 2 else {}


def _with_group_names(grid: Grid, groups: dict[int, list[int]], left: int) -> Grid:
    """A group's name goes in the blank beside each of its rows, or before a label that is not enough by itself."""
    rows = list(grid.rows)
    labels = [grid.cell(i, left) for own in groups.values() for i in own]
    repeated = len(set(labels)) < len(labels)
    for head, own in groups.items():
        name = tidy(str(grid.cell(head, left))).removesuffix(".0")
        for i in own:
            label = grid.cell(i, left)
            if label is None:
                label = name
            elif holds_data([label]) and calendar_part([name]) is None:
                message = f"This period stands under the name {name}. Give the names a column of their own."
                raise InputError(grid.problem(message, i, left))
            elif calendar_part([name]) == "year" and calendar_part([label]):
                label = f"{name} {label}"
            elif repeated:
                label = f"{name} / {label}"
            rows[i] = [*rows[i][:left], label, *rows[i][left + 1 :]]
    return replace(grid, rows=rows)


def _filled_down(grid: Grid, header: Header, body: list[int], left: int, notes: list[str]) -> Grid:
    """Outer labels that are given only where they change, before an inner one that every row has."""

    def column(j: int) -> list[Cell]:
        return [grid.cell(i, j) for i in body]

    outer = list(itertools.takewhile(lambda j: _only_changes(column(j)), range(left, left + _LABEL_COLUMNS)))
    inner = left + len(outer)
    heading = header.cells[inner] if inner < len(header.cells) else None
    if not outer or None in column(inner) or (is_numeric(column(inner)[:200]) and not names_labels(heading)):
        return grid
    rows = list(grid.rows)
    for above, i in itertools.pairwise(body):
        blank = next(j for j, cell in enumerate(rows[i][left:]) if cell is not None)
        rows[i] = [*rows[i][:left], *rows[above][left : left + blank], *rows[i][left + blank :]]
    first = next((i for i in body if rows[i] != grid.rows[i]), None)
    notes += [] if first is None else [f"Blank labels were taken from the row above, from row {first + 1}."]
    return replace(grid, rows=rows)


def _only_changes(cells: Sequence[Cell]) -> bool:
    """A column that repeats its labels, or has few blanks, was meant to be full, and a blank in it is a slip."""
    repeats = any(a is not None and a == b for a, b in itertools.pairwise(cells))
    return cells[0] is not None and not repeats and 4 * cells.count(None) >= len(cells)
