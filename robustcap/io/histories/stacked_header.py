"""Finding the header of a history: one row, or the several that a pivot table stacks over its values."""

import datetime as dt
import itertools
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from robustcap.case.unread import is_remark
from robustcap.errors import InputError, Problem
from robustcap.io.histories.periods import read_period
from robustcap.io.histories.words import (
    TIME_WORDS,
    calendar_part,
    heading_word,
    holds_data,
    is_date,
    is_margin,
    is_numeric,
    names_labels,
    whole_numbers,
    within_year,
)
from robustcap.io.sheets.cells import CellError, is_number, read_text
from robustcap.io.sheets.grid import Cell, Grid
from robustcap.io.tables.headers import HEADER_SEARCH_ROWS


@dataclass(frozen=True)
class Level:
    """A row of the header, with its label for each column of values. `name` says what the labels are, or is empty."""

    name: str
    row: int
    labels: dict[int, Cell]


@dataclass(frozen=True)
class Header:
    """`row` is its last row. Where there are `levels`, they head the values, and `cells` only the columns before."""

    row: int
    cells: list[Cell]
    levels: Sequence[Level] = ()


def find_header(grid: Grid) -> Header:
    rows = list(itertools.islice(grid.filled(), HEADER_SEARCH_ROWS))
    if stacked := _stacked(grid, rows):
        return stacked
    filled = [(i, [cell for cell in cells if cell is not None]) for i, cells in rows]
    for place, (i, cells) in enumerate(filled[:-1]):
        below = [later for _, later in filled[place + 1 : place + 12]]
        wide_enough = len(cells) + (grid.cell(i, 0) is None) >= max(2, statistics.median_low(map(len, below)) - 1)
        if wide_enough and any(map(holds_data, below[:2])) and _heads(cells, below[0], first=place == 0):
            return Header(i, grid.rows[i])
    message = "There is no header above rows of numbers. Head the columns, as in: period, market, demand."
    raise InputError(Problem(message, grid.name))


def heading_text(grid: Grid, cell: Cell, row: int, column: int) -> str:
    try:
        return str(cell) if isinstance(cell, dt.date | dt.time) else read_text(cell) or ""
    except CellError as error:
        raise InputError(grid.problem(f"The heading {error}", row, column)) from None


def counts_up(cells: Sequence[Cell]) -> bool:
    numbers = [read_period(cell, "dmy") for cell in cells]
    if len(numbers) < 3 or not all(isinstance(number, int) for number in numbers):
        return False
    steps = {int(str(b)) - int(str(a)) for a, b in itertools.pairwise(numbers)}
    return min(steps) >= 0 and max(steps) > 0 and (len(steps) < 3 or str(numbers[0])[:2] in ("19", "20"))


def _heads(cells: Sequence[Cell], following: Sequence[Cell], *, first: bool) -> bool:
    """Whether a row that is wide enough is the header, and not a title or a row of data."""
    if not holds_data(cells):
        # Text under the header gives units. A title that is merged across the columns repeats itself.
        above_units = len(set(cells)) > 1 and len(cells) >= len(following) and not _names_period(following)
        return holds_data(following) or above_units
    if (_names_period(cells) and len(cells) > 2) or sum(map(is_date, cells)) > 1 + any(map(is_number, cells)):
        return True
    numbered_markets = first and len(cells) >= len(following) and is_date(following[0])
    return not is_date(cells[0]) and (numbered_markets or counts_up([c for c in cells if is_number(c)][:12]))


def _names_period(cells: Sequence[Cell]) -> bool:
    return any(heading_word(str(cell)) in TIME_WORDS for cell in cells)


def _stacked(grid: Grid, rows: list[tuple[int, list[Cell]]]) -> Header | None:
    """The header, if it takes several rows to tell the columns apart. pandas adds one that names the columns before."""
    start = _data_start([cells for _, cells in rows])
    above, data = [i for i, _ in rows[:start]], [i for i, _ in rows[start:]]
    if len(above) < 2:
        return None
    last = above[-1]
    names = grid.rows[last] if _names_index(grid, last, above[-2], data) else []
    bottom = above[-2] if names else last
    if (first := _first_values(grid, bottom, data, len(names))) is None:
        return None
    stack = list(itertools.takewhile(lambda i: grid.cell(i, first) is not None, range(bottom, -1, -1)))
    named_levels = sum(any(map(names_labels, grid.rows[i][:first])) for i in stack)
    if not (any(map(names_labels, names)) or (names and named_levels > 1)):
        stack = stack[: _rows_needed(grid, stack, first)]
        if len(stack) < 2:
            return None
    stack.reverse()
    width = max(len(grid.rows[i]) for i in stack)
    columns = [j for j in range(first, width) if any(grid.cell(i, j) is not None for i in stack)]
    # Where the columns before the values have no row of their own, their headings stand in those of the levels.
    before = [[c for i in stack if (c := grid.cell(i, j)) is not None] for j in range(first)]
    own = bool(names) or (len(set(before[-1])) == len(stack) and all(map(names_labels, before[-1])))
    titles = [" ".join(str(c) for c in grid.rows[i][:first] if c is not None) if own else "" for i in stack]
    cells = [*names, *[None] * (first - len(names))] if own else [found[-1] if found else None for found in before]
    labels = _spread(grid, stack, columns)
    return Header(last, cells, [Level(*level) for level in zip(titles, stack, labels, strict=True)])


def _data_start(rows: list[list[Cell]]) -> int:
    """After a short row of headings, whatever numbers the levels above it hold, or else at the first row of data."""
    for place, (above, cells, below) in enumerate(zip(rows, rows[1:8], rows[2:], strict=False), 2):
        if is_date(above[0]):
            break
        if len(cells) < len(above) and names_labels(cells[-1]) and any(map(is_number, below)) and not holds_data(cells):
            return place
    return next((place for place, cells in enumerate(rows) if _is_data(cells)), 0)


def _is_data(cells: list[Cell]) -> bool:
    """Whether a row has a label and then numbers, and these are not themselves years, months or names."""
    filled = [cell for cell in cells if cell is not None]
    labels = [cell for cell in filled if is_number(cell)]
    if len(filled) == 1 or not labels or any(map(names_labels, filled[:4])):
        return False
    numbers = whole_numbers(labels)
    cycles = len(numbers) > 3 and all(b == a + 1 or b == 1 < a - 2 for a, b in itertools.pairwise(numbers))
    years = cells[0] is None and len(labels) + sum(map(is_margin, filled)) == len(filled)
    return not (cycles and max(numbers) <= 53 and not is_date(filled[0])) and not (years and calendar_part(labels))


def _names_index(grid: Grid, row: int, above: int, data: list[int]) -> bool:
    """Whether a row is short, and only heads the columns of labels."""
    cells = grid.rows[row]
    if len(cells) >= len(grid.rows[above]) or holds_data(cells):
        return False
    return len(cells) == 1 or names_labels(cells[-1]) or not is_numeric([grid.cell(i, len(cells) - 1) for i in data])


def _first_values(grid: Grid, bottom: int, data: list[int], start: int) -> int | None:
    """The first column of numbers after those of labels."""
    left = next(j for j, cell in enumerate(grid.rows[data[0]]) if cell is not None)
    for j in range(max(left + 1, start), min(len(grid.rows[bottom]), max(len(grid.rows[i]) for i in data))):
        heading = grid.cell(bottom, j)
        if heading is not None and not names_labels(heading) and is_numeric([grid.cell(i, j) for i in data]):
            return j
    return None


def _rows_needed(grid: Grid, upwards: list[int], first: int) -> int:
    """How many rows it takes to tell the columns apart, and to give months their year. Those above are titles."""
    bottom = {j: cell for j, cell in enumerate(grid.rows[upwards[0]]) if j >= first and cell is not None}
    columns = [j for j, cell in bottom.items() if not is_margin(cell) and not is_remark(str(cell))]
    own, *upper = (list(labels.values()) for labels in _spread(grid, upwards[::-1], columns)[::-1])
    # A row with a label for each column is a header by itself, and the row under it gives units or is data.
    upper = list(itertools.takewhile(lambda labels: len(set(labels)) < len(columns), upper))
    apart = (k for k in range(len(upper) + 1) if len(set(zip(own, *upper[:k], strict=True))) == len(columns))
    years = (k for k, labels in enumerate(upper, 1) if calendar_part(labels) == "year" and within_year(own))
    return 1 + max(next(apart, 0), next(years, 0))


def _spread(grid: Grid, rows: list[int], columns: list[int]) -> list[dict[int, Cell]]:
    """Each row's label for each column. One holds to the right until it, or one above it, changes."""
    levels: list[dict[int, Cell]] = [{} for _ in rows]
    for before, j in zip([-1, *columns], columns, strict=False):
        same = True
        for i, labels in zip(rows, levels, strict=True):
            cell = grid.cell(i, j)
            labels[j] = labels.get(before) if cell is None and same and i != rows[-1] else cell
            same = same and labels[j] == labels.get(before)
    return levels
