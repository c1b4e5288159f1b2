"""Stating a set: its limits as a planner would type them, and the case that holds them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from robustcap.case.building.text.expressions import spell
from robustcap.case.model import Case, Constraint, Demand, Quantity, Supply

DIGITS = 12


def number(value: float) -> str:
    return f"{value + 0.0:.{DIGITS}g}"


def rounded_outwards(low: float, high: float) -> tuple[float, float]:
    """Short numbers around a range, which widen it by at most a five-hundredth."""
    if high <= low:
        return low, high
    places = 3 - math.floor(math.log10(high - low))
    scale = 10.0**places
    return round(math.floor(low * scale) / scale, places), round(math.ceil(high * scale) / scale, places)


def linear_text(weights: np.ndarray, names: Sequence[str], constant: float = 0.0) -> str:
    """As in `a - 0.4*(b + c)`: positive terms first, and three or more with one coefficient in a bracket."""
    groups: dict[str, list[str]] = {}
    for index in sorted(np.flatnonzero(weights).tolist(), key=lambda index: weights[index] < 0):
        groups.setdefault(number(weights[index]), []).append(spell(names[index]))
    terms = []
    for weight, members in groups.items():
        sign, size = "-" if weight[0] == "-" else "+", weight.removeprefix("-")
        factor = "" if size == "1" else f"{size}*"
        bracketed = len(members) > 2 and weight != "1"
        terms += [f"{sign} {factor}{member}" for member in ([f"({' + '.join(members)})"] if bracketed else members)]
    if constant:
        terms.append(f"{'-' if constant < 0 else '+'} {number(abs(constant))}")
    return " ".join(terms).removeprefix("+ ")


def range_text(weights: np.ndarray, names: Sequence[str], low: float, high: float) -> str:
    if weights.max() <= 0:
        weights, low, high = -weights, -high, -low
    expression = linear_text(weights, names)
    if low == high:
        return f"{expression} = {number(high)}"
    if math.isinf(high):
        return f"{expression} >= {number(low)}"
    return f"{number(low)} <= " * math.isfinite(low) + f"{expression} <= {number(high)}"


def squares_text(factor: np.ndarray, shift: np.ndarray, names: Sequence[str]) -> str:
    """The squared length of `factor @ quantities + shift`."""
    return " + ".join(f"({linear_text(row, names, offset)})^2" for row, offset in zip(factor, shift, strict=True))


def case_with(case: Case, quantities: Mapping[str, Quantity], constraints: tuple[Constraint, ...]) -> Case:
    """A copy of the case with these constraints, and with the named quantities replaced."""
    return replace(
        case,
        demands=tuple(cast(Demand, quantities.get(demand.name, demand)) for demand in case.demands),
        supplies=tuple(cast(Supply, quantities.get(supply.name, supply)) for supply in case.supplies),
        constraints=constraints,
    )
