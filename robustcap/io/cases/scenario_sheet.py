"""The table of scenarios, which never keeps a case from opening.

Planners had sheets of that name before it was read, so one counts only if it has both columns.
"""

from collections.abc import Iterator
from contextlib import suppress

from robustcap.case.model import ScenarioFault
from robustcap.case.names import keyword, quote
from robustcap.case.rows import Findings, Row
from robustcap.case.schema import SCENARIOS
from robustcap.case.unread import is_remark
from robustcap.errors import InputError, Problem
from robustcap.io.sheets.grid import Grid, Sheets
from robustcap.io.tables.headers import HEADER_SEARCH_ROWS, has_columns, locate_header
from robustcap.io.tables.leftovers import is_comment
from robustcap.io.tables.table_reader import read_table


def is_called_scenarios(sheet: str) -> bool:
    return keyword(sheet) in (SCENARIOS.name, *SCENARIOS.synonyms) and not is_remark(sheet)


def scenario_sheet(sheets: Sheets) -> str | None:
    for name in sorted(filter(is_called_scenarios, sheets), key=lambda name: keyword(name) != SCENARIOS.name):
        with suppress(InputError):
            if has_columns(sheets[name](HEADER_SEARCH_ROWS), SCENARIOS):
                return name
    return None


def read_scenario_rows(grid: Grid, findings: Findings) -> list[Row]:
    own = Findings()
    rows = read_table(grid, SCENARIOS, own) or []
    faults = {problem.row: problem for problem in _cut_changes(grid, rows)}
    errors = [*faults.values(), *(error for error in own.errors if error.column or error.row not in faults)]
    findings.warnings += [ScenarioFault(**vars(error)) for error in errors]
    findings.warnings += [warning for warning in own.warnings if warning.row not in faults]
    return rows


def _cut_changes(grid: Grid, rows: list[Row]) -> Iterator[Problem]:
    """Without quotes, `close = A, B` in a comma-separated file would close A alone."""
    if grid.delimiter != "," or not rows or not (header := locate_header(grid, SCENARIOS)):
        return
    top, after = header[0], header[1]["change"][0] + 1
    for row in rows if grid.cell(top, after) is None else ():
        if (rest := grid.cell((row.number or 0) - 1, after)) is not None and not is_comment(rest):
            message = f"A comma cuts {quote(str(rest).strip())} off this change. Put quotes around the whole change."
            yield row.problem("change", message)
