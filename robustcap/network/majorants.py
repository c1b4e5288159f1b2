"""Convex costs that are nowhere below an element's true cost. A worst case under them bounds the true one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from robustcap.case.model import Breakpoint, Case, Element
from robustcap.network.cost_curves import Segment, is_convex, jump, segments

Majorant = Callable[[Element, list[Segment], float], tuple[Element, float]]
"""From an element, its segments and a load: the element with a convex cost, and the least load at which it holds."""


def majorised(
    case: Case, loads: Mapping[str, float], max_loads: Mapping[str, float], majorant: Majorant
) -> tuple[Case, dict[str, float]]:
    """The case with each cost that is not convex replaced, so as to be low near `loads`; and the least loads."""
    floors = {}

    def convex(element: Any) -> Any:
        if element.name not in max_loads or is_convex(element):
            return element if element.name in max_loads else replace(element, breakpoints=())
        curve = segments(element, max_loads[element.name])
        changed, floor = majorant(element, curve, min(max(loads[element.name], 0.0), curve[-1].end))
        if floor:
            floors[element.name] = floor
        if 0 < element.outage < 1:
            # A failure leaves what it left before. A share too small to tell keeps the outage among the quantities.
            left = (1 - element.outage) * element.capacity
            changed = replace(changed, outage=1 - left / changed.capacity if left < changed.capacity else 1e-100)
        return changed

    return replace(case, nodes=tuple(map(convex, case.nodes)), arcs=tuple(map(convex, case.arcs))), floors


def _corners(curve: list[Segment]) -> list[tuple[float, float]]:
    return [(load, segment.at(load)) for segment in curve for load in (segment.start, segment.end)]


def envelope(element: Element, curve: list[Segment], load: float) -> tuple[Element, float]:
    """The straight line that is lowest at the load."""
    corners = _corners(curve)
    slopes = {(y - b) / (x - a) for a, b in corners for x, y in corners if x > a} or {0.0}
    lines = [(max(y - slope * x for x, y in corners), slope) for slope in sorted(slopes)]
    intercept, slope = min(lines, key=lambda line: line[0] + line[1] * load)
    fixed = element.fixed_cost + intercept
    return replace(element, unit_cost=slope, fixed_cost=fixed, breakpoints=(), capacity=curve[-1].end), 0.0


def own_segment(
    element: Element, curve: list[Segment], load: float, *, everywhere: bool = False
) -> tuple[Element, float]:
    """The load's own segment, bent upwards beyond its ends.

    No bend clears a step up at an end. The load is then held to that end or, with `everywhere`, the bend starts sooner.
    """
    k = min((k for k, segment in enumerate(curve) if segment.holds(load)), key=lambda k: curve[k].at(load))
    line, floor, ceiling = curve[k], 0.0, curve[-1].end
    steps_before = k > 0 and jump(curve[k - 1], line) < 0
    steps_after = k + 1 < len(curve) and jump(line, curve[k + 1]) > 0
    if everywhere and line.start == line.end:
        return envelope(element, curve, load)
    inset = (line.end - line.start) / 3 if everywhere else 0.0
    left, right = line.start + inset * steps_before, line.end - inset * steps_after
    if not everywhere:
        floor, ceiling = line.start if steps_before else floor, line.end if steps_after else ceiling
    corners = [(x, y - line.at(x)) for x, y in _corners(curve) if floor <= x <= ceiling]
    fall = max([0.0, *(excess / (left - x) for x, excess in corners if x < left)])
    rise = max([0.0, *(excess / (x - right) for x, excess in corners if x > right)])
    points = {left: line.slope} if fall else {}
    points |= {right: line.slope + rise} if rise else {}
    return replace(
        element,
        unit_cost=line.slope - fall,
        fixed_cost=element.fixed_cost + line.intercept + fall * left,
        breakpoints=tuple(Breakpoint(start, slope) for start, slope in points.items() if math.isfinite(start)),
        capacity=ceiling,
    ), floor
