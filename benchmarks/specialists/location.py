"""Location and transportation under one budget, as arrays."""

from dataclasses import dataclass

import numpy as np

from benchmarks.specialists.common import require
from robustcap import Case
from robustcap.case.model import Arc, Node


@dataclass(frozen=True)
class Location:
    """A scenario has a share from 0 to 1 for each market and then each site, and they sum to `budget` at most.

    A market's demand moves by that share of its `swing`, and a site loses that share of its supply if its swing is 1.
    """

    lanes: np.ndarray
    demand: np.ndarray
    shortage_cost: np.ndarray
    capacity: np.ndarray
    capacity_cost: np.ndarray
    fixed_cost: np.ndarray
    swing: np.ndarray
    budget: float

    @classmethod
    def of(cls, case: Case) -> "Location":
        sites, markets = case.groups["supplier"], [demand.node for demand in case.demands]
        nodes, lanes = [case.elements[name] for name in sites], {(a.source, a.target): a for a in case.arcs}
        require(case.format == 1 and len(case.weights) == 1 and not case.rules, "one product in format 1, no rules")
        require(len(case.arcs) == len(sites) * len(markets), "one lane from each supplier to each market")
        require(set(lanes) == {(site, market) for site in sites for market in markets}, "no other lanes")
        require(all(map(_plain, (*case.nodes, *case.arcs))), "capacities and their costs at the suppliers only")
        require(not any(supply.unit_cost for supply in case.supplies) and not case.arc_products, "costs on the lanes")
        require([len(constraint.relations) for constraint in case.constraints] == [1], "one constraint")
        (row,) = case.constraints[0].relations
        require(row.lower == -np.inf and not row.quadratic and not row.deviations, "a linear budget")
        usual, swing, budget = {}, dict.fromkeys(markets + sites, 0.0), row.upper
        for quantity in case.quantities:
            weight = row.linear.get(quantity.name, 0.0)
            start, end = sorted(case.limits(quantity), reverse=weight < 0)
            require(start == end or abs(weight * (end - start) - 1) < 1e-6, "each range to take 1 of the budget")
            usual[quantity.node], swing[quantity.node], budget = start, end - start, budget - weight * start
            if quantity.node in sites:
                site = case.elements[quantity.node]
                require((start, end, site.capacity_cost) == (site.capacity, 0, None), "a supply to fail entirely")
                swing[site.name] = 1.0
        shortage = np.array([np.inf if d.shortage_cost is None else d.shortage_cost for d in case.demands])
        limited = len(case.quantities) > len(markets)
        require(np.isfinite(shortage).all() or (np.isinf(shortage).all() and not limited), "all shortage costs")
        return cls(
            lanes=np.array([[lanes[site, market].unit_cost for market in markets] for site in sites]),
            demand=np.array([usual[market] for market in markets]),
            shortage_cost=shortage,
            capacity=np.array([node.capacity for node in nodes]),
            capacity_cost=np.array([node.capacity_cost or 0.0 for node in nodes]),
            fixed_cost=np.array([node.fixed_cost for node in nodes]),
            swing=np.array(list(swing.values())),
            budget=round(budget, 9),
        )

    @property
    def must_serve(self) -> bool:
        return bool(np.isinf(self.shortage_cost).all())

    @property
    def peak(self) -> float:
        """The greatest total demand."""
        return self.at(self.furthest(self.swing * (np.arange(len(self.swing)) < len(self.demand))))[0].sum()

    def at(self, scenario: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The demands, and the share of its capacity that each site keeps."""
        moved, lost = np.split(self.swing * scenario, [len(self.demand)])
        return self.demand + moved, 1 - lost

    def furthest(self, gains: np.ndarray) -> np.ndarray:
        return np.clip(self.budget - np.argsort(np.argsort(-gains)), 0, 1) * (gains > 0)


def _plain(element: Node | Arc) -> bool:
    if isinstance(element, Node) and element.kind == "supplier":
        usable = element.status == "candidate" or (element.status == "open" and not element.fixed_cost)
        return usable and element.capacity < np.inf and not element.unit_cost and not element.breakpoints
    extras = element.fixed_cost, element.capacity_cost, element.breakpoints, element.capacity < np.inf
    return element.status == "open" and not any(extras) and (isinstance(element, Arc) or not element.unit_cost)
