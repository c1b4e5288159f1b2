"""What a table of many runs must say beside its figures."""

import pytest

import robustcap
from tests.random_cases import case_of

pytestmark = pytest.mark.usefixtures("in_process")


def test_a_change_that_puts_nominal_demand_outside_the_set(depots):
    sweep = robustcap.sweep(depots, "limit of total = 45, 38, 35", run="worst-case")
    (note,) = sweep.notes
    assert "outside the uncertainty set in 2 of 3 rows: (limit of total = 38" in note and "breaks" in note
    assert list(sweep.table)[-2:] == ["seconds", "message"]
    assert "1 of 2 rows" in robustcap.sweep(depots, "nominal of a = 20, 31", run="bounds").notes[0]
    assert not robustcap.sweep(depots, "limit of total = 45, 40").notes


def test_what_was_not_read():
    case = case_of(
        nodes="node,kind; S,supplier; M,market", arcs="from,to,unit_cots; S,M,2", demand="market,nominal; M,3"
    )
    for result in (robustcap.sweep(case, "nominal of M = 1", run="flow"), robustcap.bench(case, memory=False)):
        assert "unit_cots" in " ".join(result.notes)


def test_rows_that_ran_out_of_time_but_not_those_of_a_heuristic(depots):
    case = robustcap.generate(markets=100).case
    sweep = robustcap.sweep(case, "scale = 1", run="worst-case", time_limit=0.01)
    assert "Time ran out in 1 of 1 rows: (scale = 1" in " ".join(sweep.notes)
    bench = robustcap.bench(case, methods="auto", time_limit=0.01, memory=False)
    assert "Time ran out in 1 of 1 rows" in " ".join(bench.notes)
    heuristic = robustcap.bench(robustcap.generate(markets=5).case, methods="dv", time_limit=1000, memory=False)
    assert heuristic.table["status"].tolist() == ["feasible"] and "Time ran out" not in " ".join(heuristic.notes)
