"""One unit of work, and how it ended."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from robustcap.errors import InputError, RobustcapError

Ending = Literal["done", "unsupported", "invalid", "failed", "not_run"]


class Unsupported(RobustcapError):
    """This model, method or solver cannot take this case."""


@dataclass(frozen=True)
class Attempt:
    """`value` belongs to a task that is done, and `message` says why another is not."""

    ending: Ending
    value: Any = None
    message: str = ""
    resumed: bool = False


@dataclass(frozen=True)
class Task:
    """A call of an importable function, whose argument holds all that it needs: a worker may see none of our files."""

    function: Callable[[Any], Any]
    argument: Any
    time_limit: float = math.inf
    """The limit that the function keeps by itself. A process that overruns it by far is ended."""
    alone: bool = False
    """Whether it needs a process that has run nothing else."""

    def attempt(self) -> Attempt:
        try:
            return Attempt("done", self.function(self.argument))
        except Unsupported as error:
            return Attempt("unsupported", message=str(error))
        except InputError as error:
            return Attempt("invalid", message=" ".join(map(str, error.problems[:3])))
        except RobustcapError as error:
            return Attempt("failed", message=str(error))
        except (Exception, SystemExit) as error:  # A user's model may raise anything.
            return Attempt("failed", message=f"{type(error).__name__}: {error}")
