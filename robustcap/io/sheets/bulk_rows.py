"""Writes the rows of long tables straight as XML, since openpyxl takes ten times as long over each cell."""

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from openpyxl import Workbook
from openpyxl.cell.cell import Cell
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

Value = str | float | None
_END = b"</sheetData>"


def rows_xml(columns: Sequence[Sequence[Value]], formats: Sequence[str], cell_for: Callable[..., Cell]) -> bytes:
    """The rows below a header. `cell_for(value, number_format)` makes the cell that openpyxl would have been given."""

    @cache
    def text(value: str) -> str:
        cell = cell_for(value, "General")
        content = escape(str(cell.value), {"\r": "&#13;"})
        return f's="{cell.style_id}" t="inlineStr"><is><t xml:space="preserve">{content}</t></is></c>'

    def cells(letter: str, values: Sequence[Value], style: int) -> Iterator[str]:
        for row, value in enumerate(values, 2):
            if value is None or value == "":
                yield f'<c r="{letter}{row}" s="{style}"/>'
            elif isinstance(value, str):
                yield f'<c r="{letter}{row}" {text(value)}'
            else:
                yield f'<c r="{letter}{row}" s="{style}"><v>{value:.16g}</v></c>'

    written = [
        cells(get_column_letter(place), values, cell_for(None, number_format).style_id)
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
