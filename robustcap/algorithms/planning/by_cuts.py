"""The search by Benders cuts: their best design is tested on the true network, and what that finds goes back."""

from contextlib import suppress
from dataclasses import replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.benders import Benders
from robustcap.algorithms.planning.decomposing import decomposed
from robustcap.algorithms.planning.guarantees import Guarantees
from robustcap.algorithms.planning.trials import MARGINS, Trial, Trials, padded
from robustcap.clock import Clock, OutOfTime
from robustcap.formulations.stages import read_design


class CutSearch:
    @classmethod
    def of(cls, trials: Trials, guarantees: Guarantees) -> "CutSearch | None":
        """None where cuts do not suit."""
        if not trials.ceiling.hidden.any():
            stages, first = trials.ceiling.stages, trials.scenarios.held[0]
            with suppress(OutOfTime):
                benders = decomposed(
                    stages, trials.region, trials.context, first, trials.mixing, trials.must_serve, trials.blend
                )
                return cls(trials, guarantees, benders) if benders else None
        return None

    def __init__(self, trials: Trials, guarantees: Guarantees, benders: Benders) -> None:
        self._trials, self._guarantees, self._benders, self._context = trials, guarantees, benders, trials.context
        self._known = {trials.scenarios.held[0].tobytes()}
        """The scenarios that the cuts found themselves, or have been told of."""
        self._has_begun = False

    def run(self, context: Context) -> None:
        """Until no demand is found that the cuts have missed. A rough design comes first, for a guarantee."""
        trials = self._trials
        if not self._has_begun:
            self._benders.begin(self._context.clock.share(0.03), seconds=1.5)
            self._test_best()
            self._has_begun = True
            self._guarantees.begin()
        context = replace(
            context, listener=lambda lower, _: self._context.report(max(lower, trials.lower), trials.upper)
        )
        while True:
            with suppress(OutOfTime):
                self._pass_on_scenarios(context.clock)
                self._benders.run(context)
            if not self._test_best() or context.clock.expired:
                return

    def is_done_but_for_padding(self, trial: Trial) -> bool:
        """Whether only the spare capacity of the cuts' design keeps the gap open."""
        closed, lower = self._context.closed, self._trials.lower
        return self._trials.must_serve and closed(lower, self._benders.likely) and not closed(lower, trial.lower)

    def _pass_on_scenarios(self, clock: Clock) -> None:
        news = [point for point in self._trials.scenarios.latest_first if point.tobytes() not in self._known]
        if news and (best := self._benders.best(clock)):
            self._benders.learn(best[1], news[:10], clock)
        self._known.update(point.tobytes() for point in news)

    def _test_best(self) -> bool:
        """Whether a demand was found that costs the cuts' best design more than they think."""
        trials, gap = self._trials, self._context.gap
        trials.raise_lower(self._benders.lower)
        if (best := self._benders.best(self._context.clock)) is None:
            return False
        (cost, values), found = best, False
        design, level = read_design(trials.ceiling.stages.design_labels, values), trials.just_above(cost)
        if any(trial.values is values and trial.lower <= level for trial in trials.tried):
            return False
        points = self._benders.points(values, 10)
        self._known.update(point.tobytes() for point in points[:3] if trials.scenarios.add(point))
        # Cuts come to the edge of what can be served from either side.
        for margin in (gap / 8, 2 * gap, *MARGINS) if trials.must_serve and trials.case.sized else (0.0,):
            trial, added = trials.test(padded(trials.case, design, margin), values, level, *points, briefly=True)
            found |= added
            if trial:
                break
        return found
