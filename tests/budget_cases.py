"""Seeded cases whose sets have deviations, and the same sets with every face written out."""

import itertools
from dataclasses import replace

import numpy as np

from robustcap.case.model import Arc, Case, Constraint, Demand, Deviation, Node, Relation
from tests.random_cases import in_other_units, random_case

SHAPES = ("whole", "fraction", "overlapping", "capped", "differences", "equality", "zero", "one side")


def budget(quantities, size, name="budget"):
    def share(room):
        return 1 / room if room else 0.0

    terms = (
        Deviation({q.name: 1.0}, q.nominal, share(q.max - q.nominal), share(q.nominal - q.min)) for q in quantities
    )
    return Constraint(name, (Relation({}, upper=size, deviations=tuple(terms)),))


def absolute(terms, upper, linear=None, name="absolute"):
    """The sum of |weights @ u - centre| over the (weights, centre) terms."""
    deviations = tuple(Deviation(weights, centre, 1.0, 1.0) for weights, centre in terms)
    return Constraint(name, (Relation(linear or {}, upper=upper, deviations=deviations),))


def total(quantities, lower, upper):
    """Limits on the sum, as shares of its nominal value."""
    nominal = sum(q.nominal for q in quantities)
    return Constraint("total", (Relation({q.name: 1.0 for q in quantities}, lower * nominal, upper * nominal),))


def markets(ranges):
    """One supplier, and a demand d0, d1 and so on for each (min, nominal, max)."""
    names = [f"M{j}" for j in range(len(ranges))]
    return Case(
        nodes=(Node(name="S", kind="supplier"), *(Node(name=name, kind="market") for name in names)),
        arcs=tuple(Arc(name=f"S_{name}", source="S", target=name, unit_cost=1.0 + j) for j, name in enumerate(names)),
        demands=tuple(
            Demand(name=f"d{j}", node=names[j], min=low, nominal=nominal, max=high)
            for j, (low, nominal, high) in enumerate(ranges)
        ),
    )


def under(case, *constraints):
    return replace(case, constraints=constraints)


def budget_case(seed, unit=1.0, **options):
    """A random network with lopsided ranges, whose constraints take each of `SHAPES` in turn."""
    random, case = np.random.default_rng(seed), in_other_units(random_case(seed, **options), unit)

    def centred(rows):
        return tuple(replace(q, nominal=q.min + (q.max - q.min) * int(random.integers(2, 7)) / 8) for q in rows)

    case = replace(case, demands=centred(case.demands), supplies=centred(case.supplies))
    every, shape = case.quantities, SHAPES[seed % len(SHAPES)]
    if shape == "one side":
        case = replace(case, demands=(replace(every[0], min=every[0].nominal), *case.demands[1:]))
    steps = [({a.name: 1.0, b.name: -2.0}, a.nominal - 2 * b.nominal) for a, b in itertools.pairwise(every[:3])]
    constraints = {
        "whole": [budget(every, 2.0)],
        "fraction": [budget(every, float(random.choice([0.6, 1.5, 2.3])))],
        "overlapping": [budget(every[:3], 1.5, "first"), budget(every[1:], 1.2, "second")],
        "capped": [budget(every, 2.5), total(case.demands, -np.inf, 1.05)],
        "differences": [absolute(steps, 0.1 * every[-1].nominal + 30 * unit, {every[-1].name: 0.1})],
        "equality": [budget(every, 1.8), total(case.demands, 1.0, 1.0)],
        "zero": [budget(every[:2], 0.0, "first"), budget(every, 1.5, "second")],
        "one side": [budget(case.quantities, 1.7)],
    }
    return under(case, *constraints[shape])


def written_out(case):
    """The same set without deviations: one inequality for each choice of a side for each term."""

    def faces(relation):
        for slopes in itertools.product(*((term.above, -term.below) for term in relation.deviations)):
            linear, upper = dict(relation.linear), relation.upper
            for slope, term in zip(slopes, relation.deviations, strict=True):
                upper += slope * term.centre
                for name, value in term.linear.items():
                    linear[name] = linear.get(name, 0.0) + slope * value
            yield replace(relation, linear=linear, upper=upper, deviations=())

    return under(
        case, *(replace(c, relations=tuple(f for r in c.relations for f in faces(r))) for c in case.constraints)
    )


def corners(case):
    """The vertices: wherever as many faces as there are quantities meet inside all the others."""
    names, (low, high) = [q.name for q in case.quantities], np.array([case.limits(q) for q in case.quantities]).T
    rows, limits = [*np.eye(len(names)), *-np.eye(len(names))], [1.0] * len(names) + [0.0] * len(names)
    for relation in (r for constraint in written_out(case).constraints for r in constraint.relations):
        row = np.array([relation.linear.get(name, 0.0) for name in names])
        for sign, limit in ((1, relation.upper), (-1, relation.lower)):
            if np.isfinite(limit) and (length := np.linalg.norm(row * (high - low))):
                rows.append(sign * row * (high - low) / length)
                limits.append(sign * (limit - row @ low) / length)
    rows, limits = np.array(rows), np.array(limits)
    chosen = np.array(list(itertools.combinations(range(len(rows)), len(names))))
    chosen = chosen[np.abs(np.linalg.det(rows[chosen])) > 1e-9]
    points = np.linalg.solve(rows[chosen], limits[chosen][..., None])[..., 0]
    points = points[(points @ rows.T <= limits + 1e-10).all(axis=1)]
    distinct = np.unique((points + 1e-9 * np.pi).round(7), axis=0, return_index=True)[1]
    return low + points[distinct].clip(0, 1) * (high - low)
