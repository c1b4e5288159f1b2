"""The table of settings, checked."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from robustcap.case.model import CASE_FORMAT
from robustcap.case.names import Names, keyword, quote
from robustcap.case.rows import Findings, Row
from robustcap.case.schema import SETTING_NAMES, WOULD_READ
from robustcap.case.unread import is_remark, unread
from robustcap.errors import InputError

DISTANCE_UNITS = {"km": r"kms?|kilomet(?:er|re)s?", "mi": r"mi|miles?"}
"""The ways to spell each."""

_NUMBER = re.compile(r"([0-9]{1,9}(?:[.,][0-9]*)?|[.,][0-9]+) ?([%％])?")
_MOST_CIRCUITY = 10


@dataclass(frozen=True)
class Settings:
    format: int = 1
    title: str = ""
    currency: str = ""
    unit: str = ""
    spread: float | None = None
    distance_unit: str = "km"
    circuity: float = 1.0
    period_length: str = ""


def read_settings(rows: Sequence[Row], findings: Findings, newest_format: int = CASE_FORMAT) -> Settings:
    names = {keyword(name): name for name in SETTING_NAMES}
    named = [(names.get(keyword(row["setting"] or "")), row) for row in rows]
    format = next((require_format(row, "value", newest_format) for name, row in named if name == "format"), 1)
    known = Names(name for name, since in SETTING_NAMES.items() if since <= format)
    seen: dict[str, Row] = {}
    for name, row in named:
        if name in known:
            findings.is_first(seen, name, row, "setting", f"The setting {name}")
        elif row["setting"] and row["value"] and not is_remark(row["setting"]):
            *others, last = known
            remedy = known.hint(keyword(row["setting"]), f"The settings are {', '.join(others)} and {last}.").strip()
            place = row.problem("setting", WOULD_READ if name else remedy)
            findings.warnings.append(unread("setting", quote(row["setting"]), place))
    values: dict[str, Any] = {}
    for name, row in seen.items():
        try:
            if row["value"]:
                values[name] = _READERS.get(name, str)(row["value"])
        except ValueError as fault:
            findings.error(row, "value", f"{name} {fault}")
    values["format"] = format
    return Settings(**values)


def require_format(row: Row, column: str, newest: int) -> int:
    """Refuse a file of another format at once: what else looks wrong in it may be right in that format."""
    text = "1" if row[column] is None else str(row[column])
    whole = text.replace(",", ".").removesuffix(".00").removesuffix(".0")
    if not whole.isdecimal() or float(whole) < 1:
        raise InputError(row.problem(column, f"format is {quote(text)}. It must be a whole number, such as {newest}."))
    if float(whole) > newest:
        message = f"The file is in format {whole}, and this release reads up to format {newest}. Upgrade robustcap."
        raise InputError(row.problem(column, message))
    return int(float(whole))


def unsigned_share(text: str) -> str:
    """±20% is 20%."""
    return re.sub(r"^\s*'?(?:±|\+/?[-−])\s*", "", text)


def bare_share(number: float) -> str:
    return f"is {number:g}, but it is a share. Write {number:g}% if that is meant."


def _number(text: str, example: str) -> tuple[float, bool]:
    """Its value, and whether it is written as a percentage."""
    if not (found := _NUMBER.fullmatch(text.removeprefix("'"))):
        raise ValueError(f"is {quote(text)}. Give {example}.")
    return float(Decimal(found[1].replace(",", ".")).scaleb(-2 if found[2] else 0)), bool(found[2])


def _spread(text: str) -> float:
    share, is_percentage = _number(unsigned_share(text), "a share, such as 20%")
    if share > 1:
        raise ValueError(f"is {text}, which puts min below 0. Give up to 100%." if is_percentage else bare_share(share))
    return share


def _circuity(text: str) -> float:
    example = f"a factor from 1 to {_MOST_CIRCUITY}, such as 1.2 for roads that are 20% longer than the great circle"
    factor, _ = _number(text, example)
    if not 1 <= factor <= _MOST_CIRCUITY:
        raise ValueError(f"is {text}. Give {example}.")
    return factor


def _distance_unit(text: str) -> str:
    for unit, spellings in DISTANCE_UNITS.items():
        if re.fullmatch(spellings, keyword(text)):
            return unit
    raise ValueError(f"is {quote(text)}. It must be km or mi.")


_READERS: dict[str, Callable[[str], Any]] = {"spread": _spread, "circuity": _circuity, "distance_unit": _distance_unit}
