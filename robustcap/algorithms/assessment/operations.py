"""A built network under least-cost routing: its response to given demands, and the range of its loads."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import Literal

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.by_period import columns_of
from robustcap.algorithms.convex.servability import without_floors
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.algorithms.routing.router import Router, Unservable
from robustcap.case.model import Case
from robustcap.case.periods import routed_apart
from robustcap.clock import Clock, OutOfTime
from robustcap.formulations.compiled import named, recourse_of
from robustcap.formulations.stages import Recourse, read_routing
from robustcap.matrix.builder import identity
from robustcap.matrix.program import Array
from robustcap.network.derived import counting_unserved
from robustcap.network.routing import Loading, Routing
from robustcap.tolerances import AUDIT
from robustcap.uncertainty.region.region import Region


@dataclass(frozen=True)
class LoadRange:
    """Those `observed`, which are `proven` if no routing of any demand lies beyond them. A policy's are `exact`."""

    low: float
    high: float
    proof: Literal["exact", "proven", "observed"]


class _Part:
    """The routing of one period, or of a network that is not taken apart. It takes points of the whole set."""

    def __init__(self, network: Case, recourse: Recourse, region: Region, context: Context) -> None:
        self.network, self.recourse, self._region, self._context = network, recourse, region, context

    @cached_property
    def router(self) -> Router:
        return Router(self.recourse, self._context.solver, self._region.centre, self._region.accuracy)

    def values(self, point: Array, clock: Clock) -> Array:
        if not self.recourse.integer.any():
            return self.router.solve(point, clock).values
        solution = solve_exactly(self.recourse.at(point), Context(self._context.solver, clock, self._context.gap))
        if solution.status == "infeasible":
            raise Unservable(point)
        return solution.optimum().values

    def load_ranges(self, loads: list[dict[str, float]], clock: Clock) -> dict[str, LoadRange]:
        network, recourse = self.network, self.recourse
        program, columns = recourse.over(self._region.program)
        session = self._context.solver.open(replace(program, offset=0.0))

        def is_extreme(name: str, load: float, sign: float) -> bool:
            near = AUDIT * load
            if abs(load - (network.elements[name].capacity if sign > 0 else 0.0)) <= near:
                return True
            session.set_costs(columns, -sign * self._load_weights(name))
            return -session.solve(clock).bound <= sign * load + near

        ranges = {}
        for name, element in network.elements.items():
            if loads and element.status != "closed":
                low, high = min(load[name] for load in loads), max(load[name] for load in loads)
                proven = not clock.expired and is_extreme(name, low, -1) and is_extreme(name, high, 1)
                ranges[name] = LoadRange(max(low, 0.0) + 0.0, max(high, 0.0) + 0.0, "proven" if proven else "observed")
        return ranges

    @cached_property
    def _carriers(self) -> dict[str, list[tuple[int, float]]]:
        """For each element, the columns that load it, with their weights."""
        loading = Loading(self.network)
        carriers: dict[str, list[tuple[int, float]]] = {name: [] for name in self.network.elements}
        for column, label in enumerate(self.recourse.column_labels):
            for name, weight in loading.of(*label):
                carriers[name].append((column, weight))
        return carriers

    def _load_weights(self, name: str) -> Array:
        weights = np.zeros(len(self.recourse.cost))
        for column, weight in self._carriers[name]:
            weights[column] = weight
        return weights


class Operations:
    """For demands up to `peak`, in the set or not."""

    def __init__(self, network: Case, region: Region, context: Context, peak: Array) -> None:
        self._network, self._region, self._context, self._peak = network, region, context, peak
        self._parts = self._parts_of(network)

    def _parts_of(self, network: Case) -> list[_Part]:
        if not (periods := routed_apart(network)):
            return [_Part(network, recourse_of(network, self._peak), self._region, self._context)]
        parts = []
        for period in periods:
            own = identity(len(self._peak))[columns_of(network, period)]
            recourse = recourse_of(period, own @ self._peak)
            parts.append(_Part(period, replace(recourse, shift=recourse.shift @ own), self._region, self._context))
        return parts

    def recourse(self) -> Recourse:
        """Of all periods together."""
        return self._parts[0].recourse if len(self._parts) == 1 else recourse_of(self._network, self._peak)

    def route(self, point: Array, clock: Clock) -> Routing:
        """Raises Unservable and OutOfTime."""
        values = np.concatenate([part.values(point, clock) for part in self._parts])
        labels = [label for part in self._parts for label in part.recourse.column_labels]
        return read_routing(labels, values, named(self._network, point))

    @cached_property
    def _counting(self) -> list[_Part]:
        return self._parts_of(counting_unserved(without_floors(self._network), every_demand=True))

    def least_unserved(self, point: Array, clock: Clock) -> float:
        return sum(part.router.cost(point, clock) for part in self._counting)

    def observe(self, points: Iterable[Array], clock: Clock) -> Iterator[Routing]:
        """The routings of these demands and of extreme ones, as far as time allows and they can be served."""
        with suppress(OutOfTime):
            for point in chain(points, [self._region.centre], self._probes(clock)):
                with suppress(Unservable):
                    yield self.route(point, clock)

    def _probes(self, clock: Clock) -> Iterator[Array]:
        """Demands that favour or starve everything, the markets behind each node, and random directions."""
        network, region, random = self._network, self._region, np.random.default_rng(self._context.seed)
        count, behind = len(region.names), {node.name: {node.name} for node in network.nodes}
        for arc in network.arcs:
            behind[arc.source].add(arc.target)
        places = defaultdict(list)
        for j, quantity in enumerate(network.quantities):
            places[quantity.node].append(j)
        local = ([j for node in nodes for j in places[node]] for nodes in behind.values())
        single = ([j] for j in range(count * (count <= 200)))
        for chosen in islice(chain([range(count)], (group for group in local if len(group) > 1), single), 400):
            for sign in (1, -1):
                if clock.expired:
                    return
                direction = np.isin(np.arange(count), chosen) + 1e-3 * random.standard_normal(count)
                yield region.maximise(sign * direction)
        yield from (region.maximise(random.standard_normal(count)) for _ in range(40) if not clock.expired)

    def load_ranges(self, loads: list[dict[str, float]], clock: Clock) -> dict[str, LoadRange]:
        ranges: dict[str, LoadRange] = {}
        for place, part in enumerate(self._parts):
            ranges |= part.load_ranges(loads, clock.share(1 / (len(self._parts) - place)))
        return {name: ranges[name] for name in self._network.elements if name in ranges}
