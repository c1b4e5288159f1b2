"""The design with the least worst-case cost, and its guarantee."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.shortfall import Cause
from robustcap.algorithms.outcome import Outcome, between, out_of_time, require_at_most
from robustcap.algorithms.planning.planner import NoPlan, Planner
from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.planning.policy_planning import plan_with_policy
from robustcap.algorithms.questions.failures import most_unservable, unbounded, unservable
from robustcap.algorithms.questions.worst_demand import at_worst, worst_demand, worst_under_policy
from robustcap.case.model import Case, Design, PolicyTerm
from robustcap.case.names import first_few, quote
from robustcap.errors import NumericalError
from robustcap.matrix.program import Array
from robustcap.network.derived import built
from robustcap.uncertainty.region.region import Region

RECOURSES = ("full", "affine", "static")


@dataclass(frozen=True)
class Planned:
    """`outcome` has the guarantee as its objective, and the routing of the worst demand, which costs `worst_found`."""

    outcome: Outcome
    worst_found: float | None = None
    scenarios: Sequence[Array] | None = None
    policy: Mapping[PolicyTerm, float] | None = None


def robust_plan(case: Case, region: Region, context: Context, recourse: str = "full") -> Planned:
    if endless := unbounded(case, context):
        return Planned(endless)
    if recourse != "full":
        return _with_policy(case, region, context, recourse)
    if not case.has_design:
        worst = worst_demand(case, region, context, Design())
        return _guaranteed(worst, worst.lower, context) if worst.found else Planned(worst)
    planner = Planner(case, region, context)
    try:
        planner.run()
    except NoPlan as failure:
        return _no_plan(case, region, context, failure.scenarios)
    if (best := planner.trials.best) is None:
        if context.solver.doubted:
            raise NumericalError("No design could be confirmed.")
        return Planned(out_of_time(planner.trials.lower))
    worst = replace(at_worst(case, best.worst, best.design, context), method=planner.method)
    return replace(_guaranteed(worst, planner.trials.lower, context), scenarios=planner.trials.scenarios.held)


def _guaranteed(worst: Outcome, lower: float, context: Context) -> Planned:
    """From the worst case of a design to the answer about plans: the objective is now the proven side."""
    assert worst.routed is not None
    if math.isinf(worst.upper):
        note = "No guarantee was proven in time, so this design is only a candidate. Give a longer --time-limit."
        return Planned(
            replace(worst, status="no_solution", objective=None, lower=lower, notes=(note,)), worst.objective
        )
    require_at_most(lower, worst.upper, worst.routed.audit.gross)
    bounds = between(context, worst.upper, lower, worst.upper)
    return Planned(replace(worst, status=bounds.status, objective=worst.upper, lower=bounds.lower), worst.objective)


def _no_plan(case: Case, region: Region, context: Context, scenarios: list[Array]) -> Planned:
    if len(scenarios) == 1:
        note = "This holds whichever sites are opened, and however large."
        return Planned(most_unservable(case, region, scenarios[0], context, note))
    note = "Each of these scenarios can be served, but no one plan that the case allows serves them all."
    named = {"rule": case.rules, "limit": case.routing_limits}
    causes = [Cause(kind, each.label, None) for kind, statements in named.items() for each in statements]
    causes += [Cause("sourcing", node, None) for node in case.source_options]
    if case.routing_limits or case.source_options:
        labels = [quote(cause.name) for cause in causes if cause.cause != "sourcing"]
        note += f" It is held back by {first_few(['single sourcing'] * bool(case.source_options) + labels)}."
    return Planned(replace(unservable(case, scenarios[-1], context, note), causes=causes), scenarios=scenarios)


def _with_policy(case: Case, region: Region, context: Context, recourse: str) -> Planned:
    found = plan_with_policy(case, region, context.step(0.93, gap=context.gap / 2), recourse == "static")
    if found.status == "infeasible":
        full = robust_plan(case, region, context.step(at_most=10.0))
        advice = "Try --recourse full, or add shortage costs."
        if full.outcome.status == "infeasible":
            return full
        if found.bound < math.inf:
            return Planned(Outcome(status="no_solution", notes=(f"No {recourse} policy was found. {advice}",)))
        return Planned(Outcome(status="infeasible", notes=(f"No {recourse} policy serves every demand. {advice}",)))
    if found.status not in ("optimal", "feasible"):
        return Planned(out_of_time(found.bound))
    policy = Policy(built(case, found.design), region, found.policy)
    if fault := policy.fault():
        raise NumericalError(f"The solver's policy breaks {fault}.")
    worst = replace(worst_under_policy(case, policy, found.design, context), method=recourse)
    if not math.isfinite(found.bound):
        worst = worst.noting(f"The guarantee is proven; that no {recourse} policy has a better one is not.")
    return replace(_guaranteed(worst, found.bound, context), policy=found.policy)
