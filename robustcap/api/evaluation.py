"""Judges given plans over the whole set, together, and on history."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from robustcap.algorithms.assessment.ensemble import Ensemble
from robustcap.algorithms.assessment.operations import Operations
from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.servability import bound_unserved, negligible, unserved_search
from robustcap.algorithms.planning.policy import Policy
from robustcap.algorithms.routing.cost_range import min_min
from robustcap.api.answers import table, unbounded_fields
from robustcap.api.cases import CaseSource
from robustcap.api.job import Job, Options, known, running
from robustcap.api.replay import read_periods, replay
from robustcap.api.robust import stored_plan, usable_policy, worst_case_fields
from robustcap.case.building.expressions import parse_linear
from robustcap.case.model import Case, Design, Node, StoredPlan
from robustcap.errors import InputError
from robustcap.formulations.stages import Recourse
from robustcap.io.histories.history import HistorySource
from robustcap.io.results.plans import PlanSource
from robustcap.matrix.program import Array
from robustcap.network.cost_curves import has_convex_costs
from robustcap.network.derived import built
from robustcap.results import Answer, Evaluation

_FIGURES = "best_cost worst_cost worst_bound worst_unserved unserved_bound observed_unserved"


@dataclass(eq=False)
class _Judged:
    """`cost` is the plan's cost as a convex recourse, where it is one."""

    figures: dict[str, Any]
    ranges: list[tuple[Any, ...]]
    point: Array | None
    cost: Recourse | None


def evaluate(
    case: CaseSource,
    *,
    plans: Sequence[PlanSource | Answer] | PlanSource | Answer = (),
    history: HistorySource | None = None,
    metrics: Sequence[str] = (),
    **options: Unpack[Options],
) -> Evaluation:
    """The range of cost, unserved demand and loads of each plan over the set, and what they guarantee together.

    `metrics` are linear in the quantities and in `flow_<arc>[_<product>]`, `load_<node or arc>` and
    `unserved_<demand>`, and need a plan with a policy. A case with nothing to decide needs no plan.
    """
    with running(case, options) as job:
        stored = _read_plans(job.case, plans)
        networks = [built(job.case, plan.design) for plan in stored]
        for network in networks:
            if unbounded := unbounded_fields(job, network):
                return job.finish(Evaluation(command="evaluate", status="unbounded", notes=unbounded["notes"]))
        policies = [usable_policy(job, plan) for plan in stored]
        fields = _metric_fields(job, stored, policies, [metrics] if isinstance(metrics, str) else metrics)
        if history is not None:
            fields |= _history_fields(job, stored, networks, policies, history)
        judged = []
        for place, (plan, policy) in enumerate(zip(stored, policies, strict=True)):
            context = job.context.step(1 / (len(stored) - place + 0.5 * (len(stored) > 1)))
            judged.append(_under_policy(policy, context) if policy else _under_best_routing(job, context, plan))
        fields |= _plan_fields(stored, networks, judged) | _ensemble_fields(job, judged)
        settled = all(plan.figures["status"] in ("optimal", "infeasible") for plan in judged)
        return job.finish(Evaluation(command="evaluate", status="optimal" if settled else "feasible", **fields))


def _read_plans(case: Case, plans: Any) -> list[StoredPlan]:
    single = isinstance(plans, str | os.PathLike | Mapping | pd.DataFrame | Answer)
    stored = [stored_plan(source, case) for source in ([plans] if single else plans)]
    if not stored and case.has_design:
        raise InputError("This case has sites or capacities to decide. Give a --plan; `robustcap plan` writes one.")
    names = [plan.name for plan in stored]
    numbered = [replace(p, name=f"{p.name} {i}") if names.count(p.name) > 1 else p for i, p in enumerate(stored, 1)]
    return numbered or [StoredPlan("as it is", Design())]


def _under_policy(policy: Policy, context: Context) -> _Judged:
    worst, cost, convex = policy.worst_case(context), policy.cost(), has_convex_costs(policy.network)
    unserved = max(policy.greatest(sum(policy.unserved.values(), policy.constant(0.0))), 0.0)
    figures = {
        "routing": "policy",
        "status": "optimal" if context.closed(worst.lower, worst.upper) else "feasible",
        "best_cost": policy.least_cost(context) if convex else None,
        "worst_cost": worst.lower,
        "worst_bound": known(worst.upper),
    } | dict.fromkeys(("worst_unserved", "unserved_bound", "observed_unserved"), unserved)
    opened = (name for name, element in policy.network.elements.items() if element.status != "closed")
    ranges = [(name, *np.maximum(policy.range(policy.loads[name]), 0.0), "exact") for name in opened]
    return _Judged(figures, ranges, worst.point, cost if convex else None)


def _under_best_routing(job: Job, context: Context, plan: StoredPlan) -> _Judged:
    network, region = built(job.case, plan.design), job.region
    worst = worst_case_fields(job, context.step(0.55), plan.design)
    job.notes += [f"{plan.name}: {note}" for note in worst.get("notes", ())]
    point = worst["demand"][list(region.names)].to_numpy() if "demand" in worst else None
    best = min_min(network, region, context.step(0.2))
    shortfall, tolerance = unserved_search(network, region, context.step(0.5), True), negligible(network, region)
    shortfall.begin(region.centre if point is None else point)
    bound_unserved(shortfall, tolerance)
    short = shortfall.result()
    operations = Operations(network, region, context, region.high)
    seen = operations.observe([short.point, *([] if point is None else [point])], context.clock.share(0.5))
    seen += [best.routing] if best.routing else []
    observed = max([short.lower, *(sum(routing.unserved.values()) for routing in seen)])
    figures = {
        "routing": "optimal",
        "status": worst["status"],
        "best_cost": known(best.objective),
        "worst_cost": worst.get("objective"),
        "worst_bound": worst.get("upper_bound"),
        "worst_unserved": short.lower * (short.lower > tolerance),
        "unserved_bound": short.upper * (short.upper > tolerance),
        "observed_unserved": observed * (observed > tolerance),
    }
    loads = operations.load_ranges(seen, context.clock)
    ranges = [(name, load.low, load.high, "proven" if load.proven else "observed") for name, load in loads.items()]
    if worst["status"] == "infeasible":
        job.notes.append(f"The best cost and the loads of {plan.name} cover only the demands that it can serve.")
    return _Judged(figures, ranges, point, operations.recourse if has_convex_costs(network) else None)


def _plan_fields(stored: list[StoredPlan], networks: list[Case], judged: list[_Judged]) -> dict[str, Any]:
    columns = ("routing", "status", *_FIGURES.split())
    plans = [(plan.name, *(found.figures[key] for key in columns)) for plan, found in zip(stored, judged, strict=True)]
    ranges = [
        (plan.name, name, "node" if isinstance(element, Node) else "arc", proof, low, high, known(element.capacity))
        for plan, network, found in zip(stored, networks, judged, strict=True)
        for name, low, high, proof in found.ranges
        for element in [network.elements[name]]
    ]
    loads = table(ranges, "plan element type proof", "low high capacity")
    return {
        "plans": table(plans, "plan routing status", _FIGURES),
        "ranges": loads[["plan", "element", "type", "low", "high", "capacity", "proof"]],
    }


def _ensemble_fields(job: Job, judged: list[_Judged]) -> dict[str, Any]:
    if len(judged) < 2:
        return {}
    upper = min(math.inf if plan.figures["worst_bound"] is None else plan.figures["worst_bound"] for plan in judged)
    whole = [plan for plan in judged if plan.cost and plan.figures["worst_bound"] is not None]
    costs = [plan.cost for plan in (*whole, *(plan for plan in judged if plan not in whole)) if plan.cost]
    if len(costs) < 2:
        return {"ensemble_bound": known(upper)}
    ensemble = Ensemble(costs, len(whole), job.region, job.context.step(), upper)
    ensemble.run([job.region.centre, *(plan.point for plan in judged if plan.point is not None)])
    # A plan that was left out could be the cheapest at the demand that was found.
    found = known(ensemble.lower) if len(costs) == len(judged) else None
    return {"ensemble_bound": known(max(ensemble.upper, ensemble.lower)), "ensemble_worst": found}


def _metric_fields(
    job: Job, stored: list[StoredPlan], policies: list[Policy | None], metrics: Sequence[str]
) -> dict[str, Any]:
    if not metrics:
        return {}
    if not any(policies):
        raise InputError("A --metric needs a plan with a policy. Make one with `plan --recourse affine` or `static`.")
    rows = []
    for plan, policy in zip(stored, policies, strict=True):
        if policy is None:
            job.notes.append(f"{plan.name} has no policy, so it has no ranges for the metrics.")
            continue
        rules = policy.named_rules()
        for text in metrics:
            terms, constant = parse_linear(text, list(rules))
            rule = sum((value * rules[name] for name, value in terms.items()), policy.constant(constant))
            rows.append((plan.name, text, *policy.range(rule)))
    return {"metrics": table(rows, "plan metric", "low high")}


def _history_fields(
    job: Job, stored: list[StoredPlan], networks: list[Case], policies: list[Policy | None], history: HistorySource
) -> dict[str, Any]:
    periods, whole = read_periods(job, history), job.context.step(0.5)
    rows, summaries = [], []
    for place, (plan, network, policy) in enumerate(zip(stored, networks, policies, strict=True)):
        more, summary = replay(job, whole.step(1 / (len(stored) - place)), plan.name, network, policy, periods)
        rows += more
        summaries += [summary] if summary else []
    figures = "periods in_set mean p50 p90 p95 max service_level periods_served"
    replayed = table(rows, "plan period in_set", "cost unserved").astype({"in_set": bool})
    return {
        "history": table(summaries, "plan", figures).astype({"periods": int, "in_set": int}),
        "replay": replayed[["plan", "period", "cost", "unserved", "in_set"]],
    }
