"""The filled cells and sheets that a reader passed over, each with its likely remedy."""

import re
from collections.abc import Callable, Collection, Container, Iterable, Mapping

from robustcap.case.names import keyword, quote, tidy
from robustcap.case.rows import Findings
from robustcap.case.schema import SWITCH, WOULD_READ, Schema
from robustcap.case.unread import is_remark, unread
from robustcap.errors import InputError, Problem
from robustcap.io.sheets.cells import moment_text
from robustcap.io.sheets.grid import Cell, Grid, Sheets, column_letter
from robustcap.io.tables.headers import HEADER_SEARCH_ROWS, Spellings, resembles
from robustcap.io.tables.scales import mentions_scale

ABOVE_THE_TABLE = "Above the header."
TOTAL = "Taken for a total."
TO_ITSELF = "From a place to itself."
_USE_STATUS = "Use status: open, candidate or closed."

_REMEDIES = (
    ("arcs", r"products?|skus?|items?", "Name one in the column product, or in arc_products.", 2),
    ("arcs", r"distance|dist|miles?|km", "Use the columns distance and distance_cost.", 2),
    ("arcs nodes", r"candidate|included?|active|enabled?|open|closed|used?", _USE_STATUS, 1),
    ("arcs nodes", r"min|minimum", "A minimum load goes in limits, as in load_A >= 500 open_A.", 2),
    ("arcs nodes", r"(?:existing|current|owned) capacity", "Use the column owned_capacity.", 2),
    ("nodes", r"demand|forecast", "It belongs in the table demand.", 1),
    ("nodes", r"city|town|address", "The column place gives lat and lon from a town.", 2),
    ("nodes", r"regions?|zones?|territory", "The column groups names sets of nodes.", 2),
    ("demand supply", r"\+/?-|±|spread|deviation|uncertainty|range", "Give min and max, or a spread such as 20%.", 2),
    ("demand supply", r"periods?|years?|months?|weeks?", "Use the column period, with the table periods.", 2),
    ("demand", r"(?:19|20)\d\d", "Those of the table periods may head columns, in place of nominal.", 2),
    ("supply", r"(?:19|20)\d\d", "Give each period a row, and name it in the column period.", 2),
)  # fmt: skip
"""The tables, the words in a heading, the remedy, and the format that it takes."""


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
    if Spellings(Schema(schema.name, schema.later)).claims([heading]):
        return WOULD_READ
    for tables, pattern, remedy, format in _REMEDIES:
        if schema.name in tables.split() and re.search(rf"(?<!\w)(?:{pattern})(?!\w)", text):
            return f"{remedy} That takes format {format}: {SWITCH}." if format > 1 and schema.later else remedy
    absent = [column for column in schema.columns if column.name not in present]
    words = set(re.findall(r"\w+", text))
    worded = (c.name for c in absent if any(words >= set(name.split("_")) for name in (c.name, *c.synonyms)))
    if meant := resembles(heading, (column.name for column in absent)) or next(worded, None):
        return f"Did you mean {meant}?"
    if twin := next((c.name for c in schema.columns if keyword(heading) in map(keyword, (c.name, *c.synonyms))), None):
        return f"Another column gives {twin}."
    if schema.name == "demand" and not {"nominal", "product", "min", "max"} & set(present) and schema.later:
        return f"If it is a product, {SWITCH}."
    return ""


def report_sheets(sheets: Sheets, remedy: Callable[[Grid], str | None], findings: Findings) -> None:
    """Those that hold anything, unless `remedy` gives None. Only the top of each is read, as one may be a history."""
    for name, read in sheets.items():
        if is_remark(name, sheet=True):
            continue
        try:
            grid = read(HEADER_SEARCH_ROWS)
        except InputError:
            advice: str | None = "It cannot be read as a table."
        else:
            advice = remedy(grid) if any(grid.rows) else None
        if advice is not None:
            findings.warnings.append(unread("sheet", quote(name), Problem(advice, name)))


def is_comment(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith("# ")
