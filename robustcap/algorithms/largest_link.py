"""The largest link, the paper's (4): its value for a routing, and its worst case over the set."""

import math
from contextlib import suppress
from dataclasses import replace

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import ConvexSearch, Worst
from robustcap.algorithms.convex.convex_worst_case import convex_worst_case
from robustcap.algorithms.convex.plenty import hard_part
from robustcap.algorithms.integer.integer_search import IntegerSearch
from robustcap.case.model import Case, Design
from robustcap.clock import OutOfTime
from robustcap.formulations.block import HARDEST_CORNER, Keeps
from robustcap.formulations.blocks import kept_by
from robustcap.formulations.compiled import named, recourse_of
from robustcap.formulations.link import link_model
from robustcap.formulations.stages import read_routing
from robustcap.network.audit import audit
from robustcap.network.derived import fully_served, just_enough, widened, widest, with_elements
from robustcap.network.routing import Routing, loads_of
from robustcap.uncertainty.region.region import Region


def _left_to_choose(case: Case) -> set[str]:
    """The candidates that it may not be best to open."""
    ruled = {name for rule in case.rules for relation in rule.relations for name in relation.linear}
    return ruled if Keeps.PLAIN_DESIGN in kept_by(case) else set(case.candidates)


def link_network(case: Case) -> Case:
    """All demand is served. Only arcs' running costs count, so every site is taken that the rules leave free."""
    case = fully_served(case)
    ruled, network = _left_to_choose(case), case
    if Keeps.PLAIN_DESIGN in kept_by(case):
        network = with_elements(widened(case), lambda e: replace(e, status="candidate") if e.name in ruled else e)
    nodes = tuple(replace(node, breakpoints=(), unit_cost=0.0, fixed_cost=0.0) for node in network.nodes)
    arcs = tuple(replace(arc, fixed_cost=0.0) for arc in network.arcs)
    demands = tuple(replace(demand, price=0.0) for demand in network.demands)
    return replace(network, nodes=nodes, arcs=arcs, demands=demands, rules=case.rules)


def link_value(case: Case, routing: Routing, measure: str) -> tuple[float, Routing]:
    """The largest arc's figure, and the routing with the design that it uses."""
    loads = loads_of(case, routing)
    used = {name for name in case.candidates if loads[name] > 0}
    ruled = _left_to_choose(case)
    senders = {arc.source for arc in case.arcs if loads[arc.name] > 0}
    opened = routing.design.open | ((used | senders.intersection(case.candidates)) - ruled)
    largest = {name: size for name, size in widest(case).capacities.items() if name in case.sizes}
    sizes = {name: size for name, size in largest.items() if name in opened or name not in case.candidates}
    capacities = just_enough(case, loads) | sizes | dict(routing.design.capacities)
    routing = replace(routing, design=Design(opened, capacities, routing.design.sources))
    checked = audit(case, routing)
    figures = {
        "cost": checked.arc_costs.values(),
        "load": (loads[arc.name] for arc in case.arcs),
        "utilisation": (loads[arc.name] / arc.capacity for arc in case.arcs if 0 < arc.capacity < math.inf),
    }
    return max([0.0, *figures[measure]]), routing


def worst_link(network: Case, region: Region, context: Context, measure: str) -> tuple[Worst, Routing]:
    """For a network from `link_network`. Raises Unservable and OutOfTime."""
    region = hard_part(network, region)
    if measure != "cost":
        network = with_elements(network, lambda element: replace(element, breakpoints=()))
    recourse = recourse_of(network, region.high, link_model(measure))
    if not recourse.integer.any():
        convex = ConvexSearch.of(network, region, context, recourse)
        worst = convex_worst_case(convex, network)
        values = convex.annealer.router.solve(worst.point, context.clock.for_first_answer()).values
    else:
        search = IntegerSearch(recourse, region, context)
        with suppress(OutOfTime):
            if HARDEST_CORNER in recourse.keeps:
                search.at_hardest_corner(0.2)
            search.explore([region.centre], None, 0, context.clock.share(0.5))
            if not search.closed:
                search.in_cells([])
        worst = search.result()
        values = worst.values
    return worst, read_routing(recourse.column_labels, values, named(network, worst.point))
