"""The steps taken on a case with free sites or costs that are not convex."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import ConvexSearch, Worst
from robustcap.algorithms.convex.convex_worst_case import convex_worst_case
from robustcap.algorithms.convex.servability import prove_servable
from robustcap.algorithms.convex.variants import VARIANTS
from robustcap.algorithms.integer.integer_search import IntegerSearch
from robustcap.algorithms.integer.subdivision import Choice
from robustcap.algorithms.routing.router import Unservable
from robustcap.case.model import Case
from robustcap.clock import OutOfTime
from robustcap.errors import InputError
from robustcap.formulations.block import HARDEST_CORNER, Keeps
from robustcap.formulations.case_data import greatest_loads
from robustcap.formulations.compiled import named, recourse_of
from robustcap.formulations.stages import Recourse, read_design, read_routing
from robustcap.matrix.program import Array
from robustcap.network.derived import built, widened
from robustcap.network.majorants import Majorant, envelope, majorised, own_segment
from robustcap.network.routing import loads_of
from robustcap.network.topology import Topology
from robustcap.uncertainty.region.region import Region


class Responses:
    """The convex cases that bound a case with binaries from above, each built around one response."""

    def __init__(self, case: Case, region: Region, recourse: Recourse, context: Context) -> None:
        self._case, self._region, self._labels, self._context = case, region, recourse.column_labels, context
        self._max_loads = greatest_loads(Topology(case), named(case, region.high))[0]
        self._choices: dict[object, Choice] = {}

    def around(self, point: Array, values: Array, majorant: Majorant) -> tuple[Case, Mapping[str, float]]:
        case = self._case
        loads = loads_of(case, read_routing(self._labels, values, named(case, point)))
        network = built(case, read_design(self._labels, values))
        return majorised(network, loads, self._max_loads, majorant)

    def choice(self, point: Array, values: Array, majorant: Majorant = own_segment) -> Choice:
        case, floors = self.around(point, values, majorant)
        key = case.nodes, case.arcs, tuple(floors.items())
        if key not in self._choices:
            recourse = recourse_of(case, self._region.high)
            rows = {name: i for i, (block, name) in enumerate(recourse.row_labels) if block == "within_capacity"}
            floors_by_row = {rows[name]: floor for name, floor in floors.items() if name in rows}
            self._choices[key] = Choice(recourse, self._context, floors_by_row)
        return self._choices[key]


SMOOTH: tuple[Majorant, ...] = (envelope, partial(own_segment, everywhere=True))
"""The majorants that restrict no load."""


def explore_integer(
    search: IntegerSearch, responses: Responses, starts: Iterable[Array], rounds: int, share: float
) -> None:
    clock = search.context.clock.share(share)
    search.explore(starts, None, 0, clock)
    with suppress(OutOfTime):
        best = search.result()
        guide = recourse_of(responses.around(best.point, best.values, envelope)[0], search.region.high)
        search.explore((), guide, rounds, clock)


def integer_worst_case(
    case: Case,
    region: Region,
    context: Context,
    method: str = "auto",
    starts: Sequence[Array] = (),
    *,
    rounds: int | None = None,
    stop_above: float = math.inf,
) -> Worst:
    """For free sites, discounts or fixed-cost breakpoints."""
    if method in VARIANTS:
        raise InputError(f"--method {method} needs given sites and convex costs. Give a --plan, or use --method auto.")
    recourse = recourse_of(case, region.high)
    responses = Responses(case, region, recourse, context)
    search = IntegerSearch(recourse, region, context, responses.choice)
    starts = starts or [region.centre]
    if method in ("dv", "anneal"):
        search.method = method
        with suppress(OutOfTime):
            search.climb(starts[0], context.clock)
        if method == "anneal":
            explore_integer(search, responses, starts[1:], 10 + region.dimension if rounds is None else rounds, 1.0)
        return search.result()
    with suppress(OutOfTime):
        if HARDEST_CORNER in recourse.keeps:
            search.at_hardest_corner(0.1)
        if not search.closed:
            if Keeps.PLAIN_DESIGN in recourse.keeps:
                prove_servable(widened(case), region, context.step(0.1), look_only=True)
            explore_integer(search, responses, starts, 3 + region.dimension // 2, 0.35)
        if not search.closed and search.lower <= stop_above:
            _bound_integer(search, responses, stop_above)
    return search.result()


def _bound_integer(search: IntegerSearch, responses: Responses, stop_above: float) -> None:
    """Exactly, where the set is small. Failing that, by the worst case of one response that is kept for all demand."""
    context, region = search.context, search.region
    if not np.isfinite(search.lower):
        search.respond(region.centre, context.clock)
    best = search.result()
    search.in_cells([responses.choice(best.point, best.values, m) for m in SMOOTH], 0.85, stop_above)
    if search.closed or search.lower > stop_above:
        return
    # A response to a hard demand is more likely to serve all the others.
    answers = [(best.point, best.values)]
    for point in (search.result().point, region.corners[1]):
        with suppress(Unservable, OutOfTime):
            answers.append((point, search.solve(point, context.clock.share(0.15)).values))
    cases = [responses.around(point, values, majorant)[0] for point, values in answers for majorant in SMOOTH]
    trials = []
    for case in {(case.nodes, case.arcs): case for case in cases}.values():
        trial = ConvexSearch.of(case, region, context.step(0.8, gap=context.gap / 2))
        with suppress(Unservable):
            trial.explore([best.point], clock=context.clock.share(0.05))
            if trial.annealer.best:
                trials.append((trial, case))
    for trial, case in sorted(trials, key=lambda pair: pair[0].annealer.cost):
        if trial.annealer.cost >= search.upper:
            return
        with suppress(Unservable):
            # The response's own worst case is only a bound here, so it need not be found to the last digit.
            excess = max(trial.annealer.cost - search.lower, 0.0)
            worst = convex_worst_case(trial, case, enough=trial.annealer.cost + 0.05 * excess)
            search.bound(worst.upper, "one response for all demand")
            search.climb(worst.point, context.clock)
            return
