"""What every command says about a case that is legal but probably not meant."""

from dataclasses import replace

import pytest

import robustcap
from robustcap.api.cases import case_notes, load
from robustcap.case.outliers import outlying_numbers
from tests.io.sample_tables import BASE, case, folder, frames

NODES, ARCS, DEMAND = BASE.values()
FIXED = "market,nominal\nA,100\nZürich,80"


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"arcs": ARCS.replace(",2", ",-")}, 'arcs!C3: "W->A" has no cost'),
        ({"arcs": ARCS.replace(",2", ",").replace("3.25", "")}, '"W->A" (C3), "W->Zürich" (C4) have no cost'),
        ({"nodes": NODES + "\nP,plant,", "arcs": ARCS + "\nP,W,1"}, 'nodes!B6: The plant "P" has no way in'),
        ({"nodes": NODES + "\nP,plant,\nD,DC,", "arcs": ARCS + "\nP,D,1\nD,A,1"}, '"P", "D" have no way in'),
        ({"nodes": NODES.replace("supplier", "plant")}, 'Change the kind of "S" to supplier'),
        ({"demand": FIXED}, "Nothing is uncertain"),
        ({"demand": "market,min,max\nA,5,5\nZürich,3,3"}, "Nothing is uncertain"),
        ({"demand": FIXED, "constraints": "constraint\nsum(dem_*) <= 200"}, "dem_A, dem_Zürich have no min or max"),
        ({"constraints": "name,constraint\ncap,dem_A <= 90"}, "outside the uncertainty set: it breaks cap"),
        (
            {
                "demand": DEMAND.replace("80", ""),
                "constraints": "name,constraint\ncap,dem_A <= 90\nb,sum(dem_*) >= 160",
            },
            "it breaks cap.",
        ),
    ],
)
def test_each_doubt_is_one_note(tmp_path, changes, said):
    [note] = robustcap.check(folder(tmp_path, **changes)).notes
    assert said in note and case_notes(load(tmp_path)) == [note]


@pytest.mark.parametrize(
    "changes",
    [
        {"arcs": ARCS.replace(",2", ",0")},
        {"arcs": "from,to\nS,W\nW,A\nW,Zürich"},
        {"arcs": "from,to,unit_cost,status\nS,W,1,\nW,A,1,\nW,Zürich,1,\nS,A,,closed"},
        {
            "arcs": ARCS.replace(",2", ","),
            "products": "product\ntea",
            "arc_products": "from,to,product,cost\nW,A,tea,2",
        },
        {"demand": FIXED, "constraints": "constraint\n80 <= dem_A <= 120"},
        {"demand": FIXED, "constraints": "constraint\n(dem_A - 100)^2 + (dem_Zürich - 80)^2 <= 400"},
        {"demand": FIXED, "supply": "supplier,min,max\nS,200,300"},
    ],
)
def test_what_is_meant_stays_quiet(changes):
    assert case_notes(case(**changes)) == []


@pytest.mark.parametrize("command", ["flow", "link", "bounds", "worst_case", "plan", "solve", "evaluate", "worth"])
def test_every_solving_command_gives_the_notes_once(command):
    source = case(nodes=NODES + "\nP,plant,", constraints="constraint\ndem_A <= 90", minutes="agreed\nin March")
    expected = case_notes(source)
    notes = getattr(robustcap, command)(source).notes
    assert len(expected) == 3 and [notes.count(note) for note in expected] == [1, 1, 1]


def test_without_a_supplier_there_is_one_message():
    answer = robustcap.flow(frames(nodes=NODES.replace("supplier", "plant")))
    assert answer.status == "infeasible" and ["no supplier" in note for note in answer.notes] == [True]


def test_the_notes_stay_brief():
    plants = "".join(f"\nP{i},plant,,1" for i in range(500))
    lanes = "".join(f"\nP{i},W," for i in range(500))
    notes = case_notes(case(nodes=NODES.replace("capacity", "capacity,lat") + plants, arcs=ARCS + lanes))
    assert len(notes) == 5 and max(map(len, notes)) < 300


def test_outlying_numbers_are_named_by_cell_farthest_first(tmp_path):
    arcs = "from,to\nS,W\nW,A\nW,Zürich\nS,A"
    costs = ",W,A,Zürich\nS,10,1e14,\nW,,12,9"
    loaded = load(folder(tmp_path, arcs=arcs, arc_costs=costs, supply="supplier,max\nS,1e12"))
    assert list(map(str, outlying_numbers(loaded))) == [
        "arc_costs!C2: unit_cost of S->A is 1e+14, about 1e+13 times the usual.",
        "supply!B2: max of sup_S is 1e+12, about 1e+10 times the usual.",
    ]
    assert [problem.table for problem in outlying_numbers(replace(loaded, places={}))] == [None, None]
    assert outlying_numbers(case()) == []


def test_a_cost_that_bars_most_lanes_is_still_the_outlier():
    barred = "".join(f"\n{ends},999999999" for ends in ("S,A", "S,Zürich", "A,W", "A,S", "W,S"))
    assert [(p.row, p.column) for p in outlying_numbers(case(arcs=ARCS + barred))] == [
        (r, "unit_cost") for r in (5, 6, 7)
    ]
