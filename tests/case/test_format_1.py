"""Every later release must read the stored format-1 files like this. Never rebuild them."""

from dataclasses import replace
from pathlib import Path

import pytest

from robustcap.api.cases import load
from robustcap.case.model import Arc, ArcProduct, Breakpoint, Case, Constraint, Demand, Node, Relation, Supply
from robustcap.io.cases.case_files import write_case

EXPECTED = Case(
    nodes=(
        Node(name="001", kind="supplier", unit_cost=-1, lat=51.5, lon=-0.1),
        Node(
            name="P",
            kind="plant",
            capacity=500,
            unit_cost=2,
            fixed_cost=-30,
            breakpoints=(Breakpoint(40, 3), Breakpoint(80, 4, 10)),
        ),
        Node(name="W1", kind="warehouse", capacity=300, fixed_cost=100, capacity_cost=4, status="candidate"),
        Node(name="W2", kind="warehouse", status="closed"),
        Node(name="NA", kind="market"),
    ),
    arcs=(
        Arc(name="001->P", source="001", target="P", unit_cost=1, breakpoints=(Breakpoint(50, 0.5, 0, "all_units"),)),
        Arc(name="road", source="P", target="W1", capacity=200, unit_cost=2),
        Arc(name="rail", source="P", target="W1", unit_cost=1, fixed_cost=50, capacity_cost=0.5, status="candidate"),
        Arc(name="W1->NA", source="W1", target="NA", unit_cost=3),
    ),
    demands=(
        Demand(name="dem_NA_tea", node="NA", product="tea", nominal=20, min=10, max=30, shortage_cost=99),
        Demand(name="staple", node="NA", product="rice", nominal=40, max=60),
    ),
    supplies=(
        Supply(name="sup_001_tea", node="001", product="tea", min=25, max=50, unit_cost=7),
        Supply(name="sup_001_rice", node="001", product="rice"),
    ),
    weights={"tea": 0.5, "rice": 1},
    arc_products=(ArcProduct("rail", "tea", capacity=0), ArcProduct("W1->NA", "rice", 0.25)),
    constraints=(
        Constraint("30 <= dem_NA_tea + staple <= 80", (Relation({"dem_NA_tea": 1, "staple": 1}, 30, 80),), "total"),
        Constraint(
            "(staple - 40)^2 <= 100", (Relation({"staple": -80}, upper=-1500, quadratic={("staple", "staple"): 1}),)
        ),
    ),
    rules=(Constraint("open_rail <= open_W1", (Relation({"rail": 1, "W1": -1}, upper=0),), "rail needs W1"),),
    title="Every table",
    currency="EUR",
    unit="t",
)


@pytest.mark.parametrize("name", ["format_1", "format_1.xlsx"])
def test_the_stored_case_still_opens(name):
    case = load(Path(__file__).parent / name)
    assert case == EXPECTED
    assert not case.warnings


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_a_written_case_reads_back_equal_to_the_last_digit(tmp_path, name):
    case = replace(EXPECTED, weights={"tea": 0.1 + 0.2, "rice": 1e-7 / 3}, title="=1+1")
    write_case(case, tmp_path / name)
    assert load(tmp_path / name) == case


def test_writing_over_a_folder_leaves_no_old_table_behind(tmp_path):
    write_case(EXPECTED, tmp_path)
    (tmp_path / "notes.csv").write_text("mine")
    write_case(replace(EXPECTED, rules=()), tmp_path)
    assert load(tmp_path).rules == ()
    assert (tmp_path / "notes.csv").read_text() == "mine"
