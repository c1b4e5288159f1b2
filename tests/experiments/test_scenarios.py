"""Named scenarios of the depots case, whose costs are worked out by hand."""

import json
import math
from dataclasses import replace

import pandas as pd
import pytest

import robustcap
from robustcap.api import sweep_runs
from robustcap.case.model import ScenarioRow
from robustcap.cli import main
from robustcap.errors import InputError
from robustcap.experiments.comparing import against_base
from robustcap.experiments.run_results import Scenarios
from robustcap.io.cases.case_files import write_case
from robustcap.report.page.charts import charts_for
from robustcap.report.text.wording import summarise
from tests.io.sample_tables import case, workbook

pytestmark = pytest.mark.usefixtures("in_process")


def having(base, *rows):
    return replace(base, scenarios=tuple(ScenarioRow(*row.split(": ")) for row in rows))


def finding(result, topic):
    return next(each for each in summarise(result).findings if each.topic == topic)


def test_the_command_runs_the_base_and_each_scenario(depots, capsys):
    rows = [
        "Growth: demand = +20%",  # 60 units. Both depots cost 130 + 50 + 40, and Far alone 30 + 240.
        "Calm: scale = 0",
        "Growth: fixed_cost of `Far, away` = 30",
        "Growth: unit cost of `Far, away` = 4",
        "Nothing: close = candidates",
        "Empty: limit of total = 35",
        "Empty: min of demands = 20",
        "Spare: close = Far, away",
    ]
    write_case(having(depots, *rows), "case.xlsx")
    assert main(["scenarios", "case.xlsx", "--json", "--gap", "0", "--out", "all.xlsx"]) == 0
    record = json.loads(capsys.readouterr().out)
    found = [[row[key] for key in ("scenario", "status", "objective", "against_base")] for row in record["table"]]
    assert found == [
        ["base", "optimal", pytest.approx(150), None],
        ["Growth", "optimal", pytest.approx(220), "higher"],
        ["Calm", "optimal", pytest.approx(140), "lower"],
        ["Nothing", "infeasible", None, None],
        ["Empty", "invalid", None, None],
        ["Spare", "optimal", pytest.approx(150), "same"],
    ]
    growth = record["table"][1]
    assert [growth[key] for key in ("lower_bound", "difference", "difference_high")] == pytest.approx([220, 70, 70])
    assert record["open_in_all"] == ["Near"]
    far = [(row["open"], row["forced"]) for row in record["choices"] if row["site"] == "Far, away"]
    assert far == [(False, False), (True, False), (False, False), (False, True)]
    assert pd.read_excel("all.xlsx", "table", engine="openpyxl")["scenario"].tolist() == [row[0] for row in found]
    assert main(["scenarios", "case.xlsx", "--gap", "0", "--out", "all.xlsx"]) == 0  # It is not taken for a case.


def test_the_summary_sets_the_sites_side_by_side(depots):
    result = robustcap.scenarios(having(depots, "site: close = Near", "Both: open = candidates"))
    assert result.table["objective"].tolist() == pytest.approx([150, 190, 190])
    assert result.open_in_all == () and summarise(result).headline == "No candidate is open in all 3 plans."
    sites = finding(result, "choices")
    assert "Near is open wherever the scenario allows it. Far, away is chosen in some plans only." in sites.text
    assert sites.table.to_numpy().tolist() == [
        ["Near", "open", "barred", "fixed open"],
        ["Far, away", "–", "open", "fixed open"],
    ]
    assert robustcap.save(result, "named_as_a_column.xlsx").exists()
    assert finding(result, "scenarios").text == "“base” costs least."  # The two others tie.


def test_the_headline_is_what_all_plans_do_alike():
    nodes = "node,kind,status,capacity,fixed_cost\nOld,supplier,existing,10,1\nDear,supplier,existing,10,90"
    result = robustcap.scenarios(
        case(
            settings="setting,value\nformat,2",
            nodes=f"{nodes}\nNew,supplier,candidate,10,2\nNext,supplier,candidate,10,3\nA,market",
            arcs="from,to\nsupplier,A",
            demand="market,nominal\nA,15",
            scenarios="scenario,change\nGrowth,demand = +50%",
        )
    )
    assert summarise(result).headline == "Both plans open New, keep Old, and close Dear."
    assert result.open_in_all == ("Old", "New") and result.table["objective"].tolist() == pytest.approx([3, 6])


def test_a_run_that_fails_loses_no_other_and_only_it_is_made_again(depots, monkeypatch):
    def fragile(case, **options):
        return 1 / 0 if case.elements["Near"].capacity == 50 else robustcap.plan(case, **options)

    base = having(depots, "Small: capacity of Near = 40")
    with monkeypatch.context() as patch:
        patch.setitem(sweep_runs.COMMANDS, "plan", fragile)
        result = robustcap.scenarios(base)
    assert (result.status, result.table["status"].tolist()) == ("feasible", ["failed", "optimal"])
    assert result.table["difference"].isna().all() and result.open_in_all == ("Far, away",)
    assert summarise(result).headline == "The base has no answer to compare the scenarios with."
    result = robustcap.scenarios(having(depots, "New: scale = 0", "Renamed: capacity of Near = 40"))
    assert result.table["objective"].tolist() == pytest.approx([150, 140, 190])
    assert result.notes[-1].startswith("1 of 3 runs were read")


def test_a_given_plan_is_tried_in_each(depots):
    base = having(depots, "More: demand = +10%", "Less: demand = -10%")
    result = robustcap.scenarios(base, run="worst-case", plan={"open": ["Near"]})
    assert result.table["status"].tolist() == ["optimal", "infeasible", "optimal"]
    assert result.table["objective"][2] == pytest.approx(145) and result.choices is None
    assert summarise(result).headline.endswith("It is lower in “Less”. In “More” there is no feasible answer.")


def test_with_periods_it_says_when_and_with_prices_it_speaks_of_profit():
    result = robustcap.scenarios(
        case(
            settings="setting,value\nformat,2",
            nodes="node,kind,status,capacity,fixed_cost,capacity_cost\nS,supplier,,10\nNew,supplier,candidate,,5,1\nA,market",
            arcs="from,to\nsupplier,A",
            demand="market,nominal,price\nA,10,4",
            periods="period\n2027\n2028",
            scenarios="scenario,change\nLate,demand of 2028 = +50%\nEarly,demand = +50%",
        )
    )
    assert result.table["objective"].tolist() == pytest.approx([-80, -90, -100])
    assert finding(result, "scenarios").table["against_base"].tolist()[1:] == ["+10", "+20"]
    assert "profit is 80 in the base. It is higher in “Late” and “Early”." in summarise(result).guarantee
    assert finding(result, "choices").table.iloc[0].tolist() == ["New", "–", "opens in 2028, 5", "opens in 2027, 5"]


def test_every_fault_is_named_at_its_cell_before_anything_runs(tmp_path):
    faults = {
        ("Typo", "capacty of W = 5"): ("B", 'Did you mean "capacity"'),
        ("Who", "close = X"): ("B", "names no node or arc"),
        ("Many", "capacity of W = 5, 6"): ("B", "takes one value"),
        ("Comma", "scale = 1,1"): ("B", "takes one value"),
        ("Two", "scale = 2; demand = +5%"): ("B", "a row of its own"),
        (None, "scale = 2"): ("A", "scenario is blank"),
        ("Blank", None): ("B", "change is blank"),
        ("Base", "scale = 3"): ("A", "always run"),
        ("Sound", "scale = 0.5"): None,
        ("sound.", "scale = 0.7"): ("A", 'is nearly "Sound"'),
        ("Clash", "min of A = 160"): ("B", "160, is above its max"),
        ("Clash", "capacity of W = 9"): None,
        ("Twice", "capacity of W = +5%"): ("B", "Row 15 replaces"),
        ("Twice", "capacity of nodes = 7"): None,
    }
    path = workbook(tmp_path, scenarios=[["scenario", "change"], *map(list, faults)])
    with pytest.raises(InputError) as caught:
        robustcap.scenarios(path)
    expected = [(f"{fault[0]}{row}", fault[1]) for row, fault in enumerate(faults.values(), 2) if fault]
    assert [problem.cell for problem in caught.value.problems] == [cell for cell, _ in expected]
    assert all(said in problem.message for problem, (_, said) in zip(caught.value.problems, expected, strict=True))
    assert not (tmp_path / ".robustcap-runs").exists()


@pytest.mark.parametrize(
    ("options", "said"),
    [({}, "has no scenarios"), ({"run": "worth"}, "Choose from plan"), ({"plan": {}}, "add --run worst-case")],
)
def test_what_cannot_be_run(depots, options, said):
    with pytest.raises(InputError, match=said):
        robustcap.scenarios(depots, **options)


@pytest.mark.parametrize(
    ("bounds", "word", "told"),
    [
        ((990, 1200), "unproven", "within the gaps"),
        ((800, 951), "unproven", "within the gaps"),
        ((950, 1000), "unproven", "within the gaps"),
        ((math.nan, 1500), "unproven", "within the gaps"),
        ((1012.34, 1100), "higher", "+12.3 to +150"),
        ((9000, 9010), "higher", "about +8,000"),
        ((700, 900), "lower", "-300 to -50"),
        ((math.nan, 900), "lower", "-50 or less"),
    ],
)
def test_a_difference_is_told_only_as_far_as_it_is_proven(bounds, word, told):
    table = pd.DataFrame([(950, 1000), bounds], columns=["lower_bound", "upper_bound"], dtype=float)
    table = table.assign(scenario=["base", "<b>x"], objective=table["upper_bound"], status="feasible", gap=0.1)
    table = table.join(against_base(table)).assign(changes=None, message=None)
    result = Scenarios(command="scenarios", status="feasible", run="plan", table=table)
    assert table["against_base"][1] == word and finding(result, "scenarios").table["against_base"][1] == told
    assert (f"It is {word}" in summarise(result).headline) == (word != "unproven")
    assert charts_for(result)[0].figure["layout"]["annotations"][0]["text"] == f"&lt;b&gt;x: {told}"
