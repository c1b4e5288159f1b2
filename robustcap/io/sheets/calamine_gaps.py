"""What calamine leaves out of .ods and .xls sheets. It reads #REF! as blank, which as a capacity means no limit."""

import io
import itertools
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import xlrd

from robustcap.io.sheets.grid import Cell, Percent, Unreadable, padded, shifted
from robustcap.io.sheets.limits import require_readable_shape
from robustcap.io.sheets.number_formats import as_shown

Position = tuple[int, int]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"


@dataclass
class Gaps:
    """One sheet's errors, percentages and the like by position from 0, and the corners of its merged ranges."""

    cells: dict[Position, Cell] = field(default_factory=dict)
    merges: list[tuple[Position, Position]] = field(default_factory=list)


def xls_gaps(path: Path) -> dict[str, Gaps]:
    book = xlrd.open_workbook(
        file_contents=path.read_bytes(), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = [getattr(book.format_map.get(style.format_key), "format_str", "") for style in book.xf_list]
    found = {}
    for sheet in book.sheets():
        merges = [((top, left), (bottom - 1, right - 1)) for top, bottom, left, right in sheet.merged_cells]
        found[sheet.name] = gaps = Gaps(merges=merges)
        for i, row in enumerate(sheet.get_rows()):
            for j, cell in enumerate(row):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    gaps.cells[i, j] = Unreadable(xlrd.error_text_from_code.get(cell.value, "#N/A"))
                elif cell.ctype == xlrd.XL_CELL_NUMBER and (mark := as_shown(formats[cell.xf_index] or "")):
                    gaps.cells[i, j] = mark(cell.value)
    return found


def ods_gaps(path: Path) -> dict[str, Gaps]:
    """Also enforces the limits, before calamine expands rows that the file stores once with a count."""
    found: dict[str, Gaps] = {}
    name, top, width = "", 0, 0
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                name, top, width = element.get(f"{_TABLE}name", ""), 0, 0
                found[name] = Gaps()
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                rows = range(top, top + _count(element, "rows-repeated"))
                left = 0
                for cell in element:
                    columns = range(left, left + _count(cell, "columns-repeated"))
                    if cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
                        width = max(width, columns.stop)
                        require_readable_shape(name, rows.stop, rows.stop * width)
                        _note_ods_cell(found[name], cell, rows, columns)
                    left = columns.stop
                top = rows.stop
                element.clear()
    return found


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _note_ods_cell(gaps: Gaps, cell: ElementTree.Element, rows: range, columns: range) -> None:
    paragraph, kind = cell.find(_PARAGRAPH), cell.get(f"{_OFFICE}value-type")
    shown = "" if paragraph is None else "".join(paragraph.itertext())
    formula = cell.get(f"{_TABLE}formula", "").removeprefix("of:") or None
    value: Cell = None
    if cell.get(f"{_CALC}value-type") == "error" or (formula and shown.startswith(("#", "Err:"))):
        value = Unreadable(shown, formula)
    elif formula and kind is None and paragraph is None:
        value = Unreadable(None, formula)
    elif kind == "percentage" or (kind == "float" and shown.endswith("%")):
        value = Percent(shifted(float(cell.get(f"{_OFFICE}value", "")), 0 if kind == "percentage" else -2))
    elif kind == "float" and re.fullmatch("0[0-9]+", shown):
        value = padded(float(cell.get(f"{_OFFICE}value", shown)), len(shown))
    if value is not None:
        gaps.cells.update(dict.fromkeys(itertools.product(rows, columns), value))
    down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
    if down * across > 1:
        gaps.merges.append(((rows.start, columns.start), (rows.start + down - 1, columns.start + across - 1)))
