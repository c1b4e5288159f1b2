"""What calamine leaves out of .ods and .xls sheets. It reads #REF! as blank, which as a capacity means no limit."""

import io
import math
import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import xlrd

from robustcap.io.sheets.grid import Cell, Percent, Unreadable, padded, shifted
from robustcap.io.sheets.limits import require_readable_shape
from robustcap.io.sheets.number_formats import abridged, as_shown

Position = tuple[int, int]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_MOST_COLUMNS = 16_384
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
        styles, column_styles = _OdsStyles(), list[str | None]()
        if "styles.xml" in archive.namelist():
            styles.add(ElementTree.fromstring(archive.read("styles.xml")).iterfind(f"{_OFFICE}styles/*"))
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                name, top, width = element.get(f"{_TABLE}name", ""), 0, 0
                found[name], column_styles = Gaps(), []
            elif event == "end" and element.tag == f"{_OFFICE}automatic-styles":
                styles.add(element)
            elif event == "end" and element.tag == f"{_TABLE}table-column":
                count = min(_count(element, "columns-repeated"), _MOST_COLUMNS - len(column_styles))
                column_styles += [element.get(f"{_TABLE}default-cell-style-name")] * count
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                rows = range(top, top + _count(element, "rows-repeated"))
                left = 0
                for cell in element:
                    columns = range(left, left + _count(cell, "columns-repeated"))
                    if cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
                        width = max(width, columns.stop)
                        require_readable_shape(name, rows.stop, rows.stop * width)
                        own = cell.get(f"{_TABLE}style-name") or element.get(f"{_TABLE}default-cell-style-name")
                        for j in columns:
                            style = own or (column_styles[j] if j < len(column_styles) else None)
                            _note_ods_cell(found[name], cell, rows, j, styles.power(style))
                    left = columns.stop
                top = rows.stop
                element.clear()
    return found


class _OdsStyles:
    """Which styles show numbers in thousands or millions."""

    def __init__(self) -> None:
        self._powers: dict[str | None, int] = {}
        self._sources: dict[str | None, str | None] = {}

    def add(self, styles: Iterable[ElementTree.Element]) -> None:
        for style in styles:
            name, number = style.get(f"{_STYLE}name"), style.find(f"{_NUMBER}number")
            if style.get(f"{_STYLE}family") == "table-cell":
                self._sources[name] = style.get(f"{_STYLE}data-style-name") or style.get(f"{_STYLE}parent-style-name")
            elif style.tag.startswith(_NUMBER) and (first := style.find(f"{_STYLE}map")) is not None:
                # Of a format with sections, this is the last. The first, for positive numbers, is a style apart.
                self._sources[name] = first.get(f"{_STYLE}apply-style-name")
            elif number is not None:
                self._powers[name] = round(math.log10(float(number.get(f"{_NUMBER}display-factor", 1))))

    def power(self, name: str | None) -> int:
        seen = set()
        while name in self._sources and name not in seen:
            seen.add(name)
            name = self._sources[name]
        return self._powers.get(name, 0)


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _note_ods_cell(gaps: Gaps, cell: ElementTree.Element, rows: range, column: int, power: int) -> None:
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
    elif kind in ("float", "currency") and power:
        value = abridged(float(cell.get(f"{_OFFICE}value", "")), power)
    if value is not None:
        gaps.cells.update({(i, column): value for i in rows})
    down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
    if down * across > 1:
        gaps.merges.append(((rows.start, column), (rows.start + down - 1, column + across - 1)))
