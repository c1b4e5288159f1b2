"""Heuristic-DV: fix the demand and find its prices, fix the prices and find their demand, until nothing improves."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from robustcap.clock import Clock
from robustcap.matrix.program import Array
from robustcap.uncertainty.region.region import Maximiser

Pricer = Callable[[Array, Clock], tuple[float, Array]]


@dataclass(frozen=True, slots=True)
class Step:
    """A row of the paper's Tables 1 to 4: a demand, its cost, and the most that its prices allow in the set."""

    demand: Array
    prices: Array
    demand_fixed: float
    prices_fixed: float


def heuristic_dv(start: Array, price: Pricer, furthest: Maximiser, clock: Clock) -> Iterator[Step]:
    """The steps from a start, up to and including the first without improvement. That one is a local maximum.

    A step that loses what its prices promised, as a new choice of sites can make it, is left out.
    """
    demand, before = start, -math.inf
    while True:
        cost, prices = price(demand, clock)
        if cost <= before:
            return
        dearest = furthest(prices, clock)
        gain = max(float(prices @ (dearest - demand)), 0.0)
        yield Step(demand, prices, cost, cost + gain)
        if gain <= 1e-7 * min(abs(cost), float(abs(prices) @ dearest)) + 1e-13 * float(abs(prices) @ dearest):
            return
        demand, before = dearest, cost
