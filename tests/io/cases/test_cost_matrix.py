import pandas as pd
import pytest

from robustcap.api.cases import load
from tests.io.sample_tables import BASE, case, folder, frames, problem, workbook

MATRIX = ",W,A,Zürich\nS,1.5,,\nW,,2,3.25"


@pytest.mark.parametrize("save", [folder, workbook])
@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        "from/to,W,A,Zürich\nS,1.5,-,x\nW,0,2,3.25",
        "Freight rates\n\n,Origin,W,A,Zürich,Total,Notes\n,S,1.5,inf,,1.5,by rail\n,W,,2,3.25,5.25\n,Total,1.5,2,3.25",
        "From,To\n" + MATRIX,
        "to \\ from,S,W\nW,1.5,\nA,,2\nZürich,,3.25",
        "Inbound\n,W\nS,1.5\n\nOutbound\n,A,Zürich\nW,2,3.25",
    ],
)
def test_a_matrix_gives_the_same_arcs(tmp_path, save, matrix):
    assert load(save(tmp_path, arcs=matrix)) == case()


def test_a_pivoted_dataframe():
    matrix = pd.DataFrame({"W": [1.5, None], "A": [None, 2], "Zürich": [None, 3.25]}, index=["S", "W"])
    assert load(frames() | {"arcs": matrix}) == case()


def test_numbered_nodes_are_not_confused_with_costs(tmp_path):
    tables = {"nodes": "node,kind\n1,supplier\n2,supplier\n3,market\n4,market", "demand": "market,nominal\n3,5"}
    loaded = load(workbook(tmp_path, arcs=",3,4\n1,4,3\n2,1,0", **tables))
    assert {arc.name: arc.unit_cost for arc in loaded.arcs} == {"1->3": 4, "1->4": 3, "2->3": 1, "2->4": 0}
    assert "arcs!A3" in problem(workbook(tmp_path, arcs=",3,4\n1,4,3\n9,3,4\n2,1,2", **tables))


def test_a_matrix_beside_a_list_adds_costs_and_arcs(tmp_path):
    loaded = load(folder(tmp_path, arcs="from,to,capacity\nW,A,70", arc_costs=MATRIX))
    assert [(arc.name, arc.unit_cost) for arc in loaded.arcs] == [("W->A", 2), ("S->W", 1.5), ("W->Zürich", 3.25)]
    assert loaded.arcs[0].capacity == 70
    assert load(folder(tmp_path, arcs="from,to", arc_costs=MATRIX)) == case()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arcs": MATRIX.replace("Zürich", "Zurich")}, 'arcs!D1: "Zurich" is not in nodes. Did you mean "Zürich"?'),
        ({"arcs": MATRIX.replace("S,", "X,")}, 'arcs!A2: "X" is not in nodes'),
        ({"arcs": MATRIX.replace(",2,", ",two,")}, "arcs!C3: unit_cost"),
        ({"arcs": MATRIX + ",7"}, "arcs!E1: These costs have no node"),
        ({"arcs": ",S,W\nW,1.5,\nA,,2"}, 'Write "to / from"'),
        ({"arc_costs": MATRIX.replace(",2,", ",9,")}, "arc_costs!C3: The cost is 9 here, but 2 in row 3 of arcs"),
        ({"arc_costs": "a,b\n1,2"}, "not a matrix"),
    ],
)
def test_faults_in_a_matrix(tmp_path, changes, message):
    assert message in problem(folder(tmp_path, **changes))


@pytest.mark.parametrize("arcs", ["from,to\nS,W\nW,A\nW,Zürich", "from,to,unit_cost\nS,W,1.5"])
def test_a_matrix_under_another_name_is_pointed_out(arcs, tmp_path):
    [warning] = load(workbook(tmp_path, arcs=arcs, Freight=MATRIX, notes="W,A\nare busy")).warnings
    assert warning.table == "Freight" and "rename it arc_costs" in warning.message


@pytest.mark.parametrize("diagonal", ["9999", "0", "-", "same", "#DIV/0!", "1e30"])
@pytest.mark.parametrize("layout", [",S,W,A,Zürich\nS,{0},1.5,,\nW,,{0},2,3.25", BASE["arcs"] + "\nS,S,{0}\nW,W,{0}"])
def test_a_lane_from_a_place_to_itself_is_left_out(tmp_path, layout, diagonal):
    loaded = load(folder(tmp_path, arcs=layout.format(diagonal)))
    assert loaded == case()
    says_no_arc = layout.startswith(",") and diagonal in ("0", "-")
    assert ["to itself" in warning.message for warning in loaded.warnings] == ([] if says_no_arc else [True, True])


def test_what_lies_around_a_matrix_is_named(tmp_path):
    matrix = "Rates\n,W,A,Zürich,Total,notes,,\nS,1.5,,,1.5,by rail,,7\nW,,2,3.25,5.25\nTotal,1.5,2,3.25\n# S,9"
    assert [w.cell for w in load(workbook(tmp_path, arcs=matrix)).warnings] == ["A1", "E2", "H3", "A5"]
