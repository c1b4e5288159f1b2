"""The template for a new case: every table and column, with notes, drop-down lists and a small network to replace."""

from pathlib import Path

from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from robustcap.case.building.settings import DISTANCE_UNITS
from robustcap.case.model import CASE_FORMAT
from robustcap.case.schema import SCHEMAS, Column
from robustcap.io.cases.case_files import is_workbook_target, write_tables
from robustcap.io.sheets.grid import Cell, Percent, column_letter
from robustcap.io.sheets.table_writer import make_workbook, save_workbook

_GUIDE = (
    "How to fill in this case",
    "Replace the example rows in nodes, arcs, demand and constraints with your own network.",
    "In any table, a kind (warehouse) or a group from nodes may stand for each of its members.",
    "Give nodes a place (Lyon, France), and arcs a distance_cost, to price lanes by distance.",
    "To plan ahead, list periods: sum(dem_*) then covers them all, and sum(dem_*_2028) one.",
    "drivers move many demands together. To plan for a failure, give a node or an arc an outage.",
    "To compare what-ifs, list their changes in scenarios, and run: robustcap scenarios CASE",
    "The other tables are optional. Their example rows start with '# ', which marks a row to ignore.",
    "A blank cost is 0, and a blank capacity is no limit. In a workbook, each heading has a note.",
    "Columns and sheets of your own are named as unread, unless they are called notes or start with #.",
    "Then run: robustcap check CASE, and: robustcap solve CASE --out report.html",
)
_EXAMPLES: dict[str, list[dict[str, Cell]]] = {
    "nodes": [
        {"node": "Factory", "kind": "supplier", "unit_cost": 20},
        {"node": "Depot", "kind": "warehouse", "capacity": 220, "unit_cost": 1},
        {"node": "Annex", "kind": "warehouse", "capacity": 150, "fixed_cost": 400, "status": "candidate"},
        {"node": "North", "kind": "market"},
        {"node": "South", "kind": "market"},
    ],
    "arcs": [
        {"from": "Factory", "to": "Depot", "unit_cost": 3},
        {"from": "Factory", "to": "Annex", "unit_cost": 5},
        {"from": "Depot", "to": "North", "unit_cost": 2},
        {"from": "Depot", "to": "South", "unit_cost": 4},
        {"from": "Annex", "to": "South", "unit_cost": 2},
    ],
    "demand": [
        {"market": "North", "nominal": 100, "min": 70, "max": 150, "shortage_cost": 60},
        {"market": "South", "nominal": 110, "min": 80, "max": 160, "shortage_cost": 60},
    ],
    "constraints": [{"constraint": "180 <= sum(dem_*) <= 270", "name": "total demand"}],
    "supply": [{"supplier": "# Factory", "min": 250, "max": 400, "unit_cost": 2}],
    "products": [{"product": "# boxes", "weight": 0.5}],
    "arc_products": [{"from": "# Depot", "to": "North", "product": "boxes", "unit_cost": 1}],
    "breakpoints": [{"node": "# Depot", "start": 180, "unit_cost": 3, "pricing": "incremental"}],
    "recipes": [{"product": "# boxes", "input": "cardboard", "quantity": 2}],
    "production": [{"node": "# Factory", "product": "boxes", "unit_cost": 4, "capacity": 500}],
    "sizes": [
        {"node": "# Annex", "capacity": 100, "fixed_cost": 250},
        {"node": "# Annex", "capacity": 150, "fixed_cost": 320},
    ],
    "limits": [{"limit": "# load_Annex >= 40 open_Annex", "name": "least load"}],
    "rules": [{"rule": "# open_Depot + open_Annex <= 2", "name": "two warehouses at most"}],
    "drivers": [{"driver": "# economy", "min": Percent(-0.1), "max": Percent(0.2), "moves": "dem_*"}],
    "periods": [{"period": "# 2027", "weight": 1, "scale": 1}, {"period": "# 2028", "weight": 0.9, "scale": 1.1}],
    "scenarios": [
        {"scenario": "# Growth", "change": "demand = +20%"},
        {"scenario": "# Growth", "change": "capacity of Depot = 260"},
        {"scenario": "# No annex", "change": "close = Annex"},
    ],
    "settings": [
        {"setting": "format", "value": CASE_FORMAT},
        {"setting": "title", "value": "My network"},
        {"setting": "currency"},
        {"setting": "unit"},
        {"setting": "period_length"},
        {"setting": "spread"},
        {"setting": "distance_unit", "value": "km"},
        {"setting": "circuity"},
    ],
}
_SETTING_NOTES = {
    "period_length": "What the figures are for, such as year. It is only a label.",
    "spread": "Such as 20%: how far from nominal a demand may lie, where its row does not say.",
    "distance_unit": "km or mi.",
    "circuity": "Roads over the great circle, such as 1.2. Blank is 1.",
}
_NODE_COLUMNS = ("from", "to", "market", "supplier")
_LIST_ROWS = 5000


def write_template(path: Path) -> None:
    """As a workbook (.xlsx), or as a folder of CSV files, which has no notes on the headings and no lists."""
    tables = template_tables()
    if not is_workbook_target(path):
        write_tables(tables, path)
        return
    workbook = make_workbook(tables)
    for name, schema in SCHEMAS.items():
        sheet = workbook[name]
        sheet.sheet_properties.tabColor = "2F5D8A" if schema.required else "BFBFBF"
        for position, column in enumerate(schema.columns):
            _annotate(sheet, column_letter(position), column)
        for row in sheet.iter_rows(min_row=2):
            for cell in row if str(row[0].value).startswith("# ") else ():
                cell.font = Font(italic=True, color="808080")
    _annotate_settings(workbook["settings"])
    save_workbook(workbook, path)


def template_tables() -> dict[str, list[list[Cell]]]:
    tables: dict[str, list[list[Cell]]] = {"guide": [[line] for line in _GUIDE]}
    for name, records in _EXAMPLES.items():
        columns = [column.name for column in SCHEMAS[name].columns]
        tables[name] = [list(columns), *([record.get(column) for column in columns] for record in records)]
    return tables


def _annotate_settings(sheet: Worksheet) -> None:
    for name, value in sheet.iter_rows(min_row=2):
        if note := _SETTING_NOTES.get(str(name.value)):
            name.comment = Comment(note, "robustcap", height=110, width=280)
        if name.value == "distance_unit":
            validation = DataValidation(type="list", formula1=f'"{",".join(DISTANCE_UNITS)}"', allow_blank=True)
            validation.add(value.coordinate)
            sheet.add_data_validation(validation)


def _annotate(sheet: Worksheet, letter: str, column: Column) -> None:
    note = f"{'Required' if column.required else 'Optional'}. {column.note}"
    sheet[f"{letter}1"].comment = Comment(note, "robustcap", height=110, width=280)
    layout = sheet.column_dimensions[letter]
    layout.width = max(layout.width, 50 if column.type == "expression" else 14)
    if column.type in ("name", "period", "expression"):
        # As text, 001 keeps its zeros, MAR1 is no date and -a + b <= 5 is no formula.
        layout.number_format = "@"
        for cell in sheet[letter]:
            cell.number_format = "@"
    if column.type == "share":
        layout.number_format = "0%"
    if column.keywords:
        choices = f'"{",".join(column.keywords)}"'
    elif column.name in _NODE_COLUMNS or (column.name == "node" and sheet.title != "nodes"):
        choices = f"nodes!$A$2:$A${_LIST_ROWS}"
    else:
        return
    # A group may be typed here, or a node before it is added to nodes, so only keywords are enforced.
    validation = DataValidation(type="list", formula1=choices, allow_blank=True, showErrorMessage=bool(column.keywords))
    validation.add(f"{letter}2:{letter}{_LIST_ROWS}")
    sheet.add_data_validation(validation)
