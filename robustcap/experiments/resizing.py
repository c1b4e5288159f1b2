"""The uncertainty set, shrunk or grown about a point in it."""

import math
from collections.abc import Mapping
from dataclasses import replace

from robustcap.case.building.expressions import spell
from robustcap.case.building.polynomial import Polynomial
from robustcap.case.model import Case, Constraint, Relation
from robustcap.uncertainty.region.restating import case_with


def scaled(case: Case, centre: Mapping[str, float], factor: float) -> Case:
    """The case whose set is centre + factor * (set - centre), less any part below zero.

    Zero is a limit of the set like any other: shrinking moves it towards the centre. The centre also fills in any
    blank nominal value, which would otherwise drift with the set.
    """
    if factor == 1:
        return case
    quantities = {}
    for quantity in case.quantities:
        (low, high), middle = case.limits(quantity), centre[quantity.name]
        if low < high:
            middle = min(max(middle, low), high)
            quantities[quantity.name] = replace(
                quantity,
                min=max(_moved(low, middle, factor), 0.0),
                max=_moved(high, middle, factor) if math.isfinite(high) or not factor else None,
                nominal=middle if quantity.nominal is None else quantity.nominal,
            )
    constraints = []
    # A single point is all said by its ranges.
    for constraint in case.constraints if factor else ():
        for number, relation in enumerate(constraint.relations, 1):
            moved = (_scaled_curve if relation.quadratic else _scaled_plane)(relation, centre, factor)
            name = constraint.label + (f" ({number})" if number > 1 else "")
            constraints.append(Constraint(_text(moved), (moved,), name, constraint.row))
    return case_with(case, quantities, tuple(constraints))


def _moved(limit: float, middle: float, factor: float) -> float:
    return middle + factor * (limit - middle) if factor else middle


def _scaled_plane(relation: Relation, centre: Mapping[str, float], factor: float) -> Relation:
    middle = sum(weight * centre[name] for name, weight in relation.linear.items())
    return replace(relation, lower=_moved(relation.lower, middle, factor), upper=_moved(relation.upper, middle, factor))


def _scaled_curve(relation: Relation, centre: Mapping[str, float], factor: float) -> Relation:
    """Put u = (x - (1 - factor) * centre) / factor into the relation, and multiply through by factor squared."""

    def shifted(name: str) -> Polynomial:
        term = Polynomial({(name,): 1.0})
        term.add(Polynomial.number((factor - 1) * centre[name]))
        return term

    total = Polynomial()
    for (a, b), weight in relation.quadratic.items():
        total.add(shifted(a).times(shifted(b)), weight)
    for name, weight in relation.linear.items():
        total.add(shifted(name), factor * weight)
    return Relation(total.linear, upper=factor**2 * relation.upper - total.constant, quadratic=total.quadratic)


def _text(relation: Relation) -> str:
    """With every digit, since a small ball far from zero is the difference of large numbers."""
    terms = [(weight, f"{spell(a)}*{spell(b)}") for (a, b), weight in relation.quadratic.items()]
    terms += [(weight, spell(name)) for name, weight in relation.linear.items()]
    body = " + ".join(names if weight == 1 else f"{weight!r}*{names}" for weight, names in terms)
    if math.isinf(relation.upper):
        return f"{body} >= {relation.lower!r}"
    return f"{relation.lower!r} <= " * math.isfinite(relation.lower) + f"{body} <= {relation.upper!r}"
