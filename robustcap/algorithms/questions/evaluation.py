"""Given plans: each over the whole set, all of them together, and on history."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from robustcap.algorithms.assessment.ensemble import Ensemble
from robustcap.algorithms.assessment.judging import Judged, under_best_routing, under_policy
from robustcap.algorithms.assessment.replay import Period, replay
from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.plenty import hard_part
from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.questions.failures import unbounded
from robustcap.algorithms.questions.worst_demand import worst_demand
from robustcap.case.building.text.limits import parse_metric
from robustcap.case.model import Case, Design
from robustcap.errors import InputError
from robustcap.formulations.compiled import seconds_to_build
from robustcap.matrix.program import Array
from robustcap.network.derived import built
from robustcap.results import Status
from robustcap.uncertainty.region.region import Region


@dataclass(frozen=True)
class Given:
    """A plan to judge. Without a `policy`, it is routed at least cost."""

    name: str
    design: Design
    policy: Policy | None


@dataclass(frozen=True)
class MetricRange:
    plan: str
    metric: str
    low: float
    high: float


@dataclass(frozen=True)
class Evaluated:
    """`judged`, `replays` and `nominal_costs` follow the order of the plans."""

    status: Status
    notes: Sequence[str]
    judged: Sequence[Judged] = ()
    metrics: Sequence[MetricRange] = ()
    replays: Sequence[Sequence[Period]] = ()
    nominal_costs: Sequence[float | None] = ()
    ensemble_bound: float | None = None
    ensemble_worst: float | None = None


def evaluation(
    case: Case,
    region: Region,
    context: Context,
    plans: Sequence[Given],
    metrics: Sequence[str],
    history: Array | None,
    nominal: Array,
) -> Evaluated:
    networks, count = [built(case, plan.design) for plan in plans], len(plans)
    for network in networks:
        if endless := unbounded(network, context):
            return Evaluated("unbounded", endless.notes)
    notes: list[str] = []
    ranges, replays, judged = _metric_ranges(plans, metrics, notes), [], []
    usual: list[float | None] = []
    if history is not None:
        whole = context.step(0.5)
        for place, (plan, network) in enumerate(zip(plans, networks, strict=True)):
            replays.append(replay(network, region, whole.step(1 / (count - place)), plan.policy, history))
            notes += _replay_notes(plan.name, replays[-1], len(history))
    for place, (plan, network) in enumerate(zip(plans, networks, strict=True)):
        step = context.step(1 / (count - place + 0.5 * (count > 1)))
        if plan.policy:
            judged.append(under_policy(plan.policy, step))
            usual.append(_cost_at(nominal, plan, network, region, step, notes))
            continue
        worst = worst_demand(case, region, step.step(0.55), plan.design)
        usual.append(_cost_at(nominal, plan, network, region, step.step(0.5), notes))
        judged.append(under_best_routing(network, region, step, worst))
        notes += [f"{plan.name}: {note}" for note in worst.notes]
        if worst.status == "infeasible":
            notes.append(f"{plan.name}: Its best cost and its loads cover only the demands that it can serve.")
        if judged[-1].worst_unserved is None:
            notes.append(f"Time allowed only the worst case of {plan.name}. Give a longer --time-limit.")
    status: Status = "optimal" if all(plan.status in ("optimal", "infeasible") for plan in judged) else "feasible"
    return Evaluated(status, notes, judged, ranges, replays, usual, *_ensemble(judged, region, context))


def _cost_at(
    nominal: Array, plan: Given, network: Case, region: Region, context: Context, notes: list[str]
) -> float | None:
    if context.clock.with_grace().left < 3 * seconds_to_build(network):
        return None
    costs = [period.cost for period in replay(network, region, context, plan.policy, nominal[None])]
    notes += [f"{plan.name} cannot serve the nominal demand."] * (math.inf in costs)
    return next(iter(costs), None)


def _metric_ranges(plans: Sequence[Given], metrics: Sequence[str], notes: list[str]) -> list[MetricRange]:
    if metrics and not any(plan.policy for plan in plans):
        raise InputError("A --metric needs a plan with a policy. Make one with `plan --recourse affine` or `static`.")
    ranges = []
    for plan in plans if metrics else ():
        if (policy := plan.policy) is None:
            notes.append(f"{plan.name} has no policy, so it has no ranges for the metrics.")
            continue
        for text in metrics:
            terms, constant = parse_metric(text, policy.network)
            ranges.append(MetricRange(plan.name, text, *policy.range(policy.rule_for(terms.items(), constant))))
    return ranges


def _replay_notes(name: str, periods: Sequence[Period], wanted: int) -> list[str]:
    notes = []
    if len(periods) < wanted:
        notes.append(f"Time allowed only the first {len(periods)} of {wanted} periods to be replayed for {name}.")
    if failed := sum(math.isinf(period.cost) for period in periods):
        notes.append(f"In {failed} of {len(periods)} periods, {name} cannot serve demand that must be met.")
    return notes


def _ensemble(judged: Sequence[Judged], region: Region, context: Context) -> tuple[float | None, float | None]:
    """The bound on the worst case when the best plan is picked for each demand, and the worst that was found."""
    if len(judged) < 2:
        return None, None
    upper = min(plan.worst_bound for plan in judged)
    whole = [plan for plan in judged if plan.cost and math.isfinite(plan.worst_bound)]
    makers = [plan.cost for plan in (*whole, *(plan for plan in judged if plan not in whole)) if plan.cost]
    if len(makers) < 2:
        return upper, None
    costs = [make() for make in makers]
    # A policy's cost may rise with a supply.
    region = region if any(plan.routing == "policy" for plan in judged) else hard_part(region.case, region)
    ensemble = Ensemble(costs, len(whole), region, context.step(), upper)
    ensemble.run([region.centre, *(plan.point.clip(max=region.upper) for plan in judged if plan.point is not None)])
    # A plan that was left out could be the cheapest at the demand that was found.
    return max(ensemble.upper, ensemble.lower), ensemble.lower if len(costs) == len(judged) else None
