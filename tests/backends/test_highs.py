"""HiGHS's options, and its one pool of threads."""

import subprocess
import sys

import pytest

import robustcap


@pytest.fixture(scope="module")
def sites():
    return robustcap.generate(markets=8, sites=True).case


def test_the_number_of_threads_may_change_between_calls(sites):
    costs = [robustcap.flow(sites, solver_options={"threads": count}).objective for count in (1, 3, 2)]
    assert costs == pytest.approx([robustcap.flow(sites).objective] * 3, rel=2e-4)


def test_its_own_time_limit_does_not_end_a_search():
    case = robustcap.generate(markets=12).case
    limited = robustcap.worst_case(case, solver_options={"time_limit": 1e-6})
    assert (limited.status, limited.objective) == ("optimal", pytest.approx(robustcap.worst_case(case).objective))


def test_an_iteration_limit_is_named():
    options = {"simplex_iteration_limit": 1, "presolve": "off"}
    answer = robustcap.flow(robustcap.generate(markets=12).case, solver_options=options)
    assert answer.status == "no_solution"
    assert "--solver-option" in answer.notes[0]


def test_its_own_gap_does_not_become_a_bound(sites):
    loose = robustcap.flow(sites, linking="weak", solver_options={"mip_rel_gap": 0.9})
    assert loose.lower_bound <= robustcap.flow(sites).objective
    assert (loose.status == "optimal") == (loose.gap <= 1e-4)


FORKING = """
import multiprocessing, robustcap
case = robustcap.generate(markets=8, sites=True).case
def cost(_):
    return robustcap.flow(case, linking="weak", solver_options={"threads": 3}).objective
first = cost(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(cost, range(2)).get(40) == [first, first])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="fork")
def test_a_pool_that_is_forked_after_a_solve_can_solve():
    assert subprocess.run([sys.executable, "-c", FORKING], capture_output=True, text=True).stdout == "True\n"
