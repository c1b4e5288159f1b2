"""One meaning for statuses, duals, gaps and time limits."""

import numpy as np
import pytest

import robustcap
from robustcap.algorithms.context import Context
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.backends.registry import get_solver
from robustcap.clock import Clock
from robustcap.matrix.program import Program

INF = np.inf


@pytest.mark.parametrize("scale", [1, 1e6, 1e-7])
def test_a_dual_is_the_change_in_cost_for_one_more_unit_of_the_limit(solver, scale):
    # Ten units from three sources at 1, 3 and 7; the first gives at most 4, and the last must give at least 2.
    program = Program.of(
        [[1, 1, 1], [1, 0, 0], [0, 0, 1], [0, 1, 0]],
        cost=np.array([1, 3, 7]) * scale,
        row_lower=[10, -INF, 2, 1],
        row_upper=[10, 4, INF, 9],
        offset=5 * scale,
    )
    solution = get_solver(solver).solve(program)
    assert solution.status == "optimal"
    assert solution.objective == solution.bound == pytest.approx(35 * scale)
    assert solution.values == pytest.approx([4, 4, 2])
    assert solution.duals / scale == pytest.approx([3, -2, 4, 0], abs=1e-6)


def test_a_session_follows_changed_costs_and_limits(solver):
    session = get_solver(solver).open(Program.of([[1, 1]], cost=[1, 2], row_lower=3, upper=2))
    assert session.solve().objective == pytest.approx(4)
    session.set_costs(np.array([0]), np.array([5e8]))
    assert session.solve().objective == pytest.approx(5e8 + 4)
    session.set_rows(np.array([0]), np.array([1.0]), np.array([INF]))
    assert session.solve().objective == pytest.approx(2)
    session.set_columns(np.array([0, 1]), np.zeros(2), np.full(2, 0.25))
    assert session.solve().status == "infeasible"


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    ("rows", "upper", "status"),
    [
        ([[1, 1, 0], [-1, -1, 0]], [1, -2], "infeasible"),
        ([[1, 1, 0], [1, 0, -1]], [1, 0], "unbounded"),
        ([[1, 1, 0], [0, 0, 0]], [1, -1], "infeasible"),
    ],
)
def test_infeasible_and_unbounded_are_told_apart(solver, integer, rows, upper, status):
    program = Program.of(rows, cost=[1, 1, -1], row_upper=upper, integer=[integer, False, False], upper=[9, 9, INF])
    assert get_solver(solver).solve(program).status == status


def test_a_program_without_rows_or_costs(solver):
    solution = get_solver(solver).solve(Program.of(np.zeros((0, 2)), lower=1, upper=2, offset=3))
    assert (solution.status, solution.objective) == ("optimal", 3)
    assert ((solution.values >= 1) & (solution.values <= 2)).all()


def test_a_loose_gap_gives_bounds_around_the_optimum(solver):
    random = np.random.default_rng(1)
    weights, values = random.integers(20, 60, 14), random.integers(20, 60, 14)
    picks = (np.arange(2**14)[:, None] >> np.arange(14)) & 1
    best = 2000 - (picks @ values)[picks @ weights <= 250].max()
    program = Program.of([weights], cost=-values, row_upper=250, upper=1, integer=True, offset=2000)
    solution = solve_exactly(program, Context(get_solver(solver), gap=0.05))
    assert solution.status == "optimal"
    assert 0.95 * solution.objective <= solution.bound <= best + 1e-6 <= solution.objective + 2e-6


def test_an_incumbent_and_a_bound_survive_the_time_limit(solver):
    """Market-split problems are easy to satisfy with slack, and take hours to solve exactly."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    matrix, half = np.hstack([weights, np.eye(6), -np.eye(6)]), weights.sum(axis=1) // 2
    binary = np.arange(62) < 50
    program = Program.of(
        matrix, cost=~binary, row_lower=half, row_upper=half, upper=np.where(binary, 1, INF), integer=binary, offset=1
    )
    solution = get_solver(solver).solve(program, Clock(1.5))
    assert solution.status == "feasible"
    assert matrix @ solution.values == pytest.approx(half, abs=1e-3)
    assert 0.999 <= solution.bound < solution.objective == pytest.approx(1 + solution.values[50:].sum())


def test_no_time_means_no_solution(solver):
    assert get_solver(solver).solve(Program.of([[1]], cost=1, row_lower=1), Clock(0)).status == "no_solution"


def test_a_binary_within_tolerance_of_zero_ships_nothing(solver):
    # One unit from a site that costs 1000 to open, behind a big-M of 1e7, or from elsewhere at 600.
    program = Program.of(
        [[1, 1, 0], [1, 0, -1e7]],
        cost=[1, 600, 1000],
        row_lower=[1, -INF],
        row_upper=[1, 0],
        upper=[INF, INF, 1],
        integer=[False, False, True],
    )
    solution = solve_exactly(program, Context(get_solver(solver)))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(600))


def test_unknown_solvers_and_options_are_input_errors():
    with pytest.raises(robustcap.InputError, match="robustcap solvers"):
        get_solver("nonesuch")
    with pytest.raises(robustcap.InputError, match="presolv=off"):
        get_solver("highs", {"presolv": "off"})


def test_the_listing_shows_what_is_installed(solver):
    row = robustcap.solvers().table.set_index("solver").loc[solver]
    assert row.installed
    assert row.version[0].isdigit()
    assert ("bilinear" in row.solves) == (solver in ("scip", "gurobi"))


def test_scip_writes_no_log_that_could_block_it(monkeypatch):
    pytest.importorskip("pyscipopt")
    from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

    logs, solve = [], ScipDirect.solve

    def watched(*arguments, **options):
        results = solve(*arguments, **options)
        logs.append(results.solver_log)
        return results

    monkeypatch.setattr(ScipDirect, "solve", watched)
    get_solver("scip").solve(Program.of([[2, 3]], cost=[1, 1], row_lower=7, integer=True))
    assert logs == [""]
