"""The cells of a write-only workbook. A table's rows go straight to XML, since openpyxl is slow over each cell."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from robustcap.io.sheets.table_writer import MAX_CELL_TEXT

Value = str | float | None
_END = b"</sheetData>"
_MISTAKABLE = re.compile(r"[-=+@#.\d]")


def make_cell(sheet: Any, value: Value, number_format: str = "General") -> Cell:
    if not isinstance(value, str):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = number_format
        return cell
    cell = WriteOnlyCell(sheet, _writable(value))
    cell.data_type = "s"  # openpyxl would take `=1+1` for a formula and `#REF!` for an error.
    if _MISTAKABLE.match(value):
        cell.quotePrefix = True  # It stays text after a planner has edited the cell, too.
    return cell


def _writable(text: str) -> str:
    return ILLEGAL_CHARACTERS_RE.sub("\ufffd", text[:MAX_CELL_TEXT])


def rows_xml(sheet: Any, columns: Sequence[Sequence[Value]], formats: Sequence[str]) -> bytes:
    """The rows below a header, with the cells that `make_cell` would make."""
    plain, quoted = (make_cell(sheet, sample).style_id for sample in ("text", "=text"))
    styles = {name: make_cell(sheet, None, name).style_id for name in dict.fromkeys(formats)}

    @cache
    def text(value: str) -> str:
        style, content = quoted if _MISTAKABLE.match(value) else plain, escape(_writable(value), {"\r": "&#13;"})
        return f's="{style}" t="inlineStr"><is><t xml:space="preserve">{content}</t></is></c>'

    def cells(letter: str, values: Sequence[Value], style: int) -> Iterator[str]:
        for row, value in enumerate(values, 2):
            if value is None or value == "":
                yield f'<c r="{letter}{row}" s="{style}"/>'
            elif isinstance(value, str):
                yield f'<c r="{letter}{row}" {text(value)}'
            else:
                yield f'<c r="{letter}{row}" s="{style}"><v>{value:.16g}</v></c>'

    written = [
        cells(get_column_letter(place), values, styles[number_format])
        for place, (values, number_format) in enumerate(zip(columns, formats, strict=True), 1)
    ]
    rows = (f'<row r="{row}">{"".join(own)}</row>' for row, own in enumerate(zip(*written, strict=True), 2))
    return "".join(rows).encode(errors="replace")


def save_with_rows(book: Workbook, rows: dict[Any, bytes], path: Path) -> None:
    """Save the workbook, with its properties as they are, and with `rows` at the end of their sheets."""
    frame = io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(frame, "w")).save()
    added = {sheet.path.lstrip("/"): xml for sheet, xml in rows.items()}
    with zipfile.ZipFile(frame) as parts, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name in parts.namelist():
            content = parts.read(name)
            archive.writestr(name, content.replace(_END, added[name] + _END) if name in added else content)
