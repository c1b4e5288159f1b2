"""Against the range of each dual over all optimal solutions, which two more LPs give."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from robustcap.matrix.program import Program
from robustcap.matrix.unique_duals import has_unique_dual


@pytest.mark.parametrize("seed", range(12))
def test_only_duals_that_cannot_move_are_called_unique(seed):
    """Transport with small whole numbers, which is full of ties. Odd seeds have none, and so no dual can move."""
    random = np.random.default_rng(seed)
    rows = np.r_[np.kron(np.eye(4), np.ones(3)), -np.kron(np.ones(4), np.eye(3))]
    limits = np.r_[random.integers(1, 4, 3), 9, -random.integers(1, 4, 3)] + seed % 2 * random.uniform(0, 0.3, 7)
    cost = random.integers(1, 4, 12) + np.repeat([0.0, 0, 0, 3], 3)
    best = linprog(cost, rows, limits)
    unique = has_unique_dual(Program.of(sparse.csr_array(rows), cost=cost, row_upper=limits), best.x, 1e-6)
    assert unique.all() or not seed % 2
    for row in np.eye(7)[unique]:
        low, high = (linprog(s * row, rows.T, cost, [limits], [best.fun], (None, 0)).fun * s for s in (1, -1))
        assert low == pytest.approx(high, abs=1e-7)


def test_a_point_between_two_vertices_pins_no_dual():
    """Two suppliers that are both full share two markets, at equal costs: four equations, of which three count."""
    rows = sparse.csr_array([[1.0, 1, 0, 0], [0, 0, 1, 1], [-1, 0, -1, 0], [0, -1, 0, -1]])
    program = Program.of(rows, cost=np.ones(4), row_upper=np.array([2.0, 2, -2, -2]))
    assert not has_unique_dual(program, np.ones(4), 1e-6).any()
