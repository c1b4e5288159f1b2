"""The two ways a command fails: bad input, or a solver that gave up."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, and a message that says what to do.

    `row` counts as the spreadsheet does, from 1. `column` is the column's name, `cell` its address (`C14`).
    """

    message: str
    table: str | None = None
    row: int | None = None
    column: str | None = None
    cell: str | None = None

    def __str__(self) -> str:
        if self.table is None:
            return self.message
        if self.cell:
            return f"{self.table}!{self.cell}: {self.message}"
        place = [self.table, f"row {self.row}" if self.row else "", f"column {self.column}" if self.column else ""]
        return f"{', '.join(filter(None, place))}: {self.message}"


class RobustcapError(Exception):
    """The base of every error that robustcap raises on purpose."""


class InputError(RobustcapError):
    """A case, plan, history or option is wrong. `problems` lists everything that was found."""

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class SolverError(RobustcapError):
    """The solver failed, or returned an answer that does not hold for the case."""


class NumericalError(SolverError):
    """No answer could be made to hold on the case's own numbers. The command adds which of them stand out."""


class TooLarge(SolverError):
    """The solver's licence does not cover a model of this size."""
