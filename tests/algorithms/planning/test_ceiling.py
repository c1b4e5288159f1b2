import pytest

from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.ceiling import Ceiling
from robustcap.backends.highs import Highs
from robustcap.formulations.compiled import stages_of
from robustcap.uncertainty.region.region import Region
from tests.random_cases import case_of


@pytest.mark.parametrize(("shortage", "capped", "solves"), [(500, 500, 0), (19_000, 19_000, 0), (1e9, 20_000, 1)])
def test_a_tiny_cost_makes_no_other_prohibitive(shortage, capped, solves):
    case = case_of(
        nodes="node,kind,capacity_cost; Mill,supplier,; Depot,warehouse,2; Town,market,",
        arcs="from,to,unit_cost; Mill,Depot,0.001; Depot,Town,20",
        demand=f"market,min,max,shortage_cost; Town,10,30,{shortage}",
    )
    high, solver, loaded = Region(case).high, Highs(), []
    load = solver.load
    solver.load = lambda program, large: loaded.append(program) or load(program, large)
    assert Ceiling(stages_of(case, high), high, Context(solver)).stages.recourse.cost.max() == capped
    assert len(loaded) == solves
