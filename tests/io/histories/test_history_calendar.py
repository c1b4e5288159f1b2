"""Periods that have no row, and hours that clocks repeat or skip."""

import numpy as np
import pandas as pd
import pytest

import robustcap
from robustcap.errors import InputError
from robustcap.io.histories.history import read_history

CALENDARS = {
    "hour": pd.date_range("2024-06-03", periods=12, freq="h"),
    "day": pd.date_range("2024-02-25", periods=12),
    "week": pd.date_range("2023-12-04", periods=12, freq="7D"),
    "four weeks": pd.date_range("2024-01-01", periods=12, freq="28D"),
    "month": pd.date_range("2023-10-01", periods=12, freq="MS"),
    "month's end": pd.date_range("2023-10-31", periods=12, freq="ME"),
    "quarter": pd.date_range("2021-01-01", periods=12, freq="QS"),
    "year": pd.date_range("2010-01-01", periods=12, freq="YS"),
    "number": pd.Index(range(1, 13)),
}


def history(periods, values=1.0):
    return pd.DataFrame({"A": values}, index=pd.Index(periods, name="period"))


@pytest.mark.parametrize("calendar", CALENDARS)
def test_absent_periods_are_zero_interpolated_or_reported(calendar):
    periods, kept = CALENDARS[calendar], [0, 1, 3, 6, 9, 11]
    given = history(periods, np.arange(1.0, 13)).iloc[kept]
    zero = read_history(given, gaps="zero").values["A"]
    assert zero.to_dict() == {period: (k + 1) * (k in kept) for k, period in enumerate(periods)}
    assert list(read_history(given, gaps="interpolate").values["A"]) == pytest.approx(range(1, 13))
    [note] = read_history(given).notes
    assert "6 of 12" in note and "--gaps zero" in note


def test_days_without_an_order_count_in_the_nominal_demand():
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 3, 6, 9, 10, 13, 19], unit="D")
    orders = pd.DataFrame({"date": days, "market": "A", "qty": [3, 3, 2, 4, 3, 2, 3]})
    result = robustcap.fit(orders, gaps="zero", shape="box")
    assert (result.periods, result.ranges["nominal"][0]) == (20, pytest.approx(1))


def test_a_month_without_an_order_is_zero_once_orders_are_summed():
    orders = history(
        pd.to_datetime(["2024-01-02 09:15:07", "2024-01-20 11:00:41", "2024-02-09 08:30:00", "2024-04-28 16:01:02"])
    )
    assert list(read_history(orders, per="month", gaps="zero").values["A"]) == [2, 1, 0, 1]
    with pytest.raises(InputError, match="--per day"):
        read_history(orders, gaps="zero")


def test_absent_days_in_a_monthly_sum_are_reported_or_interpolated():
    days = history(pd.date_range("2024-01-01", "2024-02-29").delete([9, 10]))
    assert "2 of 60; the first is 2024-01-10" in read_history(days, per="month").notes[0]
    assert list(read_history(days, per="month", gaps="interpolate").values["A"]) == [31, 29]


@pytest.mark.parametrize(
    "periods",
    [
        pd.date_range("2024-01-01", periods=14, freq="BME"),
        pd.to_datetime(["2024-03-18", "2024-03-25", "2024-04-02", "2024-04-08", "2024-04-15"]),
        pd.Timestamp("2024-01-27") + pd.to_timedelta(np.cumsum([28, 28, 35] * 4), unit="D"),
        pd.date_range("2024-01-01", periods=12, freq="SMS"),
        pd.date_range("2024-03-25", periods=12, tz="Europe/Paris"),
        [2310, 2311, 2312, 2401, 2402],
        [2000, 2005, 2010, 2015],
    ],
)
def test_an_uneven_calendar_gains_no_periods(periods):
    past = read_history(history(periods), gaps="zero")
    assert (len(past.values), past.notes) == (len(periods), ())


def test_weekends_are_zero_but_never_interpolated():
    days = history(pd.bdate_range("2024-01-01", "2024-01-26").delete(7))
    assert len(read_history(days, gaps="interpolate").values) == 20
    assert len(read_history(days, gaps="zero").values) == 26


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize(
    ("zone", "day", "step"),
    [
        ("Europe/Berlin", "2023-10-29", "h"),
        ("Europe/Berlin", "2024-03-31", "h"),
        ("America/Chicago", "2021-11-07", "15min"),
        ("America/Chicago", "2021-03-14", "30min"),
        ("Australia/Sydney", "2024-04-07", "h"),
    ],
)
def test_a_clock_change_neither_doubles_an_hour_nor_leaves_a_gap(zone, day, step, long):
    times = pd.date_range(pd.Timestamp(day) - pd.Timedelta(hours=9), periods=60, freq=step, tz=zone).tz_localize(None)
    given = history(times, np.arange(100.0, 160)).assign(B=50.0)
    source = given.melt(var_name="market", ignore_index=False).reset_index() if long else given
    past = read_history(source, gaps="zero")
    assert sorted(past.values["A"]) == list(range(100, 160))
    assert set(past.values["B"]) == {50}
    [note] = past.notes
    assert "clock change" in note and day in note


def test_a_history_with_a_repeated_hour_is_fitted_within_its_range():
    times = pd.date_range("2023-10-27", periods=96, freq="h", tz="Europe/Berlin").tz_localize(None)
    result = robustcap.fit(history(times, np.random.default_rng(0).uniform(95, 105, 96)), shape="box", coverage=0.99)
    assert result.periods == 96 and result.ranges["max"][0] < 108


@pytest.mark.parametrize("spelling", [None, "%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M %Z"])
def test_days_are_summed_by_the_local_clock(spelling):
    times = pd.date_range("2023-10-28", periods=73, freq="h", tz="Europe/Berlin")
    given = history(times.strftime(spelling) if spelling else times)
    assert list(read_history(given).values["A"]) == [1] * 73
    assert list(read_history(given, per="day").values["A"]) == [24, 25, 24]


def test_any_other_repeated_period_is_summed_and_named():
    past = read_history(history(CALENDARS["hour"].insert(2, CALENDARS["hour"][2])))
    assert past.values["A"].iloc[2] == 2
    assert "A has 2 in 2024-06-03 02:00" in past.notes[0]
