import pytest

import robustcap
from tests import oracle_futures as brute
from tests.random_cases import case_of


def test_periods_whose_costs_cancel_are_solved_to_the_gap_of_their_sum():
    # One period pays 858 and the other earns 1,092. Each within 5% leaves their sum 17% open.
    lanes = zip("ABCDEF", (5, 5, 7, 9, 1, 2), (309, 531, 302, 363, 457, 419), strict=True)
    case = case_of(
        settings="setting,value; format,2",
        periods="period; a; b",
        nodes="node,kind,capacity; A,supplier,62; B,supplier,67; C,supplier,39; D,supplier,42; E,supplier,64; "
        "F,supplier,46; M,market,",
        arcs="from,to,unit_cost; " + "; ".join(f"{site},M,1" for site in "ABCDEF"),
        breakpoints="from,to,start,unit_cost,fixed_cost; " + "; ".join(f"{s},M,{at},1,{fee}" for s, at, fee in lanes),
        demand="market,period,nominal,price; M,a,130,0; M,b,130,15",
    )
    answer, truth = robustcap.flow(case, gap=0.05), brute.best_plan(case, [brute.nominal(case)])
    assert truth == pytest.approx(858 - 1092)
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(truth, rel=0.05))
    assert answer.lower_bound <= truth + 1e-6
