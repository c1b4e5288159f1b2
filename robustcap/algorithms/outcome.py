"""How a question was answered. Every routing is audited on its way into one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.shortfall import Cause
from robustcap.algorithms.routing.router import Router
from robustcap.algorithms.search.heuristic_dv import Step
from robustcap.case.model import Case
from robustcap.errors import NumericalError
from robustcap.network.audit import Audit, audit
from robustcap.network.routing import Routing
from robustcap.results import Status
from robustcap.tolerances import AUDIT, EXACT

NO_ANSWER = "Time, or a limit in --solver-option, ran out before there was an answer. Give a longer --time-limit."


@dataclass(frozen=True)
class Routed:
    """A routing, with its loads and costs as worked out from the case."""

    routing: Routing
    audit: Audit

    @classmethod
    def of(cls, case: Case, routing: Routing) -> "Routed":
        return cls(routing, audit(case, routing))


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """`lower` and `upper` are proven bounds on the true optimum. `unservable` is a demand that cannot be met."""

    status: Status
    objective: float | None = None
    lower: float = -math.inf
    upper: float = math.inf
    routed: Routed | None = None
    unservable: Mapping[str, float] | None = None
    causes: Sequence[Cause] | None = None
    method: str | None = None
    trace: Sequence[Step] = ()
    notes: tuple[str, ...] = ()
    router: Router | None = None
    """The loaded LP behind `routed`, which routes another demand without building a model."""

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "feasible")

    def noting(self, *notes: str) -> "Outcome":
        return replace(self, notes=(*self.notes, *notes))


def between(context: Context, objective: float, lower: float, upper: float, routed: Routed | None = None) -> Outcome:
    """`optimal` only if the bounds have met."""
    lower = min(lower, upper)
    status: Status = "optimal" if context.closed(lower, upper) else "feasible"
    return Outcome(status=status, objective=objective, lower=lower, upper=upper, routed=routed)


def out_of_time(lower: float = -math.inf) -> Outcome:
    return Outcome(status="no_solution", lower=lower, notes=(NO_ANSWER,))


def require_at_most(smaller: float, larger: float, gross: float) -> None:
    """For a solver's figure and the audit's. `gross` is all that is paid and earned, whose parts may cancel."""
    if smaller > larger + AUDIT * max(abs(smaller), abs(larger), gross):
        raise NumericalError(f"The solver's cost and the audited one differ: {smaller:.9g} against {larger:.9g}.")


def bounded_below(bound: float, cost: float, gross: float) -> float:
    """The solver's bound, or the audited cost where the two are one number summed in different orders."""
    require_at_most(bound, cost, gross)
    return cost if cost - bound <= EXACT * gross else bound
