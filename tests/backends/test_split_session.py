"""LPs solved one block at a time, against SciPy on the undivided LP."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import robustcap
from robustcap.algorithms.planning import decomposing
from robustcap.backends import split_session
from robustcap.backends.checked import CheckedSession
from robustcap.backends.highs import Highs
from robustcap.backends.split_session import SplitSession, independent_blocks, open_apart
from robustcap.clock import Clock
from robustcap.matrix.certificate import Checker
from robustcap.matrix.program import Program
from tests import oracle_futures as brute
from tests.random_networks import random_future


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(split_session, "BLOCK_FROM", 1)


def shuffled_blocks(random):
    """Four blocks with costs of different sizes, an empty row and an empty column, all out of order."""
    blocks = [random.uniform(0.5, 2, (3, 5)) for _ in range(4)]
    matrix = sparse.block_diag([*blocks, sparse.csr_array((1, 1))]).toarray()
    cost = np.r_[np.concatenate([random.uniform(-1, 3, 5) * size for size in (1, 100, 0.01, 1)]), -2]
    rows, columns = random.permutation(13), random.permutation(21)
    return Program.of(matrix[rows][:, columns], cost=cost[columns], row_lower=0, row_upper=30, upper=9, offset=7)


def truth(program):
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    found = milp(program.cost, constraints=rows, bounds=Bounds(program.lower, program.upper))
    return found.fun + program.offset if found.success else None


@pytest.mark.parametrize("seed", range(4))
def test_every_answer_is_that_of_the_undivided_lp(seed):
    random, statuses = np.random.default_rng(seed), set()
    program = shuffled_blocks(random)
    session = open_apart(Highs(), program)
    assert isinstance(session, SplitSession)
    for turn in range(24):
        rows, columns = random.choice(13, 2, replace=False), random.choice(21, 2, replace=False)
        if turn % 6 == 0:
            program.row_lower[:] = 0
            session.set_rows(np.arange(13), program.row_lower, program.row_upper)
        elif turn % 3 == 0:
            program.row_lower[rows] = random.uniform(0, 10, 2) + 40 * (turn == 9)
            session.set_rows(rows, program.row_lower[rows], program.row_upper[rows])
        elif turn % 3 == 1:
            program.upper[columns] = random.uniform(0, 12, 2)
            session.set_columns(columns, np.zeros(2), program.upper[columns])
        else:
            program.cost[columns] *= -1
            session.set_costs(columns, program.cost[columns])
        rough, solution, best = session.estimate(Clock(), duals=True), session.solve(), truth(program)
        statuses.add(solution.status)
        assert solution.status == rough.status == ("infeasible" if best is None else "optimal")
        if best is not None:
            assert [solution.objective, solution.bound, rough.objective] == pytest.approx([best] * 3, rel=1e-8)
            assert Checker(program).certify(solution.values, solution.duals).sharp
    assert statuses == {"optimal", "infeasible"}


def test_only_a_block_that_changed_is_solved_again(monkeypatch):
    session, solve, solved = open_apart(Highs(), shuffled_blocks(np.random.default_rng(0))), CheckedSession.solve, []
    monkeypatch.setattr(CheckedSession, "solve", lambda *given: solved.append(1) or solve(*given))
    assert session.solve(Clock(0)).status == "no_solution"
    session.estimate(Clock())
    session.solve()
    assert len(solved) == 4, "an estimate must not pass for a checked answer"
    session.set_rows(np.arange(13), np.zeros(13), np.r_[20.0, np.full(12, 30.0)])
    assert session.solve().objective == pytest.approx(truth(session.program))
    assert len(solved) == 5


def test_a_block_without_a_routing_outweighs_one_that_pays_without_end():
    program = Program.of(np.eye(2), cost=[-1, 1], row_lower=[0, 5])
    assert open_apart(Highs(), program).solve().status == "unbounded"
    assert open_apart(Highs(), replace(program, upper=np.array([np.inf, 4]))).solve().status == "infeasible"


def test_small_blocks_are_solved_together():
    rows, columns = independent_blocks(sparse.eye_array(7, format="csr"), 3)
    assert rows.tolist() == columns.tolist() == [0, 0, 0, 1, 1, 1, 1]


def test_periods_that_drivers_tie_are_planned_block_by_block(monkeypatch):
    opened, init = [], SplitSession.__init__
    monkeypatch.setattr(SplitSession, "__init__", lambda *given: opened.append(1) or init(*given))
    monkeypatch.setattr(decomposing, "CUTS_FROM", 0)
    case = random_future(1, futures=("periods", "drivers"), features=("sites", "owned", "prices"))
    plan, best = robustcap.plan(case), brute.best_plan(case, brute.points(case))
    assert opened
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, rel=2e-4))
    assert plan.lower_bound <= best + 1e-8 * abs(best)
