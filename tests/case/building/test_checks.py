import math

import pandas as pd
import pytest

from robustcap.api.cases import check, load
from robustcap.case.model import Relation
from robustcap.errors import InputError
from tests.io.sample_tables import BASE, case, folder, frames, problem, problems

NODES, ARCS, DEMAND = BASE.values()
SITES = "node,kind,status\nS,supplier,\nW,warehouse,\nW2,warehouse,candidate\nW3,warehouse,closed\nA,market,\nZürich,market,"  # noqa: E501
TEA = "market,product,max\nA,tea,5\nZürich,rice,5"


@pytest.mark.parametrize(
    ("changes", "place", "message"),
    [
        ({"nodes": NODES + "\nW,plant,"}, ("nodes", 6, "node"), "already in row 3"),
        ({"nodes": NODES + "\nX,plnt,"}, ("nodes", 6, "kind"), 'Did you mean "plant"'),
        ({"nodes": NODES + "\nX,,"}, ("nodes", 6, "kind"), "blank"),
        ({"nodes": NODES + "\nX,plant,-5"}, ("nodes", 6, "capacity"), "negative"),
        ({"nodes": NODES.replace("capacity", "lat")}, ("nodes", 3, "lat"), "-90 to 90"),
        ({"nodes": NODES.replace("kind", "knd")}, ("nodes", 1, "kind"), "missing"),
        ({"nodes": NODES + "\nS->W,plant,"}, ("arcs", 2, "to"), "both a node and an arc"),
        ({"arcs": ARCS + "\nS,W,9"}, ("arcs", 5, "to"), "already in row 2"),
        ({"arcs": ARCS + "\nS,Zurich,9"}, ("arcs", 5, "to"), 'Did you mean "Zürich"'),
        ({"arcs": ARCS + "\nS,A,inf"}, ("arcs", 5, "unit_cost"), "too large"),
        ({"arcs": "from,to,capacity_cost\nS,W,-1"}, ("arcs", 2, "capacity_cost"), "negative"),
        ({"arcs": None}, ("arcs", None, None), "missing"),
        ({"demand": "market,max"}, ("demand", None, None), "no rows"),
        ({"demand": DEMAND + "\nA,1,1,1"}, ("demand", 4, "market"), "already in row 2"),
        ({"demand": DEMAND + "\nW,1,1,1"}, ("demand", 4, "market"), "warehouse, not a market"),
        ({"demand": "market,min,max\nA,9,5"}, ("demand", 2, "min"), "above max"),
        ({"demand": "market,min\nA,-1"}, ("demand", 2, "min"), "negative"),
        ({"demand": "market,nominal\nA,-1"}, ("demand", 2, "nominal"), "negative"),
        ({"demand": "market,shortage_cost\nA,-1"}, ("demand", 2, "shortage_cost"), "negative"),
        ({"demand": TEA + "\nA,,5"}, ("demand", 4, "product"), "several products"),
        ({"demand": TEA, "products": "product\ntea\nrise"}, ("demand", 3, "product"), 'Did you mean "rise"'),
        ({"products": "product,weight\ntea,0"}, ("products", 2, "weight"), "above 0"),
        ({"supply": "supplier,max\nA,5"}, ("supply", 2, "supplier"), "market, not a supplier"),
        ({"supply": "supplier,name\nS,dem_A"}, ("supply", 2, "name"), "already in row 2 of demand"),
        ({"demand": TEA, "arc_products": "from,to,product\nS,A,tea"}, ("arc_products", 2, "to"), "No arc leads"),
        (
            {"arcs": "from,to,arc\nS,A,x\nS,A,y", "breakpoints": "from,to,start,unit_cost\nS,A,5,1"},
            ("breakpoints", 2, "to"),
            "2 arcs lead",
        ),
        ({"breakpoints": "node,start,unit_cost\nW,0,1"}, ("breakpoints", 2, "start"), "above 0"),
        ({"breakpoints": "node,start,unit_cost\nW,5,1\nW,5,2"}, ("breakpoints", 3, "start"), "already"),
        ({"breakpoints": "node,arc,start,unit_cost\nW,S->W,5,1"}, ("breakpoints", 2, "node"), "either"),
        ({"constraints": "name,constraint\nring,dem_A^2 >= 4"}, ("constraints", 2, "constraint"), '"ring"'),
        ({"nodes": SITES, "rules": "rule\nopen_W2^2 <= 1"}, ("rules", 2, "rule"), "must be linear"),
        ({"nodes": SITES, "rules": "rule\nopen_W = 0"}, ("rules", 2, "rule"), "not candidates"),
        ({"settings": "setting,value\nformat,one"}, ("settings", 2, "value"), "whole number"),
        ({"settings": "setting,value\nformat,3", "arcs": None}, ("settings", 2, "value"), "Upgrade"),
    ],
)
def test_one_fault_gives_one_located_problem(changes, place, message):
    [found] = problems(frames(**changes))
    assert (found.table, found.row, found.column) == place
    assert message in found.message


def test_all_problems_are_listed_together_with_their_cells(tmp_path):
    source = folder(
        tmp_path,
        nodes=NODES + "\nX,plant,-1",
        arcs=ARCS + "\nX,Y,12 EUR",
        demand="market,min,max\nA,9,5",
        constraints="constraint\ndem_B <= 4",
    )
    cells = {f"{found.table}!{found.cell}" for found in problems(source)}
    assert cells == {"nodes!C6", "arcs!B5", "arcs!C5", "demand!B2", "constraints!A2"}


def test_a_rule_counts_open_sites_but_not_the_arcs_that_leave_them():
    [rule] = case(nodes=SITES, rules="rule\nsum(open_W*) <= 1").rules
    assert rule.relations == (Relation({"W2": 1}, upper=0),)


def test_a_wildcard_in_a_rule_can_name_arcs():
    arcs = "from,to,status\nS,W,\nW,A,candidate\nW,Zürich,candidate"
    [rule] = case(arcs=arcs, rules="rule\nsum(open_W->*) = 1").rules
    assert rule.relations == (Relation({"W->A": 1, "W->Zürich": 1}, 1, 1),)


def test_products_come_from_the_rows_that_name_them():
    loaded = case(demand=TEA, supply="supplier,product\nS,teas")
    assert loaded.weights == {"tea": 1, "rice": 1, "teas": 1}
    assert 'No market demands "teas". Did you mean "tea"?' in str(loaded.warnings[0])


def test_an_unlimited_max_does_not_fix_a_demand_at_nominal():
    loaded = case(demand="market,nominal,max\nA,5,inf\nZürich,5,")
    assert [loaded.limits(demand) for demand in loaded.demands] == [(0, math.inf), (5, 5)]


def test_dataframes_may_have_an_index_numbers_as_names_and_missing_values():
    loaded = load(
        {
            "Nodes": pd.DataFrame(
                {"node": [1, 2], "kind": ["supplier", "market"], "capacity": [1.125, None]}
            ).set_index("node"),
            "arcs": pd.DataFrame({"from": [1.0], "to": ["2"], "capacity": pd.array([None], dtype="Int64")}),
            "demand": pd.DataFrame({"nominal": [5]}, index=pd.Index([2], name="market")),
        }
    )
    assert {name: e.capacity for name, e in loaded.elements.items()} == {"1": 1.125, "2": math.inf, "1->2": math.inf}
    assert load(loaded) is loaded


def test_other_sources_are_refused():
    assert "DataFrame" in problem({"nodes": [1]})
    assert "not a int" in problem(3)


def test_check_counts_a_sound_case():
    result = check(frames())
    assert (result.status, result.notes) == ("optimal", ())
    counts = {"suppliers": 1, "warehouses": 1, "markets": 2, "arcs": 3, "products": 1, "demands": 2}
    assert dict(result.table.to_numpy()) == counts


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"constraints": "name,constraint\ncap,sum(dem_*) <= 170"}, "outside the uncertainty set: it breaks cap"),
        ({"demand": "market,nominal,max\nA,9,5\nZürich,,5"}, "breaks the range of dem_A"),
        ({"arcs": "from,to\nS,W\nW,A\nZürich,W"}, 'row 3, column market: No supplier can reach "Zürich"'),
        ({"arcs": "from,to,status\nS,W,\nW,A,closed\nW,Zürich,candidate"}, 'reach "A"'),
        ({"demand": TEA, "supply": "supplier,product\nS,tea"}, 'reach "Zürich" with "rice"'),
        ({"demand": TEA, "arc_products": "from,to,product,capacity\nS,W,tea,0"}, 'reach "A" with "tea"'),
        ({"demand": "market,max\nA,5"}, '"Zürich" has no row'),
        ({"nodes": NODES.replace("capacity", "capacty")}, "Did you mean capacity?"),
        ({"constrains": "constraint\ndem_A <= 1"}, "Did you mean constraints?"),
        ({"rules": "rule\nopen_W <= 1"}, "no effect"),
    ],
)
def test_check_warns(changes, note):
    [found] = check(frames(**changes)).notes
    assert note in found


def test_check_names_what_makes_the_set_empty_or_unbounded():
    with pytest.raises(InputError, match=r"(?s)floor.*ceiling"):
        check(frames(constraints="name,constraint\nfloor,dem_A >= 90\nceiling,dem_A <= 80"))
    with pytest.raises(InputError, match="dem_A"):
        check(frames(demand="market,min\nA,1"))
