"""Three ways to write a cost that is not convex. Each defines `tier_cost` for every segment.

All have one binary, `tier`, for each segment after an element's first, and LP relaxations of equal strength.
"""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo


def _add_tiers(model: Any) -> None:
    model.TIERED = pyo.Set(initialize=lambda m: list(dict.fromkeys(element for element, _ in m.SEGMENTS)))
    model.UPPER_SEGMENTS = pyo.Set(dimen=2, initialize=lambda m: [segment for segment in m.SEGMENTS if segment[1]])
    model.tier = pyo.Var(model.UPPER_SEGMENTS, within=pyo.Binary)


def _segments(m: Any, element: str) -> range:
    count = 1
    while (element, count) in m.SEGMENTS:
        count += 1
    return range(count)


def _in_use(m: Any, element: str) -> Any:
    return m.open[element] if element in m.CANDIDATES else 1


def _add_load_split(model: Any, part: Callable[[Any, str, int], Any]) -> None:
    model.load_split = pyo.Constraint(
        model.TIERED, rule=lambda m, e: m.load_of[e] - sum(part(m, e, k) for k in _segments(m, e)) == 0
    )


def _chosen(m: Any, element: str, k: int) -> Any:
    """1 if the load lies in segment k, where `tier` marks that one segment."""
    return m.tier[element, k] if k else _in_use(m, element) - sum(m.tier[element, j] for j in _segments(m, element)[1:])


def add_incremental(model: Any) -> None:
    """Segments fill from the left; `tier` is 1 for every segment that is reached."""
    _add_tiers(model)
    model.part = pyo.Var(model.SEGMENTS, within=pyo.NonNegativeReals)

    def reached(m: Any, e: str, k: int) -> Any:
        return m.tier[e, k] if k else _in_use(m, e)

    def width(m: Any, e: str, k: int) -> float:
        return m.segment_end[e, k] - m.segment_start[e, k]

    def cost(m: Any, e: str, k: int) -> Any:
        if not k:
            return m.segment_slope[e, k] * m.part[e, k]
        turn = (m.segment_slope[e, k] - m.segment_slope[e, k - 1]) * m.segment_start[e, k]
        step = m.segment_intercept[e, k] - m.segment_intercept[e, k - 1] + turn
        return m.segment_slope[e, k] * m.part[e, k] + step * m.tier[e, k]

    upper = model.UPPER_SEGMENTS
    model.part_if_reached = pyo.Constraint(
        model.SEGMENTS, rule=lambda m, e, k: m.part[e, k] <= width(m, e, k) * reached(m, e, k)
    )
    model.full_before = pyo.Constraint(
        upper, rule=lambda m, e, k: m.part[e, k - 1] >= width(m, e, k - 1) * m.tier[e, k]
    )
    model.in_order = pyo.Constraint(upper, rule=lambda m, e, k: m.tier[e, k] <= reached(m, e, k - 1))
    _add_load_split(model, lambda m, e, k: m.part[e, k])
    model.tier_cost = pyo.Expression(model.SEGMENTS, rule=cost)


def add_multiple_choice(model: Any) -> None:
    """The whole load sits in the one segment that is chosen."""
    _add_tiers(model)
    model.part = pyo.Var(model.SEGMENTS, within=pyo.NonNegativeReals)
    model.from_start = pyo.Constraint(
        model.UPPER_SEGMENTS, rule=lambda m, e, k: m.part[e, k] >= m.segment_start[e, k] * m.tier[e, k]
    )
    model.up_to_end = pyo.Constraint(
        model.SEGMENTS, rule=lambda m, e, k: m.part[e, k] <= m.segment_end[e, k] * _chosen(m, e, k)
    )
    model.one_tier = pyo.Constraint(
        model.TIERED, rule=lambda m, e: _chosen(m, e, 0) >= 0 if (e, 1) in m.SEGMENTS else pyo.Constraint.Skip
    )
    _add_load_split(model, lambda m, e, k: m.part[e, k])
    model.tier_cost = pyo.Expression(
        model.SEGMENTS,
        rule=lambda m, e, k: m.segment_slope[e, k] * m.part[e, k] + m.segment_intercept[e, k] * _chosen(m, e, k),
    )


def add_convex_combination(model: Any) -> None:
    """The load is a weighted mean of the two ends of the chosen segment."""
    _add_tiers(model)
    model.at_start = pyo.Var(model.SEGMENTS, within=pyo.NonNegativeReals)
    model.at_end = pyo.Var(model.SEGMENTS, within=pyo.NonNegativeReals)

    def part(m: Any, e: str, k: int) -> Any:
        return m.segment_start[e, k] * m.at_start[e, k] + m.segment_end[e, k] * m.at_end[e, k]

    model.weights_if_chosen = pyo.Constraint(
        model.SEGMENTS, rule=lambda m, e, k: m.at_start[e, k] + m.at_end[e, k] == _chosen(m, e, k)
    )
    _add_load_split(model, part)
    model.tier_cost = pyo.Expression(
        model.SEGMENTS,
        rule=lambda m, e, k: m.segment_slope[e, k] * part(m, e, k) + m.segment_intercept[e, k] * _chosen(m, e, k),
    )


TIER_ROWS = (
    "load_split", "part_if_reached", "full_before", "in_order", "from_start", "up_to_end", "one_tier",
    "weights_if_chosen",
)  # fmt: skip
FORMULATIONS = {
    "incremental": add_incremental,
    "multiple-choice": add_multiple_choice,
    "convex-combination": add_convex_combination,
}
