"""A formulation of your own: the textbook network-design model for one known demand, in plain Pyomo.

    minimise    fixed, capacity, handling, transport, supply, production and shortage costs, less revenue
    subject to  inflow + supplied + made = outflow + used + served   at every node, for every product
                load <= capacity, or what is owned and bought, or the size taken
                load <= max_load * open                              for candidates
                load <= max_load * assigned                          for one arc into each single-sourced node
                one segment of each cost curve holds the load        (the multiple-choice form)
                load <= what is left of the capacity                 where an element has failed
                open for good, or closed for good; nothing shrinks   from each period to the next
                the planner's rules and limits

It takes only its sets and parameters from robustcap. Copy it, change it, and compare:

    robustcap bench CASE --model models/textbook.py
"""

import math
from collections import defaultdict

import pyomo.environ as pyo

from robustcap.formulations.blocks import declare_parameters

model = pyo.AbstractModel("textbook")
declare_parameters(model)

model.flow = pyo.Var(model.ROUTES, bounds=lambda m, a, p: (0, m.route_capacity[a, p]))
model.supplied = pyo.Var(
    model.SOURCES, bounds=lambda m, n, p: (0, m.known[m.supply_name[n, p]] if (n, p) in m.LIMITED_SOURCES else None)
)
model.unserved = pyo.Var(model.DEMANDS, bounds=lambda m, d: (0, m.known[d] if d in m.OPTIONAL_DEMANDS else 0))
model.made = pyo.Var(model.LINES, bounds=lambda m, n, p, r: (0, m.line_capacity[n, p, r]))
model.throughput = pyo.Var(model.ELEMENTS, bounds=lambda m, e: (0, m.capacity[e]))
model.open = pyo.Var(model.CANDIDATES, within=pyo.Binary)
model.size = pyo.Var(model.SIZES, within=pyo.Binary)
model.assigned = pyo.Var(model.ASSIGNABLE, within=pyo.Binary)
model.bought = pyo.Var(model.SIZED, bounds=lambda m, e: (0, m.max_bought[e]))
model.slack = pyo.Var(model.LIMIT_ROWS, within=pyo.NonNegativeReals)
model.excess = pyo.Var(model.KINKS, within=pyo.NonNegativeReals)
model.tier = pyo.Var(model.SEGMENTS, within=pyo.Binary)
model.tier_load = pyo.Var(model.SEGMENTS, within=pyo.NonNegativeReals)


@model.ConstraintList()
def balance(m):
    gain = defaultdict(float)
    for arc, product in m.ROUTES:
        gain[m.target[arc], product] += m.flow[arc, product]
        gain[m.source[arc], product] -= m.flow[arc, product]
    for source in m.SOURCES:
        gain[source] += m.supplied[source]
    for node, product, recipe in m.LINES:
        gain[node, product] += m.made[node, product, recipe]
    for node, product, recipe, part in m.LINE_INPUTS:
        gain[node, part] -= m.input_quantity[node, product, recipe, part] * m.made[node, product, recipe]
    for d in m.DEMANDS:
        gain[m.market[d], m.product[d]] -= m.known[d] - m.unserved[d]
    yield from (total == 0 for total in gain.values())


@model.ConstraintList()
def throughput_is_load(m):
    load = defaultdict(float)
    for arc, product in m.ROUTES:
        for element in (arc, m.source[arc]):
            load[element] += m.weight[product] * m.flow[arc, product]
    for d in m.DEMANDS:
        load[m.market[d]] += m.weight[m.product[d]] * (m.known[d] - m.unserved[d])
    yield from (m.throughput[e] == load[e] for e in m.ELEMENTS)


@model.ConstraintList()
def within_design(m):
    yield from (m.throughput[e] <= m.max_load[e] * m.open[e] for e in m.CANDIDATES if e in m.ELEMENTS)
    yield from (m.throughput[e] <= m.owned_capacity[e] + m.bought[e] for e in m.SIZED if e in m.ELEMENTS)
    sizes, ways = defaultdict(list), defaultdict(list)
    for node, capacity in m.SIZES:
        sizes[node].append(capacity)
    for node, capacities in sizes.items():
        yield sum(m.size[node, c] for c in capacities) == (m.open[node] if node in m.CANDIDATES else 1)
        yield m.throughput[node] <= sum(c * m.size[node, c] for c in capacities)
    for node, arc in m.ASSIGNABLE:
        ways[node].append(m.assigned[node, arc])
        yield m.throughput[arc] <= m.max_load[arc] * m.assigned[node, arc]
    yield from (sum(assigned) <= 1 for assigned in ways.values())


@model.ConstraintList()
def after_outage(m):
    for outage in m.OUTAGES:
        e, left = m.failing[outage], 1 - m.outage_share[outage]
        if e in m.ELEMENTS and pyo.value(m.known[outage]):
            sized = [c * m.size[e, c] for node, c in m.SIZES if node == e]
            held = m.owned_capacity[e] + m.bought[e] if e in m.SIZED else sum(sized) if sized else m.capacity[e]
            yield m.throughput[e] <= (left * held if left else 0)


@model.ConstraintList()
def on_schedule(m):
    closes = defaultdict(float)
    for e in (e for e in m.LATER if e in m.CANDIDATES):
        if e in m.EXISTING:
            closes[e] = m.open[m.before[e]] - m.open[e]
        yield closes[e] >= 0 if e in m.EXISTING else m.open[e] >= m.open[m.before[e]]
    yield from (m.bought[e] >= m.bought[m.before[e]] - m.max_bought[e] * closes[e] for e in m.LATER if e in m.SIZED)
    yield from (m.size[n, c] >= m.size[m.before[n], c] - closes[n] for n, c in m.SIZES if n in m.LATER)


@model.ConstraintList()
def on_cost_curve(m):
    yield from (m.excess[e, k] >= m.throughput[e] - m.kink_start[e, k] for e, k in m.KINKS)
    curves = defaultdict(list)
    for segment in m.SEGMENTS:
        curves[segment[0]].append(segment)
        yield m.tier_load[segment] >= m.segment_start[segment] * m.tier[segment]
        yield m.tier_load[segment] <= m.segment_end[segment] * m.tier[segment]
    for element, segments in curves.items():
        yield sum(m.tier[s] for s in segments) == 1
        yield sum(m.tier_load[s] for s in segments) == m.throughput[element]


@model.Constraint(model.RULE_ROWS)
def obeys_rule(m, row):
    total = sum(m.rule_coefficient[r, e] * m.open[e] for r, e in m.RULE_TERMS if r == row)
    lower, upper = (limit if math.isfinite(limit) else None for limit in (m.rule_lower[row], m.rule_upper[row]))
    return lower, total, upper


@model.ConstraintList()
def within_limit(m):
    measures = defaultdict(float)
    measures |= {("flow", *route): m.flow[route] for route in m.ROUTES}
    for kind, values in {"load": m.throughput, "unserved": m.unserved, "open": m.open, "quantity": m.known}.items():
        measures |= {(kind, name, ""): values[name] for name in values}
    for line in m.LINES:
        measures["made", *line[:2]] += m.made[line]
    totals = {row: m.slack[row] for row in m.LIMIT_ROWS}
    for term in m.LIMIT_TERMS:
        totals[term[:2]] += m.limit_coefficient[term] * measures[term[2:]]
    yield from (total == m.limit_upper[row] for row, total in totals.items())


@model.Objective()
def total_cost(m):
    return (
        m.standing_cost
        + sum(m.fixed_cost[e] * m.open[e] for e in m.CANDIDATES)
        + sum(m.capacity_cost[e] * m.bought[e] for e in m.SIZED)
        + sum(m.size_cost[s] * m.size[s] for s in m.SIZES)
        + sum(m.line_cost[line] * m.made[line] for line in m.LINES)
        - sum(m.sale_price[d] * (m.known[d] - m.unserved[d]) for d in m.DEMANDS)
        + sum(m.unit_cost[e] * m.throughput[e] for e in m.ELEMENTS)
        + sum(m.route_cost[r] * m.flow[r] for r in m.ROUTES)
        + sum(m.kink_cost[k] * m.excess[k] for k in m.KINKS)
        + sum(m.segment_intercept[s] * m.tier[s] + m.segment_slope[s] * m.tier_load[s] for s in m.SEGMENTS)
        + sum(m.supply_cost[s] * m.supplied[s] for s in m.SOURCES)
        + sum(m.shortage_cost[d] * m.unserved[d] for d in m.OPTIONAL_DEMANDS)
    )
