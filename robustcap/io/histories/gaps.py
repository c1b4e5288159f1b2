"""What a history lacks: periods that have no row, and values that are missing."""

from typing import Literal

import numpy as np
import pandas as pd

from robustcap.case.names import first_few
from robustcap.errors import InputError, Problem
from robustcap.io.histories.calendar import absent_periods, is_log, off_hours, period_name, positions, skipped_by_clocks
from robustcap.io.sheets.cells import moment_text
from robustcap.io.sheets.limits import MAX_CELLS

Gaps = Literal["auto", "drop", "interpolate", "zero"]

FEW_GAPS = 0.2
"""Up to this share of periods is dropped unasked, and up to this share of values interpolated."""


def with_absent_periods(
    values: pd.DataFrame, place: str, gaps: Gaps, notes: list[str], *, summed: bool
) -> pd.DataFrame:
    """With a row of gaps for each period that has none, if `gaps` fills them. They may be about to be `summed`."""
    periods, fills = values.index, gaps in ("zero", "interpolate")
    if summed and (gaps == "zero" or is_log(periods)):
        return values
    if is_log(periods) or positions(periods)[-1] * values.shape[1] > MAX_CELLS:
        message = (
            f"The periods from {moment_text(periods[0])} to {moment_text(periods[-1])} are too unevenly spaced to "
            "tell which are absent. Correct any that is mistyped, or sum a log of orders with fit --per day."
        )
        if fills:
            raise InputError(Problem(message, place))
        notes.append(message)
        return values
    absent, unit = absent_periods(periods), period_name(periods)
    if (skipped := skipped_by_clocks(absent, periods)).any():
        notes.append(f"The hour that a clock change skips is no gap: {first_few(list(map(str, absent[skipped])))}.")
    # A shop that is shut sells nothing, so there is nothing to interpolate.
    absent = absent[~skipped & ~(off_hours(absent, periods) & (gaps == "interpolate" or summed))]
    if not len(absent):
        return values
    which = f"{len(absent):,} of {len(absent) + len(periods):,}; the first is {moment_text(absent[0])}"
    if fills:
        notes.append(f"{unit.capitalize()}s without a row were counted as gaps: {which}.")
        blank = pd.DataFrame(np.nan, absent, values.columns)
        return pd.concat([values, blank]).sort_index(kind="stable").rename_axis(index="period")
    fate = "add nothing to the sums" if summed else "were left out"
    remedy = (
        "records are missing, give fit --gaps interpolate" if summed else "they had no demand, give fit --gaps zero"
    )
    notes.append(f"{unit.capitalize()}s without a row {fate}: {which}. If {remedy}.")
    return values


def without_gaps(values: pd.DataFrame, place: str, gaps: Gaps, notes: list[str]) -> pd.DataFrame:
    missing = values.isna()
    if gaps != "zero" and missing.all().any():
        names = first_few(list(values.columns[missing.all()]))
        raise InputError(Problem(f"There are no values for {names}. Fill them in, or remove the series.", place))
    count, incomplete = int(missing.to_numpy().sum()), missing.any(axis=1)
    if not count:
        return values
    row = missing.iloc[int(incomplete.argmax())]
    first = f"the first is {row.idxmax()} in {moment_text(row.name)}"
    if gaps == "auto" and count > FEW_GAPS * values.size and incomplete.mean() > FEW_GAPS:
        message = (
            f"{count:,} of {values.size:,} values are missing; {first}. Fill them in, or give fit --gaps zero if they "
            "mean no demand, --per month to sum a log of orders, or --series to say which columns name a series."
        )
        raise InputError(Problem(message, place))
    if gaps == "zero":
        notes.append(f"Gaps were taken as no demand: {count:,} of {values.size:,} values; {first}.")
        return values.fillna(0.0)
    if gaps == "drop" or (gaps == "auto" and incomplete.mean() <= FEW_GAPS):
        if incomplete.all():
            raise InputError(Problem(f"Every period has a gap; {first}. Give --gaps interpolate or zero.", place))
        notes.append(f"Periods with a gap were left out: {incomplete.sum():,} of {len(values):,}; {first}.")
        return values[~incomplete]
    notes.append(f"Gaps were filled from the periods beside them: {count:,} of {values.size:,} values; {first}.")
    filled = values.set_axis(positions(values.index)).interpolate("index", limit_direction="both")
    return filled.set_axis(values.index)
