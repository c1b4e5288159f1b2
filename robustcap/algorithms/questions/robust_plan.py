"""The design with the least worst-case cost, or the least blend of that and its nominal cost, and its guarantee."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.shortfall import Cause
from robustcap.algorithms.outcome import Outcome, Routed, between, out_of_time, require_at_most
from robustcap.algorithms.planning.blend import Blend, Nominal
from robustcap.algorithms.planning.planner import NoPlan, Planner
from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.planning.policy_planning import plan_with_policy
from robustcap.algorithms.questions.failures import most_unservable, unbounded, unservable
from robustcap.algorithms.questions.one_demand import least_cost
from robustcap.algorithms.questions.worst_demand import at_worst, worst_demand, worst_under_policy
from robustcap.case.model import Case, Design, PolicyTerm
from robustcap.case.names import first_few, quote
from robustcap.errors import InputError, NumericalError
from robustcap.matrix.program import Array
from robustcap.network.derived import built
from robustcap.uncertainty.region.region import Region

RECOURSES = ("full", "affine", "static")
_NOMINAL_FAILS = "No plan serves the nominal demand, as one with a --nominal-weight must."


@dataclass(frozen=True)
class Planned:
    """`outcome` has the routing of the worst demand, which costs `worst_found`. No demand costs more than `guarantee`.

    Its objective and bounds are for the blend of `nominal_cost` and the worst cost: without a weight, the latter.
    """

    outcome: Outcome
    worst_found: float | None = None
    scenarios: Sequence[Array] | None = None
    policy: Mapping[PolicyTerm, float] | None = None
    nominal_cost: float | None = None
    guarantee: float | None = None
    worst_floor: float = -math.inf
    """A proven floor on this design's worst cost. The outcome's holds for all designs."""


def robust_plan(
    case: Case,
    region: Region,
    context: Context,
    recourse: str = "full",
    nominal_weight: float = 0.0,
    nominal: Array | None = None,
) -> Planned:
    """A `nominal_weight` needs the `nominal` demand. Without one, that is only routed once the plan is made."""
    _check_weight(nominal_weight, recourse)
    if endless := unbounded(case, context):
        return Planned(endless)
    if recourse != "full":
        return _with_policy(case, region, context, recourse)
    if nominal_weight:
        assert nominal is not None
        return _with_full_recourse(case, region, context, Blend(nominal_weight, nominal))
    planned = _with_full_recourse(case, region, context, Blend())
    if nominal is None or (routed := planned.outcome.routed) is None:
        return planned
    late = replace(context.step(), clock=context.clock.with_grace())
    return replace(planned, nominal_cost=least_cost(case, nominal, late, routed.routing.design).objective)


def _check_weight(weight: float, recourse: str) -> None:
    if not 0 <= weight <= 1:
        raise InputError(f"--nominal-weight is {weight:g}. Give a share from 0, the worst cost alone, to 1.")
    if weight and recourse != "full":
        raise InputError(f"--nominal-weight does not apply to {recourse} policies. Drop it, or use --recourse full.")


def _with_full_recourse(case: Case, region: Region, context: Context, blend: Blend) -> Planned:
    if not case.has_design:
        return _as_it_stands(case, region, context, blend)
    planner = Planner(case, region, context, blend)
    try:
        planner.run()
    except NoPlan as failure:
        if len(failure.scenarios) == 1 and failure.scenarios[0] is blend.point:
            return Planned(unservable(case, blend.point, context, _NOMINAL_FAILS))
        return _no_plan(case, region, context, failure.scenarios)
    return audited_plan(case, planner, context)


def _as_it_stands(case: Case, region: Region, context: Context, blend: Blend) -> Planned:
    """With nothing to decide, the bounds are those of the two costs."""
    nominal = least = Nominal()
    if blend.weight:
        usual = least_cost(case, blend.point, context.step(0.3), Design())
        if not usual.found:
            return Planned(usual.noting(_NOMINAL_FAILS) if usual.status == "infeasible" else out_of_time())
        nominal, least = Nominal(blend.weight, usual.upper), Nominal(blend.weight, usual.lower)
    heard = replace(context, listener=lambda lower, upper: context.report(least.blended(lower), nominal.blended(upper)))
    worst = worst_demand(case, region, heard, Design())
    return _guaranteed(worst, least.blended(worst.lower), context, nominal) if worst.found else Planned(worst)


def audited_plan(case: Case, planner: Planner, context: Context) -> Planned:
    """The best design of a planner that has run."""
    trials = planner.trials
    if (best := trials.best) is None:
        if context.solver.doubted:
            raise NumericalError("No design could be confirmed.")
        return Planned(out_of_time(trials.lower))
    if (nominal := best.nominal).routing:
        audit = Routed.of(case, replace(nominal.routing, design=best.design)).audit
        require_at_most(audit.total, nominal.cost, audit.gross)
        nominal = replace(nominal, cost=audit.total)
    worst = replace(at_worst(case, best.worst, best.design, context), method=planner.method)
    return replace(_guaranteed(worst, trials.lower, context, nominal), scenarios=trials.scenarios.held)


def _guaranteed(worst: Outcome, lower: float, context: Context, nominal: Nominal) -> Planned:
    """From the worst case of a design to the answer about plans: the objective is now the proven side."""
    assert worst.routed is not None
    usual = nominal.cost if nominal.weight else None
    planned = Planned(worst, worst.objective, nominal_cost=usual, worst_floor=worst.lower)
    if math.isinf(upper := nominal.blended(worst.upper)):
        note = "No guarantee was proven in time, so this design is only a candidate. Give a longer --time-limit."
        return replace(
            planned, outcome=replace(worst, status="no_solution", objective=None, lower=lower, notes=(note,))
        )
    require_at_most(lower, upper, worst.routed.audit.gross)
    bounds = between(context, upper, lower, upper)
    outcome = replace(worst, status=bounds.status, objective=upper, lower=bounds.lower, upper=upper)
    return replace(planned, outcome=outcome, guarantee=worst.upper)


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
    return replace(_guaranteed(worst, found.bound, context, Nominal()), policy=found.policy)
