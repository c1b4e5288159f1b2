"""Answers by brute force, sharing no code with the package beyond the Case that they read."""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


class Model:
    """A small LP or MILP whose variables come into being when they are named."""

    big = 5000.0
    """Far above any load in the cases that it is used on."""

    def __init__(self):
        self.rows, self.cost, self.binary, self.constant = [], {}, set(), 0

    def add(self, terms, low=-math.inf, high=math.inf):
        self.rows.append((list(terms), low, high))

    def pay(self, terms):
        for name, value in terms:
            self.cost[name] = self.cost.get(name, 0) + value

    def solve(self, sign=1):
        """The optimum; infinite if there is no solution, and the opposite infinity if there is no limit."""
        names = {name for terms, _, _ in self.rows for name, _ in terms} | set(self.cost) | {"spare"}
        place = {name: j for j, name in enumerate(sorted(names, key=repr))}
        matrix, cost = np.zeros((len(self.rows), len(place))), np.zeros(len(place))
        for i, (terms, _, _) in enumerate(self.rows):
            for name, value in terms:
                matrix[i, place[name]] += value
        for name, value in self.cost.items():
            cost[place[name]] = sign * value
        unit = np.abs(cost).max() / 100 or 1.0
        binary = np.array([name in self.binary for name in place])
        rows = LinearConstraint(matrix, [row[1] for row in self.rows], [row[2] for row in self.rows])
        limits = Bounds(0, np.where(binary, 1, np.inf))
        options = {"mip_rel_gap": 1e-9, "presolve": False}
        found = milp(cost / unit, constraints=rows, integrality=binary, bounds=limits, options=options)
        if found.status == 0:
            return sign * found.fun * unit + self.constant
        feasible = milp(0 * cost, constraints=rows, integrality=binary, bounds=limits).status == 0
        return -sign * math.inf if feasible else sign * math.inf


def tariff(element, load):
    """The cost of a load, walking the breakpoints as the format's text reads."""
    variable, fixed, position, rate = 0, 0, 0, element.unit_cost
    for point in element.breakpoints:
        if load <= point.start:
            break
        variable = (
            point.unit_cost * point.start
            if point.pricing == "all_units"
            else variable + rate * (point.start - position)
        )
        fixed, position, rate = fixed + point.fixed_cost, point.start, point.unit_cost
    return fixed + variable + rate * (load - position)


def _opened(model, element):
    """The variable that is 1 if the element is open."""
    if element.status != "candidate":
        model.add([(("open", element.name), 1)], *[int(element.status == "open")] * 2)
    return "open", element.name


def add_design(model, case):
    for name, element in case.elements.items():
        if element.status == "candidate":
            model.binary.add(("open", name))
            model.pay([(("open", name), element.fixed_cost + element.opening_cost)])
            if element.closing_cost:
                model.add([(("open", name), 1), (("shut", name), 1)], 1, 1)
                model.pay([(("shut", name), element.closing_cost)])
        elif element.status == "open":
            model.constant += element.fixed_cost + element.opening_cost
        else:
            model.constant += element.closing_cost
        if element.capacity_cost is not None and element.status != "closed":
            model.pay([(("size", name), element.capacity_cost)])
            model.add([(("size", name), 1)], high=element.capacity - element.owned_capacity)
            if element.status == "candidate":
                model.add([(("size", name), 1), (("open", name), -model.big)], high=0)
    for node in case.nodes:
        if node.sizes:
            picks = [("pick", node.name, k) for k in range(len(node.sizes))]
            model.binary.update(picks)
            model.pay(zip(picks, (size.fixed_cost for size in node.sizes), strict=True))
            model.add([*((pick, 1) for pick in picks), (_opened(model, node), -1)], 0, 0)
        if node.single_source:
            feeds = [("feeds", arc.name) for arc in case.arcs if arc.target == node.name]
            model.binary.update(feeds)
            model.add([(feed, 1) for feed in feeds], high=1)
    for relation in (relation for rule in case.rules for relation in rule.relations):
        model.add([(("open", name), value) for name, value in relation.linear.items()], relation.lower, relation.upper)


def add_routing(model, case, tag, failed=()):
    """One copy of the network for the quantities (tag, "u", name). Returns the cost terms by element or kind."""
    costs = {name: [] for name in (*case.elements, "other")}
    loads = {name: [] for name in case.elements}
    special = {(row.arc, row.product): row for row in case.arc_products}
    limited = {quantity.name for quantity in case.quantities}
    named = {}
    for line in case.production:
        model.add([((tag, "line", line), 1)], high=0 if case.elements[line.node].status == "closed" else line.capacity)
        costs["other"].append(((tag, "line", line), line.unit_cost))
        named.setdefault(("made", line.node, line.product), []).append(((tag, "line", line), 1))
    for product, weight in case.weights.items():
        balance = {node.name: [] for node in case.nodes}
        for arc in case.arcs:
            flow = (tag, "flow", arc.name, product)
            balance[arc.source].append((flow, -1))
            balance[arc.target].append((flow, 1))
            loads[arc.name].append((flow, weight))
            loads[arc.source].append((flow, weight))
            named["flow", arc.name, product] = [(flow, 1)]
            if arc.products is not None and product not in arc.products:
                model.add([(flow, 1)], high=0)
            if row := special.get((arc.name, product)):
                costs[arc.name].append((flow, row.unit_cost))
                model.add([(flow, 1)], high=row.capacity)
        for node in (node for node in case.nodes if node.kind == "supplier"):
            listed = [supply for supply in case.supplies if supply.node == node.name]
            made, supply = (tag, "made", node.name, product), next((s for s in listed if s.product == product), None)
            if supply or not (listed or any(product == output for output, _ in case.recipes)):
                balance[node.name].append((made, 1))
            if supply:
                costs["other"].append((made, supply.unit_cost))
            if supply and supply.name in limited:
                model.add([(made, 1), ((tag, "u", supply.name), -1)], high=0)
        for line in case.production:
            taken = case.recipes.get((line.product, line.recipe), {}).get(product, 0)
            if gain := (line.product == product) - taken:
                balance[line.node].append(((tag, "line", line), gain))
        for demand in (demand for demand in case.demands if demand.product == product):
            wanted, short = (tag, "u", demand.name), (tag, "short", demand.name)
            balance[demand.node] += [(wanted, -1), (short, 1)]
            model.add([(short, 1), (wanted, 0 if demand.shortage_cost is None else -1)], high=0)
            costs["other"] += [(short, (demand.shortage_cost or 0) + demand.price), (wanted, -demand.price)]
            loads[demand.node] += [(wanted, weight), (short, -weight)]
            named |= {("quantity", demand.name, ""): [(wanted, 1)], ("unserved", demand.name, ""): [(short, 1)]}
        for terms in balance.values():
            model.add(terms, 0, 0)
    for name, element in case.elements.items():
        load = loads[name]
        model.add(load, high=0 if element.status == "closed" else element.capacity)
        if element.status == "candidate":
            model.add([*load, (("open", name), -model.big)], high=0)
        if element.capacity_cost is not None and element.status != "closed":
            model.add([*load, (("size", name), -1)], high=element.owned_capacity)
        if sizes := getattr(element, "sizes", ()):
            model.add([*load, *((("pick", name, k), -size.capacity) for k, size in enumerate(sizes))], high=0)
        if hasattr(element, "target") and case.elements[element.target].single_source:
            model.add([*load, (("feeds", name), -model.big)], high=0)
        if name in failed:
            _add_outage(model, element, load)
        costs[name] += _add_tariff(model, element, load, (tag, name))
        named["load", name, ""] = load
    _add_limits(model, case, named)
    return costs


def _add_outage(model, element, load):
    left = 1 - element.outage
    model.add(load, high=left * element.capacity if left else 0)
    if element.capacity_cost is not None:
        model.add([*load, (("size", element.name), -left)], high=left * element.owned_capacity)
    if sizes := getattr(element, "sizes", ()):
        model.add([*load, *((("pick", element.name, k), -left * s.capacity) for k, s in enumerate(sizes))], high=0)


def _add_limits(model, case, named):
    for limit in case.routing_limits:
        for relation in limit.relations:
            terms = []
            for text, factor in relation.linear.items():
                kind, name, _ = measure = limit.measures[text]
                parts = [(_opened(model, case.elements[name]), 1)] if kind == "open" else named[measure]
                terms += [(variable, factor * value) for variable, value in parts]
            model.add(terms, relation.lower, relation.upper)


def _add_tariff(model, element, load, tag):
    if not element.breakpoints:
        return [(name, value * element.unit_cost) for name, value in load]
    terms, parts, picks = [], [], []
    for k, (a, b) in enumerate(itertools.pairwise([0, *(point.start for point in element.breakpoints), model.big])):
        part, pick, near, far = (*tag, "part", k), (*tag, "pick", k), a + Fraction(b - a) / 4, a + Fraction(b - a) / 2
        slope = (tariff(element, far) - tariff(element, near)) / (far - near)
        model.binary.add(pick)
        model.add([(part, 1), (pick, -a)], low=0)
        model.add([(part, 1), (pick, -b)], high=0)
        terms += [(part, slope), (pick, tariff(element, near) - slope * near)]
        parts.append((part, -1))
        picks.append((pick, 1))
    model.add(load + parts, 0, 0)
    model.add(picks, 1, 1)
    return terms


def _fix(model, case, tag, point):
    for quantity, value in zip(case.quantities, point, strict=True):
        model.add([((tag, "u", quantity.name), 1)], value, value)


def least_cost(case, point, kind=Model):
    model = kind()
    add_design(model, case)
    _fix(model, case, 0, point)
    model.pay(itertools.chain(*add_routing(model, case, 0).values()))
    return model.solve()


def extreme_cost(case, sign):
    """min-min for a sign of 1, max-max for -1."""
    model = Model()
    add_design(model, case)
    for row, limit in zip(*half_spaces(case), strict=True):
        model.add([((0, "u", q.name), value) for q, value in zip(case.quantities, row, strict=True)], high=limit)
    model.pay(itertools.chain(*add_routing(model, case, 0).values()))
    return model.solve(sign)


def largest_link(case, point, kind=Model):
    model = kind()
    add_design(model, case)
    model.cost, model.constant = {"z": 1}, 0
    _fix(model, case, 0, point)
    costs = add_routing(model, case, 0)
    for arc in case.arcs:
        model.add([*costs[arc.name], ("z", -1)], high=0)
    for demand in case.demands:
        model.add([((0, "short", demand.name), 1)], high=0)
    return model.solve()


def best_plan(case, points, kind=Model):
    """One design for all the points, with the least greatest cost."""
    model, unit = kind(), max(abs(element.unit_cost) for element in case.elements.values()) or 1
    add_design(model, case)
    model.pay([("worst", unit), ("gain", -unit)])
    for tag, point in enumerate(points):
        _fix(model, case, tag, point)
        terms = [(name, value / unit) for name, value in itertools.chain(*add_routing(model, case, tag).values())]
        model.add([*terms, ("worst", -1), ("gain", 1)], high=0)
    return model.solve()


def half_spaces(case):
    names, rows, limits = [quantity.name for quantity in case.quantities], [], []
    sides = [(np.eye(len(names))[j], *case.limits(quantity)) for j, quantity in enumerate(case.quantities)]
    for relation in (relation for constraint in case.constraints for relation in constraint.relations):
        for weights in itertools.product(*((term.above, -term.below) for term in relation.deviations)):
            parts = [(1, relation), *zip(weights, relation.deviations, strict=True)]
            row = np.array([sum(weight * part.linear.get(name, 0.0) for weight, part in parts) for name in names])
            sides.append((row, relation.lower, relation.upper + sum(w * term.centre for w, term in parts[1:])))
    for row, low, high in sides:
        for sign, limit in ((1, high), (-1, -low)):
            if math.isfinite(limit):
                rows.append(sign * row)
                limits.append(limit)
    return np.array(rows), np.array(limits)


def vertices(case):
    """Every feasible meeting point of as many faces as there are quantities."""
    return np.maximum(meeting_points(*half_spaces(case)), 0.0)


def meeting_points(rows, limits):
    chosen = np.array(list(itertools.combinations(range(len(rows)), rows.shape[1])))
    chosen = chosen[np.abs(np.linalg.det(rows[chosen])) > 1e-9]
    points = np.linalg.solve(rows[chosen], limits[chosen][..., None])[..., 0]
    points = points[(points @ rows.T <= limits + 1e-9).all(axis=1)]
    return points[np.unique(points.round(6) + 0.0, axis=0, return_index=True)[1]]


def worst_cost(case):
    """Exact where costs are convex and nothing is left to decide."""
    return max(least_cost(case, point) for point in vertices(case))
