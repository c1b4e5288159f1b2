"""The design: what is open, how large it is, and where each single-sourced node draws from."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from robustcap.case.model import Case
from robustcap.formulations.block import Keeps, plain_block
from robustcap.formulations.data import Data
from robustcap.formulations.parts.rows import add_rows, carries, given, listed_rows
from robustcap.matrix.pyomo_bridge import finite


def add_capacities(model: Any) -> None:
    """Loads stay within the capacity that is there or is bought, and within nothing while a candidate is closed."""

    def most(m: Any, element: str) -> Any:
        if element in m.SIZED and not m.owned_capacity[element]:
            return m.bought[element]
        held, bought = (m.owned_capacity, m.bought[element]) if element in m.SIZED else (m.capacity, 0)
        if element not in m.CANDIDATES:
            return bought + held[element]
        # A huge capacity times a binary that is almost zero would ship real goods.
        return bought + min(held[element], m.max_load[element]) * m.open[element]

    def within_capacity(m: Any) -> dict[str, Any]:
        limited, sizes = {*m.SIZED, *m.CANDIDATES, *given(m.capacity)}, defaultdict(list)
        for node, capacity in m.SIZES:
            sizes[node].append(min(capacity, m.max_load[node]) * m.size[node, capacity])
        elements = (e for e in m.ELEMENTS if e in limited and carries(m, e))
        return {e: m.load_of[e] - (pyo.quicksum(sizes[e]) if e in sizes else most(m, e)) <= 0 for e in elements}

    def bought_if_open(m: Any, element: str) -> Any:
        return (
            m.bought[element] <= m.max_bought[element] * m.open[element]
            if element in m.CANDIDATES
            else pyo.Constraint.Skip
        )

    def buyable(m: Any, element: str) -> float | None:
        if element not in m.ELEMENTS:
            return m.max_bought[element]
        return finite(max(m.capacity[element] - m.owned_capacity[element], 0.0))

    model.bought = pyo.Var(model.SIZED, bounds=lambda m, e: (0, buyable(m, e)))
    add_rows(model, "within_capacity", within_capacity)
    model.bought_if_open = pyo.Constraint(model.SIZED, rule=bought_if_open)


def add_given_sites(model: Any) -> None:
    """For the linear models: every candidate counts as open."""

    def check(m: Any) -> None:
        if len(m.SIZES) or len(m.ASSIGNABLE):
            raise ValueError("This model cannot choose sizes or single sources. Use the location model.")

    model.has_no_choices = pyo.BuildAction(rule=check)
    model.open = pyo.Param(model.CANDIDATES, default=1)


def add_site_choice(model: Any, linking: str) -> None:
    """The paper's x. Strong linking also ties each flow to the sites at its ends, which tightens the LP relaxation."""
    model.open = pyo.Var(model.CANDIDATES, within=pyo.Binary)
    add_rows(model, "obeys_rule", lambda m: listed_rows(m, "rule", lambda m, e: m.open[e]))

    def flow_links(m: Any) -> dict[tuple[str, str, str], Any]:
        source, target, weight, max_load = map(given, (m.source, m.target, m.weight, m.max_load))
        sites, assignable = dict(m.open.items()), {arc for _, arc in m.ASSIGNABLE}
        return {
            (arc, product, site): m.flow[arc, product] <= most * sites[site]
            for (arc, product), most in (given(m.max_flow).items() if sites else ())
            for site in (source[arc], arc, target[arc])
            if site in sites and most * weight[product] < max_load[site] and arc not in assignable
        }

    if linking == "strong":
        add_rows(model, "flow_if_open", flow_links)


def _declare_sizes(model: Any) -> None:
    model.SIZES = pyo.Set(dimen=2, doc="(node, capacity) pairs to choose from")
    model.size_cost = pyo.Param(model.SIZES, within=pyo.Reals)


def _size_data(case: Case) -> Data:
    costs = {(node, float(size.capacity)): size.fixed_cost for node, sizes in case.sizes.items() for size in sizes}
    return {"SIZES": list(costs), "size_cost": costs}


def _add_sizes(model: Any) -> None:
    def one_size(m: Any) -> dict[str, Any]:
        sizes = defaultdict(list)
        for (node, _), chosen in m.size.items():
            sizes[node].append(chosen)
        return {n: pyo.quicksum(own) - (m.open[n] if n in m.CANDIDATES else 1) == 0 for n, own in sizes.items()}

    model.size = pyo.Var(model.SIZES, within=pyo.Binary)
    add_rows(model, "one_size", one_size)


def _declare_sourcing(model: Any) -> None:
    model.ASSIGNABLE = pyo.Set(dimen=2, doc="(node, arc) pairs, where the node draws on one such arc at most")
    model.is_one_demand = pyo.Param(within=pyo.Reals, default=0, doc="1 if the instance serves for `known` alone")


def _add_sourcing(model: Any) -> None:
    def one_source(m: Any) -> dict[str, Any]:
        ways = defaultdict(list)
        for (node, _), assigned in m.assigned.items():
            ways[node].append(assigned)
        return {node: pyo.quicksum(own) <= 1 for node, own in ways.items()}

    def settled(m: Any) -> dict[tuple[str, str], float]:
        """The known demands that must be met, all of which the one arc then carries."""
        whole = (d for d in m.DEMANDS if d not in m.OPTIONAL_DEMANDS and d not in m.RELAYING_DEMANDS and m.known[d])
        return {(m.market[d], m.product[d]): m.known[d] for d in whole} if pyo.value(m.is_one_demand) else {}

    def assigned_if_open(m: Any) -> dict[tuple[str, str], Any]:
        """Where demand is settled the capacities imply this, and a solver adds what it needs of it as cuts."""
        source, sites, implied = given(m.source), dict(m.open.items()), {market for market, _ in settled(m)}
        return {
            (arc, site): assigned - sites[site] <= 0
            for (node, arc), assigned in m.assigned.items()
            if node not in implied
            for site in (source[arc], arc, node)
            if site in sites
        }

    def flow_if_assigned(m: Any) -> dict[tuple[str, str], Any]:
        wanted = settled(m)
        target, assigned, rows = given(m.target), {arc: value for (_, arc), value in m.assigned.items()}, {}
        for (arc, product), most in given(m.max_flow).items() if assigned else ():
            if arc in assigned:
                units, flow = wanted.get((target[arc], product)), m.flow[arc, product]
                rows[arc, product] = flow - units * assigned[arc] == 0 if units else flow - most * assigned[arc] <= 0
        return rows

    model.assigned = pyo.Var(model.ASSIGNABLE, within=pyo.Binary)
    for rows in (one_source, assigned_if_open, flow_if_assigned):
        add_rows(model, rows.__name__, rows)


def _owned(case: Case) -> dict[str, float]:
    return {name: owned for name in case.sized if (owned := case.elements[name].owned_capacity)}


CAPACITIES = plain_block(add_capacities, "within_capacity", "bought_if_open")
SITE_CHOICE = plain_block(add_site_choice, "obeys_rule", "flow_if_open")
OWNED_CAPACITY = plain_block(
    name="owned capacity",
    in_use=lambda case: bool(_owned(case)),
    declare=lambda model: model.add_component("owned_capacity", pyo.Param(model.SIZED, within=pyo.Reals, default=0.0)),
    data=lambda case: {"owned_capacity": _owned(case)},
)
SIZES = plain_block(
    _add_sizes, "one_size", name="sizes", in_use=lambda case: bool(case.sizes), declare=_declare_sizes, data=_size_data
)
SINGLE_SOURCING = plain_block(
    _add_sourcing,
    "one_source",
    "assigned_if_open",
    "flow_if_assigned",
    name="single sourcing",
    keeps=lambda case: ~Keeps.PLAIN_DESIGN,
    in_use=lambda case: bool(case.source_options),
    declare=_declare_sourcing,
    data=lambda case: {"ASSIGNABLE": [(node, arc) for node, arcs in case.source_options.items() for arc in arcs]},
)
