"""What the tables of format 2 mean, with values worked out by hand, and what is said about their faults."""

import math
import random

import pytest

from robustcap.api.cases import case_notes, check
from robustcap.case.building import lanes
from robustcap.case.model import Size
from robustcap.case.outliers import outlying_numbers
from robustcap.case.review import unreachable_demands
from tests.io.sample_tables import case, frames, problems

DEGREE = 6371 * math.pi / 180
# All on the equator, so that a distance is a number of degrees.
NODES = (
    "node,kind,lat,lon,groups\nS,supplier,0,0,\nV,warehouse,0,1,West\nW,warehouse,0,5,\n"
    "A,market,0,2,West; Big\nB,market,0,9,"
)
ARCS = "from,to,unit_cost\nsupplier,warehouse,1\nwarehouse,market,2"
TWO = "market,product,nominal\nmarket,tea,10\nmarket,jam,20"
BIKES = {"demand": "market,product,nominal\nA,bike,5", "recipes": "product,input,quantity\nbike,wheel,2"}


def tables(settings="", **changes):
    given = {"nodes": NODES, "arcs": ARCS, "demand": "market,nominal,spread\nmarket,100,10%"}
    return given | {"settings": f"setting,value\nformat,2\n{settings}"} | changes


def built(**changes):
    return case(**tables(**changes))


def site(header, cells):
    return f"node,kind,{header}\nS,supplier\nW,warehouse,{cells}\nA,market"


def costs(loaded):
    return {arc.name: arc.unit_cost for arc in loaded.arcs}


def ranges(loaded):
    return {q.name: (q.min, q.nominal, q.max) for q in (*loaded.demands, *loaded.supplies)}


def test_a_lane_costs_its_unit_cost_and_its_distance():
    arcs = "from,to,unit_cost,distance_cost,distance\nsupplier,market,3,0.5,\nS,V,,2,7\nS,W,4,,"
    loaded = built(arcs=arcs, settings="distance_unit,Miles\ncircuity,1.2")
    mile = 1.2 * DEGREE / 1.609344
    assert costs(loaded) == pytest.approx({"S->A": 3 + mile, "S->B": 3 + 4.5 * mile, "S->V": 14, "S->W": 4})
    assert loaded.elements["S->W"].distance == pytest.approx(5 * mile)


def test_named_rows_beat_groups_and_later_groups_beat_earlier_ones():
    loaded = built(arcs="from,to,unit_cost\nW,B,9\nwarehouse,market,2\nWest,West,5")
    assert costs(loaded) == {"W->B": 9, "V->B": 2, "W->A": 2, "V->A": 5, "A->V": 5}
    loaded = built(demand="market,nominal\nA,1\nmarket,2", supply="supplier,nominal\nsupplier,7")
    assert ranges(loaded) == {"dem_A": (None, 1, None), "dem_B": (None, 2, None), "sup_S": (None, 7, None)}
    assert [d.nominal for d in built(demand="market,nominal\nmarket,2\nWest,3").demands] == [2, 3]


def test_a_node_comes_before_a_group_of_its_name():
    loaded = built(
        nodes=NODES + "\nWest,market,0,3,", arcs="from,to,unit_cost\nS,West,1", demand="market,nominal\nWest,1"
    )
    assert list(costs(loaded)) == ["S->West"] and "both this node and a group" in loaded.warnings[0].message


def test_groups_stand_in_breakpoints_sizes_and_products_on_arcs():
    loaded = built(
        demand=TWO,
        breakpoints="node,from,to,start,unit_cost\nwarehouse,,,5,1\nV,,,5,2\n,S,warehouse,8,3",
        sizes="node,capacity,fixed_cost\nwarehouse,90,9\nW,40,4\nW,90,7",
        arc_products="from,to,product,unit_cost\nV,A,tea,6\nwarehouse,Big,tea,5",
    )
    points = {name: e.breakpoints[0].unit_cost for name, e in loaded.elements.items() if e.breakpoints}
    assert points == {"V": 2, "W": 1, "S->V": 3, "S->W": 3}
    assert loaded.sizes == {"V": (Size(90, 9),), "W": (Size(40, 4), Size(90, 7))}
    assert {p.arc: p.unit_cost for p in loaded.arc_products} == {"V->A": 6, "W->A": 5}


@pytest.mark.parametrize("seed", range(25))
def test_nearest_and_max_distance_agree_with_sorting_every_pair(seed):
    draw = random.Random(seed)
    at = {f"N{i}": draw.randrange(-4, 5) for i in range(draw.randrange(3, 12))}
    origins = [name for name in at if draw.random() < 0.7] or ["N0"]
    nearest, reach = draw.choice([None, 1, 2, 3, 20]), draw.choice([None, 0.5, 2.5])
    nodes = "".join(f"\n{name},market,0,{lon},{'From' * (name in origins)}" for name, lon in at.items())
    arcs = f"from,to,unit_cost,nearest,max_distance\nFrom,market,1,{nearest or ''},{reach * DEGREE if reach else ''}"
    expected = {
        f"{origin}->{target}"
        for target, lon in at.items()
        for origin in sorted((o for o in origins if o != target), key=lambda o: abs(at[o] - lon))[:nearest]
        if abs(at[origin] - lon) <= (reach or math.inf)
    }
    assert set(costs(built(nodes="node,kind,lat,lon,groups" + nodes, arcs=arcs))) == expected


def test_too_many_lanes_are_refused_unless_few_are_kept(monkeypatch):
    monkeypatch.setattr(lanes, "MOST_LANES", 3)
    [refusal] = problems(frames(**tables(arcs="from,to,unit_cost\nwarehouse,market,1")))
    assert "4 lanes" in refusal.message and "nearest" in refusal.message
    for column, value in (("nearest", 1), ("max_distance", 400)):
        assert len(built(arcs=f"from,to,unit_cost,{column}\nwarehouse,market,1,{value}").arcs) == 2


def test_rows_with_products_state_one_arc():
    arcs = "from,to,product,unit_cost,distance_cost,distance,capacity\nS,A,tea,1,2,10,\nS,A,jam,,3,,50\nS,B,tea,4,,,"
    loaded = built(arcs=arcs, demand=TWO, arc_products="from,to,product,unit_cost,capacity\nS,A,jam,0.5,8")
    arc = loaded.elements["S->A"]
    assert (arc.products, arc.capacity, arc.distance, arc.unit_cost) == ({"tea", "jam"}, 50, 10, 0)
    own = {(p.arc, p.product): (p.unit_cost, p.capacity) for p in loaded.arc_products}
    assert own == {("S->A", "tea"): (21, math.inf), ("S->A", "jam"): (30.5, 8), ("S->B", "tea"): (4, math.inf)}
    assert ['"B" with "jam"' in problem.message for problem in unreachable_demands(loaded)] == [True]


def test_group_rows_add_their_products_up():
    loaded = built(arcs="from,to,product,unit_cost\nS,market,tea,1\nS,market,jam,2\nS,Big,tea,3", demand=TWO)
    own = {(p.arc, p.product): p.unit_cost for p in loaded.arc_products}
    assert own == {("S->A", "tea"): 3, ("S->A", "jam"): 2, ("S->B", "tea"): 1, ("S->B", "jam"): 2}


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("spread", "10%", (90, 110)),
        ("spread", "0.1", (90, 110)),
        ("spread", "±10%", (90, 110)),
        ("spread (%)", "10", (90, 110)),
        ("spread", "0", (100, 100)),
        ("spread", "", (70, 130)),
        ("min,spread", "95,10%", (95, 110)),
        ("max", "120%", (70, 120)),
        ("min,spread", "0,150%", (0, 250)),
        ("min,max", "1,200", (1, 200)),
    ],
)
def test_a_spread_fills_the_ends_that_are_blank(header, cells, expected):
    demand, supply = f"market,nominal,{header}\nA,100,{cells}", "supplier,nominal\nS,500"
    loaded = built(demand=demand, supply=supply, settings="spread,30%")
    assert ranges(loaded) == {"dem_A": (expected[0], 100, expected[1]), "sup_S": (None, 500, None)}


def test_wide_demand_is_long_demand():
    wide = "market,tea,jam (000),min,price,Total,population,owner\nA,10,2,50%,4,12,9000,us\nB,-,3,,,3,800,us"
    long = "market,product,nominal,min,price\nA,tea,10,5,4\nA,jam,2000,1000,4\nB,jam,3000,,"
    loaded = built(demand=wide, settings="spread,20%")
    assert loaded == built(demand=long, settings="spread,20%")
    notes = " ".join(case_notes(loaded))
    assert 'columns "Total", "population", "owner"' in notes and 'Read as products: "tea", "jam".' in notes


def test_only_listed_products_are_taken_from_the_headings():
    loaded = built(demand="market,TEA,2027,stores\nA,10,5,3", products="product\ntea\n2027")
    assert list(ranges(loaded)) == ["dem_A_tea", "dem_A_2027"] and '"stores"' in case_notes(loaded)[0]
    assert list(ranges(built(demand="market,min,max,stores\nA,1,9,3"))) == ["dem_A"]


def test_existing_and_opening_cost_mean_what_their_format_says():
    changes = {"nodes": site("status,opening_cost,closing_cost", "Existing,5,7"), "arcs": "from,to\nS,W\nW,A"}
    old = case(**changes, demand="market,nominal\nA,1").elements["W"]
    new = built(**changes).elements["W"]
    assert (old.status, old.existing, old.fixed_cost, old.closing_cost) == ("open", False, 5, 0)
    assert (new.status, new.existing, new.fixed_cost, new.opening_cost, new.closing_cost) == (
        "candidate",
        True,
        0,
        0,
        7,
    )


def test_owned_capacity_that_is_all_of_it_needs_no_price():
    assert built(nodes=site("capacity,owned_capacity", "9,9")).elements["W"].owned_capacity == 0
    assert built(nodes=site("capacity,owned_capacity,capacity_cost", "9,4,1")).elements["W"].buyable == 5


def test_a_blank_recipe_is_each_and_inputs_are_products():
    recipes = "product,recipe,input,quantity\nbike,steel,tube,3\nbike,light,fibre,50%"
    production = "node,product,recipe,unit_cost\nwarehouse,bike,,1\nW,bike,light,2"
    loaded = built(**BIKES | {"recipes": recipes}, production=production)
    assert loaded.recipes == {("bike", "steel"): {"tube": 3}, ("bike", "light"): {"fibre": 0.5}}
    made = {(line.node, line.recipe): line.unit_cost for line in loaded.production}
    assert made == {("V", "steel"): 1, ("V", "light"): 1, ("W", "steel"): 1, ("W", "light"): 2}
    assert (list(loaded.weights), loaded.warnings, unreachable_demands(loaded)) == (["bike", "tube", "fibre"], (), [])


def test_a_product_is_made_only_where_its_inputs_arrive():
    changes = BIKES | {"arcs": "from,to,unit_cost\nS,V,1\nwarehouse,A,1"}
    assert unreachable_demands(built(**changes, production="node,product\nV,bike")) == []
    assert len(unreachable_demands(built(**changes, production="node,product\nW,bike"))) == 1


def test_a_plant_that_needs_no_input_is_a_source():
    nodes, arcs = "node,kind\nP,plant\nA,market", "from,to,unit_cost\nP,A,1"
    assert case_notes(built(nodes=nodes, arcs=arcs, production="node,product\nP,tea")) == []


def test_a_budget_keeps_a_bare_nominal_from_falling_freely():
    loaded = built(demand="market,nominal\nA,100", constraints="constraint\nabs(dem_A - 100) <= 5")
    assert case_notes(loaded) == []


def test_the_new_costs_can_be_outliers():
    sizes = "node,capacity,fixed_cost\nW,50,10\nW,60,20\nW,70,3e12"
    assert str(outlying_numbers(built(sizes=sizes))[0]).startswith("sizes, row 4, column fixed_cost")


@pytest.mark.parametrize(
    ("changes", "place", "said"),
    [
        ({"arcs": "from,to\nS,Wets"}, ("arcs", 2, "to"), 'neither a node nor a group. Did you mean "West"?'),
        ({"arcs": "from,to\nS,plant"}, ("arcs", 2, "to"), "No node is of the kind plant"),
        ({"arcs": "from,to,arc\nS,market,x"}, ("arcs", 2, "arc"), "several arcs"),
        ({"arcs": "from,to,nearest\nwarehouse,market,1.5"}, ("arcs", 2, "nearest"), "whole number"),
        ({"arcs": "from,to,nearest,distance\nwarehouse,market,1,5"}, ("arcs", 2, "distance"), "none is nearest"),
        ({"arcs": "from,to,rate,distance\nS,A,2,5"}, ("arcs", 1, None), "Call it distance_cost"),
        ({"arcs": "from,to,distance (mi)\nS,A,5"}, ("arcs", 1, "distance"), "Set distance_unit to mi"),
        ({"arcs": "from,to,distance (m)\nS,A,5"}, ("arcs", 1, "distance"), "single km"),
        ({"arcs": "from,to,cost per km\nS,A,5", "settings": "distance_unit,mi"}, ("arcs", 1, "distance_cost"), "in km"),
        ({"arcs": "from,to,cost ($/km)\nS,A,5"}, ("arcs", 1, "unit_cost"), "heading distance_cost"),
        ({"arcs": "from,to,$/km\nS,A,5"}, ("arcs", 1, "distance"), "heading distance_cost"),
        ({"arcs": "from,to,product\nS,A,\nS,A,tea"}, ("arcs", 3, "product"), "only one of the two"),
        ({"arcs": "from,to,product\nS,A,tea\nS,A,tea"}, ("arcs", 3, "to"), "already in row 2"),
        (
            {"arcs": "from,to,product,capacity\nS,market,tea,5\nS,market,jam,6", "demand": TWO},
            ("arcs", 3, "capacity"),
            "differs from row 2",
        ),
        (
            {"arcs": "from,to,product\nS,A,tea", "demand": TWO, "arc_products": "from,to,product\nS,A,jam"},
            ("arc_products", 2, "product"),
            "may not use",
        ),
        ({"nodes": site("lat", ""), "arcs": "from,to,distance_cost\nS,W,1\nW,market,1"}, ("nodes", 3, "lat"), '"S"'),
        ({"nodes": site("lat,lon", "-118,34")}, ("nodes", 3, "lat"), "swapped"),
        ({"nodes": site("capacity,owned_capacity,capacity_cost", "5,6,1")}, ("nodes", 3, "owned_capacity"), "Raise"),
        ({"nodes": site("owned_capacity", "6")}, ("nodes", 3, "owned_capacity"), "set capacity to 6"),
        ({"nodes": site("capacity_cost", "1"), "sizes": "node,capacity\nW,5"}, ("sizes", 2, "node"), "both sizes"),
        ({"nodes": site("capacity", "4"), "sizes": "node,capacity\nW,5"}, ("sizes", 2, "capacity"), "above"),
        ({"sizes": "node,capacity\nW,5\nW,5"}, ("sizes", 3, "capacity"), "already in row 2"),
        ({"sizes": "node,capacity\nW,inf"}, ("sizes", 2, "capacity"), "too large"),
        ({"demand": "market,nominal,spread\nA,9,30"}, ("demand", 2, "spread"), "Write 30%"),
        ({"demand": "market,nominal,spread\nmarket,9,130%"}, ("demand", 2, "spread"), "below 0"),
        ({"demand": "market,max,spread\nA,9,30%"}, ("demand", 2, "spread"), "nominal is blank"),
        ({"demand": "market,nominal,min,spread\nA,10,20,30%"}, ("demand", 2, "min"), "puts max at 13"),
        ({"demand": "market,nominal,name\nmarket,9,d"}, ("demand", 2, "name"), "several quantities"),
        ({"demand": "market,nominal\nwarehouse,9"}, ("demand", 2, "market"), "has no market"),
        ({"demand": "market,2027,2028\nA,9,10"}, ("demand", 1, None), "is a period"),
        ({"demand": "market,nominl\nA,9"}, ("demand", 1, None), "or the column nominal"),
        ({"demand": "market,tea,max\nA,9,12", "products": "product\ntea"}, ("demand", 1, None), "as percentages"),
        ({"settings": "spread,30"}, ("settings", 3, "value"), "Write 30%"),
        ({"settings": "circuity,20%"}, ("settings", 3, "value"), "such as 1.2"),
        ({"settings": "distance_unit,m"}, ("settings", 3, "value"), "km or mi"),
        (BIKES | {"production": "node,product,recipe\nwarehouse,bike,x"}, ("production", 2, "recipe"), 'no recipe "x"'),
        (
            BIKES | {"recipes": "product,input,quantity\nbike,frame,1\nframe,tube,1\ntube,bike,1"},
            ("recipes", 4, "input"),
            '"bike" takes "frame", which takes "tube", which takes "bike"',
        ),
    ],
)
def test_one_fault_gives_one_located_error(changes, place, said):
    [error] = [problem for problem in problems(frames(**tables(**changes))) if problem.table]
    assert (error.table, error.row, error.column) == place and said in error.message


@pytest.mark.parametrize(
    ("changes", "place", "said"),
    [
        (
            {"arcs": "from,to,unit_cost,max_distance\nS,warehouse,1,\nwarehouse,market,1,200"},
            "arcs, row 3, column max_distance",
            'leaves "B" without a lane in. Raise it to 445 km',
        ),
        ({"arcs": "from,to,unit_cost\nS,warehouse,1\nV,Big,1"}, "nodes, row 6", 'No lane leads to "B"'),
        ({"arcs": ARCS.replace("market,2", "market,")}, "arcs, row 3", "free on the 4 lanes"),
        ({"arcs": ARCS + "\nwarehouse,market,3"}, "arcs, row 3", "no effect"),
        ({"arcs": ARCS.replace("cost", "cost,distance") + ",70"}, "arcs, row 3", "No cost depends on distance"),
        ({"arcs": ARCS.replace("cost", "cost,product") + "\nV,A,1,tea"}, "arcs, row 4", "only tea may go"),
        ({"arcs": ARCS.replace("cost", "cost,opening_cost") + ",70"}, "Not read", "Only a candidate pays"),
        ({"demand": "market,nominal,min,max,spread\nmarket,5,1,9,10%"}, "Not read", "min and max are both given"),
        (
            {"nodes": NODES.replace(",0,", ",48,").replace("B,market,48,9", "B,market,9,48")},
            "nodes, row 6, column lat",
            "with lat and lon swapped",
        ),
        (BIKES, "recipes, row 2", 'No row of production makes "bike"'),
        (BIKES, "demand, row 2", 'Nothing makes or supplies "bike"'),
        (
            BIKES | {"production": "node,product\nW,bike", "supply": "supplier,product\nS,bike"},
            "recipes, row 2, column input",
            'Nothing makes or supplies "wheel"',
        ),
    ],
)
def test_what_is_probably_not_meant_is_said_once(changes, place, said):
    [note] = [note for note in case_notes(built(**changes)) if said in note]
    assert note.startswith(place)


def test_format_1_points_to_the_setting():
    [error] = problems(frames(arcs="from,to\nS,market"))
    assert "set format to 2" in error.message
    assert case(periods="period\n2027", production="node,product\nW,tea") == case()


def test_check_says_what_the_shorthand_became():
    result = check(frames(**tables(arcs=ARCS + "\nV,A,1", sizes="node,capacity\nwarehouse,500")))
    assert result.notes == (
        "arcs, row 2: 2 lanes from supplier to warehouse. The longest is S->W, at 556 km.",
        "arcs, row 3: 3 lanes from warehouse to market. The longest is V->B, at 890 km. Other rows replace 1 more.",
        "sizes, row 2: 2 rows, from a group.",
        "demand, row 2: 2 rows, from a group.",
        "demand: 2 ranges of ±10% around nominal, from spreads.",
    )
    assert dict(result.table.to_numpy())["sizes"] == 2
