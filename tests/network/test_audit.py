from dataclasses import replace

import pytest

from robustcap import SolverError
from robustcap.case.model import Design
from robustcap.network.audit import audit
from robustcap.network.routing import Routing
from tests.random_cases import case_of

CASE = case_of(
    nodes="node,kind,status,capacity,fixed_cost,capacity_cost,unit_cost; S,supplier,candidate,50,7,2,1; M,market,,,,,",
    arcs="from,to,unit_cost; S,M,3",
    demand="market,nominal,shortage_cost; M,12,20",
    supply="supplier,min,max,unit_cost; S,0,30,4",
    rules="rule; open_S >= 1",
)
DESIGN = Design(frozenset("S"), {"S": 11})
SOUND = Routing({"dem_M": 12, "sup_S": 30}, DESIGN, {("S->M", ""): 10}, {("S", ""): 10}, {"dem_M": 2})


def test_each_part_of_the_cost():
    parts = {"fixed": 7, "capacity": 22, "supply": 40, "handling": 10, "transport": 30, "shortage": 40}
    assert audit(CASE, SOUND).costs == parts


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"unserved": {"dem_M": 1}}, "balance at M"),
        ({"quantities": {"dem_M": 12, "sup_S": 9}}, "supply at S"),
        ({"design": Design(frozenset("S"), {"S": 9})}, "capacity of S"),
        ({"design": Design()}, "closure of S"),
        ({"design": Design(), "flows": {}, "supplied": {}, "unserved": {"dem_M": 12}}, "rule"),
    ],
)
def test_a_faulty_routing_is_caught(change, words):
    with pytest.raises(SolverError, match=words):
        audit(CASE, replace(SOUND, **change))
