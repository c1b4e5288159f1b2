"""Merged cells, of which a file stores only the first."""

from robustcap.io.sheets.cells import is_number
from robustcap.io.sheets.grid import Cell, Unreadable
from robustcap.io.sheets.limits import require_readable_shape


def fill_merged(name: str, rows: list[list[Cell]], first: tuple[int, int], last: tuple[int, int]) -> None:
    """Repeat a merged value in the cells that it covers. Text is only repeated downwards: across, it is a heading."""
    (top, left), (bottom, right) = first, last
    if top >= len(rows) or left >= len(rows[top]) or (value := rows[top][left]) is None:
        return
    if not (is_number(value) or isinstance(value, Unreadable)):
        right = left
    covered = [row for row in rows[top : bottom + 1] if row]
    require_readable_shape(name, len(rows), len(covered) * (right + 1))
    for row in covered:
        row.extend([None] * (right + 1 - len(row)))
        row[left : right + 1] = [value] * (right + 1 - left)
