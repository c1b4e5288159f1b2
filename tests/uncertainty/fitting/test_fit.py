from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import robustcap
from benchmarks.sets import case_of, generated_history
from robustcap.case.model import Supply
from robustcap.clock import Clock
from robustcap.errors import InputError, Problem
from robustcap.report.text.wording import summarise
from robustcap.uncertainty.fitting.calibration import calibrate, least_spreads
from robustcap.uncertainty.fitting.combinations import Catalogue
from robustcap.uncertainty.fitting.shapes import Recipe
from robustcap.uncertainty.region.region import Region

NAMES = [f"x{j}" for j in range(6)]


def history(kind, periods, seed=0):
    return generated_history(kind, periods, seed).set_axis(NAMES, axis=1)


def share_inside(case, periods):
    region = Region(case)
    return np.mean([region.contains(point) for point in periods.to_numpy()])


@pytest.mark.parametrize("shape", ["constraints", "box", "budget", "ellipsoid"])
def test_the_written_set_covers_new_periods(shape, tmp_path):
    path = tmp_path / "fitted.xlsx"
    result = robustcap.fit(
        history("one economy", 400), case=case_of(6, [], max=1), shape=shape, coverage=0.8, write=path
    )
    assert result.held_out_coverage == pytest.approx(0.8, abs=0.01)
    assert share_inside(robustcap.load(path), history("one economy", 1000, seed=1)) == pytest.approx(0.8, abs=0.06)
    assert robustcap.check(path).notes == ()


def test_short_histories_reach_their_coverage_on_average():
    fresh, reached = history("one economy", 2000, seed=99).to_numpy(), []
    for seed in range(10):
        values, times = history("one economy", 30, seed).to_numpy(), np.arange(30.0)
        recipe = Recipe("constraints", 0.8, Catalogue(NAMES), least_spreads(values, times, trend=False), 6, Clock())
        fitted = calibrate(recipe, values, times, trend=False)
        reached.append(np.mean(fitted.sizes(fresh, np.zeros(len(fresh))) <= fitted.size))
    assert 0.76 < np.mean(reached) < 0.9


def test_substitutes_are_found_and_the_bits_are_those_of_the_written_sets():
    past, case = history("substitutes", 200), case_of(6, [], max=1)
    result = robustcap.fit(past, case=case, max_constraints=3)
    assert sorted(sorted(row.relations[0].linear.items()) for row in result.case.constraints) == [
        [(f"x{j}", 1), (f"x{j + 1}", 1)] for j in (0, 2, 4)
    ]
    assert set(result.constraints["kind"]) == {"substitutes"}
    box = robustcap.fit(past, case=case, shape="box")
    assert result.bits > 3
    assert robustcap.compare(box.case, result.case).bits == pytest.approx(result.bits, abs=0.05)


def test_revenue_is_limited_at_the_given_prices():
    prices = np.array([1.0, 2.5, 4.0, 7.0])
    spending = np.random.default_rng(0).dirichlet([20] * 4, 100) * np.linspace(990, 1010, 100)[:, None]
    past = pd.DataFrame(spending / prices, columns=list("ABCD"))
    result = robustcap.fit(past, prices=dict(zip("ABCD", prices, strict=True)))
    assert result.constraints["name"][0] == "revenue"
    assert "dem_A + 2.5*dem_B + 4*dem_C + 7*dem_D" in result.constraints["constraint"][0]
    with pytest.raises(InputError, match="B has no price"):
        robustcap.fit(past, prices={"A": 1})


def test_products_of_a_market_form_a_group(tmp_path):
    shares = np.random.default_rng(0).dirichlet([9] * 4, (60, 2)) * np.linspace(99, 101, 60)[:, None, None]
    rows = [(t, "NS"[m], "pqrs"[p], value) for (t, m, p), value in np.ndenumerate(shares)]
    result = robustcap.fit(pd.DataFrame(rows, columns=["week", "market", "product", "units"]), write=tmp_path / "set")
    assert set(result.constraints["name"][:2]) <= {"total of N", "total of S", "total"}
    assert list(pd.read_csv(tmp_path / "set" / "demand.csv").iloc[1, :3]) == ["N", "q", "dem_N_q"]


def test_a_trend_is_noticed_and_can_be_projected():
    past = history("independent", 80)[NAMES[:2]].add(5 * np.arange(80), axis=0)
    flat = robustcap.fit(past)
    assert flat.backtest_coverage < 0.6
    assert "--trend" in flat.notes[0]
    projected = robustcap.fit(past, trend=True, ahead=11)
    assert list(projected.ranges["nominal"]) == pytest.approx([550, 550], abs=8)
    assert projected.backtest_coverage >= 0.75


def test_a_history_too_short_for_the_coverage_says_so():
    assert "needs 99 periods" in robustcap.fit(history("independent", 12)[NAMES[:2]], coverage=0.99).notes[0]
    with pytest.raises(InputError, match="at least 5 periods"):
        robustcap.fit(history("independent", 4))


def test_constant_copied_and_intermittent_series():
    past = history("independent", 40)[NAMES[:4]].assign(x1=7.0, x2=lambda frame: frame["x0"], x3=[0.0] * 38 + [5, 9])
    result = robustcap.fit(past, case=case_of(4, [], max=1))
    assert list(result.ranges.loc[1, ["min", "max"]]) == [7, 7]
    assert share_inside(result.case, past) >= 0.85


def test_constraints_on_supply_are_kept():
    case = case_of(2, ["x0 + x1 <= 1"], max=1)
    limit = case_of(3, ["x2 >= 150"]).constraints[0]
    case = replace(case, supplies=(Supply(name="x2", node="S", max=900),), constraints=(*case.constraints, limit))
    texts = [row.text for row in robustcap.fit(history("independent", 30)[NAMES[:2]], case=case).case.constraints]
    assert "x2 >= 150" in texts
    assert "x0 + x1 <= 1" not in texts


def test_inputs_are_never_overwritten(tmp_path):
    path = tmp_path / "history.xlsx"
    history("independent", 20).rename_axis("period").to_excel(path)
    with pytest.raises(InputError, match="is the input"):
        robustcap.fit(path, write=path, force=True)


def test_constraints_that_cut_little_are_said_to_be_perhaps_chance():
    result = robustcap.fit(history("substitutes", 60))
    assert "may be chance" not in summarise(result).guarantee
    assert "may be chance" in summarise(replace(result, bits=0.1)).guarantee


def test_a_monthly_history_in_a_yearly_case_is_pointed_out():
    case = case_of(2, [], max=2000)
    case = replace(case, demands=tuple(replace(demand, nominal=1200.0) for demand in case.demands))
    months = pd.date_range("2018-01-01", periods=72, freq="MS")
    past = pd.DataFrame(np.random.default_rng(0).normal(100, 2, (72, 2)), months, NAMES[:2])
    said = robustcap.fit(past, case=case, shape="box").notes[0]
    assert "12.0 times smaller" in said and "per month" in said and "--per year" in said
    assert not any("nominal demand" in note for note in robustcap.fit(past, case=case, shape="box", per="year").notes)
    assert "x1 from 1,200 to" in robustcap.fit(past * [12, 1], case=case, shape="box").notes[0]


def test_every_command_on_sets_passes_on_the_warnings_of_its_case(tmp_path):
    case = replace(case_of(2, ["x0 + x1 <= 1.5"], max=1), warnings=(Problem("This table is ignored.", "lanes"),))
    results = [
        robustcap.info(case),
        robustcap.compare(case_of(2, [], max=1), case),
        robustcap.equivalent(case, tmp_path, count=1, angle=1),
        robustcap.fit(history("independent", 20)[NAMES[:2]], case=case, shape="box"),
    ]
    for result in results:
        assert sum("lanes: This table is ignored." in note for note in result.notes) == 1
        assert sum("lanes: This table is ignored." in note for note in summarise(result).notes) == 1
