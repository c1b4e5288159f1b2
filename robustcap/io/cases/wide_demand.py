"""Demand with products across the columns: which headings are products."""

import difflib
import re
from collections.abc import Collection

from robustcap.case.names import first_few, keyword, quote, tidy
from robustcap.case.rows import Findings
from robustcap.case.schema import Schema
from robustcap.case.unread import is_remark
from robustcap.io.sheets.cells import is_number, is_total, moment_text, read_name, read_percent
from robustcap.io.sheets.grid import Cell, Grid
from robustcap.io.tables.headers import Header
from robustcap.io.tables.leftovers import is_comment
from robustcap.io.tables.scales import mentions_scale

_MONTHS = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|"
    "nov(?:ember)?|dec(?:ember)?"
)
_PERIOD = re.compile(
    rf"(?:(?:demand|forecast|nominal) )?(?:(?:fy ?)?(?:19|20)\d\d(?:\W.*|[qmw]\d+)?|(?:{_MONTHS}|q[1-4])(?:\W?\d+)?"
    r"|(?:fy|year|month|week|period|quarter) ?\d+)"
)
_ABOUT_A_MARKET = re.compile(
    r"\b(?:population|households|lat|latitude|lon|lng|longitude|zip|postcode|postal|code|id|rank|priority|region|share"
    r"|revenue|margin|growth|distance|cost|price|weight|sum|average|mean|std|deviation|service level|year|month|week)\b"
)
_UNIT = re.compile(r" ?(?:\([^()]*\)|\[[^\[\]]*\])$")
_LIST_THEM = "or list the products in the table products"


def product_columns(
    listed: Collection[str], schema: Schema, findings: Findings, grid: Grid, header: Header
) -> dict[str, int]:
    """The position of each product's column, if the table has neither a nominal nor a product column.

    With products `listed` in their own table, only those count. Otherwise each column of plain numbers does that
    does not look like something else, and a warning names them.
    """
    if "nominal" in header.positions:
        return {}
    taken = set(header.positions.values())
    body = [cells for _, cells in grid.filled(header.row + 1) if not is_comment(cells[0])]
    has_amounts = any(_has_numbers(body, header.positions[end]) for end in ("min", "max") if end in header.positions)
    is_ranged = has_amounts and not any(
        mentions_scale(str(grid.cell(header.row, header.positions[end])))
        for end in ("min", "max")
        if end in header.positions
    )
    products: dict[str, int] = {}
    for j, cell in enumerate(grid.rows[header.row]):
        if cell is None or j in taken or (is_remark(cell) and read_name(cell) not in listed):
            continue
        heading = read_name(cell) or tidy(moment_text(cell))
        name = _product_of(heading, listed)
        words, fault = name.casefold().replace("_", " "), ""
        if name not in listed:
            if not _has_numbers(body, j) or is_total(cell) or is_ranged:
                continue
            if _PERIOD.fullmatch(words):
                fault = f"is a period, and a case is one period. Keep one column and call it nominal, {_LIST_THEM}."
            elif listed or "product" in header.positions or _ABOUT_A_MARKET.search(words) or not name:
                continue
            elif column := _misspelt(name, schema):
                fault = f"could be a product, or the column {column}. Correct it, {_LIST_THEM}."
        elif "product" in header.positions:
            continue
        elif is_ranged:
            fault = "is a product, so min and max hold for several. Give them as percentages, such as 80% and 120%."
        if not fault and name in products:
            fault = f"is the second column of {quote(name)}. Keep one."
        if fault:
            findings.errors.append(grid.problem(f"{quote(heading)} {fault}", header.row, j))
            return {}
        products[name] = j
    if products and not listed:
        message = (
            f"Read as products: {first_few([quote(name) for name in products], 30)}. "
            f'If one is not, start its heading with "# ", {_LIST_THEM}.'
        )
        findings.warnings.append(grid.problem(message, header.row, min(products.values())))
    return products


def _product_of(heading: str, listed: Collection[str]) -> str:
    """As with any heading, capitals, spacing and a unit do not matter, unless they tell two products apart."""
    bare = _UNIT.sub("", heading)
    if heading in listed or bare in listed:
        return heading if heading in listed else bare
    alike = [name for name in listed if keyword(name) == keyword(bare)]
    return alike[0] if len(alike) == 1 else bare


def _has_numbers(body: list[list[Cell]], j: int) -> bool:
    return any(j < len(cells) and is_number(cells[j]) and read_percent(cells[j]) is None for cells in body)


def _misspelt(name: str, schema: Schema) -> str | None:
    known = {keyword(word): column.name for column in schema.columns for word in (column.name, *column.synonyms)}
    close = difflib.get_close_matches(keyword(name)[:100], known, n=1, cutoff=0.8) if len(name) > 4 else []
    return known[close[0]] if close else None
