"""A result as a workbook: a summary, the editable plan, and a sheet for each table."""

import datetime as dt
import json
import os
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from openpyxl import Workbook
from openpyxl.packaging.core import DocumentProperties
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.xml.constants import ARC_CORE
from openpyxl.xml.functions import fromstring

from robustcap.case.building.design import NO_SOURCE
from robustcap.case.model import Arc
from robustcap.case.rows import Findings
from robustcap.case.schema import NODES
from robustcap.errors import InputError
from robustcap.io.cases.case_reader import match_sheets
from robustcap.io.results.result_json import plain, plain_column
from robustcap.io.results.result_tables import is_share, result_figures, result_tables
from robustcap.io.sheets.bulk_rows import make_cell, rows_xml, save_with_rows
from robustcap.io.sheets.sources import open_sheets
from robustcap.results import RESULT_FORMAT, Answer, Result

MAX_ROWS, MAX_COLUMNS = 1_048_575, 16_384
"""What a sheet holds below its header."""

_AUTHOR = "robustcap"
_NAVY = "1F3A5F"
_PERCENT = "0.00%"
_SUMMARY_WIDTHS = (36, 20, 64)
_font = partial(Font, name="Calibri", size=11)
_FONTS = {"title": _font(bold=True, size=16, color=_NAVY), "heading": _font(bold=True, size=12, color=_NAVY)}


@dataclass(frozen=True)
class SummaryRow:
    """A line of the first sheet. A `figure` has a value and a remark; the other styles span the sheet."""

    style: Literal["title", "heading", "text", "figure"]
    text: str
    value: float | str | None = None
    remark: str = ""
    is_share: bool = False


def holds_case(path: str | os.PathLike[str]) -> bool:
    """Whether a file is a workbook with a table of nodes, which no result has."""
    with suppress(InputError), open_sheets(path) as sheets:
        return bool(match_sheets(sheets, [NODES], Findings()))
    return False


def is_untouched_result(path: Path) -> bool:
    """Whether `write_workbook` wrote this file, and no other program has saved it since."""
    # Another program's file may fail in the zip or XML library with almost any type of error.
    with suppress(Exception), zipfile.ZipFile(path) as archive:
        tree: Any = fromstring(archive.read(ARC_CORE))
        properties: Any = DocumentProperties.from_tree(tree)
        return properties.creator == _AUTHOR and properties.created == properties.modified
    return False


def write_workbook(result: Result, path: Path, summary: Sequence[SummaryRow]) -> None:
    tables = _sheets(result)
    for name, table in tables.items():
        if len(table) > MAX_ROWS or len(table.columns) > MAX_COLUMNS:
            raise InputError(f"The table {name} is too large for a workbook. Write the result as .json instead.")
    book = Workbook(write_only=True)
    _write_summary(book.create_sheet("summary"), summary)
    rows = {}
    for name, table in tables.items():
        sheet = book.create_sheet(name[:31])
        if name == "plan" and len(table):
            choice = DataValidation(type="list", formula1='"yes,no"', allow_blank=True, showErrorMessage=True)
            letter = get_column_letter(list(table.columns).index("open") + 1)
            choice.add(f"{letter}2:{letter}{len(table) + 1}")
            sheet.data_validations.append(choice)
        rows[sheet] = _write_table(sheet, table)
    # Any later save sets `modified` to its own time, even within this second. So would `book.save`.
    written = dt.datetime.now(dt.UTC).replace(tzinfo=None) - dt.timedelta(seconds=1)
    book.properties = DocumentProperties(creator=_AUTHOR, created=written, modified=written)
    save_with_rows(book, rows, path)


def _sheets(result: Result) -> dict[str, pd.DataFrame]:
    tables = result_tables(result)
    sheets = {}
    if isinstance(result, Answer) and result.open is not None:
        sheets["plan"] = plan_table(result)
        # A second copy of the design would invite an edit that is never read.
        tables = {
            name: table for name, table in tables.items() if not name.endswith(("capacities", "sources", "schedule"))
        }
    if "policy" in tables:
        sheets["policy"] = result.policy  # type: ignore[attr-defined]
        del tables["policy"]
    sheets |= {f"{name}_table" if name in ("summary", "plan", "settings") else name: t for name, t in tables.items()}
    settings = {"format": RESULT_FORMAT, **result_figures(result)}
    if isinstance(result, Answer):
        settings.pop("open", None)
    return sheets | {"settings": pd.DataFrame(list(settings.items()), columns=["setting", "value"], dtype=object)}


def plan_table(answer: Answer) -> pd.DataFrame:
    """element, type, open, capacity, and source if any is single: a row for each element that the plan decides on."""
    if answer.schedule is not None:
        return answer.schedule
    sources = {} if answer.sources is None else answer.sources.fillna(NO_SOURCE).to_dict()
    opened = set(answer.open or ())
    bought = {} if answer.capacities is None else answer.capacities.to_dict()
    elements = answer.case.elements if answer.case else {}
    candidates = {*opened, *(answer.case.candidates if answer.case else ())}
    decided = {*candidates, *bought, *sources, *(answer.case.sized if answer.case else ())}
    rows = [
        (
            name,
            ("arc" if isinstance(elements[name], Arc) else "node") if name in elements else None,
            ("yes" if name in opened else "no") if name in candidates else None,
            # Blank, so that opening it by hand asks for a capacity instead of quietly buying none.
            None if name in candidates and name not in opened else bought.get(name),
            sources.get(name),
        )
        for name in dict.fromkeys([*elements, *(answer.open or ()), *bought, *sources])
        if name in decided
    ]
    table = pd.DataFrame(rows, columns=["element", "type", "open", "capacity", "source"])
    return table if sources else table.drop(columns="source")


def _write_summary(sheet: Any, rows: Iterable[SummaryRow]) -> None:
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    for letter, width in zip("ABC", _SUMMARY_WIDTHS, strict=True):
        sheet.column_dimensions[letter].width = width
    number, previous = 0, None
    for row in rows:
        if previous and (row.style == "heading" or (row.style == "figure" and previous != "figure")):
            sheet.append([])
            number += 1
        number, previous = number + 1, row.style
        cells = [make_cell(sheet, row.text)]
        if row.style == "figure":
            value = _cell_value(plain(row.value))
            cells += [make_cell(sheet, value, _PERCENT if row.is_share else _number_format([value]))]
            cells += [make_cell(sheet, row.remark or None)]
            cells[1].font, cells[1].alignment = _font(bold=True), Alignment(horizontal="right")
            cells[2].font, cells[2].alignment = _font(color="666666"), Alignment(horizontal="left", indent=1)
        else:
            # Excel does not fit the height of merged cells by itself.
            font = _FONTS.get(row.style, _font())
            size = font.size or 11
            lines = 1 + int(len(row.text) * size / 11) // sum(_SUMMARY_WIDTHS)
            sheet.row_dimensions[number].height = min(lines * size * 1.4 + 2, 400)
            sheet.merged_cells.add(f"A{number}:C{number}")
            cells[0].font, cells[0].alignment = font, Alignment(wrap_text=True, vertical="top")
        sheet.append(cells)


def _write_table(sheet: Any, table: pd.DataFrame) -> bytes:
    """Lays out the sheet and writes its header. Returns the other rows."""
    names = [str(name) for name in table.columns]
    columns = [[_cell_value(value) for value in plain_column(values)] for _, values in table.items()]
    formats = [_column_format(name, values) for name, values in zip(names, columns, strict=True)]
    for position, (name, values) in enumerate(zip(names, columns, strict=True), 1):
        widest = max((len(f"{v:,.2f}" if isinstance(v, float) else str(v)) for v in set(values)), default=0)
        sheet.column_dimensions[get_column_letter(position)].width = min(max(len(name) + 3, widest, 8) + 2, 70)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(names))}{len(table) + 1}"
    header = [make_cell(sheet, _cell_value(name)) for name in names]
    look = _font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor=_NAVY)
    for cell in header:
        cell.font, cell.fill = look
    sheet.append(header)
    return rows_xml(sheet, columns, formats)


def _column_format(name: str, values: Sequence[Any]) -> str:
    if name == "coefficient" or any(isinstance(value, str) for value in values):
        return "General"  # These hold numbers of unlike sizes.
    return _PERCENT if is_share(name) else _number_format(set(values))


def _number_format(values: Iterable[Any]) -> str:
    numbers = [abs(value) for value in values if isinstance(value, int | float) and value]
    if all(abs(number - round(number)) < 1e-9 * number for number in numbers):
        return "#,##0"
    largest = max(numbers)
    return "#,##0.00" if largest >= 1 else "0.0000" if largest >= 0.01 else "0.00E+00"


def _cell_value(value: Any) -> str | float | None:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict) else value
