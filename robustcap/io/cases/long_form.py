"""A case's sheets with their shorthand written out: a row for each lane, product, period and member of a group."""

from collections.abc import Sequence

from openpyxl.utils import column_index_from_string

from robustcap.case.model import Case
from robustcap.case.names import first_few
from robustcap.case.rows import Row
from robustcap.case.schema import SCHEMAS
from robustcap.case.tabulate import header_of, records_of
from robustcap.io.cases.conversion import PortableCase
from robustcap.io.cases.cost_matrix import ARC_COSTS
from robustcap.io.cases.sheet_edits import EditedSheet
from robustcap.io.sheets.grid import Cell, Grid
from robustcap.io.tables.headers import Spellings, locate_header

Cells = dict[str, list[list[Cell]]]

_NODE_COLUMNS = ("node", "from", "to", "market", "supplier")


def expanded_sheets(source: PortableCase, case: Case) -> tuple[Cells, list[str]]:
    """Every sheet, and notes on what could not be kept. Tables without shorthand stay as they are."""
    cells = source.copied_cells()
    notes: list[str] = []
    if case.format == 1:
        return cells, notes
    nodes = EditedSheet(SCHEMAS["nodes"], cells[source.sheets["nodes"]])
    for node, row in zip(case.nodes, source.rows["nodes"], strict=True):
        if row["place"] and row["lat"] is None and row.number:
            nodes.put(row.number, {"lat": node.lat, "lon": node.lon})
    short = {table for table, rows in source.rows.items() if table != "nodes" and _has_shorthand(rows, case)}
    short |= {"demand"} if any(demand.spread is not None for demand in case.demands) else set()
    short |= {t for t in ("demand", "supply") if case.periods and not all(r["period"] for r in source.rows.get(t, ()))}
    # A product's cost on an arc may come from both tables, and is written in one.
    short |= {"arcs", "arc_products"} & source.sheets.keys() if short & {"arcs", "arc_products"} else set()
    for table in filter(short.__contains__, SCHEMAS):
        notes += write_long(source, case, table, cells)
    if "arcs" in short and ARC_COSTS.name in source.sheets:
        del cells[source.sheets[ARC_COSTS.name]]
        notes.append(f"{source.sheets[ARC_COSTS.name]} was not copied: its costs are now in {source.sheets['arcs']}.")
    if case.scenarios and short & {"demand", "supply"}:
        notes.append(
            "The scenarios were copied as they stand. No spread or scale is left for them to change, and a new nominal "
            "no longer moves its range."
        )
    return cells, notes


def write_long(source: PortableCase, case: Case, table: str, cells: Cells) -> list[str]:
    """Replace a table's sheet by what the case holds. Each row keeps the unread cells of the row it came from."""
    name, schema, rows = source.sheets[table], SCHEMAS[table], source.rows.get(table, [])
    old, records = Grid(name, source.cells[name]), records_of(case, table)
    top = (locate_header(old, schema) or (-1,))[0]
    read = {column_index_from_string(letter) - 1 for row in rows for letter in row.letters.values()}
    filled = {j for _, line in old.filled(max(top, 0)) for j, cell in enumerate(line) if cell is not None}
    own = sorted(filled - read) if rows and top >= 0 else []
    header = header_of(schema, [record for _, record in records])
    # With the column that outranked it gone, a second heading for the same thing would be read.
    headings = [old.cell(top, j) for j in own]
    headings = [f"# old {text}" if Spellings(schema).claims([text]) else text for text in headings]
    cells[name], used = [[*header, *headings]], {top + 1}
    for keys, record in records:
        places = (case.places[key] for key in keys if key in case.places)
        number = next((place.number for place in places if rows and place.table == rows[0].table), None)
        used.add(number or 0)
        cells[name].append([*map(record.get, header), *(old.cell(number - 1, j) if number else None for j in own)])
    left = [str(i + 1) for i, _ in old.filled() if i + 1 not in used]
    notes = _without_scales(source, cells) if table == "demand" else []
    if left:
        rest = first_few(left, 20)
        notes.append(f"In {name}, these rows give the case no row of their own, and were not copied: {rest}.")
    return notes


def _without_scales(source: PortableCase, cells: Cells) -> list[str]:
    """Once each row of demand has its period, a scale would have no effect."""
    if not (rows := [row for row in source.rows.get("periods", ()) if row["scale"] not in (None, 1)]):
        return []
    sheet = EditedSheet(SCHEMAS["periods"], cells[source.sheets["periods"]])
    for row in rows:
        sheet.put(row.number or 0, {"scale": None})
    return [f"The scales in {source.sheets['periods']} were cleared: they are now in {source.sheets['demand']}."]


def _has_shorthand(rows: Sequence[Row], case: Case) -> bool:
    return any(
        row.derived
        or row.given("spread", "distance_cost", "max_distance")
        or any(row[column] and row[column] not in case.elements for column in _NODE_COLUMNS)
        for row in rows
    )
