"""Reading a history of demand, long or wide, as one table of periods by series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from robustcap.case.model import Case
from robustcap.case.names import first_few, quote
from robustcap.case.unread import guessed_encoding, with_unread
from robustcap.errors import InputError, Problem
from robustcap.io.histories.calendar import second_passes
from robustcap.io.histories.finding import HistorySource, find_history
from robustcap.io.histories.gaps import FEW_GAPS, Gaps, with_absent_periods, without_gaps
from robustcap.io.histories.matching import known_names, match_series
from robustcap.io.histories.measures import Wanted
from robustcap.io.histories.periods import DateOrder
from robustcap.io.histories.records import Records, read_records
from robustcap.io.sheets.cells import moment_text
from robustcap.io.sheets.limits import MAX_CELLS

Per = Literal["day", "week", "month", "quarter", "year"]


@dataclass(frozen=True, eq=False)
class History:
    """`values` is periods by series, in order of time and without gaps. `notes` say what was done to get there.

    `labels` has a row for each series, with its market, product or whatever else names it, under the file's headings.
    """

    values: pd.DataFrame
    labels: pd.DataFrame
    notes: tuple[str, ...]


def read_history(
    source: HistorySource,
    *,
    case: Case | None = None,
    series: Sequence[str] | None = None,
    value: str | Sequence[str] | None = None,
    per: Per | None = None,
    gaps: Gaps = "auto",
    dates: DateOrder | None = None,
) -> History:
    """Read a file or DataFrame. Rows of one series and period are summed. Raises InputError with each fault's cell.

    `series` are the headings that name a series, `value` those of the demand, and `per` a longer period to sum
    to. With a `case`, the series are its quantities.
    """
    for option, given, allowed in (("per", per, Per), ("gaps", gaps, Gaps), ("dates", dates, DateOrder)):
        if given is not None and given not in get_args(allowed):
            raise InputError(f"{option} is {quote(str(given))}. Choose from {', '.join(get_args(allowed))}.")
    wanted = Wanted(_listed(value), known_names(case) if case else ())
    layout = find_history(source, _listed(series), wanted)
    grid, notes = layout.grid, layout.notes
    guessed = guessed_encoding({grid.name: grid.guessed})
    # A day or a month is that of the place, whatever the time was in Greenwich.
    records = read_records(layout, dates, local=per is not None)
    if case is None:
        names: Sequence[str | None] = [" / ".join(parts) or "demand" for parts in records.series]
        labels = pd.DataFrame(records.series, index=pd.Index(names), columns=pd.Index(records.headings))
        if gaps != "zero":
            labels = labels.iloc[np.unique(records.table["series"])]
        labels = labels[~labels.index.duplicated()]
    else:
        try:
            names = [quantity.name if quantity else None for quantity in match_series(records, case)]
        except InputError as error:
            raise with_unread(error, guessed) from None
        given_names = set(names)
        rows = {q.name: (q.node, q.product) for q in case.quantities if q.name in given_names}
        labels = pd.DataFrame.from_dict(rows, orient="index", columns=["market", "product"])
        if unused := [" / ".join(parts) for parts, name in zip(records.series, names, strict=True) if name is None]:
            notes.append(f"{len(unused)} series are not in the case and were left out: {first_few(unused)}.")
    table = records.table.assign(name=np.array(names, dtype=object)[records.table["series"]]).dropna(subset="name")
    values = _summed(table, list(labels.index), grid.name, gaps, notes)
    if per is not None:
        values = _regrouped(values, grid.name, per, gaps, notes)
    _refuse_negative(records, table, values)
    values = without_gaps(with_absent_periods(values, grid.name, gaps, notes, summed=False), grid.name, gaps, notes)
    if case is None:
        notes += _likely_total(values)
    return History(values, labels, (*map(str, guessed), *notes))


def history_for_case(source: HistorySource, case: Case) -> pd.DataFrame:
    """Periods by the quantities that the history gives, every demand among them.

    `.attrs["notes"]` holds sentences that say what was summed or left out, and what was done about gaps.
    """
    history = read_history(source, case=case)
    history.values.attrs["notes"] = history.notes
    return history.values


def _listed(headings: str | Sequence[str] | None) -> Sequence[str]:
    return [headings] if isinstance(headings, str) else headings or ()


def _summed(table: pd.DataFrame, names: list[str], place: str, gaps: Gaps, notes: list[str]) -> pd.DataFrame:
    """Periods by series, NaN where a value or a part of it is missing."""
    periods = table["period"].nunique()
    if periods * len(names) > MAX_CELLS:
        message = f"There are {periods:,} periods of {len(names):,} series. Name fewer columns with --series."
        raise InputError(Problem(message, place))
    table = table.assign(again=second_passes(table))
    if hours := list(map(str, table["period"][table["again"]].unique())):
        notes.append(f"The hour that a clock change repeats was kept as two, not added up: {first_few(hours, 4)}.")
    grouped = table.groupby(["period", "again", "name"], sort=False)["value"]
    parts = grouped.size()
    if parts.max() > 1:
        period, _, name = parts.idxmax()
        uneven = f"{parts.min()} to {parts.max()} rows; {name} has {parts.max()} in {moment_text(period)}"
        notes.append(
            f"Each period of a series is the sum of {uneven if parts.nunique() > 1 else f'{parts.max()} rows'}."
        )
        if repeats := int(table.duplicated(["period", "again", "series", "value"]).sum()) * (parts.median() == 1):
            notes.append(f"{repeats} of those rows repeat another exactly. Remove them if they were entered twice.")
    whole = grouped.count() > 0 if gaps == "zero" else grouped.count() == parts
    values = grouped.sum().where(whole).unstack().reindex(columns=names).sort_index().droplevel("again")
    if isinstance(table["period"].iloc[0], str):
        values = values.reindex(table["period"].unique())
    return values.rename_axis(index="period", columns=None)


def _regrouped(values: pd.DataFrame, place: str, per: Per, gaps: Gaps, notes: list[str]) -> pd.DataFrame:
    if not isinstance(values.index, pd.DatetimeIndex):
        raise InputError(Problem(f"Summing per {per} needs periods that are dates.", place))
    values = with_absent_periods(values, place, gaps, notes, summed=True)
    # Where most series have most periods, a missing value is a gap. In a log of orders it is a day without any.
    if gaps == "interpolate" or (gaps != "zero" and values.isna().to_numpy().mean() <= FEW_GAPS):
        values = without_gaps(values, place, "interpolate", notes)
    spans = values.index.to_period(per[0].upper())
    summed = values.groupby(spans).sum(min_count=1)
    counts, step = spans.value_counts(), values.index.to_series().diff().max()
    reaches_back = values.index[0] - step < spans[0].start_time
    reaches_on = values.index[-1] + step > spans[-1].end_time
    ends = {span for span, whole in ((spans[0], reaches_back), (spans[-1], reaches_on)) if not whole}
    partial = sorted(span for span in ends if counts[span] < counts.max())
    notes.append(f"The history was summed per {per}.")
    if partial:
        notes.append(f"Left out as incomplete: {', '.join(map(str, partial))}.")
    summed = summed.drop(index=partial)
    if summed.empty:
        raise InputError(Problem(f"The history does not cover a whole {per}. Give a shorter --per.", place))
    return summed.set_axis(summed.index.to_timestamp().rename("period"))


def _refuse_negative(records: Records, table: pd.DataFrame, values: pd.DataFrame) -> None:
    """Returns may be negative rows, but a period's demand may not be."""
    problems = []
    for name in values.columns[(values < 0).any()][:20]:
        own = table[table["name"] == name]
        period = values[name].idxmin()
        within = own[
            (own["value"] < 0) & (own["period"] == period if isinstance(period, str) else own["period"] >= period)
        ]
        message = f"{name} comes to {values[name].min():g} in this period, but demand cannot be negative. Correct it."
        problems.append(records.problem(message, within.sort_values("period", kind="stable").index[0]))
    if problems:
        raise InputError(problems)


def _likely_total(values: pd.DataFrame) -> list[str]:
    sums = values.sum(axis=1).to_numpy()
    totals = [name for name in values.columns if np.allclose(2 * values[name], sums, rtol=1e-6, atol=0)]
    if values.shape[1] < 3 or len(totals) != 1:
        return []
    return [f"{totals[0]} is the sum of the other series in every period. If it is their total, remove it."]
