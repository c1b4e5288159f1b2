"""A changed case is the one that typing the changed cells would give."""

import io
import pickle
from dataclasses import replace

import pandas as pd
import pytest

import robustcap
from robustcap.errors import InputError
from robustcap.experiments.checkpoint import Checkpoint
from robustcap.experiments.tasks import Task
from robustcap.experiments.varying.axes import read_axis
from robustcap.experiments.varying.changes import changed
from robustcap.network.derived import with_ranges

TABLES = {
    "settings": "setting,value\nformat,2\nspread,25%",
    "nodes": """node,kind,groups,status,opening_cost,closing_cost,capacity,capacity_cost,owned_capacity
P,plant,,,,,,,
New,warehouse,West,candidate,70,,500,2,40
Old,warehouse,West,existing,,30,,,
A,market,West,,,,,,
B,market,,,,,,,""",
    "sizes": "node,capacity,fixed_cost\nOld,100,5\nOld,300,9",
    "arcs": """from,to,product,unit_cost,distance,distance_cost
P,warehouse,,3,100,0.5
New,market,tea,1,40,0.25
New,market,rice,2,40,0.75
Old,A,,,10,2
Old,B,,7,,""",
    "demand": """market,product,nominal,min,max,price
A,tea,100,,,9
A,rice,40,30,,6
B,tea,80,60,100,8""",
    "recipes": "product,input,quantity,recipe\ntea,rice,1,slow\ntea,rice,2,fast",
    "production": "node,product,recipe,unit_cost,capacity\nP,rice,,1,900\nP,tea,slow,2,50\nP,tea,fast,4,150",
    "constraints": "name,constraint\ntotal,90% <= sum(dem_*) <= 110%\nbudget,deviations(dem_*) <= 2",
    "rules": "name,rule\nsites,sum(open_@warehouse) >= 1",
    "limits": """name,limit
least,load_New >= 50 open_New
service,sum(unserved_*) <= 0.02 sum(dem_*)
share,40% * sum(load_@warehouse) >= load_Old
hours,0.5 made_P_tea <= 80""",
}


def typed(edits=None):
    texts = TABLES
    for old, new in (edits or {}).items():
        assert sum(text.count(old) for text in texts.values()) == 1
        texts = {name: text.replace(old, new) for name, text in texts.items()}
    return robustcap.load({name: pd.read_csv(io.StringIO(text)) for name, text in texts.items()})


@pytest.fixture(scope="module")
def case():
    return typed()


def varied(case, vary):
    return changed(case, [read_axis(text, case).steps[0][1] for text in vary.split("; ")], None)


@pytest.mark.parametrize(
    ("vary", "edits"),
    [
        ("nominal of West = 200%", {"A,tea,100": "A,tea,200", "A,rice,40": "A,rice,80"}),
        ("nominal of B = 90", {"B,tea,80": "B,tea,90"}),
        ("nominal of dem_@West_tea = 120", {"A,tea,100": "A,tea,120"}),
        ("max of dem_A_tea = 160; nominal of dem_A_tea = 120", {"A,tea,100,,": "A,tea,120,,160"}),
        ("spread of demands = 10%", {"spread,25%": "spread,10%"}),
        ("spread of A = 0", {"spread,25%": "spread,0"}),
        ("spread of @West = 0.5; nominal of rice = 50", {"spread,25%": "spread,50%", "rice,40": "rice,50"}),
        ("price of tea = -50%", {",,,9": ",,,4.5", "100,8": "100,4"}),
        ("distance_cost of plant->West = 200%", {"100,0.5": "100,1"}),
        ("distance_cost of New* = 1", {"40,0.25": "40,1", "40,0.75": "40,1"}),
        ("distance_cost of Old->* = 3", {"10,2": "10,3"}),
        ("unit_cost of P->* = 5", {",3,100": ",5,100"}),
        ("unit_cost of warehouse->market = 200%", {"tea,1,40": "tea,2,40", "rice,2,40": "rice,4,40", ",7,,": ",14,,"}),
        ("opening_cost of West = 10", {"candidate,70": "candidate,10"}),
        ("closing_cost of warehouse = -5", {"existing,,30": "existing,,-5"}),
        ("owned_capacity of sites = 60", {"2,40\n": "2,60\n"}),
        ("capacity of made_P_tea = 200%", {"slow,2,50": "slow,2,100", "4,150": "4,300"}),
        ("capacity of made_@plant_rice = none", {"1,900": "1,"}),
        ("unit_cost of made_P_tea_fast = 3", {"fast,4": "fast,3"}),
        ("unit_cost of production = 0", {"1,900": "0,900", "slow,2": "slow,0", "fast,4": "fast,0"}),
        ("limit of total = 105%; lower limit of total = 95%", {"110%": "105%", "90%": "95%"}),
        ("limit of budget = 50%", {"<= 2": "<= 1"}),
        ("limit of least = 75", {"50 open": "75 open"}),
        ("limit of service = 0.05", {"0.02": "0.05"}),
        ("limit of share = 60%", {"40%": "60%"}),
        ("limit of limit 4 = +25%", {"<= 80": "<= 100"}),
    ],
)
def test_a_change_is_what_typing_it_would_give(case, vary, edits):
    result = pickle.loads(pickle.dumps(varied(case, vary)))
    assert result == typed(edits) != case


def test_a_range_that_was_set_after_reading_does_not_follow_the_nominal(case):
    demand = varied(with_ranges(case, {"dem_A_tea": (10, 300)}), "nominal of dem_A_tea = 120").demands[0]
    assert (demand.nominal, demand.min, demand.max) == (120, 10, 300)


def test_a_site_that_is_closed_keeps_its_closing_cost_and_leaves_the_rules(case):
    result = changed(case, [read_axis("close = Old", case).steps[1][1]], None)
    assert (result.elements["Old"].status, result.elements["Old"].closing_cost) == ("closed", 30)
    assert result.rules[0].relations[0].linear == {"New": 1} and result.routing_limits == case.routing_limits


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("spread of A = 20", "share of nominal"),
        ("spread of A = +5%", "without a sign"),
        ("spread of A = 120%", "min below 0"),
        ("spread of A, B = 5%", 'nothing for "B"'),
        ("opening_cost of Old = 1", "only for the status candidate"),
        ("closing_cost of New = 1", "only for the status existing"),
        ("owned_capacity of Old = 1", "with a capacity_cost"),
        ("distance_cost of Old->B = 1", "with a distance"),
        ("unit_cost of Old->A = 110%", "Vary their distance_cost"),
        ("price of Wset = 1", 'Did you mean "West"'),
        ("price of dem_@Wset = 1", "not a group"),
        ("price of A = -1", "below 0"),
        ("owned_capacity of New = 600", "above its capacity, 500"),
        ("capacity of New = 30", "above its capacity, 30"),
        ("capacity of Old = 200", "The size 300"),
        ("capacity_cost of Old = 1", "has sizes"),
        ("nominal of B = 120", "outside its range"),
        ("max of B = none", "needs a max"),
        ("limit of total = 1.1", "Give percentages"),
        ("limit of total = +5%", "without a sign"),
        ("limit of constraints = 105%", "Vary them apart"),
        ("limit of service = 5%", "replace it or multiply it"),
        ("lower limit of hours = 1", "no lower limit"),
    ],
)
def test_what_typing_would_refuse_is_refused(case, vary, message):
    with pytest.raises(InputError, match=message):
        varied(case, vary)


def test_format_1_has_no_prices_to_vary(case):
    with pytest.raises(InputError, match="set format to 2"):
        read_axis("price of A = 1", replace(case, format=1))


def test_saved_runs_tell_a_spread_from_the_same_range_typed(case, tmp_path):
    other = typed({"A,tea,100,,": "A,tea,100,75,125"})
    assert other == case
    assert len({Checkpoint(tmp_path).key(Task(repr, each, 1.0)) for each in (case, other)}) == 2
