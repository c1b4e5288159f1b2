"""Copying a case between a workbook and a folder, cell for cell, with its notes and extra columns."""

import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from openpyxl.utils import column_index_from_string

from robustcap.case.building.settings import read_settings
from robustcap.case.rows import Findings, Row
from robustcap.case.unread import Unread, guessed_encoding, in_brief
from robustcap.io.cases.case_reader import read_case_tables, settings_of, table_sheets
from robustcap.io.sheets.cells import number_text
from robustcap.io.sheets.csv_reader import decode
from robustcap.io.sheets.grid import Cell, Grid, Padded, trimmed
from robustcap.io.sheets.sources import TEXT_SUFFIXES, files_passed_over, open_sheets, reading

_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?")
_MAX_SHEET_NAME = 31


@dataclass(frozen=True)
class PortableCase:
    """The `cells` of every sheet. For each table of the case, `sheets` names its sheet and `rows` is what it says."""

    cells: dict[str, list[list[Cell]]]
    sheets: dict[str, str]
    rows: dict[str, list[Row]]
    unread: list[str]
    notes: list[str]

    def copied_cells(self) -> dict[str, list[list[Cell]]]:
        return {name: [list(row) for row in rows] for name, rows in self.cells.items()}


def portable_case(path: Path) -> PortableCase:
    """Every sheet at `path`, in a form that means the same in a workbook and in a comma-separated file.

    Raises InputError if a cell of the case cannot be read: in another file, 1.234 might no longer look ambiguous.
    """
    findings = Findings()
    with open_sheets(path) as sheets:
        chosen = table_sheets(sheets, settings_of(sheets).format, Findings())
        tables = chosen.values()
        grids = {name: read() if name in tables else _read_prose(path, name) or read() for name, read in sheets.items()}
    typed = read_case_tables({name: partial(_at_hand, grid) for name, grid in grids.items()}, findings)
    findings.raise_errors()
    cells = {name: [[_portable(cell, grid) for cell in row] for row in grid.rows] for name, grid in grids.items()}
    for row in (row for rows in typed.values() for row in rows):
        _settle(row, grids[row.table], cells[row.table])
    names = dict(zip(cells, _portable_names(cells), strict=True))
    read_settings(typed.get("settings", ()), findings)
    unread = in_brief(warning for warning in findings.warnings if isinstance(warning, Unread))
    notes = list(map(str, guessed_encoding({name: grid.guessed for name, grid in grids.items()})))
    renamed = {table: names[sheet] for table, sheet in chosen.items()}
    return PortableCase({names[name]: rows for name, rows in cells.items()}, renamed, typed, unread, notes)


def notes_on_files_left(path: Path) -> list[str]:
    """A sentence for each file of a folder that is not a table."""
    entries, passed_over = sorted(path.iterdir()) if path.is_dir() else [], files_passed_over(path)
    others = (f for f in entries if f.suffix.lower() not in TEXT_SUFFIXES or f in passed_over)
    left = [f.name for f in others if not f.name.startswith(".")]
    return [f"{name} is not a table, and was not copied." for name in left]


def _at_hand(grid: Grid, most: int | None = None) -> Grid:
    return grid


def _read_prose(folder: Path, name: str) -> Grid | None:
    """A .txt file of notes, a line to a row."""
    file = folder / f"{name}.txt"
    if not file.is_file() or (folder / f"{name}.csv").exists():
        return None
    with reading(file):
        text, guessed = decode(file.read_bytes(), file)
    return Grid(name, [trimmed([line]) for line in text.splitlines()], guessed=guessed)


def _portable(cell: Cell, grid: Grid) -> Cell:
    if isinstance(cell, Padded):
        return cell.shown
    if grid.delimiter == "," and isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell):
        return float(cell) if number_text(float(cell)) == cell else cell
    return cell


def _settle(row: Row, grid: Grid, cells: list[list[Cell]]) -> None:
    """Replace the row's numbers by what they were read as, before any scale. Names stay the text that was typed."""
    for column, value in row.values.items():
        if row.number is None or column not in row.letters:
            continue
        i, j = row.number - 1, column_index_from_string(row.letters[column]) - 1
        if isinstance(value, float) and math.isfinite(value):
            cells[i][j] = (row.typed or {}).get(column, value)
        elif isinstance(grid.rows[i][j], str) and row.letters[column] != row.letters.get("unit_cost"):
            cells[i][j] = grid.rows[i][j]


def _portable_names(names: Iterable[str]) -> list[str]:
    """Names that are legal, and distinct whatever their case, both as sheets and as files."""
    taken: dict[str, str] = {}
    for name in names:
        legal = unique = re.sub(r"""[\\/:*?"<>|\[\]\x00-\x1f]|^[.']|'$""", "_", name[:_MAX_SHEET_NAME])
        numbers = itertools.count(2)
        while unique.casefold() in taken:
            unique = f"{legal[: _MAX_SHEET_NAME - 5]} {next(numbers)}"
        taken[unique.casefold()] = unique
    return list(taken.values())
