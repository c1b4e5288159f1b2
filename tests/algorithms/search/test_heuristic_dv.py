import numpy as np
import pytest

import robustcap
from robustcap.algorithms.search.heuristic_dv import heuristic_dv
from robustcap.clock import Clock
from tests import oracle
from tests.random_cases import case_of, random_case

TRAP = {
    "nodes": "node,kind,capacity; Mill,supplier,50; Port,supplier,; North,market,; South,market,",
    "arcs": "from,to,unit_cost; Port,North,8; Mill,South,2; Port,South,30",
    "demand": "market; North; South",
    "constraints": "constraint; dem_North + dem_South <= 90",
}


@pytest.mark.parametrize(
    ("name", "start", "first", "last"),
    [
        ("paper_2_markets", "110,90", 6400, 12800),
        ("paper_2_markets", "150,130", 8960, 12800),
        ("paper_5_markets", "0,100,3.3333333,83.3333333,13.3333334", 7000, 24500),
        ("paper_10_markets", "200,350,100,105,195,70,180,70,50,30", 42500, 63866.67),
    ],
)
def test_the_papers_tables(example, solver, name, start, first, last):
    answer = robustcap.worst_case(example(name), method="dv", start=start, solver=solver)
    assert (answer.status, answer.upper_bound) == ("feasible", None)
    assert answer.progress.lower_bound.iloc[-1] == pytest.approx(last, rel=1e-6)
    columns = answer.trace[["demand_fixed", "prices_fixed"]].to_numpy()
    assert columns == pytest.approx(np.array([[first, last], [last, last]]), rel=1e-6)


@pytest.mark.parametrize(("start", "end"), [([2, 0.5], -2.25), ([1, 1], -2)])
def test_the_trap_of_the_papers_figure_2(start, end):
    demands, duals = np.array([[1, 1], [2, 0.5]]), -np.array([[1, 1], [0, 4.5]])

    def price(demand, _):
        best = max(duals, key=lambda prices: prices @ demand)
        return best @ demand, best

    steps = list(heuristic_dv(np.array(start), price, lambda prices, _: max(demands, key=prices.__matmul__), Clock()))
    assert [(step.demand_fixed, step.prices_fixed) for step in steps] == [(end, end)]


def test_annealing_leaves_a_local_optimum(solver):
    case = case_of(**TRAP)
    assert robustcap.worst_case(case, method="dv", start=[90, 0], solver=solver).objective == pytest.approx(720)
    annealed = robustcap.worst_case(case, method="anneal", start=[90, 0], rounds=5, solver=solver)
    assert (annealed.status, annealed.objective) == ("feasible", pytest.approx(50 * 2 + 40 * 30))


def test_a_market_without_demand_is_priced_for_one_more_unit(solver):
    case = case_of(**TRAP | {"arcs": "from,to,unit_cost; Port,North,8; Port,South,30"})
    assert robustcap.worst_case(case, method="dv", start=[90, 0], solver=solver).objective == pytest.approx(2700)


@pytest.mark.parametrize("seed", range(10))
def test_dv_never_falls_and_lies_between_the_absolute_bounds(seed):
    case = random_case(seed)
    answer, bounds = robustcap.worst_case(case, method="dv"), robustcap.bounds(case)
    steps = answer.trace[["demand_fixed", "prices_fixed"]].to_numpy().ravel()
    assert (np.diff(steps) >= -1e-6 * steps[-1]).all()
    assert answer.objective == pytest.approx(oracle.least_cost(case, answer.demand.to_numpy()))
    assert bounds.min_min - 1e-6 <= answer.objective <= (bounds.max_max or np.inf) + 1e-6


def test_a_seed_repeats_and_another_differs():
    case = robustcap.generate(markets=60, seed=4).case
    runs = [robustcap.worst_case(case, method="anneal", rounds=25, seed=seed) for seed in (1, 1, 2, 3)]
    paths = [tuple(run.progress.lower_bound) + tuple(run.demand) for run in runs]
    assert paths[0] == paths[1]
    assert len(set(paths)) > 1


def test_a_start_outside_the_set_is_refused():
    with pytest.raises(robustcap.InputError, match=r"--start lies outside.*dem_North \+ dem_South <= 90"):
        robustcap.worst_case(case_of(**TRAP), method="dv", start="80,80")
