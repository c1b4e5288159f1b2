"""What outages mean for a plan: what each loss would cost, and what guarding against them costs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from robustcap.algorithms.assessment.operations import Operations
from robustcap.algorithms.context import Context
from robustcap.algorithms.questions.one_demand import least_cost
from robustcap.algorithms.questions.robust_plan import robust_plan
from robustcap.algorithms.routing.router import Unservable
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.matrix.program import Array
from robustcap.network.audit import audit
from robustcap.network.derived import built, is_open, with_elements
from robustcap.uncertainty.region.composed import region_for
from robustcap.uncertainty.region.region import Region


@dataclass(frozen=True)
class Loss:
    """At nominal demand, with this element alone failed. `extra_cost` is None if that demand cannot then be served."""

    element: str
    extra_cost: float | None
    unserved: float


@dataclass(frozen=True)
class Exposure:
    """`premium` is the plan's nominal cost less that of the best plan found for the same set without outages."""

    losses: Sequence[Loss] = ()
    premium: float | None = None
    notes: tuple[str, ...] = ()


def exposure(
    case: Case, region: Region, context: Context, design: Design, nominal: Array, guards: bool = True
) -> Exposure:
    """Only a design that was made as one that `guards` against outages has a premium."""
    network, first = built(case, design), len(nominal) - len(case.outages)
    in_use = [k for k, outage in enumerate(case.outages) if is_open(case.elements[outage.node], design)]
    operations = Operations(network, region, context, np.maximum(region.high, nominal))
    clock, losses, usual = context.clock.share(0.4).with_grace(), [], None
    with suppress(OutOfTime, Unservable):
        usual = audit(network, operations.route(nominal, clock)).total
        for k in in_use:
            point = np.where(np.arange(len(nominal)) == first + k, 1.0, nominal)
            try:
                routing = operations.route(point, clock)
                loss = Loss(case.outages[k].node, audit(network, routing).total - usual, sum(routing.unserved.values()))
            except Unservable:
                loss = Loss(case.outages[k].node, None, operations.least_unserved(point, clock))
            losses.append(loss)
    notes = ["Time allowed only some of the outages to be priced."] * (usual is not None and len(losses) < len(in_use))
    is_priced = guards and usual is not None and case.has_design
    unguarded = _unguarded(case, context, nominal[:first], notes) if is_priced else None
    losses.sort(key=lambda loss: -np.inf if loss.extra_cost is None else -loss.extra_cost)
    return Exposure(losses, None if usual is None or unguarded is None else usual - unguarded, tuple(notes))


def _unguarded(case: Case, context: Context, nominal: Array, notes: list[str]) -> float | None:
    """The nominal cost of the plan that fears only demand."""
    outages = {outage.name for outage in case.outages}
    safe = with_elements(case, lambda element: replace(element, outage=0.0))
    safe = replace(safe, constraints=tuple(c for c in case.constraints if c.names.isdisjoint(outages)))
    with suppress(OutOfTime):
        if not context.clock.expired:
            planned = robust_plan(safe, region_for(safe, context.clock), context.step(0.8)).outcome
            if planned.found and planned.routed:
                notes += ["The plan without outages, against which guarding is priced, is not proven the best."] * (
                    planned.status != "optimal"
                )
                return least_cost(safe, nominal, context.step(), planned.routed.routing.design).objective
    notes.append("Time did not allow a plan without outages, to price the guarding against.")
    return None
