"""Writing tables as a workbook or as a folder of CSV files. Text stays text: =1+1 is never a formula."""

import csv
import datetime as dt
import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.worksheet import Worksheet

from robustcap.errors import InputError, Problem
from robustcap.io.atomic import atomic_path, make_folder
from robustcap.io.sheets.cells import moment_text, number_text
from robustcap.io.sheets.csv_reader import escape_formula
from robustcap.io.sheets.grid import Cell, Percent, Unreadable, column_letter

Tables = Mapping[str, Sequence[Sequence[Cell]]]
MAX_CELL_TEXT = 32_767


def write_folder(tables: Tables, folder: Path) -> list[Path]:
    """One file for each table. No file replaces an older one until all are written."""
    make_folder(folder)
    files = [folder / f"{name}.csv" for name in tables]
    with ExitStack() as stack:
        for file, rows in zip(files, tables.values(), strict=True):
            _write_csv(rows, stack.enter_context(atomic_path(file)))
    return files


def _write_csv(rows: Sequence[Sequence[Cell]], path: Path) -> None:
    texts = [[_csv_text(cell) for cell in row] for row in rows]
    width = max(map(len, texts), default=0)
    # Without the byte-order mark, Excel reads accented names in the wrong encoding.
    encoding = "utf-8" if all(text.isascii() for row in texts for text in row) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows(row + [""] * (width - len(row)) for row in texts)


def make_workbook(tables: Tables) -> Workbook:
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for name, rows in tables.items():
        _fill(workbook.create_sheet(name), rows)
    return workbook


def save_workbook(workbook: Workbook, path: Path) -> None:
    with atomic_path(path) as temporary:
        workbook.save(temporary)


def _fill(sheet: Worksheet, rows: Sequence[Sequence[Cell]]) -> None:
    widths: dict[int, int] = {}
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            if value is not None:
                _put(sheet.cell(i, j), value)
                widths[j] = max(widths.get(j, 0), len(str(value)))
    for j, width in widths.items():
        sheet.column_dimensions[column_letter(j - 1)].width = min(max(width + 3, 10), 90)
    if rows and rows[0] and all(isinstance(value, str) for value in rows[0]) and len(rows[0]) == max(widths):
        sheet.freeze_panes = "A2"
        for cell in sheet[1]:
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE6F0")


def _put(cell: Any, value: Cell) -> None:
    if isinstance(value, float) and math.isfinite(value):
        # openpyxl would round a float to 16 digits, one fewer than it takes to read back the same.
        cell.value, cell.data_type = number_text(float(value)), "n"
        if isinstance(value, Percent):
            cell.number_format = "0.0#%" if "." in value.shown else "0%"
    elif isinstance(value, str | float | Unreadable):
        text = str(value)
        if len(text) > MAX_CELL_TEXT or ILLEGAL_CHARACTERS_RE.search(text):
            what = f"over {MAX_CELL_TEXT:,} characters in a cell" if len(text) > MAX_CELL_TEXT else "control characters"
            message = f"A workbook cannot hold {what}. Write a CSV folder, by giving a name without .xlsx."
            raise InputError(Problem(message, cell.parent.title, cell.row, cell=cell.coordinate))
        cell.value, cell.data_type = text, "s"
        if text.startswith(("=", "+", "-", "@")) or text[:1].isdigit():
            # Keeps it text when somebody edits the cell.
            cell.number_format = "@"
    else:
        cell.value = value


def _csv_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return cell.shown if isinstance(cell, Percent) else number_text(float(cell))
    if isinstance(cell, str | Unreadable):
        return escape_formula(str(cell))
    if isinstance(cell, dt.datetime):
        return moment_text(cell)
    return "" if cell is None else str(cell).upper() if isinstance(cell, bool) else str(cell)
