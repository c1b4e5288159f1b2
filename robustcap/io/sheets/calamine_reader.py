"""The sheets of an .xls or .ods workbook as grids."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Literal

from python_calamine import CalamineWorkbook

from robustcap.io.sheets.calamine_gaps import Gaps, ods_gaps, xls_gaps
from robustcap.io.sheets.grid import Cell, Grid, Sheets, trimmed
from robustcap.io.sheets.merges import fill_merged


@contextmanager
def open_with_calamine(path: Path, kind: Literal["xls", "ods"]) -> Iterator[Sheets]:
    """For each sheet, a function that reads it."""
    gaps = ods_gaps(path) if kind == "ods" else xls_gaps(path)
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        yield {name: partial(_read_sheet, book, name, gaps[name]) for name in book.sheet_names if name in gaps}


def _read_sheet(book: CalamineWorkbook, name: str, gaps: Gaps, most: int | None = None) -> Grid:
    """All of it, whatever `most` says: calamine cannot stop early."""
    rows: list[list[Cell]] = [trimmed(row) for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)]
    for (i, j), cell in gaps.cells.items():
        rows.extend([] for _ in range(i + 1 - len(rows)))
        rows[i].extend([None] * (j + 1 - len(rows[i])))
        rows[i][j] = cell
    for first, last in gaps.merges:
        fill_merged(name, rows, first, last)
    return Grid(name, rows)
