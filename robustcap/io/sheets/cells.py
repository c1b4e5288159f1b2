"""What a cell means as a name or a number, however it was typed.

For a column of numbers, settle its decimal mark once with `decimal_marks`, then call `read_number` on each cell.
Both readers raise CellError, whose text completes a sentence that starts with the column's name.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from robustcap.case.names import quote, tidy
from robustcap.io.sheets.grid import Cell, Grid, Padded, Percent, Unreadable, shifted

DASHES = frozenset({"-", "--", "–", "—", "−"})
_UNLIMITED = frozenset(
    {"inf", "+inf", "infinity", "infinite", "∞", "unlimited", "no limit", "nolimit", "uncapacitated"}
)
_ERRORS = re.compile(r"#(?:REF!|N/A|NAME\?|DIV/0!|VALUE!|NUM!|NULL!|SPILL!|CALC!|BEZUG!|WERT!|NV|#+)|Err:\d{3}")
_TOTAL = re.compile(r"(?:grand |sub-? ?)?totals?\b.*|.* total|(?:sum|summe|gesamt|totaal|totale) ?:?", re.IGNORECASE)
_PLAIN_CHARACTERS = str.maketrans("−–－＋．，０１２３４５６７８９", "---+.,0123456789")
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_SPELLINGS = {
    mark: re.compile(
        rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?P<group>[{group} '’])(?:[0-9]{{2,3}}(?P=group))*[0-9]{{3}}|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]*)?{_EXPONENT}"
    )
    for mark, group in ((".", ","), (",", "."))
}
_PLAIN_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]{1,2}|\.[0-9]{4,})?")
"""Most cells of a CSV file. Only with three digits after it could the point be a thousands mark."""
_PERCENT = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+) ?[%％]")
_GROUPED = re.compile(r"[0-9]{1,3}(?:\D[0-9]{3})+|[0-9]{1,2}(?:,[0-9]{2})+,[0-9]{3}")


class CellError(ValueError):
    """A cell does not hold what its column needs."""


def read_text(cell: Cell) -> str | None:
    """The cell as a name: tidied text, or a number as the sheet shows it (7, not 7.0). None if blank."""
    _require_value(cell)
    if cell is None or isinstance(cell, str):
        return cell and tidy(cell)
    if isinstance(cell, Padded):
        return cell.shown
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return number_text(cell)
    raise CellError(f"is the date or time {moment_text(cell)}. Format the cell as text and type the name again.")


def read_name(cell: Cell) -> str | None:
    """As `read_text`, but None for a cell that cannot be a name."""
    try:
        return read_text(cell)
    except CellError:
        return None


def read_number(cell: Cell, mark: str | None = ".") -> float | None:
    """The cell as a number, which may be infinite. None if blank.

    `mark` is the decimal mark, `.` or `,`, to assume where the text allows both (1,234). With None, that is an error.
    """
    if cell is None:
        return None
    if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    _require_value(cell)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(str(cell)) if isinstance(cell, int) else cell
    if not isinstance(cell, str):
        shown = str(cell).upper() if isinstance(cell, bool) else f"the date or time {moment_text(cell)}"
        raise CellError(f"is {shown}, which is not a number. Format the cell as a number and type it again.")
    readings = _readings(cell)
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if mark in readings:
        return readings[mark]
    text = tidy(cell)
    if readings:
        small, large = sorted(readings.values(), key=abs)
        raise CellError(f"is {quote(text)}, which could be {small:g} or {large:g}. Write {small:.4f} or {large:g}.")
    if text.casefold() in _UNLIMITED:
        return math.inf
    advice = " Type a number."
    if text.casefold() in ("plenty", "ample", "any", "enough", "lots"):
        advice = ' For no limit, type "unlimited".'
    elif text.casefold() in ("never", "no", "x", "barred", "closed", "forbidden"):
        advice = " To bar a lane or a site, set its status to closed, or leave its cell in a grid of costs blank."
    elif text.startswith("="):
        advice = " Give the formula's value."
    elif re.fullmatch(r"[-0-9., ]+[^\W\d]+|[A-Z]{3} ?[-0-9., ]+", text):
        advice = " Give the number alone, and put the currency or unit in settings."
    raise CellError(f"is {quote(text)}, which is not a number.{advice}")


def read_percent(cell: Cell) -> Percent | None:
    """The cell as a share, if it is formatted or typed as a percentage."""
    if isinstance(cell, str) and ("%" in cell or "％" in cell):
        text = tidy(cell).translate(_PLAIN_CHARACTERS)
        return Percent(shifted(float(text[:-1].replace(",", ".")), -2)) if _PERCENT.fullmatch(text) else None
    return cell if isinstance(cell, Percent) else None


def decimal_marks(grid: Grid, columns: Sequence[Iterable[Cell]]) -> list[str | None]:
    """The decimal mark for each of a grid's columns of numbers, or None where nothing settles it.

    A column's own unambiguous cells (12,5 or 1,234.5) count first, then those of the other columns. Failing both, a
    comma-separated file or a DataFrame has points, and a semicolon-separated file that has no point has commas.
    """
    expects_points = grid.delimiter == "," or not grid.addressed
    shown, has_point = [], False
    for column in columns:
        texts = {cell for cell in column if isinstance(cell, str) and ("." in cell or "," in cell)}
        has_point = has_point or any("." in text for text in texts)
        shown.append({next(iter(readings)) for readings in map(_readings, texts) if len(readings) == 1})
        if expects_points and shown[-1] == {","} and any("," not in text for text in texts):
            # One stray 2,5 must not turn every 1.125 beside it into 1125.
            shown[-1].add(".")
    overall = set().union(*shown)
    if expects_points:
        overall.add(".")
    elif grid.delimiter == ";" and (overall or not has_point):
        overall.add(",")
    return [next(iter(marks)) if len(marks := own or overall) == 1 else None for own in shown]


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number, or text that spells one with either decimal mark."""
    return bool(_readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float) and type(cell) is not bool


def is_dash(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip() in DASHES


def is_total(cell: Cell) -> bool:
    """Whether the cell reads like the label of a totals row or column. It may still be somebody's name."""
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(tidy(cell)))


def currency_sign(cell: Cell) -> str | None:
    if not isinstance(cell, str) or (cell.isascii() and "$" not in cell):
        return None
    return next((char for char in cell if unicodedata.category(char) == "Sc"), None)


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(value).removesuffix(".0")


def moment_text(value: object) -> str:
    """As `str`, but a date has no time if that is midnight."""
    return str(value).removesuffix(" 00:00:00")


def _require_value(cell: Cell) -> None:
    if isinstance(cell, Unreadable) and cell.error is None:
        raise CellError(
            f"is the formula {quote(str(cell))}, which has no saved value. "
            "Open the workbook in a spreadsheet program, recalculate and save it."
        )
    if isinstance(cell, Unreadable) or (isinstance(cell, str) and _ERRORS.fullmatch(cell.strip())):
        raise CellError(f"holds the error {str(cell).strip()}. Repair the formula, or type the value.")


def _readings(text: str) -> dict[str, float]:
    """The number that the text spells under each decimal mark that fits it."""
    if text.isascii() and text.isdigit():
        return dict.fromkeys(_SPELLINGS, float(text))
    sign, digits = _unsigned(text)
    readings = {}
    for mark, spelling in _SPELLINGS.items():
        found = spelling.fullmatch(digits)
        if found and (not found["group"] or _GROUPED.fullmatch(re.split(f"[{mark}eE]", digits)[0])):
            plain = digits.replace(found["group"], "") if found["group"] else digits
            readings[mark] = sign * float(plain.replace(mark, ".")) + 0.0
    return readings


def _unsigned(text: str) -> tuple[float, str]:
    """The sign, and the text without it and without a currency sign at either end. Accountants write -5 as (5)."""
    text = tidy(text).removeprefix("'").translate(_PLAIN_CHARACTERS)
    symbol, sign = currency_sign(text), 1.0
    if symbol and (
        found := re.fullmatch(rf"([-+(]?) ?{re.escape(symbol)} ?(.*)|(.*?) ?{re.escape(symbol)}(\)?)", text)
    ):
        text = "".join(filter(None, found.groups()))
    if text.startswith("(") and text.endswith(")"):
        sign, text = -1.0, text[1:-1]
    elif text.startswith(("-", "+")):
        sign, text = -1.0 if text[0] == "-" else 1.0, text[1:]
    elif text.endswith("-") and not text.endswith((",-", ".-")):
        # Ledgers write -5 as 5-, but on a price list 5,- is a round 5.
        sign, text = -1.0, text[:-1]
    return sign, text.strip()
