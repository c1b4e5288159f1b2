"""An element's cost as a piecewise-linear function of its load."""

import math
from dataclasses import dataclass
from itertools import pairwise

from robustcap.case.model import Case, Element
from robustcap.tolerances import BALANCE, BREAKPOINT


@dataclass(frozen=True)
class Segment:
    """From `start` to `end`, the cost is intercept + slope * load."""

    start: float
    end: float
    slope: float
    intercept: float

    def at(self, load: float) -> float:
        return self.intercept + self.slope * load

    def holds(self, load: float, tolerance: float = BREAKPOINT) -> bool:
        return self.start * (1 - tolerance) <= load <= self.end * (1 + tolerance)


def segments(element: Element, max_load: float = math.inf) -> list[Segment]:
    """The segments that the load can reach. The last may be a single point, where a discount starts at the limit."""
    limit = min(max_load, element.capacity)
    reached = [point for point in element.breakpoints if point.start <= limit * (1 + BALANCE)]
    ends = [point.start for point in reached] + [limit]
    found = [Segment(0.0, ends[0], element.unit_cost, 0.0)]
    fixed = 0.0
    for point, end in zip(reached, ends[1:], strict=True):
        fixed += point.fixed_cost
        joined = found[-1].at(point.start) + point.fixed_cost - point.unit_cost * point.start
        intercept = fixed if point.pricing == "all_units" else joined
        found.append(Segment(point.start, max(end, point.start), point.unit_cost, intercept))
    if len(found) > 1 and found[-1].start == found[-1].end and jump(*found[-2:]) >= 0:
        found.pop()
    return found


def jump(left: Segment, right: Segment) -> float:
    """By how much the cost steps up where two segments meet."""
    before, after = left.at(right.start), right.at(right.start)
    joined = math.isclose(before, after, rel_tol=BALANCE, abs_tol=BALANCE * abs(right.intercept))
    return 0.0 if joined else after - before


def load_cost(element: Element, load: float, tolerance: float = BREAKPOINT) -> float:
    """The cost of a load. Within the share `tolerance` of a breakpoint, the cheaper side holds."""
    if not element.breakpoints:
        return element.unit_cost * load
    load = min(max(load, 0.0), element.capacity)
    return min(s.at(load) for s in segments(element) if s.holds(load, tolerance))


def is_convex(element: Element) -> bool:
    return all(jump(left, right) == 0 and right.slope >= left.slope for left, right in pairwise(segments(element)))


def never_falls(element: Element) -> bool:
    if not element.breakpoints:
        return element.unit_cost >= 0
    curve = segments(element)
    return all(s.slope >= 0 for s in curve) and all(jump(left, right) >= 0 for left, right in pairwise(curve))


def has_convex_costs(case: Case) -> bool:
    return all(is_convex(e) for e in case.elements.values() if e.breakpoints and e.status != "closed")


def costs_never_fall(case: Case) -> bool:
    """Whether nothing pays for carrying more."""
    return (
        not case.has_prices
        and all(line.unit_cost >= 0 for line in case.production)
        and all(row.unit_cost >= 0 for row in case.supplies)
        and carrying_never_pays(case)
    )


def carrying_never_pays(case: Case) -> bool:
    """The same for the costs that goods meet on their way round a cycle."""
    return all(never_falls(element) for element in case.elements.values() if element.status != "closed") and all(
        row.unit_cost >= 0 for row in case.arc_products
    )
