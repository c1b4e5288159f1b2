"""What the headings and labels of a history say: periods, names of series, gaps or totals."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Sequence

from robustcap.case.names import keyword, tidy
from robustcap.io.histories.periods import month_number, read_period
from robustcap.io.sheets.cells import is_dash, is_number, is_total
from robustcap.io.sheets.grid import Cell, Unreadable

PRODUCT_WORDS = frozenset({"product", "sku", "item", "article", "material"})
SERIES_WORDS = PRODUCT_WORDS | {"market", "series", "name", "customer", "store", "region", "location", "node", "unique"}
DATE_WORDS = ("timestamp", "datetime", "date", "datum", "ds", "period", "weekending", "weekstarting")
TIME_WORDS = (*DATE_WORDS, "day", "week", "month", "quarter", "year", "time", "hour")
"""The headings of periods, the likeliest first."""

_SYNONYMS = {"years": "year", "quarters": "quarter", "months": "month", "jahr": "year", "monat": "month"}
_MARGINS = frozenset({"all", "overall", "gesamtergebnis", "totalgénéral", "totalgeneral"})
_BLANKS = frozenset({"na", "n/a", "nan", "null", "none", "missing", "?", "."})
_PARTS = {
    "year": re.compile(r"(?:fy ?)?(?:19|20)\d\d(?:\.0)?|fy ?\d\d"),
    "quarter": re.compile(r"(?:q|qtr|quarter) ?[1-4]"),
    "month": re.compile(r"(?:m|month) ?\d\d?"),
    "week": re.compile(r"(?:w|wk|week|cw|kw) ?\d\d?"),
    "time": re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?"),
}


def heading_word(heading: str) -> str:
    """The heading without its unit or an ending such as `id`: `Market ID` and `Demand (t)` give market and demand."""
    word = keyword(re.sub(r"\(.*\)|\[.*\]", "", heading))
    return _SYNONYMS.get(word) or re.sub(r"(?<=...)(?:id|code|name|no|nr|number)$", "", word)


def names_labels(cell: Cell) -> bool:
    """Whether this is a heading for periods or for the names of series."""
    return isinstance(cell, str) and heading_word(cell) in (*TIME_WORDS, *SERIES_WORDS)


def is_margin(cell: Cell) -> bool:
    """Whether a label reads like that of a total. Pivot tables call theirs `All`."""
    return isinstance(cell, str) and not cell[-1].isdigit() and (is_total(cell) or keyword(cell) in _MARGINS)


def is_gap(cell: Cell) -> bool:
    return cell is None or is_dash(cell) or (isinstance(cell, str) and cell.strip().casefold() in _BLANKS)


def is_date(cell: Cell) -> bool:
    return any(isinstance(read_period(cell, order), dt.datetime) for order in ("dmy", "mdy")) and not is_number(cell)


def is_recent_date(cell: Cell) -> bool:
    """An article number such as 1001-01 spells a month too."""
    return is_date(cell) and str(read_period(cell, "dmy") or read_period(cell, "mdy")).startswith(("19", "20"))


def holds_data(cells: Sequence[Cell]) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in cells)


def mostly(cells: Sequence[Cell], test: Callable[[Cell], bool]) -> bool:
    filled = [cell for cell in cells if not is_gap(cell)]
    return 2 * sum(map(test, filled)) > len(filled)


def is_numeric(cells: Sequence[Cell]) -> bool:
    """Numbers with a unit count, so that they are refused as values rather than taken for names."""

    def spells_number(cell: Cell) -> bool:
        text = str(cell).strip()
        return is_number(cell) or isinstance(cell, Unreadable) or bool(re.fullmatch(r"[\d.,]+ ?(?: \w+|%)|#.*", text))

    return all(map(is_gap, cells)) or mostly(cells, spells_number)


def calendar_part(cells: Collection[Cell]) -> str | None:
    """The part of a date that all these labels spell: year, quarter, month, week or time."""
    texts = {tidy(str(cell)).casefold() for cell in cells if cell is not None}
    if texts and all(text.rstrip(".").isalpha() and month_number(text) for text in texts):
        return "month"
    part = next((part for part, form in _PARTS.items() if texts and all(map(form.fullmatch, texts))), None)
    # Short of a whole year, W1 and M1 may as well be a warehouse and a market.
    is_code = any(re.fullmatch(r"[mw] ?\d+", text) for text in texts)
    return None if is_code and len(texts) not in ((12,) if part == "month" else (52, 53)) else part


def within_year(cells: Collection[Cell]) -> bool:
    """Whether these labels could be the quarters, months or weeks of any year."""
    numbered = 0 < max(whole_numbers(cells), default=0) <= 53 or all(re.fullmatch(r"[MW]\d\d?", str(c)) for c in cells)
    return numbered or calendar_part(cells) in ("quarter", "month", "week")


def whole_numbers(cells: Collection[Cell]) -> list[int]:
    """The cells as whole numbers from 0 up, or nothing if any is not one."""
    texts = [str(cell).strip().removesuffix(".0") for cell in cells]
    return list(map(int, texts)) if all(text.isdecimal() and len(text) < 16 for text in texts) else []
