"""Turns what the algorithms found into the fields of an Answer. Every routing is audited on its way through."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import Worst
from robustcap.algorithms.convex.servability import Cause, explain_shortfall
from robustcap.algorithms.routing.known_demand import priced_routing, unbounded_cycle
from robustcap.algorithms.search.heuristic_dv import Step
from robustcap.api.job import NO_ANSWER, Job, known
from robustcap.case.model import Case, Design, Node
from robustcap.clock import OutOfTime
from robustcap.errors import NumericalError
from robustcap.formulations.compiled import named
from robustcap.formulations.stages import Recourse, read_routing
from robustcap.matrix.program import Array
from robustcap.network.audit import Routing, audit, least_amount, loads_of
from robustcap.network.derived import is_open
from robustcap.results import relative_gap
from robustcap.tolerances import AUDIT, EXACT, POINT

Fields = dict[str, Any]
_MOST_SENTENCES = 8


def verdict(context: Context, objective: float, lower: float, upper: float) -> Fields:
    """`optimal` only if the bounds have met."""
    lower = min(lower, upper)
    return {
        "status": "optimal" if context.closed(lower, upper) else "feasible",
        "objective": known(objective),
        "lower_bound": known(lower),
        "upper_bound": known(upper),
        "gap": relative_gap(lower, upper) if math.isfinite(lower) and math.isfinite(upper) else None,
    }


def confirm(claimed: float, audited: float, gross: float) -> None:
    """A figure worked out from the case must not be above the solver's. `gross` is all that is paid and earned."""
    if audited > claimed + AUDIT * max(abs(claimed), abs(audited), gross):
        raise NumericalError(f"The solver reported a cost of {claimed:.9g}, but its answer costs {audited:.9g}.")


def gross_cost(fields: Fields) -> float:
    return float(fields["costs"]["cost"].abs().sum())


def bounded_below(bound: float, cost: float, gross: float) -> float:
    """The solver's bound, or the audited cost where the two are one number summed in different orders."""
    return cost if cost - bound <= EXACT * gross else bound


def demand_series(case: Case, quantities: Mapping[str, float]) -> pd.Series:
    names = [quantity.name for quantity in (*case.demands, *case.supplies)]
    values = [quantities.get(name, np.nan) + 0.0 for name in names]
    return pd.Series(values, pd.Index(names, name="name"), dtype=float, name="value")


def design_fields(case: Case, design: Design) -> Fields:
    bought = {name: design.capacities.get(name, 0.0) + 0.0 for name in case.sized}
    return {
        "open": tuple(name for name in case.candidates if name in design.open),
        "capacities": pd.Series(bought, dtype=float, name="capacity").rename_axis("element"),
    }


def routing_fields(job: Job, routing: Routing, rules: bool = True) -> Fields:
    case, design = job.case, routing.design
    checked = audit(case if rules else replace(case, rules=()), routing)
    noise = POINT * least_amount(case, routing.quantities)
    arcs = {arc.name: arc for arc in case.arcs}
    flows = [
        (name, arcs[name].source, arcs[name].target, product or None, units)
        for (name, product), units in routing.flows.items()
        if units > noise
    ]
    loads = []
    for name, element in case.elements.items():
        if is_open(element, design):
            load, capacity = checked.loads[name], known(design.capacities.get(name, element.capacity))
            full = capacity is not None and load > noise and load >= capacity * (1 - AUDIT)
            value = routing.capacity_values.get(name) if capacity is not None else None
            kind = "node" if isinstance(element, Node) else "arc"
            loads.append(
                (name, kind, load * (load > noise), capacity, load / capacity if capacity else None, full, value)
            )
    unserved = {name: units for name, units in routing.unserved.items() if units > noise}
    return design_fields(case, design) | {
        "demand": demand_series(case, routing.quantities),
        "flows": table(flows, "arc from to product", "quantity"),
        "loads": table(loads, "element type", "load capacity utilisation full capacity_value").astype({"full": bool}),
        "markets": _market_table(job, routing.quantities, unserved, routing.market_prices),
        "costs": table(list(checked.costs.items()), "part", "cost"),
    }


def _market_table(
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
            low,
            high,
        )
        for d, low, high in zip(job.case.demands, job.region.low, job.region.high, strict=False)
    ]
    return table(rows, "name market product", "demand unserved market_price nominal low high")


def table(rows: Sequence[Sequence[Any]], text: str, numbers: str = "") -> pd.DataFrame:
    """Text columns, then columns of numbers in which None becomes NaN."""
    kinds = dict.fromkeys(text.split(), object) | dict.fromkeys(numbers.split(), float)
    columns = list(zip(*rows, strict=True)) or [()] * len(kinds)
    return pd.DataFrame(
        {name: pd.Series(values, dtype=kinds[name]) for name, values in zip(kinds, columns, strict=True)}
    )


def total_cost(fields: Fields) -> float:
    return float(fields["costs"]["cost"].sum())


def trace_table(case: Case, steps: Sequence[Step]) -> pd.DataFrame | None:
    rows = [(named(case, step.demand), step.demand_fixed, step.prices_fixed) for step in steps]
    return table(rows, "demand", "demand_fixed prices_fixed") if rows else None


def worst_routing(job: Job, worst: Worst, recourse: Recourse, design: Design | None) -> Routing:
    """The response to a worst demand. Without a `design`, it is the response that chooses one."""
    if worst.values is None:
        assert worst.router is not None
        routing = priced_routing(job.case, worst.router, worst.point, job.context).routing
        assert routing is not None
    else:
        routing = read_routing(recourse.column_labels, worst.values, named(job.case, worst.point))
    if design is None:
        loads = loads_of(job.case, routing)
        design = Design(routing.design.open, {name: loads[name] for name in job.case.sized})
        values = {name: value for name, value in routing.capacity_values.items() if name not in design.capacities}
        routing = replace(routing, capacity_values=values)
    return replace(routing, design=design)


def worst_fields(job: Job, worst: Worst, routing: Routing) -> Fields:
    fields = routing_fields(job, routing)
    cost = total_cost(fields)
    size = gross_cost(fields)
    confirm(cost, worst.lower, size)
    if worst.values is None:
        confirm(worst.upper, cost, size)
    lower = bounded_below(worst.lower, cost, size)
    return (
        fields
        | verdict(job.context, cost, lower, max(worst.upper, cost))
        | {"method": worst.method, "trace": trace_table(job.case, worst.trace), "notes": tuple(worst.notes)}
    )


def _cause_fields(causes: Sequence[Cause], shared: bool) -> Fields:
    sentences = []
    for kind in dict.fromkeys(cause.cause for cause in causes):
        alike = [cause.sentence for cause in causes if cause.cause == kind]
        rest = len(alike) - _MOST_SENTENCES
        sentences += alike[:_MOST_SENTENCES] + ([f"And {rest} more of that kind."] if rest > 0 else [])
    if shared and any(cause.cause in ("capacity", "supply") for cause in causes):
        sentences.append("Where markets share a limit, the shortfall could fall on others among them instead.")
    rows = [(cause.cause, cause.name, cause.amount) for cause in causes]
    return {"causes": table(rows, "cause name", "amount"), "notes": tuple(sentences)}


def unservable_fields(job: Job, network: Case, point: Array, *notes: str) -> Fields:
    causes: list[Cause] = []
    with suppress(OutOfTime):
        causes = explain_shortfall(network, point, replace(job.context, clock=job.clock.with_grace()))
    fields = _cause_fields(causes, shared=len(network.demands) > 1)
    quantities, unserved = named(job.case, point), {c.name: c.amount or 0.0 for c in causes if c.cause == "shortfall"}
    return fields | {
        "status": "infeasible",
        "demand": demand_series(job.case, quantities),
        "markets": _market_table(job, quantities, unserved, {}),
        "notes": (*notes, *fields["notes"]),
    }


def unbounded_fields(job: Job, network: Case) -> Fields | None:
    """None unless a cycle earns money without limit."""
    cycle = unbounded_cycle(network, job.context)
    if not cycle:
        return None
    arcs, gain = ", ".join(name for name, _ in cycle), -sum(cost for _, cost in cycle)
    note = f"Each unit sent round {arcs} earns {gain:,.6g}, without limit. Correct a cost there, or give a capacity."
    causes = table([("cycle", name, cost) for name, cost in cycle], "cause name", "amount")
    return {"status": "unbounded", "causes": causes, "notes": (note,)}


def out_of_time(lower: float = -math.inf) -> Fields:
    note = NO_ANSWER
    return {"status": "no_solution", "lower_bound": known(lower), "notes": (note,)}
