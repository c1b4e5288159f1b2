"""The coordinates in which a set with drivers is small: the own parts that vary, and the drivers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from robustcap.case.building.text.polynomial import Polynomial
from robustcap.case.model import Case, Constraint, Demand, Deviation, Driver, Relation, Supply
from robustcap.matrix.program import Array
from robustcap.tolerances import BALANCE
from robustcap.uncertainty.region.budgets import matrix_of


@dataclass(frozen=True, kw_only=True)
class Factor(Supply):
    """1 + the share of a `driver`. Messages name the driver."""

    driver: Driver


@dataclass(frozen=True)
class Core:
    """A case without drivers or outages, whose quantities x give all of another's but its outages: base + spread @ x.

    A driver stands in it as 1 + its share, since a region's quantities are never negative. Its constraints keep their
    places. `shares` has the amount by which each driver moves each quantity, and `columns` the quantity behind each x.
    """

    case: Case
    base: Array
    spread: sparse.csr_array
    shares: sparse.csr_array
    columns: Array

    @classmethod
    def of(cls, case: Case) -> "Core":
        quantities = case.quantities[: len(case.quantities) - len(case.outages)]
        position = {quantity.name: j for j, quantity in enumerate(quantities)}
        moves = [[(position[n], quantities[position[n]].nominal or 0.0) for n in d.moves] for d in case.drivers]
        shares = sparse.csr_array(matrix_of(moves, len(quantities)).T)
        limits = [case.limits(quantity) for quantity in quantities]
        kept = [
            j
            for j, (low, high) in enumerate(limits)
            if low < high or not case.drivers or isinstance(quantities[j], Driver)
        ]
        rows: list[Demand | Supply] = []
        own = [Polynomial.number(low) for low, _ in limits]
        for j in kept:
            quantity, (low, high) = quantities[j], limits[j]
            name, shift = (f"1 + {quantity.name}", 1.0) if isinstance(quantity, Driver) else (quantity.name, 0.0)
            own[j] = Polynomial({(name,): 1.0} | ({(): -shift} if shift else {}))
            ends = {"min": low + shift, "max": high + shift if np.isfinite(high) else None}
            nominal = None if quantity.nominal is None else quantity.nominal + shift
            kind: Callable[..., Demand | Supply] = Demand if isinstance(quantity, Demand) else Supply
            if isinstance(quantity, Driver):
                kind = partial(Factor, driver=quantity)
            rows.append(kind(name=name, node=quantity.node, nominal=nominal, row=quantity.row, **ends))
        whole = [Polynomial(dict(part.terms)) for part in own]
        for driver, moved in zip(case.drivers, moves, strict=True):
            for j, nominal in moved:
                whole[j].add(own[position[driver.name]], nominal)
        column = {row.name: k for k, row in enumerate(rows)}
        spread = matrix_of([[(column[n], v) for n, v in part.linear.items()] for part in whole], len(rows))
        rewrite = _Rewriter(dict(zip(position, own, strict=True)), dict(zip(position, whole, strict=True)))
        small = Case(
            nodes=(),
            arcs=(),
            demands=tuple(row for row in rows if isinstance(row, Demand)),
            supplies=tuple(row for row in rows if isinstance(row, Supply)),
            constraints=tuple(map(rewrite.constraint, case.constraints)),
            title=case.title,
        )
        return cls(small, np.array([part.constant for part in whole]), spread, shares, np.array(kept, dtype=int))

    @property
    def backwards(self) -> sparse.csr_array:
        """From (1, the quantities) to x."""
        count, drivers = self.shares.shape
        to_drivers = sparse.eye_array(drivers, count, k=count - drivers)
        to_own = sparse.csr_array(sparse.eye_array(count) - self.shares @ to_drivers)[self.columns]
        return sparse.hstack([(self.columns >= count - drivers)[:, None].astype(float), to_own], format="csr")


@dataclass(frozen=True)
class _Rewriter:
    own: Mapping[str, Polynomial]
    whole: Mapping[str, Polynomial]

    def constraint(self, constraint: Constraint) -> Constraint:
        """One on outages is left with no relation."""
        relations = (self._relation(r) for r in constraint.relations if r.names <= self.whole.keys())
        return replace(constraint, relations=tuple(filter(None, relations)))

    def _relation(self, relation: Relation) -> Relation | None:
        total = _sum(relation.linear, self.whole)
        size = sum(abs(weight * self.whole[name].constant) for name, weight in relation.linear.items())
        for (a, b), weight in relation.quadratic.items():
            total.add(self.whole[a].times(self.whole[b]), weight)
        deviations = []
        for term in relation.deviations:
            inner = _sum(term.linear, self.own if term.own else self.whole)
            away = inner.constant - term.centre
            if inner.degree:
                deviations.append(Deviation(inner.linear, -away, term.above, term.below))
            else:
                total.add(Polynomial.number(max(term.above * away, -term.below * away)))
        lower, upper = relation.lower - total.constant, relation.upper - total.constant
        if not (total.degree or deviations) and lower <= BALANCE * size and upper >= -BALANCE * size:
            return None
        return Relation(total.linear, lower, upper, total.quadratic, tuple(deviations))


def _sum(weights: Mapping[str, float], meanings: Mapping[str, Polynomial]) -> Polynomial:
    total = Polynomial()
    for name, weight in weights.items():
        total.add(meanings[name], weight)
    return total
