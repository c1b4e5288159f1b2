"""Brute force over drivers, outages and periods: every vertex with every pattern of failure, one period at a time."""

import itertools
import math
from dataclasses import replace

import numpy as np

from tests import oracle


class _InPeriod:
    """A model as one period sees it: its variables are its own, and its costs are weighted."""

    def __init__(self, model, period):
        self.model, self.period, self.big, self.binary, self.constant = model, period, model.big, set(), 0

    def named(self, terms, factor=1):
        return [((self.period.name, name), factor * value) for name, value in terms]

    def add(self, terms, low=-math.inf, high=math.inf):
        self.model.add(self.named(terms), low, high)

    def pay(self, terms):
        self.model.pay(self.named(terms, self.period.weight))

    def finish(self):
        self.model.binary.update((self.period.name, name) for name in self.binary)
        self.model.constant += self.period.weight * self.constant


class _Only:
    name, weight = "", 1


def _one_period(case, period):
    """Opening and closing are paid for by `_add_changes`."""
    demands = tuple(row for row in case.demands if row.period == period.name)
    names = {(row.node, row.product): row.name for row in demands}

    def measure(kind, name, product):
        return (kind, names[name, product], "") if period.name and kind in ("quantity", "unserved") else None

    return replace(
        case,
        nodes=tuple(replace(node, opening_cost=0, closing_cost=0) for node in case.nodes),
        arcs=tuple(replace(arc, opening_cost=0, closing_cost=0) for arc in case.arcs),
        demands=demands,
        supplies=tuple(row for row in case.supplies if row.period == period.name),
        routing_limits=tuple(
            replace(limit, measures={text: measure(*m) or m for text, m in limit.measures.items()})
            for limit in case.routing_limits
        ),
        periods=(),
    )


def _add_changes(model, case, periods):
    for name, element in case.elements.items():
        if element.status != "candidate":
            model.constant += periods[0].weight * (
                element.opening_cost if element.status == "open" else element.closing_cost
            )
        for before, period in zip([None, *periods], periods, strict=False):
            now, change = (period.name, ("open", name)), ("change", period.name, name)
            was = [((before.name, ("open", name)), -1)] if before else []
            if element.status == "candidate":
                sign, start = (-1, -1 * (not before)) if element.existing else (1, 0)
                model.add([(change, -1), *((v, sign * k) for v, k in [(now, 1), *was])], start, start)
                model.pay([(change, period.weight * (element.opening_cost + element.closing_cost))])
            shut = [(now, -model.big)] if element.status == "candidate" else []
            kept = [("size", name)] * (element.capacity_cost is not None)
            for part in [*kept, *(("pick", name, k) for k in range(len(getattr(element, "sizes", ()))))]:
                if before:
                    terms = [((period.name, part), 1), ((before.name, part), -1), *shut]
                    model.add(terms, low=-model.big * len(shut))


def best_plan(case, points, weight=0, usual=None):
    """One schedule for all the points, each a value by name, with the least greatest cost.

    With a weight, that share goes to the cost at the `usual` point instead.
    """
    model, periods = oracle.Model(), case.periods or [_Only]
    model.pay([("worst", 1 - weight), ("gain", weight - 1)])
    points = [*points, usual] if weight else points
    _add_changes(model, case, periods)
    totals = [[] for _ in points]
    for period in periods:
        view, network, seen = _InPeriod(model, period), _one_period(case, period), {}
        oracle.add_design(view, network)
        for point, total in zip(points, totals, strict=True):
            failed = tuple(row.node for row in case.outages if row.period == period.name and point[row.name])
            amounts = {row.name: point[row.name] for row in (*network.demands, *network.supplies) if row.name in point}
            if (key := (failed, *np.round(list(amounts.values()), 7))) not in seen:
                for name, value in amounts.items():
                    view.add([((len(seen), "u", name), 1)], value, value)
                costs = oracle.add_routing(view, network, len(seen), failed)
                view.add(
                    [*itertools.chain(*costs.values()), ((len(seen), "cost"), -1), ((len(seen), "gain"), 1)], high=0
                )
                seen[key] = view.named([((len(seen), "cost"), 1), ((len(seen), "gain"), -1)], period.weight)
            total += seen[key]
        view.finish()
    if weight:
        model.pay((name, weight * value) for name, value in totals.pop())
    for total in totals:
        model.add([*total, ("worst", -1), ("gain", 1)], high=0)
    return model.solve()


def nominal(case):
    return {quantity.name: quantity.nominal for quantity in case.quantities}


def patterns(case):
    names = [outage.name for outage in case.outages]
    counts = [r for constraint in case.constraints for r in constraint.relations if r.names <= set(names)]
    every = (dict(zip(names, values, strict=True)) for values in itertools.product((0, 1), repeat=len(names)))
    return [p for p in every if all(r.lower <= sum(w * p[n] for n, w in r.linear.items()) <= r.upper for r in counts)]


def demands(case):
    """The vertices among the own parts and the drivers. A quantity is a row over (1, those of them that vary)."""
    quantities = [quantity for quantity in case.quantities if quantity not in case.outages]
    free = [quantity for quantity in quantities if quantity.min is not None and quantity.min < quantity.max]
    unit = np.eye(len(free) + 1)
    own = {q.name: unit[1 + free.index(q)] if q in free else q.nominal * unit[0] for q in quantities}
    whole = {
        q.name: own[q.name] + sum(q.nominal * own[d.name] for d in case.drivers if q.name in d.moves)
        for q in quantities
    }
    sides = [(own[q.name], q.min, q.max) for q in free]
    for relation in (r for c in case.constraints for r in c.relations if r.names <= whole.keys()):
        terms = [
            sum(w * (own if term.own else whole)[n] for n, w in term.linear.items()) - term.centre * unit[0]
            for term in relation.deviations
        ]
        for weights in itertools.product(*((term.above, -term.below) for term in relation.deviations)):
            row = sum(w * whole[n] for n, w in relation.linear.items()) + np.dot(weights, terms)
            sides.append((row, relation.lower, relation.upper))
    faces = [(s * row[1:], s * (end - row[0])) for row, *ends in sides for s, end in zip((-1, 1), ends, strict=True)]
    rows, limits = zip(*(face for face in faces if math.isfinite(face[1])), strict=True)
    corners = oracle.meeting_points(np.array(rows), np.array(limits))
    return [{name: max(row @ np.r_[1, x], -1) for name, row in whole.items()} for x in corners]


def points(case):
    return [demand | pattern for demand in demands(case) for pattern in patterns(case)]
