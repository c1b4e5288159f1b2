"""Whatever is filled in and not read is named, in one note."""

import pandas as pd
import pytest

from robustcap.api.cases import case_notes, check, convert, load
from robustcap.errors import InputError
from robustcap.io.cases.case_files import write_case
from robustcap.io.results.plans import read_plan
from tests.io.sample_tables import BASE, case, folder, frames, problems, workbook

NODES, ARCS, DEMAND = BASE.values()


def with_column(table, heading, value="7"):
    header, first, *rest = table.splitlines()
    return "\n".join([f"{header},{heading}", f"{first},{value}", *rest])


@pytest.mark.parametrize("save", [folder, workbook])
@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"arcs": with_column(ARCS, "owner", "us")}, 'in arcs, column "owner".'),
        ({"arcs": with_column(ARCS, "product", "tea")}, '"product" (Format 2 would read it: set format to 2'),
        ({"arcs": with_column(ARCS, "Road miles")}, "distance_cost. That takes format 2"),
        ({"arcs": with_column(ARCS, "min_flow")}, '"min_flow" (A minimum load goes in limits'),
        ({"arcs": with_column(ARCS, "rate")}, '"rate" (Another column gives unit_cost)'),
        ({"nodes": with_column(NODES, "Annual Fixed Operating Cost")}, "Did you mean fixed_cost?"),
        ({"nodes": with_column(NODES, "Candidate?", "yes")}, "Use status"),
        ({"demand": with_column(DEMAND, "2028")}, 'column "2028" (Those of the table periods may head columns'),
        ({"demand": with_column(DEMAND, "+/- %")}, "Give min and max"),
        ({"arcs": with_column(ARCS, ",", ",ask")}, "cell E2 (No heading)"),
        ({"arcs": ARCS.replace("\n", ",,\n") + ",,\n,,,,5\n,,,,6"}, "column E (No heading)"),
        ({"arcs": ARCS + "\nTotal,,6.75"}, "row 5 (Taken for a total)"),
        ({"arcs": "S,A,9\n\n" + ARCS}, "row 1 (Above the header)"),
        ({"arcs": "All costs in $000\n" + ARCS}, "row 1 (A scale counts only in a column's heading)"),
        ({"demand": DEMAND + "\nSource: sales plan"}, "row 4 (Taken for a note)"),
        ({"outbound lanes": "from,to,cost\nS,A,1"}, '"outbound lanes" (If it should count, move its rows to arcs)'),
        ({"bounds": "constraint\ndem_A <= 120"}, '"bounds" (Did you mean constraints?)'),
        ({"limits": "limit\nload_W >= 5"}, '"limits" (Format 2 would read it'),
        ({"settings": "setting,value\nspread,0.2"}, '"spread" (Format 2 would read it'),
        ({"demand": with_column(DEMAND, "price")}, '"price" (Format 2 would read it'),
        ({"minutes": "agreed in March"}, 'sheet "minutes".'),
        ({"# arcs": "from,to\nS,A", "settings": "setting,value\nperiods,5"}, 'Not read: setting "periods" (The'),
    ],
)
def test_what_is_not_read_is_named(tmp_path, save, changes, said):
    loaded = load(save(tmp_path, **changes))
    [note] = case_notes(loaded)
    assert loaded == case() and note.startswith("Not read: ") and said in note


@pytest.mark.parametrize("save", [folder, workbook])
def test_remarks_and_empty_things_stay_quiet(tmp_path, save):
    quiet = {
        "nodes": with_column(with_column(NODES, "Notes"), "# capacity"),
        "arcs": "# Lanes for next year\n" + with_column(ARCS, "owner", "") + "\n# S,A,9,us",
        "settings": "setting,value\n#periods,5\nnotes,draft\nowner,",
        "Notes": "anything",
        "# history": "week,sales\n1,5",
        "Sheet1": "",
    }
    loaded = load(save(tmp_path, **quiet))
    assert (loaded, case_notes(loaded)) == (case(), [])


def test_a_marked_heading_that_is_read_all_the_same_says_so():
    loaded = case(nodes=NODES.replace("capacity", "# capacity"))
    assert loaded == case() and "is read as capacity" in case_notes(loaded)[0]


def test_dataframes_and_files_beside_the_tables(tmp_path):
    source = frames(extra="a\n1")
    source["arcs"].index = ["x", "y", "z"]
    [note] = case_notes(load(source))
    assert "in arcs, column 1 (No heading)" in note and 'sheet "extra"' in note
    for name in ("arcs.tsv", "constraints.xlsx", "result.xlsx"):
        (folder(tmp_path) / name).write_text("x")
    assert 'files "arcs.tsv", "constraints.xlsx" (' in case_notes(load(tmp_path))[0]


def test_many_offenders_take_one_line_and_check_lists_the_rest():
    source = frames()
    source["demand"] = source["demand"].assign(**{f"c{i}": "1" for i in range(40)})
    [note] = case_notes(load(source))
    assert len(note) < 250 and "and 28 more" in note
    assert all(f'"c{i}"' in " ".join(check(source).notes) for i in range(40))


def test_an_error_is_followed_by_what_was_not_read():
    assert '"customers"' in problems(frames(nodes=NODES.replace("\nA,market,", ""), customers="name\nA"))[-1].message
    with pytest.raises(InputError, match=r'(?s)unbounded.*"Demand 2027", "Demand 2028"'):
        check(frames(demand="market,Demand 2027,Demand 2028\nA,1,2\nZürich,3,4"))


def test_convert_names_it_too_and_a_written_case_is_quiet(tmp_path):
    assert '"minutes"' in convert(workbook(tmp_path, minutes="agreed"), tmp_path / "copy").notes[0]
    write_case(case(arcs=ARCS.replace("1.5", "0")), tmp_path / "written")
    assert case_notes(load(tmp_path / "written")) == []


def test_plans(tmp_path):
    sites = case(nodes="node,kind,status\nS,supplier,\nW,warehouse,candidate\nA,market,\nZürich,market,")
    plan = "element,open,size next year\nW,yes,5"
    [note] = read_plan(workbook(tmp_path, plan=plan, **{"plan (2)": plan}), sites).notes
    assert '"size next year"' in note and '"plan (2)" (Only the sheet named plan counts)' in note
    assert '"capacitys" (Did you mean "capacities"?)' in read_plan({"open": [], "capacitys": {"W": 1}}, sites).notes[0]
    assert read_plan(pd.DataFrame({"element": ["W"], "open": ["yes"], "notes": ["x"]}), sites).notes == ()
