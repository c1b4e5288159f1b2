"""The oracle's answers in rational arithmetic, for cases whose numbers are too far apart for any solver."""

import itertools
import math
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction

from tests import oracle


def rational(item):
    """A case, or any part of one, with each number as it was typed."""
    if isinstance(item, float) and math.isfinite(item):
        return Fraction(repr(float(item)))
    if is_dataclass(item):
        return replace(item, **{f.name: rational(getattr(item, f.name)) for f in fields(item) if f.compare})
    if isinstance(item, dict):
        return {key: rational(value) for key, value in item.items()}
    return tuple(map(rational, item)) if isinstance(item, tuple) else item


def _eliminate(row, pivot, column):
    if factor := row.get(column):
        for key, value in pivot.items():
            if rest := row.get(key, 0) - factor * value:
                row[key] = rest
            else:
                del row[key]


def simplex(rows, cost):
    """The least cost and its point, over columns that are not negative. Rows are (terms, is an equality, limit).

    Columns are numbered from 0; -1 holds the limits. The first phase keeps its own row of costs.
    """
    width = 1 + max(itertools.chain(cost, *(terms for terms, _, _ in rows)))
    table, basis, missing, artificial = [], [], {}, width + len(rows)
    for i, (terms, equal, limit) in enumerate(rows):
        sign = -1 if limit < 0 else 1
        row = {j: sign * Fraction(v) for j, v in (terms | {-1: limit, width + i: int(not equal)}).items() if v}
        table.append(row)
        basis.append(artificial + i if equal or limit < 0 else width + i)
        if basis[-1] >= artificial:
            for j, value in row.items():
                missing[j] = missing.get(j, 0) - value
    missing, cost = ({j: Fraction(v) for j, v in row.items() if v} for row in (missing, cost))

    def pivot(i, column):
        size = table[i][column]
        table[i], basis[i] = {j: value / size for j, value in table[i].items()}, column
        for row in (*table[:i], *table[i + 1 :], missing, cost):
            _eliminate(row, table[i], column)

    def descend(prices):
        for step in itertools.count():
            # The steepest column at first, and then Bland's rule, which cannot cycle.
            falling = [(value if step < 200 else 0, j) for j, value in prices.items() if j >= 0 and value < 0]
            if not falling:
                return True
            column = min(falling)[1]
            steps = [(r.get(-1, 0) / r[column], basis[i], i) for i, r in enumerate(table) if r.get(column, 0) > 0]
            if not steps:
                return False
            pivot(min(steps)[2], column)

    descend(missing)
    if missing.get(-1):
        return math.inf, {}
    for i in (i for i in range(len(table)) if basis[i] >= artificial and table[i]):
        pivot(i, max(table[i]))
    if not descend(cost):
        return -math.inf, {}
    return -cost.get(-1, 0), {column: row.get(-1, 0) for column, row in zip(basis, table, strict=True)}


class ExactModel(oracle.Model):
    big = 10**20

    def solve(self, sign=1):
        place = {}

        def numbered(terms, factor=1):
            row = {}
            for name, value in terms:
                j = place.setdefault(name, len(place))
                row[j] = row.get(j, 0) + factor * Fraction(value)
            return row

        rows = [(numbered([(name, 1)]), False, 1) for name in sorted(self.binary, key=repr)]
        for terms, low, high in self.rows:
            rows += [(numbered(terms), low == high, Fraction(high))] if high < math.inf else []
            rows += [(numbered(terms, -1), False, -Fraction(low))] if -math.inf < low < high else []
        cost, best = numbered(self.cost.items(), sign), math.inf

        def search(fixed):
            nonlocal best
            value, point = simplex(rows + [({j: 1}, True, v) for j, v in fixed.items()], cost)
            loose = (j for j in range(len(self.binary)) if j not in fixed and point.get(j, 0.5 * (not point)) % 1)
            if value < best and (column := next(loose, None)) is not None:
                search(fixed | {column: 1})
                search(fixed | {column: 0})
            elif value < best:
                best, self.point = value, {name: point.get(j, 0) for name, j in place.items()}

        search({})
        return sign * best + self.constant if abs(best) < math.inf else sign * best


def vertices(case):
    """Every feasible meeting point of as many faces as there are quantities."""
    names, faces, found = [quantity.name for quantity in case.quantities], [], set()
    sides = [({name: 1}, *case.limits(quantity)) for name, quantity in zip(names, case.quantities, strict=True)]
    sides += [(r.linear, r.lower, r.upper) for constraint in case.constraints for r in constraint.relations]
    for terms, low, high in sides:
        for sign, limit in ((1, high), (-1, -low)):
            if math.isfinite(limit):
                face = {names.index(name): sign * value for name, value in terms.items()} | {-1: limit}
                faces.append({j: Fraction(value) for j, value in face.items() if value})
    for chosen in itertools.combinations(faces, len(names)):
        left, solved = [dict(face) for face in chosen], []
        for j in range(len(names)):
            if (row := next((row for row in left if j in row), None)) is None:
                break
            left.remove(row)
            row = {key: value / row[j] for key, value in row.items()}
            for other in (*left, *solved):
                _eliminate(other, row, j)
            solved.append(row)
        else:
            point = tuple(row.get(-1, 0) for row in solved)
            if all(sum(v * point[j] for j, v in face.items() if j >= 0) <= face.get(-1, 0) for face in faces):
                found.add(point)
    return sorted(found)


def least_cost(case, point):
    return float(oracle.least_cost(rational(case), rational(tuple(point)), ExactModel))


def largest_link(case, point):
    return float(oracle.largest_link(rational(case), rational(tuple(point)), ExactModel))


def worst_cost(case):
    """Exact where costs are convex and nothing is left to decide. Otherwise the true worst case may be higher."""
    return max(least_cost(case, point) for point in vertices(rational(case)))


def best_plan(case):
    """Exact where costs are convex. The vertex that a plan serves worst joins those planned for, until it is one."""
    case = rational(case)
    points = vertices(case)
    chosen = points[-1:]
    while True:
        model = ExactModel()
        value = oracle.best_plan(case, chosen, lambda model=model: model)
        if abs(value) == math.inf:
            return value
        design = {name: amount for name, amount in model.point.items() if name[0] in ("open", "size", "pick", "feeds")}

        def planned(design=design):
            model = ExactModel()
            for name, amount in design.items():
                model.add([(name, 1)], amount, amount)
            return model

        cost, point = max((oracle.least_cost(case, point, planned), point) for point in points)
        if cost <= value:
            return float(value)
        chosen.append(point)
