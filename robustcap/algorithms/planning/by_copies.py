"""The search by column-and-constraint generation (Zeng and Zhao, 2013): a copy of the routing for each scenario."""

from dataclasses import replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.planning.guarantees import Guarantees
from robustcap.algorithms.planning.master import Proposal, propose
from robustcap.algorithms.planning.trials import Trial, Trials, padded
from robustcap.algorithms.worst_case import worst_case
from robustcap.clock import OutOfTime
from robustcap.errors import NumericalError
from robustcap.matrix.program import Array
from robustcap.network.cost_curves import has_convex_costs
from robustcap.network.derived import built
from robustcap.tolerances import POINT


class NoPlan(Exception):
    """No design serves all of `scenarios`. If there is one scenario, it defeats every design alone."""

    def __init__(self, scenarios: list[Array]) -> None:
        super().__init__(scenarios)
        self.scenarios = scenarios


class CopySearch:
    """Its methods may raise NoPlan and OutOfTime."""

    def __init__(self, trials: Trials, guarantees: Guarantees) -> None:
        self._trials, self._guarantees, self._case, self._context = trials, guarantees, trials.case, trials.context

    def run(self, context: Context) -> None:
        """Add scenarios until annealing finds none that the master's design fails."""
        trials = self._trials
        while not context.clock.expired:
            # Early masters are soon overtaken, so they are solved loosely. The first must give some design.
            clock = context.clock if trials.tried else self._context.clock.share(0.8)
            loose = replace(context, clock=clock, gap=max(context.gap, min(trials.distance / 8, 0.01)))
            proposal = self._propose(loose)
            separated = self._separate(proposal)
            self._guarantees.begin()
            if separated:
                self._size(proposal, context)
                self._guarantees.keep_up()
            elif not self._context.closed(proposal.cost, trials.likely) and trials.tried and trials.ceiling.lift():
                continue  # The master holds the demands that cost more, so it is their cost that it has wrong.
            elif (
                context.closed(proposal.bound, proposal.cost)
                or loose.gap <= context.gap
                or proposal.status != "optimal"
            ):
                return

    def for_greatest_point(self) -> None:
        """Where one demand is the worst for every design, one master is the whole search, and the proof."""
        trials, ceiling = self._trials, self._trials.ceiling
        proposal, (hardest,) = self._propose(self._context.step(gap=self._context.gap / 2)), trials.scenarios.held
        network = built(self._case, proposal.design)
        if (nominal := trials.blend.nominal(network, self._context)) is None:
            raise NumericalError("The master's design does not serve the nominal demand that it was made for.")
        if has_convex_costs(self._case) or nominal.weight:
            worst = worst_case(network, trials.region, trials.part())
        else:
            cost = proposal.cost + ceiling.hidden @ proposal.routing
            worst = Worst(ceiling.stages.recourse, hardest, proposal.bound, cost, values=proposal.routing)
        trials.tried.append(Trial(proposal.design, proposal.values, worst, nominal, examined=True))
        trials.report()

    def _propose(self, context: Context, sites: Array | None = None) -> Proposal:
        trials, ceiling = self._trials, self._trials.ceiling
        likely = min(trials.tried, key=lambda trial: trial.lower, default=None)
        start = likely.values if likely else None
        held = trials.scenarios.held if trials.blend.weight < 1 or trials.must_serve else []
        proposal = propose(ceiling.stages, held, context, sites, start, trials.mixing, trials.blend)
        if sites is None and proposal.status == "infeasible":
            raise NoPlan(self._defeating())
        if sites is None:
            trials.raise_lower(proposal.bound)
        if proposal.status == "no_solution":
            raise OutOfTime
        # At a prohibitive cost, even a capacity that is a rounding error short would show.
        return replace(proposal, design=padded(self._case, proposal.design, 10 * POINT * ceiling.hidden.any()))

    def _defeating(self) -> list[Array]:
        trials = self._trials
        demands = [trials.blend.point] * bool(trials.blend.weight) + trials.scenarios.held
        for scenario in reversed(demands):
            if propose(trials.ceiling.stages, [scenario], replace(trials.part(), gap=0.99)).status == "infeasible":
                return [scenario]
        return demands

    def _size(self, proposal: Proposal, context: Context) -> None:
        """Choosing sites is the slow part, so for each choice the capacities are settled by LPs first."""
        trials, case = self._trials, self._case
        while case.sized and case.has_choices and has_convex_costs(case):
            proposal = self._propose(context, proposal.values)
            if proposal.status == "infeasible":
                return
            if proposal.cost >= trials.likely or not self._separate(proposal, trials.distance / 8):
                trials.scenarios.keep(proposal.binding)
                return

    def _separate(self, proposal: Proposal, gap: float = 0.0) -> bool:
        """Whether new demands were found that cost the design more than the master thinks, by more than `gap`."""
        level = self._trials.just_above(proposal.cost)
        if any(trial.design == proposal.design and trial.lower <= level for trial in self._trials.tried):
            return False
        trial, added = self._trials.test(proposal.design, proposal.values, level)
        return added and (trial is None or trial.lower > proposal.cost + gap * abs(proposal.cost))
