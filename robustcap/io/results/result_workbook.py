"""A result as a workbook: a summary, the editable plan, and a sheet for each table."""

import datetime as dt
import os
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.packaging.core import DocumentProperties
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
from robustcap.io.results.cells import cell_value, column_format, header_cells
from robustcap.io.results.result_json import plain_column
from robustcap.io.results.result_tables import result_figures, result_tables
from robustcap.io.results.summary_sheet import SummaryRow, write_summary
from robustcap.io.sheets.bulk_rows import rows_xml, save_with_rows
from robustcap.io.sheets.sources import open_sheets
from robustcap.results import RESULT_FORMAT, Answer, Result

MAX_ROWS, MAX_COLUMNS = 1_048_575, 16_384
"""What a sheet holds below its header."""

_AUTHOR = "robustcap"
_OF_TODAY = ("flows", "markets", "causes", "breakdown", "sites", "service")
"""The tables of today's network that get a sheet. JSON has them all."""


def holds_case(path: str | os.PathLike[str]) -> bool:
    """Whether a file is a workbook with a table of nodes, which no result has."""
    with suppress(InputError), open_sheets(path) as sheets:
        # A case may call its nodes "sites", as a result calls the table that follows its breakdown.
        own = {"sites"} if {"summary", "breakdown"} <= sheets.keys() else set()
        return bool(match_sheets({n: read for n, read in sheets.items() if n not in own}, [NODES], Findings()))
    return False


def is_untouched_result(path: Path) -> bool:
    """Whether `write_workbook` wrote this file, and no other program has saved it since."""
    # Another program's file may fail in the zip or XML library with almost any type of error.
    with suppress(Exception), zipfile.ZipFile(path) as archive:
        tree: Any = fromstring(archive.read(ARC_CORE))
        properties: Any = DocumentProperties.from_tree(tree)
        return properties.creator == _AUTHOR and properties.created == properties.modified
    return False


def write_workbook(result: Result, path: Path, summary: Sequence[SummaryRow], demands: Mapping[str, str]) -> None:
    """`demands` has the one that a sheet describes. It goes in a last column, so that the header stays in row 1."""
    tables = sheets_of(result)
    tables |= {name: tables[name].assign(at=demand) for name, demand in demands.items()}
    for name, table in tables.items():
        if len(table) > MAX_ROWS or len(table.columns) > MAX_COLUMNS:
            raise InputError(f"The table {name} is too large for a workbook. Write the result as .json instead.")
    book = Workbook(write_only=True)
    write_summary(book.create_sheet("summary"), summary)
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


def sheets_of(result: Result) -> dict[str, pd.DataFrame]:
    """All but the summary."""
    tables = result_tables(result)
    tables = {name: t for name, t in tables.items() if not name.startswith("today") or name.endswith(_OF_TODAY)}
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


def _write_table(sheet: Any, table: pd.DataFrame) -> bytes:
    """Lays out the sheet and writes its header. Returns the other rows."""
    names = [str(name) for name in table.columns]
    columns = [[cell_value(value) for value in plain_column(values)] for _, values in table.items()]
    formats = [column_format(name, values) for name, values in zip(names, columns, strict=True)]
    for position, (name, values) in enumerate(zip(names, columns, strict=True), 1):
        widest = max((len(f"{v:,.2f}" if isinstance(v, float) else str(v)) for v in set(values)), default=0)
        sheet.column_dimensions[get_column_letter(position)].width = min(max(len(name) + 3, widest, 8) + 2, 70)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(names))}{len(table) + 1}"
    sheet.append(header_cells(sheet, names))
    return rows_xml(sheet, columns, formats)
