"""Lays an outcome out as an Answer, with its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from robustcap.algorithms.assessment.ledger import Ledger
from robustcap.algorithms.outcome import Outcome, Routed
from robustcap.algorithms.questions.outages import Exposure
from robustcap.algorithms.questions.robust_plan import Planned
from robustcap.algorithms.questions.worth import Informed
from robustcap.api.common.accounts import accounts, capacity_left, lost_in
from robustcap.api.common.designs import opened, schedule
from robustcap.api.common.job import Job, known
from robustcap.api.common.tables import table
from robustcap.case.model import Case, Design, Node, RowKey
from robustcap.case.outliers import paid_for_never
from robustcap.collector import without_collecting
from robustcap.formulations.compiled import named
from robustcap.network.derived import is_open
from robustcap.results import Answer, Plan, relative_gap
from robustcap.tolerances import AUDIT

A = TypeVar("A", bound=Answer)
P = TypeVar("P", bound=Plan)


@without_collecting()
def answer(kind: type[A], command: str, job: Job, outcome: Outcome) -> A:
    case, lower, upper = job.case, known(outcome.lower), known(outcome.upper)
    steps = [(named(case, step.demand), step.demand_fixed, step.prices_fixed) for step in outcome.trace]
    causes = None if outcome.causes is None else [(c.cause, c.name, c.amount) for c in outcome.causes]
    result = kind(
        command=command,
        status=outcome.status,
        notes=outcome.notes,
        case=case,
        objective=known(outcome.objective),
        lower_bound=lower,
        upper_bound=upper,
        gap=None if lower is None or upper is None else _gap(lower, upper, job.context.nothing),
        method=outcome.method,
        trace=table(steps, "demand", "demand_fixed prices_fixed") if steps else None,
        causes=None if causes is None else table(causes, "cause name", "amount"),
    )
    if (quantities := outcome.unservable) is not None:
        short = {c.name: c.amount or 0.0 for c in outcome.causes or () if c.cause == "shortfall"}
        return replace(_at(result, case, quantities, None), markets=_markets(job, quantities, short, {}))
    return _with_routing(result, job, outcome.routed) if outcome.routed else result


def _gap(lower: float, upper: float, nothing: float) -> float:
    return relative_gap(lower, upper) if max(abs(lower), abs(upper)) > nothing else 0.0


def plan_answer(kind: type[P], command: str, job: Job, planned: Planned) -> P:
    points = enumerate(planned.scenarios or (), 1)
    values = [(i, name, value) for i, point in points for name, value in named(job.case, point).items()]
    terms = [(*(part or None for part in term), value) for term, value in (planned.policy or {}).items()]
    return replace(
        answer(kind, command, job, planned.outcome),
        worst_found=planned.worst_found,
        nominal_cost=known(planned.nominal_cost),
        guarantee=known(planned.guarantee),
        scenarios=table(values, "scenario name", "value").astype({"scenario": int}) if values else None,
        policy=None if planned.policy is None else table(terms, "decision name product quantity", "coefficient"),
    )


def information_table(rows: Sequence[Informed] | None) -> pd.DataFrame | None:
    cells = [(row.constraint, row.bits, row.worst_cost, known(row.upper_bound)) for row in rows or ()]
    return table(cells, "constraint", "bits worst_cost upper_bound") if cells else None


def _with_routing(result: A, job: Job, routed: Routed) -> A:
    case, routing, design = job.case, routed.routing, routed.routing.design
    ledger = Ledger(case, routed)
    noise = ledger.noise
    unserved = {name: units for name, units in routing.unserved.items() if units > noise}
    bought = {name: design.capacities.get(name, 0.0) + 0.0 for name in case.sized}
    bought |= {name: design.capacities[name] for name in case.sizes if is_open(case.elements[name], design)}
    sources = {node: design.sources.get(node) for node in case.source_options}
    lines = [line for line in case.production if is_open(case.elements[line.node], design)]
    made = {line: units * (units > noise) for line, units in routing.made.items()}
    production = [
        (line.node, line.product or None, line.recipe or None, made.get(line.line, 0.0), known(line.capacity))
        for line in lines
    ]
    loaded = [name for name, load in routed.audit.loads.items() if load > noise]
    used: set[RowKey] = {("nodes" if isinstance(case.elements[name], Node) else "arcs", name) for name in loaded}
    used |= {("arc_products", *route) for route, units in routing.flows.items() if units > noise}
    used |= {("supply", s.name) for s in case.supplies if routing.supplied.get((s.node, s.product), 0.0) > noise}
    used |= {("demand", name) for name in unserved}
    costs = table(list(routed.audit.costs.items()), "part", "cost")
    if case.periods:
        by_period = [(period, *part) for period, parts in routed.audit.period_costs.items() for part in parts.items()]
        costs = table(by_period, "period part", "cost")
    return replace(
        _at(result, case, routing.quantities, design if isinstance(result, Plan) or job.has_plan else None),
        notes=(*result.notes, *paid_for_never(case, used)),
        schedule=schedule(case, design) if case.periods and case.has_design else None,
        open=opened(case, design),
        capacities=pd.Series(bought, dtype=float, name="capacity").rename_axis("element"),
        sources=pd.Series(sources, dtype=object, name="source").rename_axis("node") if sources else None,
        production=table(production, "node product recipe", "quantity capacity") if case.production else None,
        loads=_loads(case, routed, noise),
        costs=costs,
        **accounts(ledger, _markets(job, routing.quantities, unserved, routing.market_prices)),
    )


def _at(result: A, case: Case, quantities: Mapping[str, float], design: Design | None) -> A:
    """With the point that it belongs to. What a `design` made beforehand leaves closed is not said to fail."""
    shares = {driver.name: quantities[driver.name] + 0.0 for driver in case.drivers}
    down = (case.elements[outage.node] for outage in case.outages if quantities[outage.name] > 0.5)
    failed = [(e.name, e.outage) for e in down if (is_open(e, design) if design else e.status != "closed")]
    return replace(
        result,
        demand=_demand(case, quantities),
        drivers=pd.Series(shares, dtype=float, name="share").rename_axis("driver") if shares else None,
        failed=table(failed, "element", "outage") if case.outages else None,
    )


def with_exposure(result: P, found: Exposure) -> P:
    losses = table(
        [(loss.element, loss.extra_cost, loss.unserved) for loss in found.losses], "element", "extra_cost unserved"
    )
    return replace(result, losses=losses, outage_premium=found.premium, notes=(*result.notes, *found.notes))


def _demand(case: Case, quantities: Mapping[str, float]) -> pd.Series:
    names = [quantity.name for quantity in (*case.demands, *case.supplies)]
    values = [quantities.get(name, np.nan) + 0.0 for name in names]
    return pd.Series(values, pd.Index(names, name="name"), dtype=float, name="value")


def _loads(case: Case, routed: Routed, noise: float) -> pd.DataFrame:
    design, rows = routed.routing.design, []
    lost = lost_in(case, routed.routing)
    for name, element in case.elements.items():
        if is_open(element, design):
            load, capacity = routed.audit.loads[name], capacity_left(element, routed.routing, lost)
            full = capacity is not None and load > noise and load >= capacity * (1 - AUDIT)
            value = routed.routing.capacity_values.get(name) if capacity is not None else None
            kind = "node" if isinstance(element, Node) else "arc"
            rows.append(
                (name, kind, load * (load > noise), capacity, load / capacity if capacity else None, full, value)
            )
    return table(rows, "element type", "load capacity utilisation full capacity_value").astype({"full": bool})


def _markets(
    job: Job, quantities: Mapping[str, float], unserved: Mapping[str, float], prices: Mapping[str, float]
) -> pd.DataFrame:
    rows = [
        (
            d.name,
            d.node,
            d.product or None,
            quantities[d.name],
            unserved.get(d.name, 0.0),
            prices.get(d.name),
            d.nominal,
            *ends,
        )
        for d, *ends in zip(job.case.demands, job.region.low, job.region.high, strict=False)
    ]
    return table(rows, "name market product", "demand unserved market_price nominal low high")
