"""How a result's values and tables look in a workbook."""

import json
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from openpyxl.cell.cell import Cell
from openpyxl.styles import Font, PatternFill

from robustcap.io.results.result_tables import is_share
from robustcap.io.sheets.bulk_rows import make_cell

NAVY = "1F3A5F"
PERCENT = "0.00%"
font = partial(Font, name="Calibri", size=11)


def header_cells(sheet: Any, names: Iterable[str]) -> list[Cell]:
    cells = [make_cell(sheet, name) for name in names]
    look = font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor=NAVY)
    for cell in cells:
        cell.font, cell.fill = look
    return cells


def column_format(name: str, values: Sequence[Any]) -> str:
    if name == "coefficient" or any(isinstance(value, str) for value in values):
        return "General"  # These hold numbers of unlike sizes.
    return PERCENT if is_share(name) else number_format(set(values))


def number_format(values: Iterable[Any]) -> str:
    numbers = [abs(value) for value in values if isinstance(value, int | float) and value]
    if all(abs(number - round(number)) < 1e-9 * number for number in numbers):
        return "#,##0"
    largest = max(numbers)
    return "#,##0.00" if largest >= 1 else "0.0000" if largest >= 0.01 else "0.00E+00"


def cell_value(value: Any) -> str | float | None:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict) else value
