import json
import sys

import numpy as np
import pandas as pd
import pytest

import robustcap
from benchmarks.sets import MOVEMENTS, case_of, forecast_scores, moving_history
from robustcap.cli import main
from robustcap.clock import Clock, OutOfTime
from robustcap.errors import InputError
from robustcap.io.histories.calendar import period_ahead, seasons
from robustcap.io.histories.fitted_sets import series_to_fit, timeline_of
from robustcap.io.histories.history import read_history
from robustcap.report.text.wording import summarise
from robustcap.uncertainty.fitting.bases import Backtest, about_forecast
from robustcap.uncertainty.fitting.calibration import recent_size
from robustcap.uncertainty.fitting.forecasts import rolling
from robustcap.uncertainty.fitting.forecasts.rolling import roll
from robustcap.uncertainty.fitting.forecasts.smoothing import smoothed_forecasts
from robustcap.uncertainty.fitting.overlap import with_changes
from robustcap.uncertainty.fitting.shapes import Recipe
from robustcap.uncertainty.region.region import Region


@pytest.fixture(params=["statsmodels", "plain"])
def forecaster(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setitem(sys.modules, "statsmodels.tsa.holtwinters", None)
    return request.param


def dated(values, step="MS"):
    return pd.DataFrame({"A": values}, pd.date_range("2020-01-06", periods=len(values), freq=step, name="date"))


def noise(count):
    return np.random.default_rng(0).standard_normal(count)


def said(result, words):
    return any(words in note for note in result.notes)


def test_the_written_case_is_about_the_forecast_for_the_period_asked(forecaster, tmp_path):
    time, path = np.arange(51), tmp_path / "fitted.xlsx"
    truth = 100 + 2 * time + 30 * (time % 12 == 2)
    past = dated((truth + noise(51))[:48]).rename(columns={"A": "M0"})
    result = robustcap.fit(past, forecast=True, ahead=3, shape="box", case=case_of(1, [], max=1), write=path)
    assert (result.forecaster, result.seasons) == (forecaster, ("year",))
    assert (result.forecast_period, result.ahead) == ("2024-04", 3)
    assert said(result, "robustcap[forecast]") == (forecaster == "plain")
    (demand,) = robustcap.load(path).demands
    assert demand.nominal == pytest.approx(truth[50], abs=2)
    assert truth[50] - 8 < demand.min < truth[50] < demand.max < truth[50] + 8
    summary = summarise(result)
    assert "for 2024-04, 3 periods past the last" in summary.headline and forecaster in summary.guarantee


def test_the_backtest_reaches_its_coverage(forecaster):
    histories = (moving_history(kind, 96, seed).iloc[:, ::3] for seed, kind in enumerate(MOVEMENTS))
    inside = [forecast_scores(read_history(past), 1, forecaster)[0] for past in histories]
    assert 0.85 <= np.mean(inside) <= 0.97 and min(inside) > 0.7


@pytest.mark.parametrize("shape", ["box", "constraints"])
def test_random_walks_are_covered_far_ahead(shape):
    """By chance they drift together or apart for years. Twelve steps on, each is normal about its last value."""
    shares, draws = [], 12**0.5 * np.random.default_rng(0).standard_normal((2000, 4))
    for seed in range(12):
        walks = 500 + np.random.default_rng(seed).standard_normal((80, 4)).cumsum(axis=0)
        history = read_history(pd.DataFrame(walks, columns=list("ABCD")))
        series, timeline = series_to_fit(history, None, None, "box"), timeline_of(history, 12)
        sample, _ = about_forecast(series.values, timeline, roll(series.values, timeline, Clock(), "plain"))
        fitted = sample.fit(Recipe(shape, 0.9, series.catalogue, sample.floor, 12, Clock()))
        shares.append(np.mean(fitted.sizes(series.values[-1] + draws, np.zeros(len(draws))) <= fitted.size))
    assert 0.87 <= np.mean(shares) <= 0.98


def test_changes_keep_an_exact_link_and_the_size_of_the_errors():
    runs = np.convolve(noise(211), np.ones(12), "valid")
    errors = np.column_stack([runs, runs[::-1], -runs - runs[::-1], np.zeros(200), np.ones(200)])
    pooled = with_changes(errors, 0.4)
    assert len(pooled) == 399 and pooled[:, :3].sum(axis=1) == pytest.approx(0, abs=1e-9)
    assert np.mean(pooled**2, axis=0)[[0, 1, 3, 4]] == pytest.approx([*[np.mean(runs**2)] * 2, 0, 0.6])


def test_a_few_large_errors_set_the_size_only_while_they_are_recent():
    """Two of 40 are too few for 90%. At a half-life of 5, the last two have a quarter of the weight."""
    needs = np.r_[np.ones(38), 3.0, 3.0]
    assert [recent_size(needs, 0.9, 5), recent_size(needs[::-1], 0.9, 5), recent_size(needs, 0.9, 1e9)] == [3, 1, 1]


def test_the_plain_fit_points_to_a_forecast_that_beats_the_box():
    past = moving_history("growing and seasonal", 120).iloc[:, ::2]
    assert "--forecast" in robustcap.fit(past, shape="box").notes[0]
    result = robustcap.fit(past, forecast=True)
    assert (result.shape, result.backtest_periods) == ("constraints", 30)
    assert 0.8 <= result.backtest_coverage <= 0.97 and result.bits > 0.3
    assert forecast_scores(read_history(past), 1, "plain")[1] > 0


def test_nothing_is_known_before_it_happens(forecaster):
    past, ahead = moving_history("wandering", 64).iloc[:, :2], 4
    history = read_history(past.drop(past.index[[7, 30, 31, 50]]))
    timeline, values = timeline_of(history, ahead), history.values.to_numpy()

    def run(changed_from):
        changed = values * np.where(np.arange(60) < changed_from, 1.0, np.resize([9.0, 0.0], 60))[:, None]
        rolled = roll(changed, timeline, Clock())
        assert rolled.forecaster == forecaster
        return rolled, about_forecast(changed, timeline, rolled)[1]

    rolled, backtests = run(60)
    assert [len(backtest.values) for backtest in backtests] == [15, 12, 8, 4]
    for place in (2, 0):
        backtest = backtests[place]
        unseen = 60 - len(backtest.values) - ahead + 1
        other, tested = run(unseen)
        assert np.array_equal(other.forecasts[:unseen], rolled.forecasts[:unseen])
        assert not np.allclose(other.forecasts[unseen], rolled.forecasts[unseen])
        for part in ("values", "floor", "about"):
            assert np.array_equal(getattr(tested[place].earlier, part), getattr(backtest.earlier, part))
    # The first period counted, which now has no demand, is judged as it came. Later ones change no verdict before.
    assert tested[0].values[0] == pytest.approx([0, 0], abs=1e-9)
    assert np.array_equal(run(52)[1][0].values[:7], backtests[0].values[:7])


@pytest.mark.parametrize("forecaster", ["plain"], indirect=True)
def test_the_backtest_counts_the_sets_that_fit_gave_at_the_time(forecaster):
    """Of 19 periods the last four are tested, so each has a fit of its own."""
    shares = set()
    for seed in range(5):
        walk = pd.DataFrame({"A": 500 + np.random.default_rng(seed).standard_normal(19).cumsum()})
        fits = [robustcap.fit(walk[:end], forecast=True, ahead=2, shape="box", coverage=0.5) for end in range(14, 20)]
        ranges = pd.concat(fit.ranges for fit in fits[:4])
        held = walk["A"][15:].between(ranges["min"].to_numpy(), ranges["max"].to_numpy())
        assert (fits[-1].backtest_coverage, fits[-1].backtest_periods) == (np.mean(held), 4)
        shares.add(np.mean(held))
    assert len(shares) > 2


@pytest.mark.parametrize("forecaster", ["plain"], indirect=True)
def test_the_first_sets_judge_every_period_when_there_is_no_time_to_fit_again(forecaster, monkeypatch):
    past, judge = dated(50 + noise(40)), Backtest.inside

    def first_only(backtest, fitted):
        if len(backtest.values) < 10:
            raise OutOfTime
        return judge(backtest, fitted)

    monkeypatch.setattr(Backtest, "inside", first_only)
    result = robustcap.fit(past, forecast=True)
    assert result.backtest_periods == 10 and said(result, "fitted again less often")


def test_smoothing_agrees_with_the_forecast_of_statsmodels():
    from statsmodels.tsa.holtwinters import ExponentialSmoothing

    history = read_history(moving_history("wandering", 48)[["A"]])
    values = history.values.to_numpy()
    model = ExponentialSmoothing(
        values[:, 0] / values.std(), "add", True, "add", seasonal_periods=12, initialization_method="heuristic"
    )
    expected = model.fit(use_brute=False).forecast(5)[-1] * values.std()
    assert smoothed_forecasts(values, timeline_of(history, 5), Clock())[-1, 0] == pytest.approx(expected)


def test_the_plain_forecast_serves_when_time_is_short(monkeypatch):
    monkeypatch.setattr(rolling, "_SMOOTHING_SHARE", 0.0)
    result = robustcap.fit(dated(50 + noise(30)), forecast=True)
    assert result.forecaster == "plain" and said(result, "Raise --time-limit")


@pytest.mark.parametrize(
    ("step", "count", "lengths", "steps", "name"),
    [
        ("h", 48, {"day": 24, "week": 168, "year": 8766}, 2, "2020-01-08 01:00"),
        ("bh", 120, {"day": 24, "week": 168, "year": 8766}, 66, "2020-01-27 10:00"),
        ("D", 20, {"week": 7, "year": 365.25}, 2, "2020-01-27"),
        ("B", 20, {"week": 7, "year": 365.25}, 4, "2020-02-04"),
        ("7D", 10, {"year": 365.25 / 7}, 2, "the week of 2020-03-23"),
        ("ME", 12, {"year": 12}, 2, "2021-02"),
        ("QS", 8, {"year": 4}, 2, "2022 Q3"),
        ("YS", 5, {}, 2, "2027"),
    ],
)
def test_the_calendar_gives_the_seasons_and_the_period_ahead(step, count, lengths, steps, name):
    periods = dated(np.zeros(count), step).index
    assert seasons(periods) == pytest.approx(lengths)
    assert period_ahead(periods, 2) == (steps, name)


def test_periods_without_dates_have_a_trend_and_no_season():
    result = robustcap.fit(pd.DataFrame({"period": range(30), "A": 50 + 3 * np.arange(30) + noise(30)}), forecast=True)
    assert (result.forecast_period, result.seasons) == ("period 30", ())
    assert result.ranges["nominal"][0] == pytest.approx(140, abs=2) and said(result, "no season")


def test_closed_days_and_gaps_keep_the_season_in_step(forecaster):
    past = dated(100 + noise(60), "B")
    past.loc[past.index.day_of_week == 0, "A"] += 50
    result = robustcap.fit(past.drop(past.index[[8, 21, 22, 47]]), forecast=True)
    assert (result.forecast_period, result.seasons) == ("2020-03-30", ("week",))
    assert result.ranges["nominal"][0] == pytest.approx(150, abs=2)


def test_ranges_widen_with_demand_whose_noise_is_a_percentage():
    past = dated(1.03 ** np.arange(72) * np.resize([100, 400], 72) * (1 + 0.03 * noise(72)), "QS")
    low, high = (robustcap.fit(past[:count], forecast=True).ranges.iloc[0] for count in (70, 71))
    assert 3 < (high["max"] - high["min"]) / (low["max"] - low["min"]) < 6


def test_awkward_series_are_named_and_keep_a_usable_range():
    time, rng = np.arange(40), np.random.default_rng(0)
    columns = {
        "M0": 200 - 5 * time + rng.random(40),
        "M1": np.where(time > 35, 20.0, 0.0),
        "M2": 3.0 * (rng.random(40) < 0.25),
        "M3": np.where(time == 9, 900.0, 10 + rng.random(40)),
        "M4": 7.0,
    }
    result = robustcap.fit(dated(time).assign(**columns), forecast=True, ahead=3, case=case_of(5, [], max=1))
    for words in ("stops there, for x0", "half of the history for x1", "no demand for x2", "for x3. If", "fixed: x4"):
        assert said(result, words), words
    ranges = result.ranges
    assert ranges["nominal"][0] == pytest.approx(0, abs=1e-3) and (ranges["min"] >= 0).all()
    assert ranges["min"][2] == 0 and ranges["max"][2] >= 3
    assert Region(result.case).contains(ranges["nominal"].to_numpy())


@pytest.mark.parametrize("shape", ["budget", "ellipsoid"])
def test_a_forecast_that_always_lags_still_gives_each_shape(shape):
    past = dated(np.arange(1.0, 21) ** 3, "YS").assign(B=lambda table: 2 * table["A"] + noise(20) + 5)
    result = robustcap.fit(past, forecast=True, shape=shape)
    assert (result.shape, len(result.constraints)) == (shape, 1)
    assert result.ranges["min"][0] < 21**3 < result.ranges["max"][0]


def test_a_short_history_says_what_it_cannot_do():
    result = robustcap.fit(dated(50 + noise(9)), forecast=True)
    assert (result.backtest_coverage, result.seasons, result.forecaster) == (None, (), "plain")
    for words in ("Its 5 support about 83%", "two years of history", "too short for a backtest"):
        assert said(result, words), words
    assert said(robustcap.fit(dated(50 + noise(36)), forecast=True, ahead=12), "overlap")


@pytest.mark.parametrize(
    ("past", "ahead", "words"),
    [
        (dated(50 + noise(8)), 1, "at least 9 periods.*Give a longer history"),
        (dated(50 + noise(20)), 10**9, "Give --ahead 12 or less"),
        (dated(50 + noise(20)), 0, "whole number"),
        (dated(50 + noise(20)), 1.5, "whole number"),
        (dated(50 + noise(1600), "min").iloc[np.arange(40) ** 2], 1, "--per day"),
    ],
)
def test_what_cannot_be_forecast_is_refused(past, ahead, words):
    with pytest.raises(InputError, match=words):
        robustcap.fit(past, forecast=True, ahead=ahead)


def test_the_command_counts_ahead_in_summed_periods_and_has_its_own_trend(tmp_path, capfd):
    dated(100 + noise(143), "D").to_csv(path := tmp_path / "past.csv")
    records = []
    for more in ([], ["--trend"]):
        assert main(["fit", str(path), "--forecast", "--ahead", "2", "--per", "week", "--json", *more]) == 0
        records.append(json.loads(capfd.readouterr().out))
    assert records[0]["forecast_period"] == "the week of 2020-06-01"
    assert records[0]["ranges"][0]["nominal"] == pytest.approx(700, abs=10)
    assert records[0]["ranges"] == records[1]["ranges"]
