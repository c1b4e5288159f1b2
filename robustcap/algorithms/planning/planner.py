"""The design with the least worst-case cost: shares the time between searching for it and proving it."""

import math
from collections.abc import Iterable
from contextlib import suppress

from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.blend import WORST_ONLY, Blend
from robustcap.algorithms.planning.by_copies import CopySearch, NoPlan
from robustcap.algorithms.planning.by_cuts import CutSearch
from robustcap.algorithms.planning.guarantees import Guarantees
from robustcap.algorithms.planning.trials import Trials
from robustcap.case.model import Case
from robustcap.clock import OutOfTime
from robustcap.matrix.program import Array
from robustcap.uncertainty.region.region import Region

__all__ = ["NoPlan", "Planner"]

_SEARCH_SHARE = 0.5
"""How much of the time may go into finding the plan. The rest is kept for proving it."""


class Planner:
    """The answer, and its bounds, are in `trials`.

    Other plans for the case may lend their `scenarios`, and a proven blend `to_beat`. If no design can, it ends there.
    """

    def __init__(
        self,
        case: Case,
        region: Region,
        context: Context,
        blend: Blend = WORST_ONLY,
        scenarios: Iterable[Array] = (),
        to_beat: float = math.inf,
    ) -> None:
        self.trials, self._context = Trials(case, region, context, blend, to_beat), context
        for point in () if self.trials.has_greatest_point else scenarios:
            self.trials.scenarios.add(point)
        self._guarantees = Guarantees(self.trials)
        self._copies = CopySearch(self.trials, self._guarantees)
        self._cuts: CutSearch | None = None

    @property
    def upper(self) -> float:
        return self.trials.upper

    @property
    def method(self) -> str:
        return "Benders cuts" if self._cuts else "column-and-constraint generation"

    @property
    def _is_closed(self) -> bool:
        return self._context.closed(self.trials.lower, self.upper)

    def run(self) -> None:
        """Raises NoPlan. Otherwise it ends with the bounds closed, the time used, or nothing left to try."""
        if self.trials.has_greatest_point:
            with suppress(OutOfTime):
                self._copies.for_greatest_point()
                while not self._is_closed and self.trials.ceiling.lift():
                    self._copies.for_greatest_point()
        else:
            self._search_and_prove()
        best = self.trials.best
        is_rough = best and best.upper < self.trials.to_beat and not best.examined
        if best and is_rough and self.trials.blend.weight and not self._context.clock.expired:
            self._guarantees.tighten(best)

    def _search_and_prove(self) -> None:
        trials, context, total = self.trials, self._context, self._context.clock.left
        self._cuts = CutSearch.of(trials, self._guarantees)
        while not (self._is_closed or context.clock.expired):
            before = trials.lower, len(trials.scenarios.latest_first)
            searching = context.step(_SEARCH_SHARE, gap=context.gap / 4)
            with suppress(OutOfTime):
                (self._cuts or self._copies).run(searching)
            if searching.clock.expired and not context.clock.expired:
                self._guarantees.stand_in(0.3)
            if trial := self._guarantees.worth_proving(briefly=bool(self._cuts)):
                # Late on, a worse demand is no reason to stop: a bound is what the plan needs.
                self._guarantees.prove(trial, may_stop=context.clock.left > 0.6 * total)
                if self._cuts and self._cuts.is_done_but_for_padding(trial):
                    self._cuts = None
                continue
            stalled = before == (trials.lower, len(trials.scenarios.latest_first)) and not searching.clock.expired
            if stalled and self._cuts:
                self._cuts = None
            elif stalled and not trials.ceiling.lift():
                return
