"""The solvers behind Pyomo, under a user's options and Ctrl-C."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import robustcap
from robustcap.backends.registry import find, get_solver
from robustcap.cli.options import parse_solver_options
from robustcap.clock import Clock
from robustcap.errors import TooLarge
from robustcap.matrix.program import Program
from robustcap.matrix.pyomo_bridge import to_instance

TIME_OPTIONS = {"glpk": "tmlim", "cbc": "seco", "scip": "limits/time", "gurobi": "time_limit", "cplex": "timelimit"}


def installed(name, options=""):
    if not find(name):
        pytest.skip(f"{name} is not installed")
    return get_solver(name, parse_solver_options(options.split()))


def report(solver, program, gap=0.0, seconds=30):
    return solver.report(to_instance(program), Clock(seconds), gap, integer=program.integer.any(), duals=False)


@pytest.fixture(scope="module")
def knapsack():
    """With its optimum, by brute force."""
    random = np.random.default_rng(3)
    weights = random.integers(1, 60, (3, 17))
    values, room = weights.mean(axis=0) * random.uniform(0.8, 1.2, 17), 0.4 * weights.sum(axis=1)
    picks = (np.arange(2**17)[:, None] >> np.arange(17)) & 1
    best = -(picks @ values)[(picks @ weights.T <= room).all(axis=1)].max()
    return Program.of(weights, cost=-values, row_upper=room, upper=1, integer=True), best


def market_split():
    """Easy to satisfy with slack, and hours to solve."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    matrix, half, binary = np.hstack([weights, np.eye(6), -np.eye(6)]), weights.sum(axis=1) // 2, np.arange(62) < 50
    upper = np.where(binary, 1, np.inf)
    return Program.of(matrix, cost=~binary, row_lower=half, row_upper=half, upper=upper, integer=binary, offset=1.0)


@pytest.mark.parametrize("name", TIME_OPTIONS)
def test_a_finished_search_reports_its_own_bound(knapsack, name):
    program, best = knapsack
    assert report(installed(name), program).bound == pytest.approx(best, rel=1e-9)
    # So easy that presolve leaves no search.
    assert report(installed(name), Program.of([[1]], cost=3, row_lower=1.5, integer=True)).bound == pytest.approx(6)


@pytest.mark.parametrize(
    ("name", "option"),
    [
        *(("cbc", option) for option in ("ratio=0.2", "allow=40", "inc=30", "log=0", "cuts=false", "threads=1")),
        *(("glpk", option) for option in ("mipgap=0.2", "cuts=true")),
        ("scip", "limits/gap=0.2"),
        ("gurobi", "MIPGap=0.2"),
        ("cplex", "mip_tolerances_mipgap=0.2"),
    ],
)
def test_no_option_moves_a_bound_past_the_optimum(knapsack, name, option):
    program, best = knapsack
    assert 1.3 * best < report(installed(name, option), program, 1e-4).bound <= best + 1e-7


@pytest.mark.parametrize(
    ("name", "option"),
    [
        *(("cbc", option) for option in ("maxSolutions=1", "maxNodes=0", "maxIt=1", "maxIt=9", "cutoff=-9999")),
        *(("scip", option) for option in ("limits/solutions=1", "limits/totalnodes=0", "limits/bestsol=1")),
        *(("gurobi", option) for option in ("SolutionLimit=1", "IterationLimit=0", "WorkLimit=0", "Cutoff=-9999")),
        *(("cplex", option) for option in ("mip_limits_solutions=1", "mip_tolerances_uppercutoff=-9999")),
    ],
)
def test_a_limit_stops_a_search_without_a_claim(knapsack, name, option):
    program, best = knapsack
    stopped = report(installed(name, option), program)
    assert stopped.verdict == "stopped" and (stopped.bound is None or stopped.bound <= best + 1e-7)


@pytest.mark.parametrize("name", TIME_OPTIONS)
def test_a_time_option_spares_lps_and_cannot_outlast_the_clock(name):
    program, brief = market_split(), installed(name, f"{TIME_OPTIONS[name]}=0")
    assert brief.solve(program.relaxed()).status == "optimal"
    assert report(brief, program, seconds=1e5).verdict == "stopped"
    assert report(installed(name, f"{TIME_OPTIONS[name]}=1e5"), program, seconds=0.2).verdict == "stopped"


@pytest.mark.parametrize(
    ("name", "option"),
    [
        *((name, "nonsense=1") for name in TIME_OPTIONS),
        *(("cbc", option) for option in ("ratio=wide", "ratio=-1", "cuts=banana", "sec=soon", "direction=max")),
        ("glpk", "nomip=True"),
        ("gurobi", "Time*=1"),
    ],
)
def test_a_bad_option_is_refused_by_name(name, option):
    with pytest.raises(robustcap.InputError) as caught:
        installed(name, f"{TIME_OPTIONS[name]}=5 {option}")
    assert f"does not accept the option {option} (" in str(caught.value)


@pytest.mark.parametrize("name", ["cbc", "glpk"])
def test_values_and_duals_keep_their_digits(name):
    program = Program.of([[3, 0], [0, 7]], cost=[1, -1], row_lower=[1e6, 0], row_upper=[np.inf, 1])
    solution = installed(name).solve(program)
    assert solution.values == pytest.approx([1e6 / 3, 1 / 7], rel=1e-14)
    assert solution.duals == pytest.approx([1 / 3, -1 / 7], rel=1e-14)


@pytest.mark.parametrize("name", ["cbc", "scip", "gurobi", "cplex"])
def test_ctrl_c_stops_the_clock_and_keeps_the_incumbent(name):
    solver = installed(name)
    for delay in (0.4, 2, 10):  # A busy machine may have no incumbent yet.
        clock = Clock(100)
        with clock.stopped_by_interrupt():
            threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
            solution = solver.solve(market_split(), clock.share(0.9))
        assert clock.stopped
        if solution.found:
            break
    assert solution.status == "feasible" and solution.bound < solution.objective


def test_a_second_ctrl_c_ends_the_work_before_it_raises():
    halted = threading.Event()

    def work():
        signal.raise_signal(signal.SIGINT)
        halted.wait(100)

    with pytest.raises(KeyboardInterrupt):
        Clock().watch(work, halted.set)
    assert halted.is_set()


def test_gurobi_prints_nothing():
    installed("gurobi")
    script = "import robustcap as r; r.solvers(); r.flow(r.generate(markets=2).case, solver='gurobi')"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert run.stdout == run.stderr == b""


def test_cplex_from_pip_is_listed_and_names_its_size_limit():
    pytest.importorskip("cplex")
    assert robustcap.solvers().table.set_index("solver").installed["cplex"]
    try:
        assert get_solver("cplex").solve(Program.of(np.ones((1, 1500)), cost=1, row_lower=2)).objective == 2
    except TooLarge as error:
        assert "licence" in str(error)
