"""What a cell means as a period of a history: a date in any ordinary spelling, or a running number."""

import datetime as dt
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Literal

import numpy as np
import pandas as pd

from robustcap.case.names import keyword, tidy
from robustcap.io.histories.calendar import positions
from robustcap.io.sheets.grid import Cell

Period = dt.datetime | int
DateOrder = Literal["dmy", "mdy"]

_MONTH_NAMES = (
    "january januar janvier enero jän",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONE_HOURS |= {
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
_TIME = re.compile(
    r"(?:[ ,]+|t|^)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?"
    rf"({'|'.join(_ZONE_HOURS)})?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b")
_UNITS = {"q": "q", "qtr": "q", "quarter": "q", "h": "h", "m": "m", "month": "m", "p": "m"}
_UNITS |= dict.fromkeys(("w", "wk", "week", "cw", "kw"), "w")
_DAY_ZERO, _SERIALS = dt.datetime(1899, 12, 30), range(32_874, 54_789)  # From 1990 to 2049.
_COUNTERS = frozenset({*_UNITS, "t", "d", "day", "period", "y", "year"})


def month_number(text: str) -> int | None:
    word = keyword(text)
    found = [i for i, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) > 2 else None


def read_period(cell: Cell, order: DateOrder, *, local: bool = False) -> Period | None:
    """The moment at which the period starts, in UTC unless `local`, or its number; None if the cell is neither."""
    if isinstance(cell, dt.datetime):
        moment = cell.astimezone(dt.UTC) if cell.tzinfo and not local else cell
        return dt.datetime.combine(moment.date(), moment.time())
    if isinstance(cell, dt.date):
        return dt.datetime.combine(cell, dt.time())
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return int(cell) if abs(cell) < 1e15 and cell == int(cell) else None
    if isinstance(cell, str) and len(cell) < 80:
        with suppress(ValueError, OverflowError):
            return _from_text(tidy(cell).casefold().removeprefix("'"), order, local)
    return None


def read_periods(cells: Collection[Cell], order: DateOrder, *, local: bool = False) -> dict[Cell, Period | None]:
    """Each distinct cell's period. Numbers are dates only if all of them spell one, as 20240315 and 202403 do."""
    periods = {cell: read_period(cell, order, local=local) for cell in cells}
    numbers = {cell: period for cell, period in periods.items() if isinstance(period, int)}
    digits = {len(str(number)) for number in numbers.values()}
    for length, layout, suffix in ((8, "%Y%m%d", ""), (6, "%Y%m", ""), (6, "%G%V%u", "1")):
        if digits == {length} and all(str(number)[:2] in ("19", "20") for number in numbers.values()):
            with suppress(ValueError):
                return periods | {cell: dt.datetime.strptime(f"{n}{suffix}", layout) for cell, n in numbers.items()}
    return periods


def serial_dates(cells: Collection[Cell]) -> dict[Cell, Period | None] | None:
    """The cells as a spreadsheet's day numbers, which dates become when they lose their format, if all could be."""
    texts = {cell: str(cell).strip().replace(",", ".") for cell in cells}
    if not texts or not all(re.fullmatch(r"\d{5}(?:\.\d+)?", t) and float(t) // 1 in _SERIALS for t in texts.values()):
        return None
    return {cell: _DAY_ZERO + dt.timedelta(minutes=round(float(text) * 1440)) for cell, text in texts.items()}


def settle_order(cells: Collection[Cell]) -> DateOrder | None:
    """Whether the day or the month comes first: the reading that fits more cells, else the evenly spaced one."""
    day_first, month_first = read_periods(cells, "dmy"), read_periods(cells, "mdy")
    differing = [cell for cell in cells if day_first[cell] != month_first[cell]]
    if not differing:
        return "dmy"
    unread = [sum(reading[cell] is None for cell in differing) for reading in (day_first, month_first)]
    if unread[0] != unread[1]:
        return "dmy" if unread[0] < unread[1] else "mdy"
    if all(re.match(r"\s*\d+\.", str(cell)) for cell in differing):
        return "dmy"
    jumps = [_longest_jump(reading.values()) for reading in (day_first, month_first)]
    if max(jumps) > 5 * min(jumps):
        return "dmy" if jumps[0] < jumps[1] else "mdy"
    return None


def _longest_jump(periods: Iterable[Period | None]) -> float:
    dates = sorted({period for period in periods if isinstance(period, dt.datetime)})
    return float(np.diff(positions(pd.DatetimeIndex(dates))).max(initial=1.0))


def _from_text(text: str, order: DateOrder, local: bool) -> Period | None:
    if re.fullmatch(r"-?\d+(?:[.,]0{1,2})?", text) and not re.fullmatch(r"\d{4}\.0\d", text):
        return int(re.split("[.,]", text)[0])
    shift = dt.timedelta()
    if clock := _TIME.search(text):
        hours, minutes, seconds, half, name, sign, zone_hours, zone_minutes = clock.groups()
        if int(hours) > 24 or int(minutes) > 59:
            return None
        hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
        zone = dt.timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
        shift = dt.timedelta(hours=hour, minutes=int(minutes), seconds=int(seconds or 0))
        if not local:
            shift -= (-zone if sign == "-" else zone) if sign else dt.timedelta(hours=_ZONE_HOURS.get(name, 0))
        text = text[: clock.start()]
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b|\bde\b|^fy|(?<= )fy|[年月日]", " ", _WEEKDAY.sub("", text))
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    if len(words) > 1 or not numbers:
        return None
    if len(numbers) == 1 and not clock and (not words or words[0] in _COUNTERS):
        return int(numbers[0]) if words or len(numbers[0]) == 4 else None
    date = _with_word(text, words[0], numbers) if words else _from_numbers(numbers, order)
    return date and date + shift


def _from_numbers(numbers: list[str], order: DateOrder) -> dt.datetime | None:
    if len(numbers) == 1 and len(numbers[0]) == 8:
        return dt.datetime.strptime(numbers[0], "%Y%m%d")
    if len(numbers) == 2 and sorted(map(len, numbers)) in ([1, 4], [2, 4]):
        month, year = sorted(numbers, key=len)
        return dt.datetime(int(year), int(month), 1)
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        return dt.datetime(int(numbers[0]), int(numbers[1]), int(numbers[2]))
    day, month = numbers[:2] if order == "dmy" else numbers[1::-1]
    return dt.datetime(_year(numbers[2]), int(month), int(day))


def _with_word(text: str, word: str, numbers: list[str]) -> dt.datetime | None:
    if len(numbers) > 2:
        return None
    if month := month_number(word):
        day, year = ("1", *numbers) if len(numbers) == 1 else numbers[::-1] if len(numbers[0]) == 4 else numbers
        return dt.datetime(_year(year), month, int(day))
    if word not in _UNITS or len(numbers) != 2:
        return None
    # 2024 Q1 and 24Q1 start with the year; Q1 2024 and 1Q24 end with it.
    year_first = len(numbers[0]) == 4 or (len(numbers[1]) < 4 and len(numbers[0]) == 2 and text.strip()[0].isdigit())
    year, count = numbers if year_first else numbers[::-1]
    if _UNITS[word] == "w":
        return dt.datetime.fromisocalendar(_year(year), int(count), 1)
    return dt.datetime(_year(year), (int(count) - 1) * {"m": 1, "q": 3, "h": 6}[_UNITS[word]] + 1, 1)


def _year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError(text)
    return int(text) if len(text) == 4 else int(text) + (2000 if int(text) < 69 else 1900)
