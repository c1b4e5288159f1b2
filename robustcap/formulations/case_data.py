"""The values of the models' sets and parameters for a case, big-Ms among them. One .dat file suits all models."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from scipy import sparse

from robustcap.case.model import Case
from robustcap.case.names import first_few
from robustcap.case.periods import stated_name
from robustcap.errors import InputError
from robustcap.formulations.block import Keeps
from robustcap.formulations.blocks import block_data, kept_by
from robustcap.formulations.data import Data
from robustcap.matrix.program import Program
from robustcap.network.cost_curves import is_convex, segments
from robustcap.network.derived import just_enough, standing_costs
from robustcap.network.topology import Route, Topology


def greatest_loads(
    topology: Topology, peak: Mapping[str, float], maximise: bool = False
) -> tuple[dict[str, float], dict[Route, float]]:
    """Limits that some optimal routing keeps for any quantities up to `peak`: loads, and flows in units."""
    known = Keeps.KNOWN_LOADS in kept_by(topology.case)
    return topology.greatest_loads(peak, topology.circulation(maximise) if known else topology.any_circulation())


def model_data(
    case: Case,
    known: Mapping[str, float],
    peak: Mapping[str, float] | None = None,
    outline: Program | None = None,
    maximise: bool = False,
) -> Data:
    """`known` is the demand of the fixed-demand models, and `outline` the set as `Region.program` gives it.

    The big-Ms hold for quantities up to `peak`, by default `known`. With `maximise` they hold for the dearest
    routing too, and convex costs get segments, since maximising them needs binaries.
    """
    topology = Topology(case)
    elements = {**topology.nodes, **topology.arcs}
    max_load, max_flow = greatest_loads(topology, peak or known, maximise)
    limited = {(s.node, s.product): s.name for s in case.supplies if s.name in known and s.node in topology.nodes}
    optional = {d.name: d.shortage_cost for d in case.demands if d.shortage_cost is not None}
    curved = [element for element in elements.values() if element.breakpoints]
    convex = {element.name for element in curved if is_convex(element) and not maximise}
    kinks = {
        (name, k): (right.start, right.slope - left.slope)
        for name in elements
        if name in convex
        for k, (left, right) in enumerate(pairwise(segments(elements[name])), 1)
    }
    sized = {name: case.elements[name] for name in case.sized}
    needed = _most_needed(case, max_load)
    # The dearest design buys all that it may, whether or not any demand could use it.
    buys_all = Keeps.PLAIN_CAPACITY not in kept_by(case)
    max_bought = {
        name: e.buyable if buys_all or (maximise and e.capacity < math.inf) else min(needed[name], e.buyable)
        for name, e in sized.items()
    }
    assignable = (arc for arcs in case.source_options.values() for arc in arcs)
    failing = (outage.node for outage in case.outages)
    switched = (
        *case.candidates,
        *failing,
        *assignable,
        *(element.name for element in curved if element.name not in convex),
    )
    if endless := [n for n in switched if math.isinf(max(max_bought.get(n, 0.0), max_load.get(n, 0.0)))]:
        names = list(dict.fromkeys(stated_name(case.elements[name]) for name in endless))
        raise InputError(
            f"This case's limits leave no bound on what {first_few(names)} may need, since they can call for goods "
            "to go round in circles. Give each a capacity, or remove the lanes that lead back."
        )
    tiers = {
        (element.name, k): segment
        for element in curved
        if element.name not in convex
        for k, segment in enumerate(segments(element, max_load[element.name]))
    }
    tiered = {name for name, _ in tiers}
    standing, if_open = standing_costs(case)
    relations = [relation for rule in case.rules for relation in rule.relations]
    data = {
        "PRODUCTS": list(case.weights),
        "weight": dict(case.weights),
        "ELEMENTS": list(elements),
        "ARCS": list(topology.arcs),
        "source": {name: arc.source for name, arc in topology.arcs.items()},
        "target": {name: arc.target for name, arc in topology.arcs.items()},
        "capacity": _finite({name: element.capacity for name, element in elements.items()}),
        "unit_cost": {name: e.unit_cost for name, e in elements.items() if e.unit_cost and name not in tiered},
        "max_load": max_load,
        "ROUTES": list(topology.routes),
        "route_cost": {route: row.unit_cost for route, row in topology.routes.items() if row.unit_cost},
        "route_capacity": {route: row.capacity for route, row in topology.routes.items() if row.capacity < math.inf},
        "max_flow": max_flow,
        "SOURCES": list(topology.sources),
        "supply_cost": topology.sources,
        "LIMITED_SOURCES": list(limited),
        "supply_name": limited,
        "DEMANDS": [demand.name for demand in case.demands],
        "market": {demand.name: demand.node for demand in case.demands},
        "product": {demand.name: demand.product for demand in case.demands},
        "OPTIONAL_DEMANDS": list(optional),
        "shortage_cost": optional,
        "CANDIDATES": list(case.candidates),
        "fixed_cost": if_open,
        "standing_cost": {None: standing},
        "SIZED": list(sized),
        "capacity_cost": {name: element.capacity_cost for name, element in sized.items()},
        "max_bought": max_bought,
        "KINKS": list(kinks),
        "kink_start": {kink: start for kink, (start, _) in kinks.items()},
        "kink_cost": {kink: cost for kink, (_, cost) in kinks.items()},
        "SEGMENTS": list(tiers),
        "QUANTITIES": [quantity.name for quantity in case.quantities],
        "known": {name: float(value) for name, value in known.items()},
    }
    for parameter in ("start", "end", "slope", "intercept"):
        data[f"segment_{parameter}"] = {key: getattr(segment, parameter) for key, segment in tiers.items()}
    terms = {(i, name): value for i, relation in enumerate(relations) for name, value in relation.linear.items()}
    data |= _rows("rule", terms, [r.lower for r in relations], [r.upper for r in relations])
    return data | block_data(case) | (_set_data(outline) if outline else {})


def _most_needed(case: Case, max_load: Mapping[str, float]) -> dict[str, float]:
    """The most capacity that it can be worth buying, which is the same in every period."""
    partly = {name for name in case.sized if case.elements[name].outage < 1}
    needed = just_enough(case, {name: max_load.get(name, 0.0) for name in case.sized}, partly)
    most: dict[str, float] = defaultdict(float)
    for name, amount in needed.items():
        most[stated_name(case.elements[name])] = max(most[stated_name(case.elements[name])], amount)
    return {name: most[stated_name(case.elements[name])] for name in needed}


def _set_data(outline: Program) -> Data:
    entries = sparse.coo_array(outline.matrix)
    terms = dict(zip(zip(entries.row.tolist(), entries.col.tolist(), strict=True), entries.data.tolist(), strict=True))
    return _rows("set", terms, outline.row_lower.tolist(), outline.row_upper.tolist()) | {
        "COORDINATES": list(range(len(outline.cost))),
        "coordinate_lower": _finite(dict(enumerate(outline.lower.tolist()))),
        "coordinate_upper": _finite(dict(enumerate(outline.upper.tolist()))),
    }


def _rows(family: str, terms: dict[Any, float], lower: list[float], upper: list[float]) -> Data:
    return {
        f"{family.upper()}_ROWS": list(range(len(lower))),
        f"{family.upper()}_TERMS": list(terms),
        f"{family}_coefficient": terms,
        f"{family}_lower": _finite(dict(enumerate(lower))),
        f"{family}_upper": _finite(dict(enumerate(upper))),
    }


def _finite(values: Mapping[Any, float]) -> dict[Any, float]:
    return {key: value for key, value in values.items() if math.isfinite(value)}
