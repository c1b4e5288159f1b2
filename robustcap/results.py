"""What the commands return: plain values and pandas tables.

The JSON and workbook writers walk these dataclasses, so a field added here reaches every output.
"""

import html
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import pandas as pd

from robustcap.case.model import Case

RESULT_FORMAT = 1

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "no_solution", "invalid"]


def relative_gap(lower: float, upper: float) -> float:
    """(upper - lower) / upper, on the larger magnitude so that it stays meaningful for costs at or below zero."""
    return max(upper - lower, 0.0) / max(abs(upper), abs(lower)) if upper > lower else 0.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The part that every command's answer has. `notes` are sentences for the reader: causes, caveats, warnings."""

    command: str
    status: Status
    notes: tuple[str, ...] = ()
    seconds: float | None = None
    case: Case | None = None
    out_of_time: tuple[str, ...] | None = None
    """The fields whose bounds are loose because time ran out, such as `objective` or `comparison`."""

    def _items(self) -> Iterator[tuple[str, Any]]:
        """Every field but the case."""
        return ((f.name, getattr(self, f.name)) for f in fields(self) if f.name != "case")

    def _figures(self) -> dict[str, Any]:
        return {name: value for name, value in self._items() if isinstance(value, str | int | float)}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in self._figures().items())})"

    def _repr_html_(self) -> str:
        parts = [pd.Series(self._figures(), dtype=object).to_frame().to_html(header=False)]
        parts += [f"<p>{html.escape(note)}</p>" for note in self.notes]
        for name, value in self._items():
            if isinstance(value, pd.Series | pd.DataFrame) and len(value):
                table = value.reset_index() if isinstance(value, pd.Series) else value
                parts.append(f"<h4>{name}</h4>{table.to_html(index=False, max_rows=20, na_rep='')}")
        return "".join(parts)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Listing(Result):
    """An answer that is one table, or the files that a command wrote."""

    table: pd.DataFrame | None = None
    files: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Answer(Result):
    """A cost, the demand that it belongs to, and the routing there. A field that does not apply is None."""

    objective: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    method: str | None = None
    solver: str | None = None
    demand: pd.Series | None = None
    """Value by quantity name, supplies included; an unlimited supply is NaN."""
    drivers: pd.Series | None = None
    """The share that each driver stands at."""
    failed: pd.DataFrame | None = None
    """element, outage (the share of its capacity that it loses): what fails, in a case with outages."""
    open: tuple[str, ...] | None = None
    capacities: pd.Series | None = None
    """Capacity bought, beyond any that is owned, by element name. For an open node with sizes, its size."""
    sources: pd.Series | None = None
    """The arc that feeds each single-sourced node that has a choice, or None."""
    schedule: pd.DataFrame | None = None
    """period, element, type, open, capacity, source, change: the design in each period, of a case that has periods.

    There `open`, `capacities` and `sources` are those of the last, and every table has a column `period`.
    """
    flows: pd.DataFrame | None = None
    """arc, from, to, product, quantity, distance, cost: the nonzero ones. `product` is None in a case without any."""
    production: pd.DataFrame | None = None
    """node, product, recipe, quantity, capacity: every open line, in a case with production."""
    loads: pd.DataFrame | None = None
    """element, type (node or arc), load, capacity, utilisation, full, capacity_value: open elements only.

    `capacity` and `utilisation` are NaN without a limit. `capacity_value` is what one more unit saves at this demand.
    """
    markets: pd.DataFrame | None = None
    """name, market, product, demand, unserved, market_price, nominal, low, high (the real range in the set).

    With a routing: served_by, distance, cost_to_serve, variable_cost, unit_cost, and with prices revenue and profit.
    """
    costs: pd.DataFrame | None = None
    """part (fixed, capacity, supply, handling, transport, shortage), cost.

    Where the case has them: opening, closing, production, and revenue, which is below zero.
    """
    causes: pd.DataFrame | None = None
    """Why there is no answer: cause, name, amount.

    A cause is shortfall, capacity, supply, production, input, outage, no_route, sourcing, limit, rule or cycle.
    """
    trace: pd.DataFrame | None = None
    """Heuristic-DV's steps: demand ({name: value}), demand_fixed, prices_fixed."""
    progress: pd.DataFrame | None = None
    """seconds, lower_bound, upper_bound: a row for each time that a bound moved. NaN where none was known."""
    breakdown: pd.DataFrame | None = None
    """part, cost: the total of `costs` again, with purchasing, production and each leg of freight apart."""
    sites: pd.DataFrame | None = None
    """site, kind, change (open, keep, close, enlarge), load, capacity, spare, utilisation, and three of cost."""
    service: pd.DataFrame | None = None
    """distance, share: how much of the demand, of all periods, is delivered over a last leg of at most that length."""
    profit: float | None = None
    """At `demand`, in a case with prices."""
    why_worst: pd.DataFrame | None = None
    """by, name, nominal, worst, growth, extra_cost: a worst demand against nominal, by group, product and so on."""
    plan_name: str | None = None
    """That of the plan, where one was given and not chosen."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Link(Answer):
    """`objective` is the largest arc's cost, load or utilisation, for one demand or in the `worst_case`."""

    measure: str = "cost"
    worst_case: bool = False


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Bounds(Answer):
    """The best and worst cost over all demands and decisions. The routing shown is that of `min_min`."""

    min_min: float | None = None
    max_max: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan(Answer):
    """Sites and capacities with their guarantee, `objective`. The routing shown is that of the worst demand found."""

    recourse: str = "full"
    worst_found: float | None = None
    """The cost of this plan at `demand`. Its true worst case lies between this and `objective`."""
    scenarios: pd.DataFrame | None = None
    """scenario, name, value: the demands that shaped the plan."""
    policy: pd.DataFrame | None = None
    """decision, name, product, quantity, coefficient: see `PolicyTerm`. Empty text there is None here."""
    losses: pd.DataFrame | None = None
    """element, extra_cost, unserved: what each outage alone would do at nominal demand. NaN if it cannot be served."""
    outage_premium: float | None = None
    """What this plan costs at nominal demand beyond the plan for the same set without outages."""
    nominal_weight: float | None = None
    """With one, `objective` and its bounds are for that share of `nominal_cost` plus the rest of `guarantee`."""
    nominal_cost: float | None = None
    guarantee: float | None = None
    """No demand in the set costs this plan more."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Study(Plan):
    """The whole study. The inherited fields describe the robust plan, or the network as it is, at its worst."""

    best_cost: float | None = None
    worst_cost: float | None = None
    """With `best_cost` and `nominal_cost`: the range under the chosen design and the best routing."""
    min_min: float | None = None
    max_max: float | None = None
    nominal: Answer | None = None
    """The routing at nominal demand under the chosen design."""
    comparison: pd.DataFrame | None = None
    """plan (robust, nominal), open, nominal_cost, worst_cost, worst_bound, servable (None where unproven)."""
    robustness_cost: float | None = None
    """What the robust plan costs beyond the nominal plan in a normal year."""
    robustness_saving: float | None = None
    """What it is proven to save in the worst year; None where the nominal plan cannot serve every demand."""
    information: pd.DataFrame | None = None
    """constraint, bits, worst_cost, upper_bound: the worst case as the constraints are added one by one."""
    today: Answer | None = None
    """The network as it stands at its own worst demand, in a case with existing sites or owned capacity."""
    today_nominal: Answer | None = None
    nominal_saving: float | None = None
    nominal_saving_bound: float | None = None
    """Today's cost at nominal demand less the plan's is proven to lie between these two."""
    worst_saving: float | None = None
    worst_saving_bound: float | None = None
    """The same for their worst costs. A saving is None where today's network cannot serve the demand."""
    price_of_safety: pd.DataFrame | None = None
    """nominal_weight, open, nominal_cost, worst_cost, worst_bound: plans from the robust one to the nominal one."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Evaluation(Result):
    """Given plans, judged over the whole set and on history."""

    plans: pd.DataFrame = field(default_factory=pd.DataFrame)
    """plan, routing (optimal or policy), status, best_cost, worst_cost, worst_bound, and three of unserved units.

    `worst_unserved`, proven to be at most `unserved_bound`, is the most that the plan is unable to serve.
    `observed_unserved` also counts what least-cost routing was seen to leave because serving it costs more.
    Then nominal_cost (NaN if that demand cannot be served) and open.
    """
    ranges: pd.DataFrame | None = None
    """plan, element, type, low, high, capacity, proof (exact, proven or observed)."""
    metrics: pd.DataFrame | None = None
    """plan, metric, low, high."""
    ensemble_bound: float | None = None
    """A proven limit on the worst cost when the best of the plans is picked for each demand."""
    ensemble_worst: float | None = None
    """The greatest such cost that was found."""
    history: pd.DataFrame | None = None
    """plan, periods, in_set, mean, p50, p90, p95, max, service_level (units served), periods_served (a share)."""
    replay: pd.DataFrame | None = None
    """plan, period, cost, unserved, in_set."""
    differences: pd.DataFrame | None = None
    """plan, element, open, capacity, source: each plan's choice, wherever they do not all agree."""
