"""What a plan minimises: a weight W times its cost at nominal demand, plus 1 - W times its worst cost."""

import math
from dataclasses import dataclass, field

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.algorithms.routing.router import Router, Unservable
from robustcap.backends.session import NO_VALUES
from robustcap.case.model import Case
from robustcap.clock import OutOfTime
from robustcap.formulations.compiled import named, recourse_of
from robustcap.formulations.stages import read_routing
from robustcap.matrix.program import Array
from robustcap.network.routing import Routing


@dataclass(frozen=True)
class Nominal:
    """One design's `routing` of nominal demand, and its cost. Without a weight there is no need of either."""

    weight: float = 0.0
    cost: float = 0.0
    routing: Routing | None = None

    def blended(self, worst: float) -> float:
        """A worst cost without a bound leaves none at any weight, since some demand may not be served."""
        return self.weight * self.cost + (1 - self.weight) * worst if math.isfinite(worst) else worst

    def worst_at(self, blended: float) -> float:
        """The worst cost at which the blend passes this level. At a weight of 1, none makes a difference."""
        return (blended - self.weight * self.cost) / (1 - self.weight) if self.weight < 1 else math.inf


@dataclass(frozen=True)
class Blend:
    """`point` is the nominal demand. It need not lie in the set, but with any `weight` it must be served."""

    weight: float = 0.0
    point: Array = field(default_factory=lambda: NO_VALUES)

    def peak(self, high: Array) -> Array:
        """The quantities up to which a model must hold, given the set's greatest."""
        return np.maximum(high, self.point) if self.weight else high

    def nominal(self, network: Case, context: Context) -> Nominal | None:
        """For a built network. None if it cannot serve the nominal demand. Raises OutOfTime."""
        if not self.weight:
            return Nominal()
        recourse, clock = recourse_of(network, self.point), context.clock.with_grace()
        if recourse.integer.any():
            step = Context(context.solver, clock, context.gap / 8, nothing=context.nothing)
            solution = solve_exactly(recourse.at(self.point), step)
        else:
            try:
                solution = Router(recourse, context.solver, self.point).solve(self.point, clock)
            except Unservable:
                return None
        if solution.status == "no_solution":
            raise OutOfTime
        if not solution.found:
            return None
        routing = read_routing(recourse.column_labels, solution.values, named(network, self.point))
        return Nominal(self.weight, solution.objective, routing)


WORST_ONLY = Blend()
