"""Upper bounds on the designs that a search has tried: rough ones while it goes on, and a proof for the best."""

import math
from contextlib import suppress
from dataclasses import replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.convex.servability import prove_servable
from robustcap.algorithms.planning.blend import Nominal
from robustcap.algorithms.planning.fallback import safe_design
from robustcap.algorithms.planning.trials import MARGINS, Trial, Trials, padded
from robustcap.algorithms.routing.router import Unservable
from robustcap.algorithms.worst_case import worst_case
from robustcap.backends.session import NO_VALUES
from robustcap.case.model import Case
from robustcap.clock import OutOfTime
from robustcap.errors import NumericalError
from robustcap.network.cost_curves import has_convex_costs
from robustcap.network.derived import built, fully_served
from robustcap.tolerances import EXACT

_FIRST_SLACK = 0.1
"""The first guarantee need only be within this share of its design's worst case."""
_STAND_IN_UP_TO = 10_000
"""With more columns in the routing, a safe design takes longer to find than a likely one takes to prove."""
_PATIENCE = 600.0
"""Seconds. A longer time limit gives no more time to a design that only stands in."""


class Guarantees:
    def __init__(self, trials: Trials) -> None:
        self._trials, self._case, self._region, self._context = trials, trials.case, trials.region, trials.context
        self._is_convex = has_convex_costs(trials.case)
        self._has_begun = False

    def begin(self) -> None:
        """Get some guarantee as soon as there is a design. Only the first call does anything."""
        if self._is_convex and not self._has_begun:
            self._has_begun = True
            if trial := self._trials.promising:
                with suppress(Unservable, OutOfTime, NumericalError):  # Its full proof will deal with those.
                    self._bound_roughly(trial, _FIRST_SLACK, 0.05)
            self.stand_in(0.05)

    def stand_in(self, share: float) -> None:
        """While no design is proven to serve every demand, a safe one gives the guarantee."""
        trials, stages = self._trials, self._trials.ceiling.stages
        is_quick = len(stages.recourse.cost) <= _STAND_IN_UP_TO
        if math.isinf(trials.upper) and self._is_convex and (is_quick or not trials.promising):
            context = self._context.step(share, at_most=share * _PATIENCE)
            if found := safe_design(self._case, stages, self._region, context):
                with suppress(OutOfTime):
                    if nominal := trials.blend.nominal(built(self._case, found[0]), context):
                        trials.stand_in = Trial(found[0], NO_VALUES, found[1], nominal, examined=True)
                        trials.report()

    def keep_up(self) -> None:
        """Keep a guarantee in hand that is about as good as the search so far. Loose bounds take little time."""
        trials = self._trials
        trial, slack = trials.promising, max(trials.distance, 0.015)
        worthwhile = trial and trial.lower + 2 * slack * abs(trial.lower) < trials.upper
        if trial and worthwhile and self._is_convex and not trials.must_serve:
            self._bound_roughly(trial, slack, 0.04)

    def _bound_roughly(self, trial: Trial, slack: float, share: float) -> None:
        network, enough = built(self._case, trial.design), trial.worst.lower + slack * abs(trial.worst.lower)
        method, context = "auto" if self._case.drivers or self._case.outages else "exact", self._trials.part(share)
        worst = worst_case(network, self._region, context, method, [trial.worst.point], rounds=0, enough=enough)
        self._update(trial, worst)

    def tighten(self, trial: Trial) -> None:
        """Prove the worst cost for its own sake. The less say it has, the rougher a bound will close a blend."""
        network, starts = built(self._case, trial.design), [trial.worst.point]
        enough = self._context.closing(trial.worst.lower)
        with suppress(Unservable, OutOfTime):
            context = self._trials.part()
            self._update(
                trial, worst_case(network, self._region, context, "auto", starts, enough=enough, servable=True)
            )

    def _update(self, trial: Trial, worst: Worst) -> None:
        worst.upper = max(min(worst.upper, trial.worst.upper), worst.lower)
        trial.worst = worst
        self._trials.report()

    def worth_proving(self, briefly: bool) -> Trial | None:
        """An early design may look best only because it has not met the later scenarios, so it is tested again."""
        trials = self._trials
        with suppress(OutOfTime):
            while (trial := trials.promising) and trial is not trials.tried[-1] and trial.searches == 1:
                if self._context.clock.expired or not self._is_convex:
                    break
                trials.tried.remove(trial)
                if again := trials.test(trial.design, trial.values, math.inf, trial.worst.point, briefly=briefly)[0]:
                    again.searches, again.worst.upper = 2, max(trial.worst.upper, again.worst.lower)
        return trials.promising

    def prove(self, trial: Trial, may_stop: bool) -> None:
        """Bound a design's worst case. With `may_stop`, go back to the search on finding a worse demand."""
        trials, case, region = self._trials, self._case, self._region
        gap, tight, barred = max(self._context.gap, EXACT), trials.must_serve and bool(case.sized), trials.barred
        too_dear = max(trial.lower, trials.lower) + gap / 2 * abs(trial.lower) if may_stop else math.inf
        trials.tried.remove(trial)
        for margin in (0.0, *MARGINS) if tight else (0.0,):
            design = padded(case, trial.design, margin or gap / 5 * bool(tight and barred))
            network, checked = built(case, design), tight and margin < MARGINS[-1]
            # Where limits bind, a plan without room to spare may be servable and still have no useful bound.
            may_widen = checked and bool(case.routing_limits)
            context = trials.part(0.5 if may_widen else 1.0)
            try:
                nominal = trial.nominal if design == trial.design else trials.blend.nominal(network, context)
                if nominal is None:
                    continue
                if checked and not prove_servable(fully_served(network, barred), region, context.step(0.25)):
                    continue
                worst = self._proven(network, trial.worst, nominal, context, too_dear, servable=checked)
            except Unservable as failure:
                if trials.add_shortfall(fully_served(network, barred), failure.point) and may_stop:
                    return
                continue
            except OutOfTime:
                return
            if worst.lower > trial.worst.lower + gap / 4 * abs(trial.worst.lower):
                trials.scenarios.add(worst.point)
            if design == trial.design:
                worst.upper = max(min(worst.upper, trial.worst.upper), worst.lower)
            stopped = worst.lower > nominal.worst_at(too_dear)
            trials.tried.append(Trial(design, trial.values, worst, nominal, 2, examined=not stopped))
            trials.report()
            if not may_widen or stopped or worst.upper - worst.lower <= MARGINS[0] * abs(worst.lower):
                return

    def _proven(
        self, network: Case, found: Worst, nominal: Nominal, context: Context, too_dear: float, servable: bool
    ) -> Worst:
        """Until the plan's bounds close, or its blend is found to be `too_dear`."""
        trials, gap = self._trials, max(self._context.gap, EXACT)
        enough = nominal.worst_at(trials.lower + 0.99 * gap * abs(trials.lower))
        if nominal.weight:  # The guarantee is reported too, and so is held to the same gap.
            enough = min(enough, self._context.closing(found.lower))
        return worst_case(
            network,
            self._region,
            replace(context, listener=lambda _, upper: trials.report(nominal.blended(upper))),
            "auto",
            [found.point, *trials.scenarios.latest_first[:20]],
            enough=enough,
            stop_above=nominal.worst_at(too_dear),
            servable=servable,
        )
