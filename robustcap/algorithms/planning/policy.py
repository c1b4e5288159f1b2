"""A routing policy on a built network. Flows, loads and linear metrics are affine in demand, so ranges are exact."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from robustcap.algorithms.context import Context
from robustcap.algorithms.convex.convex_search import ConvexSearch, Worst, few_vertices
from robustcap.case.model import Case, Design, Measure, PolicyTerm
from robustcap.case.names import quote
from robustcap.clock import OutOfTime
from robustcap.formulations.blocks import is_audited, rows_of
from robustcap.formulations.compiled import named, recourse_of
from robustcap.formulations.stages import Recourse
from robustcap.matrix.program import Array, smallest
from robustcap.network.audit import audit
from robustcap.network.cost_curves import has_convex_costs, segments
from robustcap.network.derived import standing_costs
from robustcap.network.majorants import envelope, majorised
from robustcap.network.routing import Routing, loads_of, measured
from robustcap.network.topology import Topology
from robustcap.tolerances import AUDIT, BALANCE
from robustcap.uncertainty.region.region import Region

DECISIONS = {"flow": "flow", "supplied": "supply", "made": "make", "unserved": "shortage"}
"""What a policy's terms call each variable of the models."""


class Policy:
    """A rule is a vector: its constant, then its coefficient on each quantity."""

    def __init__(self, network: Case, region: Region, terms: Mapping[PolicyTerm, float]) -> None:
        self.network, self.region = network, region
        self._position = {name: j for j, name in enumerate(("", *region.names))}
        rules: dict[str, dict[tuple[str, str], Array]] = {kind: {} for kind in DECISIONS.values()}
        for (decision, name, product, quantity), value in terms.items():
            rule = rules[decision].setdefault((name, product), self.constant(0.0))
            rule[self._position[quantity]] += value
        self.flows, self.supplied = rules["flow"], rules["supply"]
        self.unserved = {name: rule for (name, _), rule in rules["shortage"].items()}
        lines = {(line.site, line.product): line.line for line in network.production}
        self.made = {lines[key]: rule for key, rule in rules["make"].items()}

    def constant(self, value: float) -> Array:
        return np.r_[value, np.zeros(len(self.region.names))]

    def quantity(self, name: str) -> Array:
        return (np.arange(len(self._position)) == self._position[name]).astype(float)

    def greatest(self, rule: Array) -> float:
        return float(rule[0] + (self.region.support(rule[1:])[1] if rule[1:].any() else 0.0))

    def range(self, rule: Array) -> tuple[float, float]:
        return -self.greatest(-rule) + 0.0, self.greatest(rule)

    @cached_property
    def loads(self) -> dict[str, Array]:
        return {name: self.constant(0.0) + rule for name, rule in loads_of(self.network, self._rules).items()}

    @cached_property
    def _rules(self) -> Routing:
        quantities = {name: self.quantity(name) for name in self.region.names}
        return Routing(quantities, Design(), self.flows, self.supplied, self.unserved, self.made)

    def rule_for(self, terms: Iterable[tuple[Measure, float]], constant: float = 0.0) -> Array:
        one = self.constant(1.0)
        parts = (factor * measured(self.network, self._rules, self.loads, measure, one) for measure, factor in terms)
        return sum(parts, constant * one)

    def routing(self, point: Array, design: Design) -> Routing:
        at = np.r_[1.0, point]
        flows, supplied, unserved, made = (
            {
                key: float(rule @ at) if rule @ at > BALANCE * np.abs(rule) @ np.abs(at) else 0.0
                for key, rule in rules.items()
            }
            for rules in (self.flows, self.supplied, self.unserved, self.made)
        )
        return Routing(named(self.network, point), design, flows, supplied, unserved, made)  # type: ignore[arg-type]

    def fault(self) -> str | None:
        """Something that the policy breaks for some demand in the set, as it will after a plan is edited."""
        network, topology, region = self.network, Topology(self.network), self.region
        peak, least = np.r_[1.0, np.maximum(region.high, -region.low)], smallest(region.high[: len(network.demands)])
        ends = {arc.name: (arc.source, arc.target) for arc in network.arcs}
        balance: dict[tuple[str, str], Array] = defaultdict(lambda: self.constant(0.0))
        limits: list[tuple[str, Array, float]] = []
        for (arc, product), rule in self.flows.items():
            row = topology.routes.get((arc, product))
            limits += [
                (f"the direction of {arc}", -rule, 0.0),
                (f"the limit on {arc}", rule, row.capacity if row else 0.0),
            ]
            balance[ends[arc][0], product] -= rule
            balance[ends[arc][1], product] += rule
        available = {(s.node, s.product): self.quantity(s.name) for s in network.supplies if s.name in self._position}
        for source, rule in self.supplied.items():
            limit = np.inf if source in topology.sources and source not in available else 0.0
            what = f"the supply at {source[0]}"
            limits += [(what, -rule, 0.0), (what, rule - available.get(source, 0.0), limit)]
            balance[source] += rule
        for (node, product, recipe), rule in self.made.items():
            line, what = topology.lines.get((node, product, recipe)), f"the production at {node}"
            limits += [(what, -rule, 0.0), (what, rule, line.capacity if line else 0.0)]
            balance[node, product] += rule
            for part, units in network.recipes.get((product, recipe), {}).items():
                balance[node, part] -= units * rule
        for demand in network.demands:
            short, wanted = self.unserved.get(demand.name, self.constant(0.0)), self.quantity(demand.name)
            excess = short if demand.shortage_cost is None else short - wanted
            limits += [(f"the demand {demand.name}", rule, 0.0) for rule in (-short, excess)]
            balance[demand.node, demand.product] += short - wanted
        for name, element in network.elements.items():
            limits.append(
                (f"the capacity of {name}", self.loads[name], 0.0 if element.status == "closed" else element.capacity)
            )
        for outage in network.outages:
            element = network.elements[outage.node]
            if element.status != "closed" and (element.outage == 1 or np.isfinite(element.capacity)):
                left = 0.0 if element.outage == 1 else (1 - element.outage) * element.capacity
                load = self.loads[element.name]
                lost = 2 * max(self.greatest(load) - left, 0.0) * (self.quantity(outage.name) - self.constant(1.0))
                limits.append((f"the outage of {element.name}", load + lost, left))
        limits += [
            (f"the balance at {node}", sign * rule, 0.0) for (node, _), rule in balance.items() for sign in (1, -1)
        ]
        for what, rule, limit in chain(limits, self._routing_limits(), self._other_limits()):
            slack = AUDIT * least + BALANCE * np.abs(rule) @ peak
            within_ranges = rule[0] + np.maximum(rule[1:] * region.low, rule[1:] * region.high).sum()
            if within_ranges > limit + slack and self.greatest(rule) > limit * (1 + AUDIT) + slack:
                return what
        return None

    def _routing_limits(self) -> Iterator[tuple[str, Array, float]]:
        """In units of goods, as the other limits are."""
        for limit in self.network.routing_limits:
            for relation in limit.relations:
                terms = [(limit.measures[name], factor) for name, factor in relation.linear.items()]
                unit = max((abs(factor) for measure, factor in terms if measure[0] != "open"), default=1.0)
                for sign, end in ((1, relation.upper), (-1, relation.lower)):
                    if np.isfinite(end):
                        yield f"the limit {quote(limit.label)}", sign * self.rule_for(terms, -end) / unit, 0.0

    def _other_limits(self) -> Iterator[tuple[str, Array, float]]:
        """The rows of the blocks that `fault` does not know. One with a variable of its own cannot be confirmed."""
        if is_audited(self.network):
            return
        recourse, known = recourse_of(self.network, self.region.high), rows_of(lambda block: block.audited)
        rules: dict[str, Mapping[Any, Array]] = {
            "flow": self.flows,
            "supplied": self.supplied,
            "made": self.made,
            "unserved": self.unserved,
        }
        for row, (block, index) in enumerate(recourse.row_labels):
            if block in known:
                continue
            terms, rule = recourse.matrix[[row]], -np.r_[recourse.limit[row], recourse.shift[[row]].toarray()[0]]
            columns = [recourse.column_labels[j] for j in terms.indices]
            if any(name not in rules for name, _ in columns):
                rule = self.constant(1.0 + abs(recourse.limit[row]))
            else:
                rule += sum(a * rules[name].get(key, 0.0) for a, (name, key) in zip(terms.data, columns, strict=True))
            what = f"the {block.replace('_', ' ')} of {index}"
            yield from ((what, sign * rule, 0.0) for sign in (1, -1)[: 1 + recourse.equal[row]])

    def worst_case(self, context: Context) -> Worst:
        """The demand that costs the policy most. It takes one LP unless there are breakpoints."""
        search = ConvexSearch(self.cost(), self.region, context)
        search.begin(self.region.centre)
        if len(search.recourse.limit) == 1:
            linear = np.r_[search.recourse.limit, search.recourse.shift.toarray()[0]]
            search.explore([self.region.support(linear[1:])[0]], 0, context.clock.for_first_answer())
            search.bound(self.greatest(linear), "policy")
        else:
            search.explore()
            with suppress(OutOfTime):
                if not search.at_every_vertex(few_vertices(context)):
                    search.branch()
        worst = search.result()
        lower = audit(self.network, self.routing(worst.point, Design())).total
        return replace(worst, lower=lower, upper=max(worst.upper, lower), method="policy", trace=())

    def least_cost(self, context: Context) -> float:
        return context.solver.solve(self.cost().over(self.region.program)[0]).optimum().bound

    def cost(self) -> Recourse:
        """The policy's cost as a recourse with nothing to route. Costs that are not convex are overstated."""
        network, topology = self.network, Topology(self.network)
        if not has_convex_costs(network):
            ranges = {name: self.range(self.loads[name]) for name, e in network.elements.items() if e.breakpoints}
            highest = {name: max(high, 0.0) for name, (_, high) in ranges.items()}
            network = majorised(network, highest, highest, envelope)[0]
        elements = [element for element in network.elements.values() if element.status != "closed"]
        linear = self.constant(standing_costs(network)[0])
        linear += sum(element.unit_cost * self.loads[element.name] for element in elements)
        linear += sum(topology.routes[k].unit_cost * rule for k, rule in self.flows.items() if k in topology.routes)
        linear += sum(topology.sources.get(source, 0.0) * rule for source, rule in self.supplied.items())
        linear += sum((d.shortage_cost or 0.0) * self.unserved.get(d.name, 0.0) for d in network.demands)
        linear += sum(topology.lines[k].unit_cost * rule for k, rule in self.made.items() if k in topology.lines)
        linear -= sum(demand.price * self._rules.served(demand.name) for demand in network.demands if demand.price)
        kinks = [
            (right.slope - left.slope, self.constant(right.start) - self.loads[element.name])
            for element in elements
            for left, right in pairwise(segments(element))
        ]
        # The linear part is the difference of two columns, and each kink has a column for the load above it.
        rules = np.vstack([linear, *(room for _, room in kinks)])
        matrix = sparse.block_diag([np.array([[1.0, -1.0]]), -sparse.eye_array(len(kinks))], format="csr")
        cost = np.r_[1.0, -1.0, [rise for rise, _ in kinks]]
        labels = [("policy", i) for i in range(len(cost))]
        equal, integer = np.arange(len(rules)) == 0, np.zeros(len(cost), dtype=bool)
        return Recourse(
            cost,
            sparse.csr_array(matrix),
            rules[:, 0],
            sparse.csr_array(rules[:, 1:]),
            equal,
            integer,
            0.0,
            labels[1:],
            labels,
        )
