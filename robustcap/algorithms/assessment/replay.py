"""Runs a plan through the periods of a history."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from robustcap.algorithms.assessment.operations import Operations
from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.routing.router import Unservable
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.matrix.program import Array
from robustcap.network.audit import audit, least_amount
from robustcap.tolerances import POINT
from robustcap.uncertainty.region.region import Region


@dataclass(frozen=True)
class Period:
    """`cost` is infinite if demand that must be met cannot be."""

    in_set: bool
    cost: float
    wanted: float
    unserved: float


def replay(network: Case, region: Region, context: Context, policy: Policy | None, points: Array) -> list[Period]:
    """As many periods as time allows. A policy promises nothing outside the set, so there routing is at least cost."""
    operations = Operations(network, region, context, np.maximum(points.max(axis=0), region.high))
    periods = []
    with suppress(OutOfTime):
        for point in points:
            try:
                follows = policy is not None and region.contains(point, POINT)
                routing = (
                    policy.routing(point, Design()) if policy and follows else operations.route(point, context.clock)
                )
                cost, unserved = audit(network, routing).total, sum(routing.unserved.values())
                unserved *= unserved > POINT * least_amount(network, routing.quantities)
            except Unservable:
                cost, unserved = math.inf, operations.least_unserved(point, context.clock)
            periods.append(Period(region.contains(point), cost, float(point[: len(network.demands)].sum()), unserved))
    return periods
