"""The default solver."""

from typing import Any

import highspy

from robustcap.backends.highs_session import HighsSession, configure
from robustcap.backends.interface import Solver
from robustcap.backends.session import RawSession
from robustcap.backends.wide_session import WideSession, wide_paths
from robustcap.matrix.program import Program


class Highs(Solver):
    is_quick = True

    def __init__(self, name: str = "highs", options: Any = None) -> None:
        super().__init__(name, options)
        if self.options:
            configure(highspy.Highs(), self.options)

    def load(self, program: Program, large: bool) -> RawSession:
        paths = None if self.options else wide_paths(program)
        return WideSession(program, large, paths) if paths else HighsSession(program, large, self.options)
