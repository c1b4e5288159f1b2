"""The uncertainty set, shrunk or grown about a point in it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from robustcap.case.building.periods import rescaled
from robustcap.case.building.text.expressions import parse_constraint, spell
from robustcap.case.building.text.nominals import Quantities
from robustcap.case.building.text.polynomial import Polynomial
from robustcap.case.model import Case, Constraint, Deviation, Driver, Outage, Relation
from robustcap.case.names import quote
from robustcap.errors import InputError
from robustcap.uncertainty.region.restating import case_with

Shares = dict[str, dict[str, float]]
"""For each quantity that drivers move, what each of them adds to it at 100%."""


def scaled(case: Case, centre: Mapping[str, float], factor: float) -> Case:
    """The case whose set is centre + factor * (set - centre), less any part below zero.

    Zero is a limit of the set like any other: shrinking moves it towards the centre. The centre also fills in any
    blank nominal value, which would otherwise drift with the set. Drivers are scaled about 0, and the quantities that
    they move about the centre of their own part. Outages and their counts stay as they are.
    """
    if factor == 1:
        return case
    shares = _shares(case)
    centre = _without_drivers(case, centre, shares)
    quantities = {}
    for quantity in (each for each in case.quantities if not isinstance(each, Driver | Outage)):
        (low, high), middle = case.limits(quantity), centre[quantity.name]
        if low < high:
            middle = min(max(middle, low), high)
            quantities[quantity.name] = replace(
                quantity,
                min=max(_moved(low, middle, factor), 0.0),
                max=_moved(high, middle, factor) if math.isfinite(high) or not factor else None,
                nominal=middle if quantity.nominal is None else quantity.nominal,
                spread=None,
                spread_ends=(),
            )
    drivers = tuple(_scaled_driver(driver, factor) for driver in case.drivers)
    ranged = replace(case_with(case, quantities, ()), drivers=drivers)
    names, outages = Quantities(ranged), {outage.name for outage in case.outages}
    constraints: list[Constraint] = []
    for old in case.constraints:
        if not old.names.isdisjoint(outages):
            constraints.append(old)
        elif factor:  # A single point is all said by its ranges.
            constraints += _scaled_constraint(old, centre, factor, names, shares)
    return replace(ranged, constraints=tuple(constraints))


def _shares(case: Case) -> Shares:
    nominals = {quantity.name: quantity.nominal or 0.0 for quantity in case.quantities}
    shares: Shares = {}
    for driver in case.drivers:
        for name in driver.moves:
            shares.setdefault(name, {})[driver.name] = nominals[name]
    return shares


def _without_drivers(case: Case, point: Mapping[str, float], shares: Shares) -> dict[str, float]:
    own = {name: point[name] - sum(size * point[d] for d, size in parts.items()) for name, parts in shares.items()}
    return {**point, **own, **{driver.name: 0.0 for driver in case.drivers}}


def _scaled_driver(driver: Driver, factor: float) -> Driver:
    low, high = (rescaled(end or 0.0, factor) + 0.0 for end in (driver.min, driver.max))
    if low < -1:
        raise InputError(f"This scale takes the driver {quote(driver.name)} below -100%. Give a smaller one.")
    return replace(driver, min=low, max=high)


def _scaled_constraint(
    constraint: Constraint, centre: Mapping[str, float], factor: float, names: Quantities, shares: Shares
) -> Iterator[Constraint]:
    relations = [
        (_scaled_curve if old.quadratic else _scaled_budget if old.deviations else _scaled_plane)(old, centre, factor)
        for old in constraint.relations
    ]
    # A budget's own text follows the ranges, unless one was cut at zero or the centre is not nominal.
    if any(relation.deviations for relation in relations):
        with suppress(InputError):
            if alike(reread := parse_constraint(constraint.text, names), relations):
                yield replace(constraint, relations=reread)
                return
    for number, relation in enumerate(relations, 1):
        name = constraint.label + (f" ({number})" if number > 1 else "")
        if text := relation_text(relation, shares):
            yield Constraint(text, (relation,), name, constraint.row)


def _moved(limit: float, middle: float, factor: float) -> float:
    return middle + factor * (limit - middle) if factor else middle


def _scaled_plane(relation: Relation, centre: Mapping[str, float], factor: float) -> Relation:
    middle = sum(weight * centre[name] for name, weight in relation.linear.items())
    return replace(relation, lower=_moved(relation.lower, middle, factor), upper=_moved(relation.upper, middle, factor))


def _scaled_budget(relation: Relation, centre: Mapping[str, float], factor: float) -> Relation:
    """Each distance is measured from the image of its centre, and every term counts 1 / factor as much."""

    def moved(part: Deviation) -> Deviation:
        middle = sum(weight * centre[name] for name, weight in part.linear.items())
        image = _moved(part.centre, middle, factor)
        return replace(part, centre=image, above=part.above / factor, below=part.below / factor)

    middle = sum(weight * centre[name] for name, weight in relation.linear.items())
    return Relation(
        {name: weight / factor for name, weight in relation.linear.items()},
        upper=relation.upper + middle * (1 / factor - 1),
        deviations=tuple(map(moved, relation.deviations)),
    )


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


def alike(some: Sequence[Relation], others: Sequence[Relation]) -> bool:
    """Whether they are the same but for rounding."""

    def numbers(relations: Sequence[Relation]) -> dict[object, float]:
        found: dict[object, float] = {}
        for place, relation in enumerate(relations):
            found |= {(place, "lower"): relation.lower, (place, "upper"): relation.upper}
            for terms in (relation.linear, relation.quadratic):
                found |= {(place, "weight", term): weight for term, weight in terms.items()}
            for at, part in enumerate(relation.deviations):
                key = (place, at, part.own, *part.linear.items())
                found |= {(key, "centre"): part.centre, (key, "above"): part.above, (key, "below"): part.below}
        return found

    first, second = numbers(some), numbers(others)
    return first.keys() == second.keys() and all(math.isclose(first[key], second[key], rel_tol=1e-11) for key in first)


def relation_text(relation: Relation, shares: Shares) -> str:
    """With every digit, since a small ball far from zero is the difference of large numbers. Empty without terms."""
    terms = [(weight, f"{spell(a)}*{spell(b)}") for (a, b), weight in relation.quadratic.items()]
    terms += [(weight, spell(name)) for name, weight in relation.linear.items()]
    for part in relation.deviations:
        inner = [(weight, spell(name)) for name, weight in part.linear.items()]
        for name, weight in part.linear.items() if part.own else ():
            inner += [(-weight * size, spell(driver)) for driver, size in shares.get(name, {}).items()]
        gap = _sum(inner) + f" - {part.centre!r}"
        terms += [((part.above + part.below) / 2, f"abs({gap})"), ((part.above - part.below) / 2, f"({gap})")]
    if not (body := _sum(terms)):
        return ""
    if math.isinf(relation.upper):
        return f"{body} >= {relation.lower!r}"
    return f"{relation.lower!r} <= " * math.isfinite(relation.lower) + f"{body} <= {relation.upper!r}"


def _sum(terms: Sequence[tuple[float, str]]) -> str:
    return " + ".join(names if weight == 1 else f"{weight!r}*{names}" for weight, names in terms if weight)
