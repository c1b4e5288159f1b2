"""Column-and-constraint generation. Sites come from a MILP and local search; capacities and scenarios from LPs."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.specialists.adversary import Adversary, Found
from benchmarks.specialists.common import CLOSED, after
from benchmarks.specialists.location import Location
from benchmarks.specialists.master import Master, Proposal
from robustcap import Case
from robustcap.results import relative_gap

_LEAST_STARTS, _MOST_STARTS = 5, 60
_FAR = 0.05


@dataclass
class Plan:
    """`cost` is what is `built`, and the routing of the dearest scenario that is known."""

    opened: np.ndarray
    capacity: np.ndarray
    built: float
    cost: float
    worst: np.ndarray


def bounds(case: Case, deadline: float) -> Iterator[tuple[float, float]]:
    """A proof is dear, so the best plan gets one only when it seems optimal, or when time runs short."""
    search, upper = Search(Location.of(case)), np.inf
    reserve = 0.4 * (deadline - time.monotonic())
    search.relax(after(1 / 3, deadline))
    while time.monotonic() < deadline and not relative_gap(search.lower, upper) <= CLOSED:
        search.improve(deadline - reserve)
        if not search.plans:
            return
        yield search.lower, upper
        best, started = search.best, time.monotonic()
        most, worst = Adversary(search.problem, best.capacity).prove(best.worst, CLOSED / 2 * abs(best.cost), deadline)
        upper = min(upper, best.built + most)
        yield search.lower, upper
        search.learn(worst)
        reserve = min(2 * (time.monotonic() - started) + 1, 0.8 * (deadline - time.monotonic()))


class Search:
    def __init__(self, problem: Location) -> None:
        self.problem, self.master, self.random = problem, Master(problem), np.random.default_rng(0)
        self.kept, self.plans, self.lower = [problem.furthest(np.abs(problem.swing))], list[Plan](), -np.inf

    @property
    def best(self) -> Plan:
        return min(self.plans, key=lambda plan: plan.cost)

    @property
    def gap(self) -> float:
        return relative_gap(self.lower, self.best.cost) if self.plans and self.lower > -np.inf else 1.0

    def relax(self, deadline: float) -> None:
        """With sites as shares, scenarios come cheaply and bear on all sites at once. Rounding gives a first plan."""
        opened, until = np.ones(len(self.problem.capacity)), after(0.7, deadline)
        while shared := self.master.propose(self.kept, until, relaxed=True):
            self.lower, enough = max(self.lower, shared.bound), shared.routing_cost + 0.01 * abs(shared.bound)
            opened, (cost, worst) = np.ceil(shared.opened), self._dearest(shared, enough)
            if cost <= enough or not self._keep([worst]):
                break
        self._size(opened, deadline)

    def improve(self, deadline: float) -> None:
        while self.gap > CLOSED / 2 and time.monotonic() < deadline:
            if self.plans and self.gap > _FAR:
                self._move_sites(after(0.5, deadline))
            start, gap = self.best.opened if self.plans else None, min(self.gap / 5, 0.01)
            if not (chosen := self.master.propose(self.kept, after(0.9, deadline), start=start, gap=gap)):
                return
            self.lower = max(self.lower, chosen.bound)
            self._keep(self._size(chosen.opened, deadline))

    def learn(self, scenario: np.ndarray) -> None:
        self._keep([scenario])
        for plan in self.plans:
            if (cost := plan.built + Adversary(self.problem, plan.capacity).prices(scenario)[1]) > plan.cost:
                plan.cost, plan.worst = cost, scenario

    def _move_sites(self, deadline: float) -> None:
        """Opens, shuts or swaps one site at a time, while that helps."""
        best, first, each = None, self.best, np.eye(len(self.problem.capacity))
        while best is not self.best:
            best = self.best
            swaps = [each[shut] + each[other] for shut, other in np.argwhere(np.outer(best.opened, 1 - best.opened))]
            for move in [*self.random.permutation(each), *self.random.permutation(swaps)]:
                if time.monotonic() > deadline or best is not self.best:
                    break
                self._size(np.abs(best.opened - move), deadline, [best.worst], best.cost)
        if best is not first:
            self._keep([best.worst])

    def _size(
        self, opened: np.ndarray, deadline: float, scenarios: list[np.ndarray] | None = None, cutoff: float = np.inf
    ) -> list[np.ndarray]:
        """Adds the best plan with these sites, as far as climbing can tell. Returns the scenarios that decide it."""
        problem, scenarios, plans, binding = self.problem, scenarios or list(self.kept), [], []
        while (sized := self.master.propose(scenarios, deadline, fixed=opened)) and sized.bound < cutoff:
            binding, enough = sized.binding, sized.routing_cost + CLOSED / 5 * abs(sized.bound)
            cost, worst = self._dearest(sized, enough)
            built = problem.fixed_cost @ opened + problem.capacity_cost @ sized.capacity
            plans.append(Plan(opened, sized.capacity, built, built + cost, worst))
            if cost <= enough or time.monotonic() > deadline:
                break
            scenarios.append(worst)
        if plans and (plan := min(plans, key=lambda plan: plan.cost)).cost < cutoff:
            self.plans.append(plan)
        return binding

    def _dearest(self, proposal: Proposal, enough: float) -> Found:
        """Climbs from the binding scenarios and from random ones, and tries harder while no cost is `enough`."""
        adversary = Adversary(self.problem, proposal.capacity)
        cost, worst = max(map(adversary.climb, proposal.binding), key=lambda found: found[0])
        for tried in range(_MOST_STARTS):
            if cost > enough and tried >= _LEAST_STARTS:
                break
            gains = (adversary.slope != 0) * self.random.random(len(worst)) * (1 + tried % 2 * worst)
            if (found := adversary.climb(self.problem.furthest(gains)))[0] > cost:
                cost, worst = found
        return cost, worst

    def _keep(self, scenarios: list[np.ndarray]) -> bool:
        """Whether any was new."""
        fresh = [new for new in scenarios if not any((new == old).all() for old in self.kept)]
        self.kept += fresh
        return bool(fresh)
