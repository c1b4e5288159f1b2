"""The sheets of an .xlsx or .xlsm workbook as grids: formulas, saved values and merged cells in one pass."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import from_ISO8601

from robustcap.io.sheets.grid import Cell, Grid, Sheets, Unreadable, trimmed
from robustcap.io.sheets.limits import require_readable_shape
from robustcap.io.sheets.merges import fill_merged
from robustcap.io.sheets.xlsx_package import TRUE, Package, local, text_of, unescaped

# A cell or row without an address follows the one before it, so that one must stay even if it is empty.
_EMPTY_CELL = re.compile(rb'<c r="[A-Z0-9]+"[^<>]*?(?:/>|></c>)(?=<c r="|</row>)')
_EMPTY_ROW = re.compile(rb'<row r="[0-9]+"[^<>]*?(?:/>|></row>)(?=<row r=")')


@contextmanager
def open_xlsx(path: Path) -> Iterator[Sheets]:
    """For each sheet, a function that reads it."""
    with ZipFile(path) as archive:
        package = Package(archive)
        yield {name: partial(_read_sheet, package, name) for name in package.sheets}


def _read_sheet(package: Package, name: str, most: int | None = None) -> Grid:
    rows: list[list[Cell]] = []
    merges, i, count, filled = [], -1, 0, 0
    with package.open(package.sheets[name]) as source:
        for _, element in iterparse(_WithoutEmptyCells(source)):
            tag = local(element.tag)
            if tag == "mergeCell":
                merges.append([_position(corner) for corner in element.get("ref", "A1").split(":")])
            if tag != "row" or "drawing" in element.tag.lower():  # A button's anchor has a row too.
                continue
            i, values = _read_row(element, i, package)
            element.clear()
            if i < len(rows):  # Rows may come in any order, or in pieces.
                values = dict(enumerate(rows[i])) | values
            if row := trimmed(map(values.get, range(max(values, default=-1) + 1))):
                count, filled = count + len(row), filled + 1
                require_readable_shape(name, i + 1, count)
                rows.extend([] for _ in range(i + 1 - len(rows)))
                rows[i] = row
                if filled == most:
                    break
    for corners in merges:
        fill_merged(name, rows, corners[0], corners[-1])
    return Grid(name, rows)


def _read_row(row: Element, previous: int, package: Package) -> tuple[int, dict[int, Cell]]:
    """The row's position, and its filled cells by theirs."""
    i, j = int(float(row.get("r") or previous + 2)) - 1, -1
    values: dict[int, Cell] = {}
    for cell in row:
        if local(cell.tag) == "c":
            i, j = _position(address) if (address := cell.get("r")) else (i, j + 1)
            if (value := _read_cell(cell, package)) is not None:
                values[j] = value
    if i < 0:
        raise ValueError("rows count from 1")
    return i, values


def _position(address: str) -> tuple[int, int]:
    letters = address.rstrip("0123456789")
    return int(address[len(letters) :]) - 1, column_index_from_string(letters.strip("$")) - 1


def _read_cell(cell: Element, package: Package) -> Cell:
    kind, text, formula = cell.get("t"), None, None
    for part in cell:
        match local(part.tag):
            case "v":
                text = text or part.text or ""
            case "is":
                kind, text = "inlineStr", text_of(part)
            case "f":
                formula = f"={part.text or ''}"
    if kind in ("inlineStr", "str") and text is not None:
        return unescaped(text) if kind == "str" else text
    if not (text := (text or "").strip()):
        return Unreadable(None, formula) if formula else None
    if kind == "s":
        return package.strings[int(text)]
    if kind == "e":
        return Unreadable(text, formula)
    if kind == "d":
        return from_ISO8601(text)
    try:
        value = text.lower() in TRUE if kind == "b" else int(text) if text.lstrip("-").isdigit() else float(text)
    except ValueError:  # Text that its writer did not mark as such.
        return text
    if value != value:
        return Unreadable("#NUM!", formula)
    if formula and value == 0 and package.uncalculated:
        return Unreadable(None, formula)
    style = None if kind == "b" else package.styles.get(cell.get("s", "0"))
    return style(value) if style else value


class _WithoutEmptyCells:
    """A sheet's XML without the cells and rows that only carry formatting, of which there may be millions.

    One that straddles two blocks stays in, and is skipped later.
    """

    def __init__(self, source: IO[bytes]) -> None:
        self._source = source

    def read(self, size: int = -1) -> bytes:
        while block := self._source.read(max(size, 1 << 18)):
            if kept := _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", block)):
                return kept
        return b""
