"""Plans whose routing is fixed in advance as a function of demand: one program, by duality over the set."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robustcap.algorithms.context import Context
from robustcap.algorithms.planning.ceiling import Ceiling
from robustcap.algorithms.planning.policy import DECISIONS, Policy
from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.product_lp import linear_slacks
from robustcap.algorithms.routing.exact_milp import solve_exactly
from robustcap.backends.session import NO_VALUES, SolveStatus
from robustcap.case.model import Case, Design, PolicyTerm
from robustcap.errors import InputError, NumericalError
from robustcap.formulations.case_data import greatest_loads
from robustcap.formulations.compiled import named, stages_of
from robustcap.formulations.location import location_model
from robustcap.formulations.stages import Recourse, Stages, read_design
from robustcap.matrix.builder import Builder, identity, positive_part
from robustcap.matrix.program import Array, smallest, typical
from robustcap.matrix.pyomo_bridge import Label
from robustcap.network.cost_curves import has_convex_costs
from robustcap.network.derived import built
from robustcap.network.majorants import envelope, majorised
from robustcap.network.topology import Topology
from robustcap.tolerances import BALANCE
from robustcap.uncertainty.region.region import Region

_MOST_MULTIPLIERS = 250_000


@dataclass(frozen=True)
class PolicyPlan:
    """`bound` is a lower bound on the worst case of every plan with that kind of policy."""

    status: SolveStatus
    design: Design
    policy: dict[PolicyTerm, float]
    cost: float
    bound: float
    values: Array
    used: Array = field(default_factory=lambda: NO_VALUES)
    """For each column of the routing, whether the policy uses it."""


_NO_POLICY = PolicyPlan("no_solution", Design(), {}, np.inf, -np.inf, NO_VALUES)


def plan_with_policy(case: Case, region: Region, context: Context, static: bool) -> PolicyPlan:
    """A static policy fixes each market's shares over routes. An affine one lets flows follow all known quantities."""
    topology = Topology(case)
    max_loads = greatest_loads(topology, named(case, region.high))[0]
    # With breakpoints the program prices a policy too high, and around a cycle an affine one may want loads beyond
    # the big-Ms. Its answer is then a safe plan, but its bound is no proof that none is better.
    limited = case.has_choices or not has_convex_costs(case)
    # Duality sees an outage as any share, which a policy then allows for needlessly.
    loads_hold = not case.outages and (static or not (limited and any(map(topology.on_cycle, topology.arcs.values()))))
    exact = loads_hold and not any(element.breakpoints for element in case.elements.values())
    convex = case
    if not has_convex_costs(case):
        convex = majorised(case, {name: 0.7 * load for name, load in max_loads.items()}, max_loads, envelope)[0]
    ceiling = Ceiling(stages_of(convex, region.high, location_model(linking="weak")), region.centre, context)

    def solve(share: float, static: bool, sites: Array | None = None) -> PolicyPlan:
        try:
            found = _solve(ceiling.stages, case, region, context.step(share), static, sites)
        except NumericalError:
            if static:
                raise
            return _NO_POLICY
        if (exact and static and not ceiling.hidden.any()) or not np.isfinite(found.cost):
            return found
        try:
            cost = Policy(built(case, found.design), region, found.policy).worst_case(context.step(0.1)).upper
        except NumericalError:  # Its terms are so large that they cancel. Another of the policies must serve.
            context.solver.doubt()
            return replace(found, status="no_solution", cost=np.inf)
        priced = replace(found, cost=cost)
        pays_hidden = ceiling.hidden @ found.used > 0 and not context.closed(found.cost, cost)
        if pays_hidden and ceiling.lift():
            again = solve(share, static, sites)
            return replace(min(again, priced, key=lambda plan: plan.cost), bound=max(found.bound, again.bound))
        return priced

    best = solve(0.9 if static else 0.25, static=True)
    if not static:
        # A static policy is affine too, and its sites make the affine program an LP. Both stand if time runs out.
        best = replace(best, status="feasible" if np.isfinite(best.cost) else "no_solution", bound=-np.inf)
        if best.status == "feasible" and case.has_choices:
            quick = solve(0.4, static=False, sites=best.values)
            best = replace(quick, status="feasible", bound=-np.inf) if quick.cost < best.cost else best
        found = solve(1.0 if exact else 0.9, static=False)
        best = found if found.cost <= best.cost else replace(best, bound=found.bound)
    # Costs have no bearing on whether a policy exists.
    return best if exact or (loads_hold and best.status == "infeasible") else replace(best, bound=-np.inf)


def _on_the_way(recourse: Recourse, demands: int) -> Array:
    """For each column and each demand, whether the column can help to meet that demand."""
    balances = np.flatnonzero(recourse.equal)
    matrix, shift = recourse.matrix[balances], recourse.shift[balances].tocsc()
    # From a balance to the columns that fill it, and from a column to the balances that it draws on.
    steps = sparse.block_array([[None, positive_part(-matrix).T], [positive_part(matrix), None]], format="csr")
    useful = np.zeros((steps.shape[0], demands), dtype=bool)
    for j in range(demands):
        for row in shift.indices[shift.indptr[j] : shift.indptr[j + 1]]:
            useful[csgraph.breadth_first_order(steps, len(recourse.cost) + row, return_predecessors=False), j] = True
    return useful[: len(recourse.cost)]


def _known_by_then(case: Case, recourse: Recourse, terms: sparse.csr_array) -> Array:
    """For each column and each term over (1, the quantities), whether the term is free of later periods."""
    decided_in = recourse.column_groups(case.period_of_quantities)
    assert decided_in is not None
    latest = (terms != 0).multiply(np.array([0, *case.period_of_quantities])).max(axis=1).toarray().ravel()
    return decided_in[:, None] >= latest


def _solve(
    stages: Stages, case: Case, region: Region, context: Context, static: bool, sites: Array | None = None
) -> PolicyPlan:
    recourse, factor, builder = stages.recourse, Polytope.of(region).bare_factor(), Builder()
    slacks, balanced = linear_slacks(factor)
    is_share = np.array(
        [static and name not in ("excess", "limit_slack") for name, _ in recourse.column_labels], dtype=bool
    )
    if ((~recourse.equal).sum() + (~is_share).sum()) * slacks.shape[0] > _MOST_MULTIPLIERS:
        if static:
            raise InputError("This case is too large for a routing policy. Use --recourse full.")
        return _NO_POLICY
    # A rule has a coefficient for each term: 1 and the quantities themselves if static, else 1 and the free ones.
    expand, reduce = factor.at_quantities()
    to_set = sparse.csr_array(expand if static else sparse.eye_array(reduce.shape[0], expand.shape[1]))
    terms, width, unit = to_set.shape[0], slacks.shape[1], typical(recourse.cost)
    widen = sparse.eye_array(expand.shape[1], width, format="csr")
    allowed = np.repeat(~is_share[:, None], terms, axis=1)
    if static:
        allowed[:, 1 : len(case.demands) + 1] |= _on_the_way(recourse, len(case.demands))
    elif case.periods:
        allowed &= _known_by_then(case, recourse, reduce)
    owner, term = np.nonzero(allowed)
    design = builder.include(stages.design)
    units = np.where(static & (term > 0), 1.0, recourse.unit)
    rules = builder.columns(len(owner), lower=np.where(is_share[owner], 0.0, -np.inf), units=units)
    worst = builder.columns(1, cost=unit, lower=-np.inf, units=recourse.unit)

    def applied(rows: sparse.csr_array, by_term: sparse.csr_array) -> sparse.csr_array:
        """The Kronecker product of the two, over the coefficients that are allowed."""
        return sparse.csr_array(sparse.kron(rows, by_term, format="csc")[:, owner * terms + term])

    limits = sparse.hstack([recourse.limit[:, None], recourse.shift], format="csr")
    equal, unequal = np.flatnonzero(recourse.equal), np.flatnonzero(~recourse.equal)
    wanted = (limits[equal] if static else limits[equal] @ expand[:, :terms]).toarray().ravel()
    balances = applied(recourse.matrix[equal], identity(terms))
    needed = np.flatnonzero((np.diff(balances.indptr) > 0) | (wanted != 0))
    builder.rows((balances[needed], rules), lower=wanted[needed], upper=wanted[needed])

    def never_above(rows: sparse.csr_array, limit: Array, provides: sparse.csr_array, provided: Array) -> None:
        """rows @ x(u) <= limit(u) + provides @ provided on the whole set: the difference is a sum of its slacks."""
        count = rows.shape[0]
        weights = builder.columns(
            count * len(balanced), lower=np.tile(np.where(balanced, -np.inf, 0.0), count), units=recourse.unit
        )
        constant = sparse.eye_array(width, 1)
        builder.rows(
            (applied(rows, (to_set @ widen).T), rules),
            (sparse.kron(identity(count), slacks.T), weights),
            (-sparse.kron(provides, constant), provided),
            lower=(limit @ widen).ravel(),
            upper=(limit @ widen).ravel(),
        )

    signed, free = -identity(len(is_share))[np.flatnonzero(~is_share)], widen.shape[0]
    never_above(recourse.matrix[unequal], (limits[unequal] @ expand).toarray(), stages.provides[unequal], design)
    never_above(signed, np.zeros((signed.shape[0], free)), sparse.csr_array((signed.shape[0], 1)), worst)
    never_above(sparse.csr_array(recourse.cost[None] / unit), np.zeros((1, free)), identity(1), worst)

    program, binaries = builder.program(recourse.offset), design[stages.design.integer]
    if sites is not None:
        program = program.fixed(binaries, np.round(sites[binaries]))
    solution = solve_exactly(program, context, large=not static)
    if not solution.found:
        bound = np.inf if solution.status == "infeasible" else solution.bound
        return PolicyPlan(solution.status, Design(), {}, np.inf, bound, np.zeros(0))
    coefficients = np.zeros(allowed.shape)
    coefficients[allowed] = solution.values[rules]
    coefficients = coefficients if static else coefficients @ reduce
    values = solution.values[design]
    chosen = read_design(stages.design_labels, values)
    policy = _as_terms(case, region, recourse.column_labels, coefficients)
    used = np.abs(coefficients).sum(axis=1) > 0
    return PolicyPlan(solution.status, chosen, policy, solution.objective, solution.bound, values, used)


def _as_terms(case: Case, region: Region, labels: list[Label], coefficients: Array) -> dict[PolicyTerm, float]:
    subjects: dict[Label, tuple[str, str]] = {("unserved", d.name): (d.name, d.product) for d in case.demands}
    subjects |= {("made", line.line): (line.site, line.product) for line in case.production}
    names = ("", *region.names)
    matters = np.abs(coefficients) * np.r_[1.0, region.high - region.low.clip(max=0)] > BALANCE * smallest(
        region.high[: len(case.demands)]
    )
    policy = {}
    for row, term in zip(*np.nonzero(matters), strict=True):
        variable, index = labels[row]
        if variable in DECISIONS:
            name, product = subjects.get(labels[row], index)
            policy[DECISIONS[variable], name, product, names[term]] = float(coefficients[row, term])
    return policy
