"""Demand with products or periods across the columns: which headings they are."""

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass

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
_NOMINAL = re.compile(r"^(?:demand|forecast|nominal)[ _]|[ _](?:demand|forecast)$", re.IGNORECASE)
_AS_PERCENTAGES = "so min and max hold for several. Give them as percentages, such as 80% and 120%."
_LIST_THEM = "or list the products in the table products"


def wide_columns(
    products: Collection[str], periods: Collection[str], schema: Schema, findings: Findings, grid: Grid, header: Header
) -> dict[int, dict[str, str]]:
    """The product or period that each column is for, if the table has no nominal. Pass those that are listed."""
    if "nominal" in header.positions:
        return {}
    body = [cells for _, cells in grid.filled(header.row + 1) if not is_comment(cells[0])]
    ends = [header.positions[end] for end in ("min", "max") if end in header.positions]
    is_ranged = any(_has_numbers(body, j) for j in ends) and not any(
        mentions_scale(str(grid.cell(header.row, j))) for j in ends
    )
    headings = {
        j: name or tidy(moment_text(cell))
        for j, cell in enumerate(grid.rows[header.row])
        if cell is not None and j not in header.positions.values()
        if (name := read_name(cell)) in products or name in periods or not is_remark(cell)
    }
    table = _Table(grid, header, body, headings, is_ranged, findings)
    if any(_period_of(heading, periods) for heading in headings.values()):
        return {j: {"period": name} for name, j in _period_columns(table, products, periods).items()}
    return {j: {"product": name} for name, j in _product_columns(table, products, schema).items()}


@dataclass(frozen=True)
class _Table:
    """`headings` are those that mean no column of the schema. `is_ranged` says that min or max holds amounts."""

    grid: Grid
    header: Header
    body: list[list[Cell]]
    headings: dict[int, str]
    is_ranged: bool
    findings: Findings

    def refuse(self, j: int, fault: str) -> dict[str, int]:
        self.findings.errors.append(self.grid.problem(f"{quote(self.headings[j])} {fault}", self.header.row, j))
        return {}


def _period_columns(table: _Table, products: Collection[str], periods: Collection[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for j, heading in table.headings.items():
        name = _period_of(heading, periods)
        if _listed_as(heading, products) in products:
            advice = "Put the products in a column product, or the periods in a column period."
            return table.refuse(j, f"is a product, but periods head columns too. {advice}")
        if name is None:
            if _has_numbers(table.body, j) and _looks_like_period(_UNIT.sub("", heading)):
                return table.refuse(j, 'is not in periods. Add it there, or start this heading with "# ".')
        elif "period" in table.header.positions:
            return table.refuse(j, "is a period, but there is a column period too. Remove that, or call this nominal.")
        elif table.is_ranged:
            return table.refuse(j, f"is a period, {_AS_PERCENTAGES}")
        elif found.setdefault(name, j) != j:
            return table.refuse(j, f"is the second column of {quote(name)}. Keep one.")
    return found


def _product_columns(table: _Table, listed: Collection[str], schema: Schema) -> dict[str, int]:
    """With products `listed` in their own table, only those count.

    Otherwise each column of plain numbers does that does not look like something else, and a warning names them.
    """
    grid, header = table.grid, table.header
    products: dict[str, int] = {}
    for j, heading in table.headings.items():
        name = _listed_as(heading, listed)
        words, fault = name.casefold().replace("_", " "), ""
        if name not in listed:
            if not _has_numbers(table.body, j) or is_total(heading) or table.is_ranged:
                continue
            if _looks_like_period(name):
                fault = f"is a period. List it in the table periods, call one column nominal, {_LIST_THEM}."
            elif listed or "product" in header.positions or _ABOUT_A_MARKET.search(words) or not name:
                continue
            elif column := _misspelt(name, schema):
                fault = f"could be a product, or the column {column}. Correct it, {_LIST_THEM}."
        elif "product" in header.positions:
            continue
        elif table.is_ranged:
            fault = f"is a product, {_AS_PERCENTAGES}"
        if not fault and name in products:
            fault = f"is the second column of {quote(name)}. Keep one."
        if fault:
            return table.refuse(j, fault)
        products[name] = j
    if products and not listed:
        message = (
            f"Read as products: {first_few([quote(name) for name in products], 30)}. "
            f'If one is not, start its heading with "# ", {_LIST_THEM}.'
        )
        table.findings.warnings.append(grid.problem(message, header.row, min(products.values())))
    return products


def _looks_like_period(heading: str) -> bool:
    return bool(_PERIOD.fullmatch(heading.casefold().replace("_", " ")))


def _period_of(heading: str, periods: Collection[str]) -> str | None:
    names = (_listed_as(text, periods) for text in (heading, _NOMINAL.sub("", _UNIT.sub("", heading))))
    return next((name for name in names if name in periods), None)


def _listed_as(heading: str, listed: Collection[str]) -> str:
    """As with any heading, capitals, spacing and a unit do not matter, unless they tell two names apart."""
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
