"""What every solver offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any

from robustcap.backends.checked import CheckedSession
from robustcap.backends.session import FOREVER, RawSession, Solution
from robustcap.clock import Clock
from robustcap.matrix.program import Array, Program


class Solver(ABC):
    """A named solver with the user's options."""

    is_quick = False
    """Whether a small LP is re-solved in about a millisecond. Searches give other solvers fewer of them."""

    def __init__(self, name: str, options: Mapping[str, Any] | None = None) -> None:
        self.name, self.options = name, dict(options or {})
        self.doubted = False
        """Whether a proof was ever withheld because the numbers were too far apart to trust."""

    @abstractmethod
    def load(self, program: Program, large: bool) -> RawSession:
        """A session on the program as it stands."""

    def doubt(self) -> None:
        self.doubted = True

    def open(self, program: Program, *, large: bool = False) -> CheckedSession:
        """`large` marks an LP that is solved once and suits an interior-point method."""
        return CheckedSession(program, partial(self.load, large=large), self.doubt)

    def solve(
        self,
        program: Program,
        clock: Clock = FOREVER,
        *,
        large: bool = False,
        gap: float = 0.0,
        start: Array | None = None,
    ) -> Solution:
        return self.open(program, large=large).solve(clock, gap=gap, start=start)

    def solve_nonlinear(self, instance: Any, clock: Clock, gap: float) -> Solution:
        """Solve a nonconvex Pyomo instance to global optimality, loading the incumbent into it.

        `objective` and `bound` are in the instance's own sense.
        """
        raise NotImplementedError

    @property
    def is_global(self) -> bool:
        """Whether `solve_nonlinear` works."""
        return False
