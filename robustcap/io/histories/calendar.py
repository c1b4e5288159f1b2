"""The calendar behind a history: how its periods are spaced, which it lacks, and where the clocks changed."""

import datetime as dt
import math
import zoneinfo
from contextlib import suppress

import numpy as np
import pandas as pd

from robustcap.io.sheets.cells import moment_text

_HOUR, _DAY = 3600.0, 86400.0
_YEAR = 365.25 * _DAY
_UNITS = {"year": _YEAR, "quarter": _YEAR / 4, "month": _YEAR / 12, "half month": _YEAR / 24, "week": 7 * _DAY}
_UNITS |= {"day": _DAY, "hour": _HOUR}
# A history does not say where it was kept. Between them, these have the local hours at which most clocks change.
_ZONES = (
    "Europe/London", "Europe/Berlin", "Europe/Athens", "Atlantic/Azores", "America/New_York", "America/Mexico_City",
    "America/Havana", "America/Santiago", "America/Sao_Paulo", "Australia/Sydney", "Pacific/Auckland", "Africa/Cairo",
    "Asia/Jerusalem", "Asia/Beirut",
)  # fmt: skip


def positions(periods: pd.Index) -> np.ndarray:
    """Where each of the sorted periods stands in time, in steps of their calendar, from 0."""
    if (step := _step(periods)) is None:
        return np.arange(len(periods), dtype=float)
    return np.r_[0.0, np.round(np.diff(_times(periods)) / step).cumsum()]


def period_name(periods: pd.Index) -> str:
    """The calendar's step, such as day or month, or else `period`."""
    step = _step(periods) if isinstance(periods, pd.DatetimeIndex) else None
    return next((name for name, length in _UNITS.items() if length == step), "period")


def is_log(periods: pd.Index) -> bool:
    """Whether these are the moments of single orders, which follow no calendar."""
    step = _step(periods) if isinstance(periods, pd.DatetimeIndex) else None
    return step is not None and step < _HOUR and positions(periods)[-1] > 10 * len(periods)


def absent_periods(periods: pd.Index) -> pd.Index:
    """The periods of the calendar, between the first and the last, that are not among the sorted `periods`."""
    step, jumps = _step(periods), np.diff(positions(periods)).astype(int)
    if step is None:
        return periods[:0]
    before = np.repeat(np.arange(len(jumps)), np.maximum(jumps - 1, 0))
    starts, counts = periods[before], np.arange(len(before)) - np.searchsorted(before, before) + 1
    return _stepped(starts, counts, periods, step)


def seasons(periods: pd.Index) -> dict[str, float]:
    """The cycles that demand may follow on this calendar, the shortest first, each with its length in steps."""
    step = _step(periods) if isinstance(periods, pd.DatetimeIndex) else None
    lengths = {name: round(_UNITS[name] / step, 9) for name in ("day", "week", "year")} if step else {}
    return {name: length for name, length in lengths.items() if length >= 2}


def period_ahead(periods: pd.Index, count: int) -> tuple[int, str]:
    """The steps to the period `count` past the last, and its name. Days and hours that never occur do not count."""
    if (step := _step(periods)) is None:
        return count, f"period {count} after {moment_text(periods[-1])}"
    weeks = math.ceil(7 * _DAY / step) if isinstance(periods, pd.DatetimeIndex) and step <= _DAY else 0
    reach, found = count + weeks, np.zeros(0, dtype=int)
    while len(found) < count:
        coming = _stepped(periods[-1:].repeat(reach), np.arange(1, reach + 1), periods, step)
        reach, found = 2 * reach, np.flatnonzero(~off_hours(coming, periods))
    steps = int(found[count - 1]) + 1
    return steps, _title(coming[steps - 1], period_name(periods))


def _title(period: pd.Timestamp | int, unit: str) -> str:
    if not isinstance(period, pd.Timestamp):
        return f"period {period}"
    if unit == "year" and period.month in (1, 12):
        return str(period.year)
    if unit == "quarter" and period.month % 3 != 2:
        return f"{period.year} Q{period.quarter}"
    if unit == "month":
        return f"{period:%Y-%m}"
    if unit in ("day", "hour", "period"):
        return f"{period:%Y-%m-%d %H:%M}" if unit == "hour" else moment_text(period)
    return f"the {unit} of {moment_text(period)}"


def _stepped(starts: pd.Index, counts: np.ndarray, periods: pd.Index, step: float) -> pd.Index:
    """Each of `starts`, moved on by its count of steps in the calendar of `periods`."""
    if not isinstance(periods, pd.DatetimeIndex):
        return starts + counts * int(step)
    if step % (_YEAR / 12):
        return starts + pd.to_timedelta(counts * (15 * _DAY if step == _YEAR / 24 else step), unit="s")
    months = pd.offsets.MonthEnd if periods.is_month_end.all() else lambda count: pd.DateOffset(months=count)
    each = round(12 * step / _YEAR)
    return pd.DatetimeIndex([start + months(int(count) * each) for start, count in zip(starts, counts, strict=True)])


def off_hours(absent: pd.Index, periods: pd.Index) -> np.ndarray:
    """Which absent periods fall on a day of the week, or at a time of day, that the history never has."""
    closed, step = np.zeros(len(absent), dtype=bool), _step(periods)
    if isinstance(periods, pd.DatetimeIndex) and len(absent) and step is not None:
        span = (periods[-1] - periods[0]).total_seconds()
        if step <= _DAY and span >= 14 * _DAY:
            closed |= ~absent.day_of_week.isin(periods.day_of_week)
        if step < _DAY and span >= 2 * _DAY:
            closed |= ~absent.hour.isin(periods.hour)
    return closed


def skipped_by_clocks(absent: pd.Index, periods: pd.Index) -> np.ndarray:
    """Which absent periods never were: they make up just the hour by which clocks went forward."""
    skipped = np.zeros(len(absent), dtype=bool)
    if len(absent) and _is_hourly(periods):
        step = pd.Timedelta(seconds=_step(periods))
        for k in np.flatnonzero(periods[1:] - periods[:-1] == step + pd.Timedelta(hours=1)):
            if _clock_change(periods[k] + step) > 0:
                skipped |= (absent > periods[k]) & (absent < periods[k + 1])
    return skipped


def second_passes(table: pd.DataFrame) -> pd.Series:
    """Which records belong to the second pass of an hour that came twice, because clocks went back.

    Those are the later half, where a series that has so many rows in almost every period has twice as many.
    """
    second = pd.Series(False, table.index)
    if not _is_hourly(pd.Index(table["period"].drop_duplicates().sort_values())):
        return second
    grouped = table.groupby(["series", "period"])
    rows = grouped["value"].transform("size")
    usual = rows.groupby(table["series"]).transform("median")
    steady = (rows == usual).groupby(table["series"]).transform("mean") > 0.8
    doubled = steady & (rows == 2 * usual)
    twice = [period for period in table["period"][doubled].unique() if _clock_change(period) < 0]
    return doubled & table["period"].isin(twice) & (grouped.cumcount() >= usual) if twice else second


def _is_hourly(periods: pd.Index) -> bool:
    """Or finer."""
    return isinstance(periods, pd.DatetimeIndex) and (_step(periods) or _DAY) <= _HOUR


def _clock_change(moment: pd.Timestamp) -> int:
    """1 if some country's clocks skip this local time, -1 if they repeat it. An hour may be named for its end."""
    start = moment.to_pydatetime()
    for name in _ZONES if (moment.hour + 1) % 24 <= 5 else ():
        with suppress(zoneinfo.ZoneInfoNotFoundError):
            for time in (start, start - dt.timedelta(minutes=1)):
                first, second = (time.replace(tzinfo=zoneinfo.ZoneInfo(name), fold=k).utcoffset() for k in (0, 1))
                if first != second:
                    return 1 if second > first else -1
    return 0


def _times(periods: pd.Index) -> np.ndarray:
    """In seconds, if they are dates."""
    if isinstance(periods, pd.DatetimeIndex):
        return np.asarray((periods - periods[0]).total_seconds())
    return np.asarray(periods, dtype=float)


def _step(periods: pd.Index) -> float | None:
    """The longest step that reaches every period, or None if they have no calendar."""
    periods, dated = periods.unique(), isinstance(periods, pd.DatetimeIndex)
    if len(periods) < 2 or not (dated or (pd.api.types.is_integer_dtype(periods) and not _are_codes(periods))):
        return None
    jumps = np.diff(_times(periods))
    if dated and jumps.min() >= 28 * _DAY and (periods.day.nunique() == 1 or periods.is_month_end.all()):
        return float(np.gcd.reduce(np.diff(periods.year * 12 + periods.month))) * _YEAR / 12
    exact = float(max(np.gcd.reduce(jumps.round().astype(np.int64)), 1))
    if dated and exact < jumps.min():
        # Last working days, weeks that a holiday shifts and fiscal months are only near their calendar.
        for length in _UNITS.values():
            steps = np.round(jumps / length)
            if length > exact and np.median(steps) == steps.min() == 1 and (abs(jumps / length - steps) < 0.3).all():
                return length
    return exact


def _are_codes(numbers: pd.Index) -> bool:
    """Whether the numbers are a year and its part, as 2412 and 2501 or 20244 and 20251, with nothing between them."""
    return any(
        numbers.min() > least and (numbers // base).nunique() > 1 and (numbers % base).isin(range(1, parts + 1)).all()
        for base, parts, least in ((100, 53, 1000), (10, 4, 19000))
    )
