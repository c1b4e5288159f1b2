"""Which sheet is which table of a case, and its rows."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import partial

from robustcap.case.building.settings import Settings, read_settings
from robustcap.case.names import keyword, quote
from robustcap.case.rows import Findings, Row
from robustcap.case.schema import SCENARIOS, SCHEMAS, SETTINGS, WOULD_READ, Schema, schemas
from robustcap.case.unread import guessed_encoding, is_remark
from robustcap.errors import InputError, Problem
from robustcap.io.cases.cost_matrix import ARC_COSTS, Kinds, read_matrix
from robustcap.io.cases.scenario_sheet import is_called_scenarios, read_scenario_rows, scenario_sheet
from robustcap.io.cases.wide_demand import wide_columns
from robustcap.io.sheets.grid import Grid, Sheets
from robustcap.io.tables.headers import has_columns, locate_header, resembles
from robustcap.io.tables.leftovers import report_sheets
from robustcap.io.tables.scales import Units
from robustcap.io.tables.table_reader import read_table

CASE_TABLES = {**SCHEMAS, ARC_COSTS.name: ARC_COSTS}

# Products come after the tables that mention them, so that one called Total is known to be a name.
_ORDER = sorted(CASE_TABLES, key=lambda name: (name != "settings", name == "products"))


def case_tables(format: int) -> dict[str, Schema]:
    return {**schemas(format), ARC_COSTS.name: ARC_COSTS}


def settings_of(sheets: Sheets) -> Settings:
    """A first look, since the format says how to read the rest. Raises InputError only for a format that is unknown."""
    return read_settings(_first_look(sheets, SETTINGS.in_format(1)), Findings())


def _first_look(sheets: Sheets, schema: Schema) -> list[Row]:
    """A table's rows. What is wrong with it is reported when its turn comes."""
    with suppress(InputError):
        for name in match_sheets(sheets, [schema], Findings()).values():
            return read_table(sheets[name](), schema, Findings()) or []
    return []


def read_case_tables(sheets: Sheets, findings: Findings) -> dict[str, list[Row]]:
    """The rows of each table that is there and has a usable header."""
    settings = settings_of(sheets)
    known_tables = case_tables(settings.format)
    chosen = table_sheets(sheets, settings.format, findings)
    others = {name: read for name, read in sheets.items() if name not in chosen.values()}
    named = _report_absent(others, chosen, findings)
    tables: dict[str, list[Row]] = {}
    names: set[str] = set()
    units, guessed = Units(settings.currency, settings.unit, settings.distance_unit * (settings.format > 1)), {}
    for name in filter(chosen.__contains__, _ORDER):
        schema, known = known_tables[name], len(findings.errors)
        try:
            grid = sheets[chosen[name]]()
        except InputError as error:
            findings.errors.extend(error.problems)
            continue
        guessed[grid.name] = grid.guessed
        if name == "demand" and settings.format > 1:
            products, periods = (
                {row[column] for row in _first_look(sheets, known_tables[f"{column}s"]) if row[column]}
                for column in ("product", "period")
            )
            across = partial(wide_columns, products, periods, schema, findings)
            rows = read_table(grid, schema, findings, names, units, across)
        else:
            rows = _read(grid, schema, tables.get("nodes"), names, units, findings)
        if rows is None:
            continue
        tables[name] = rows
        if not rows and _is_needed(schema, chosen) and len(findings.errors) == known:
            findings.errors.append(Problem("The table has no rows, and a case needs at least one.", grid.name))
        elif not any(grid.rows):
            findings.warnings.append(Problem("The table is empty: it does not even have a header.", grid.name))
        names.update(row[column] for row in rows for column in ("node", "arc", "product") if row[column])
    findings.warnings += guessed_encoding(guessed)
    unused = {name: read for name, read in others.items() if name not in named}
    report_sheets(unused, partial(_sheet_remedy, settings.format, chosen, _kinds(tables.get("nodes"))), findings)
    return tables


def table_sheets(sheets: Sheets, format: int, findings: Findings) -> dict[str, str]:
    """The sheet for each table that a case of this format has."""
    chosen = match_sheets(sheets, (s for s in case_tables(format).values() if s.name != SCENARIOS.name), findings)
    return chosen | ({SCENARIOS.name: sheet} if (sheet := scenario_sheet(sheets)) else {})


def match_sheets(sheets: Collection[str], schemas: Iterable[Schema], findings: Findings) -> dict[str, str]:
    """The sheet for each table that has one. A table's own name wins over its synonyms, and those over one with #."""
    chosen = {}
    for schema in schemas:
        own = [sheet for sheet in sheets if keyword(sheet) == keyword(schema.name)]
        others = [sheet for sheet in sheets if keyword(sheet) in map(keyword, schema.synonyms)]
        meant = [sheet for sheet in own if not is_remark(sheet)] or [sheet for sheet in others if not is_remark(sheet)]
        if found := meant or own or others:
            chosen[schema.name] = found[0]
        if found and not meant:
            message = f'This is read as the table {schema.name}. To leave it out, call it "# old {schema.name}".'
            findings.warnings.append(Problem(message, found[0]))
        if len(found) > 1:
            message = f"{' and '.join(map(quote, found))} both mean the table {schema.name}. Rename one of them."
            findings.errors.append(Problem(message, found[1]))
    return chosen


def _read(
    grid: Grid, schema: Schema, nodes: list[Row] | None, names: set[str], units: Units, findings: Findings
) -> list[Row] | None:
    if schema.name == SCENARIOS.name:
        return read_scenario_rows(grid, findings)
    if (
        schema.name in ("arcs", ARC_COSTS.name)
        and (rows := read_matrix(grid, _kinds(nodes), units, findings)) is not None
    ):
        return rows
    if schema is not ARC_COSTS:
        rows = read_table(grid, schema, findings, names, units)
        if rows and any(row["distance"] for row in rows):
            _refuse_rate(grid, schema, rows, findings)
        return rows
    if nodes and any(grid.rows):
        message = "This is not a matrix of costs, with nodes down the side and along the top. Correct or rename it."
        findings.errors.append(Problem(message, grid.name))
    return None


def _refuse_rate(grid: Grid, schema: Schema, rows: list[Row], findings: Findings) -> None:
    """Beside a distance, a rate is as often for each km as for the whole way."""
    top, claims = locate_header(grid, schema) or (0, {})
    if "distance_cost" not in claims and any(row["unit_cost"] for row in rows):
        j = claims["unit_cost"][0]
        if "rate" in keyword(heading := str(grid.cell(top, j))):
            advice = "Call it distance_cost if it is per unit of distance, or unit_cost if it is for the whole lane."
            findings.errors.append(grid.problem(f"Beside distance, {quote(heading)} is unclear. {advice}", top, j))


def _kinds(nodes: list[Row] | None) -> Kinds:
    return {row["node"]: row["kind"] for row in nodes or () if row["node"]}


def _is_needed(schema: Schema, chosen: Collection[str]) -> bool:
    return schema.required and not (schema.name == "arcs" and ARC_COSTS.name in chosen)


def _report_absent(others: Sheets, chosen: Collection[str], findings: Findings) -> set[str]:
    """Returns the sheets that the errors name."""
    absent = [name for name in CASE_TABLES if name not in chosen]
    named = set()
    for name in (name for name in absent if _is_needed(CASE_TABLES[name], chosen)):
        close = [sheet for sheet in others if resembles(sheet, absent) == name][:1]
        hint = f"Is it {quote(close[0])}? Then rename it." if close else f"Add a sheet or CSV file named {name}."
        findings.errors.append(Problem(f"The table {name} is missing. {hint}", name))
        named.update(close)
    return named


def _sheet_remedy(format: int, chosen: dict[str, str], kinds: Kinds, grid: Grid) -> str:
    """Which table a sheet may be meant for, going by its name and then by what it holds."""
    if match_sheets([grid.name], (schema for schema in SCHEMAS.values() if schema.since > format), Findings()):
        return WOULD_READ
    if is_called_scenarios(grid.name) and SCENARIOS.name not in chosen:
        return "For named scenarios, give it the columns scenario and change."
    if meant := resembles(grid.name, (name for name in case_tables(format) if name not in chosen)):
        return f"Did you mean {meant}?"
    if any(not row.damaged for row in read_matrix(grid, kinds, Units(), Findings()) or ()):
        remedy = f"move it to {chosen[ARC_COSTS.name]}" if ARC_COSTS.name in chosen else f"rename it {ARC_COSTS.name}"
        return f"If it holds the unit costs of arcs, {remedy}."
    fits = {
        name: len(found[1])
        for name, s in schemas(format).items()
        if has_columns(grid, s) and (found := locate_header(grid, s))
    }
    meant = max(fits, key=fits.__getitem__, default="")
    if fits.get(meant, 0) < 2 and meant not in ("constraints", "rules"):
        return ""
    return f"If it should count, move its rows to {chosen[meant]}." if meant in chosen else f"Did you mean {meant}?"
