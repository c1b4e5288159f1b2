"""The filled cells and sheets that a reader passed over, each with its likely remedy."""

import re
from collections.abc import Callable, Collection, Container, Iterable, Mapping

from robustcap.case.names import keyword, quote, tidy
from robustcap.case.rows import Findings
from robustcap.case.schema import Schema
from robustcap.case.unread import is_remark, unread
from robustcap.errors import InputError, Problem
from robustcap.io.sheets.cells import moment_text
from robustcap.io.sheets.grid import Cell, Grid, Sheets, column_letter
from robustcap.io.tables.headers import HEADER_SEARCH_ROWS, resembles
from robustcap.io.tables.scales import mentions_scale

ABOVE_THE_TABLE = "Above the header."
TOTAL = "Taken for a total."
TO_ITSELF = "From a place to itself."

_REMEDIES = (
    ("arcs", r"product|sku|item|commodity", "Costs and limits by product go in arc_products."),
    ("arcs", r"distance|dist|miles?|km", "If the cost is per km or mile, multiply it by this."),
    ("arcs nodes", r"candidate|included?|active|enabled?|open|closed|used?", "Use status: open, candidate or closed."),
    ("arcs nodes", r"min|minimum", "A case has no minimum loads."),
    ("arcs nodes", r"(?:existing|current|owned) capacity", "With a capacity_cost, all capacity is bought."),
    ("nodes", r"demand|forecast", "It belongs in the table demand."),
    ("demand supply", r"\+/?-|±|spread|deviation|uncertainty|range", "Give min and max, such as 80% and 120%."),
    ("demand supply", r"periods?|years?|months?|weeks?|(?:19|20)\d\d", "A case is one period, with one nominal."),
)  # fmt: skip


def report_rows(grid: Grid, rows: Mapping[int, str], findings: Findings) -> None:
    """Rows that were skipped, by position, each with the reason."""
    for i, reason in rows.items():
        j, first = next((j, cell) for j, cell in enumerate(grid.rows[i]) if cell is not None)
        if isinstance(first, str) and " " in first and mentions_scale(first):
            reason = "A scale counts only in a column's heading."
        if not is_comment(first):
            findings.warnings.append(unread("row", str(i + 1), grid.problem(reason, i, j)))


def report_columns(
    grid: Grid, top: int, rows: Iterable[int], read: Container[int], remedy: Callable[[str], str], findings: Findings
) -> None:
    """The columns, other than those `read`, that hold something in these rows. Their headings are in row `top`."""
    filled: dict[int, list[int]] = {}
    for i in rows:
        for j, cell in enumerate(grid.rows[i]):
            if cell is not None and j not in read and not is_comment(cell):
                filled.setdefault(j, []).append(i)
    for j, (first, *others) in sorted(filled.items()):
        if (heading := grid.cell(top, j)) is None:
            place = grid.problem("No heading.", first, j)
            if place.cell and not others:
                findings.warnings.append(unread("cell", place.cell, place))
            else:
                findings.warnings.append(unread("column", column_letter(j) if grid.addressed else str(j + 1), place))
        elif not is_remark(heading):
            name = tidy(moment_text(heading)).removesuffix(".0")
            findings.warnings.append(unread("column", quote(name), grid.problem(remedy(name), top, j, name)))


def column_remedy(schema: Schema, present: Collection[str], heading: str) -> str:
    text = heading.casefold().replace("_", " ")
    for tables, pattern, remedy in _REMEDIES:
        if schema.name in tables.split() and re.search(rf"(?<!\w)(?:{pattern})(?!\w)", text):
            return remedy
    absent = [column for column in schema.columns if column.name not in present]
    words = set(re.findall(r"\w+", text))
    worded = (c.name for c in absent if any(words >= set(name.split("_")) for name in (c.name, *c.synonyms)))
    if meant := resembles(heading, (column.name for column in absent)) or next(worded, None):
        return f"Did you mean {meant}?"
    if twin := next((c.name for c in schema.columns if keyword(heading) in map(keyword, (c.name, *c.synonyms))), None):
        return f"Another column gives {twin}."
    return ""


def report_sheets(sheets: Sheets, remedy: Callable[[Grid], str | None], findings: Findings) -> None:
    """Those that hold anything, unless `remedy` gives None. Only the top of each is read, as one may be a history."""
    for name, read in sheets.items():
        if is_remark(name, sheet=True):
            continue
        try:
            grid = read(HEADER_SEARCH_ROWS)
        except InputError:
            advice: str | None = ""
        else:
            advice = remedy(grid) if any(grid.rows) else None
        if advice is not None:
            findings.warnings.append(unread("sheet", quote(name), Problem(advice, name)))


def is_comment(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith("# ")
