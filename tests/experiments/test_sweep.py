"""Sweeps of the depots case, whose costs are worked out by hand."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import robustcap
from robustcap.case.building.text.expressions import parse_constraint
from robustcap.case.model import Constraint
from robustcap.cli import main
from robustcap.errors import InputError
from robustcap.experiments.varying.axes import read_axis
from robustcap.experiments.varying.changes import changed
from robustcap.io.cases.case_files import write_case

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.mark.parametrize(
    ("vary", "costs"),
    [
        ("scale = 0 to 1.5 by 0.5", [140, 145, 150, 205]),  # 55 units are too many for Near alone.
        ("demand = -20% to +20% by 20%", [140, 150, 220]),
        ("demand of A = 50%", [137.5]),  # The total may still be 125% of nominal, which is now 30.
        ("capacity of Near = 80%, 100%", [190, 150]),
        ("capacity of suppliers = 40, none", [210, 150]),
        ("unit cost of N* = -50%, 0%, +50%", [125, 150, 175]),
        ("fixed_cost of `Far, away`, Near = 0", [50]),
        ("limit of total = 45, 60", [145, 220]),
        ("max of A, <b>B = 22", [144]),
        ("shortage_cost of demands = 1", [50]),
        ("close = candidates", [150, 190, 150]),
        ("open = Far, away", [150, 190]),
    ],
)
def test_each_kind_of_change(depots, vary, costs):
    table = robustcap.sweep(depots, vary).table
    assert table["objective"].tolist() == pytest.approx(costs)
    assert table["difference"].tolist() == pytest.approx([cost - costs[0] for cost in costs], abs=1e-6)


def test_a_grid_keeps_its_impossible_points(depots):
    sweep = robustcap.sweep(depots, {"limit of sites": [0, 1], "upper limit of total": [25, 50]})
    assert sweep.axes == ("limit of sites", "upper limit of total") and sweep.status == "optimal"
    assert sweep.table["status"].tolist() == ["invalid", "infeasible", "invalid", "optimal"]
    assert "can never hold" in sweep.table["message"][0]
    with pytest.raises(InputError, match="The min of a, 40, is above its max"):
        robustcap.sweep(depots, "min of a = 40, 50")


@pytest.mark.parametrize(
    ("text", "vary", "expected"),
    [
        ("(a - 20)^2 + (b - 20)^2 <= 100", "limit of constraint 1 = 25%", "(a - 20)^2 + (b - 20)^2 <= 25"),
        ("50 >= a + b + 5 >= 30", "lower limit of constraints = 35", "50 >= a + b + 5 >= 35"),
        ("50 >= a + b + 5 >= 30", "limit of 50 >= a + b + 5 >= 30 = 60", "60 >= a + b + 5 >= 30"),
        ("a - b = 0", "limit of * = -2", "a - b = -2"),
    ],
)
def test_a_limit_is_the_number_as_written(depots, text, vary, expected):
    case = replace(depots, constraints=(Constraint(text, parse_constraint(text, "ab")),))
    ((_, change),) = read_axis(vary, case).steps
    assert changed(case, [change], None).constraints[0].relations == parse_constraint(expected, "ab")


def test_ranges_end_where_they_say(depots):
    assert [value for value, _ in read_axis("scale=0:0.3:0.1, 200", depots).steps] == [0, 0.1, 0.2, 0.3, 200]
    assert [value for value, _ in read_axis("Scale = 100% to 0 by 50%", depots).steps] == [1, 0.5, 0]


def test_closing_each_site_under_a_given_plan(depots):
    table = robustcap.sweep(depots, "close = sites", run="worst-case", plan=robustcap.plan(depots)).table
    assert table["status"].tolist() == ["optimal", "infeasible", "optimal"]


@pytest.mark.parametrize(
    ("run", "options", "column", "values"),
    [
        ("flow", {"at": {"a": 25}}, "objective", [145]),
        ("link", {"measure": "load"}, "objective", [10]),
        ("bounds", {}, "min_min", [135]),
        ("solve", {}, "nominal_cost", [140]),
        ("worth", {}, "worst_cost", [150, 145]),
        ("evaluate", {"plans": [{"open": ["Near"]}, {"open": ["Far, away"]}]}, "worst_cost", [145, 175]),
    ],
)
def test_any_command_can_be_swept(depots, run, options, column, values):
    sweep = robustcap.sweep(depots, "scale = 0.5", run=run, **options)
    assert sweep.table[column].tolist() == pytest.approx(values)
    assert "Results" in robustcap.save(sweep, "sweep.html").read_text(encoding="utf-8")


def test_a_history_travels_with_the_runs(depots):
    pd.DataFrame({"period": [1, 2, 3], "a": [10, 20, 30], "b": 20}).to_csv("past.csv", index=False)
    sweep = robustcap.sweep(
        depots, "unit_cost of Near = 1, 2", run="evaluate", plan={"open": ["Near"]}, history="past.csv"
    )
    assert sweep.table["mean"].tolist() == pytest.approx([140, 180])


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ("scale", {}, "Write what to vary"),
        ("scale = -1", {}, "below 0"),
        ("scale = 0 to 1 by 0", {}, "step"),
        ("capacty of Near = 1", {}, 'Did you mean "capacity"'),
        ("capacity = 1", {}, "Say whose"),
        ("capacity of Naer = 1", {}, 'Did you mean "Near"'),
        ("capacity of Near = 10, 80%", {}, "mixes"),
        ("capacity of Near = 1,000", {}, "thousands separator"),
        ("capacity of Near = 1,500, 2,500", {}, "thousands separator"),
        ("capacity of Near = lots", {}, "not a number"),
        ("capacity of arcs = 80%", {}, "changes nothing"),
        ("lower limit of sites = 1", {}, "no lower limit"),
        ("open = markets", {}, "already"),
        (["scale = 1", "scale = 2"], {}, "once"),
        (["scale = 0:200:1", "max of a = 0:200:1"], {}, "the limit is 10,000"),
        ("scale = 1", {"run": "fly"}, "Choose from solve"),
        ("scale = 1", {"method": "dv"}, "plan has no option method"),
        ("scale = 1", {"recourse": "some"}, "no recourse"),
        ("scale = 1", {"run": "flow", "at": "1,2,3"}, "3 values"),
        ("scale = 1", {"run": "evaluate"}, "needs a plan"),
        ("scale = 1", {"solver": "nonesuch"}, "not installed"),
        ("scale = 1", {"jobs": 0}, "1 or more"),
    ],
)
def test_bad_input_is_refused_before_any_run(depots, vary, options, message):
    with pytest.raises(InputError, match=message):
        robustcap.sweep(depots, vary, **options)
    assert not list(Path().iterdir())


def test_the_command_resumes_and_keeps_names_as_text(depots, capsys):
    write_case(depots, "case.xlsx")
    line = ["sweep", "case.xlsx", "--vary", "close = <b>B", "--run", "flow", "--json"]
    records = []
    for extra in (["--out", "sweep.html", "--out", "sweep.xlsx"], [], ["--fresh"]):
        assert main(line + extra) == 0
        records.append(json.loads(capsys.readouterr().out))
    assert records[0]["table"] == records[1]["table"] and records[0]["table"][1]["close"] == "<b>B"
    assert [any("2 of 2 runs were read" in note for note in r["notes"]) for r in records] == [False, True, False]
    page = Path("sweep.html").read_text(encoding="utf-8")
    assert "close <b>B" not in page and "close &lt;b&gt;B" in page and '"type":"bar"' in page
