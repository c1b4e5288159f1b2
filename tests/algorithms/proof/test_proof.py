"""Proven worst cases, against the enumeration of vertices."""

import math
import signal
from dataclasses import replace

import numpy as np
import pytest

import robustcap
from robustcap.algorithms.context import Context
from robustcap.algorithms.proof.certificate import certified_bound
from robustcap.algorithms.proof.polytope import Polytope
from robustcap.algorithms.proof.price_limits import dualise
from robustcap.algorithms.proof.product_lp import solve_product_lp
from robustcap.algorithms.proof.splitting import Splitting
from robustcap.algorithms.proof.tree import Tree
from robustcap.algorithms.routing.router import Router
from robustcap.backends.highs import Highs
from robustcap.clock import Clock
from robustcap.formulations.compiled import recourse_of
from robustcap.matrix.program import Program
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.region.vertices import enumerate_vertices
from tests import oracle
from tests.random_cases import case_of, random_case

CONTEXT = Context(Highs())


def assert_proves(answer, truth):
    if math.isinf(truth):
        assert answer.status == ("infeasible" if truth > 0 else "unbounded")
        return
    assert answer.status == "optimal"
    assert answer.objective == pytest.approx(truth, rel=1e-4)
    assert answer.lower_bound <= truth + 1e-6 * abs(truth)
    assert answer.upper_bound >= truth - 1e-6 * abs(truth)


def without_shortage(case, room):
    demands = tuple(replace(demand, shortage_cost=None) for demand in case.demands)
    return replace(case, demands=demands, nodes=tuple(replace(n, capacity=n.capacity * room) for n in case.nodes))


def at_vertices(case):
    """The worst case of a set too large for the oracle, whose vertices the package lists."""
    region = Region(case)
    router = Router(recourse_of(case, region.high), Highs(), region.centre)
    points = enumerate_vertices(region, 20000, Clock()).points
    return router.cost(max(points, key=lambda point: router.estimate(point, Clock()).objective), Clock())


@pytest.mark.parametrize("seed", range(24))
def test_branching_agrees_with_brute_force(seed):
    case = random_case(seed, must_serve=seed % 3 == 0, scale=[1, 1e6, 1e-5, 1][seed % 4])
    assert_proves(robustcap.worst_case(case, method="exact"), oracle.worst_cost(case))


@pytest.mark.parametrize("method", ["exact", "kkt", "vertices"])
def test_every_solver_proves_the_same(solver, method):
    case = random_case(4, products=1, quantities=3)
    assert_proves(robustcap.worst_case(case, method=method, solver=solver), oracle.worst_cost(case))


@pytest.mark.parametrize("seed", [1, 2])
def test_the_bilinear_model_on_a_global_solver(solver, seed):
    case = random_case(seed, quantities=3)
    if solver in ("scip", "gurobi"):
        assert_proves(robustcap.worst_case(case, method="bilinear", solver=solver), oracle.worst_cost(case))
    else:
        with pytest.raises(robustcap.InputError, match="--solver scip"):
            robustcap.worst_case(case, method="bilinear", solver=solver)


@pytest.mark.parametrize("seed", range(30, 50))
def test_the_price_limits_cut_off_no_optimum(seed):
    case = random_case(seed, must_serve=seed % 2)
    points = [point for point in oracle.vertices(case)[::3] if math.isfinite(oracle.least_cost(case, point))]
    region = Region(case)
    dual = dualise(recourse_of(case, region.high), region, CONTEXT)
    prices, recourse = dual.prices, dual.recourse
    for point in points:
        gain = recourse.limit + recourse.shift @ point
        program = Program.of(prices.rows, cost=-gain, row_upper=prices.limits, lower=prices.lower, upper=prices.upper)
        assert recourse.offset - Highs().solve(program).objective == pytest.approx(
            oracle.least_cost(case, point), abs=1e-6
        )


@pytest.mark.parametrize(("products", "room"), [(1, None), (2, None), (2, 1.6)])
def test_a_certificate_holds_after_any_number_of_steps_and_tends_to_the_lp(products, room):
    case = robustcap.generate(markets=8 // products, products=products, seed=2).case
    case = without_shortage(case, room) if room else case
    region = Region(case)
    dual = dualise(recourse_of(case, region.high), region, CONTEXT)
    factors = dual.prices.factor, Polytope.of(region).factor
    exact = solve_product_lp(*factors, dual.objective(*factors), CONTEXT).bound
    splitting, bounds = Splitting(*factors, dual.objective(*factors), None), []
    for steps in (1, 2, 5, 20, 100, 3000):
        splitting.advance(steps, Clock())
        bounds.append(certified_bound(splitting, CONTEXT, dual.prices.bounded))
    assert at_vertices(case) * (1 - 1e-7) <= exact <= min(bounds) * (1 + 1e-7)
    assert bounds[0] > 1.01 * exact
    assert bounds[-1] == pytest.approx(exact, rel=1e-4)
    assert robustcap.worst_case(case, method="product-lp").upper_bound == pytest.approx(exact, rel=1e-6)


class Unlucky:
    """An annealer that finds nothing, so that a branch wrongly dropped cannot hide behind a good incumbent."""

    rounds, round_seconds = math.inf, 1e-3

    def __init__(self, cost):
        self.cost = cost

    def round(self, clock):
        pass

    def climb_from_prices(self, prices, clock):
        pass


@pytest.mark.parametrize(("seed", "products"), [(0, 1), (3, 1), (5, 1), (1, 2)])
def test_no_branch_holding_the_worst_demand_is_dropped(seed, products):
    case = robustcap.generate(markets=10 // products, products=products, seed=seed).case
    truth, region, seen = at_vertices(case), Region(case), []

    def listen(_, upper):
        seen.append(upper)
        if len(seen) == 30:
            context.clock.stop()

    context = Context(Highs(), Clock(), listener=listen)
    Tree(dualise(recourse_of(case, region.high), region, context), region, Unlucky(0.97 * truth), context, np.inf).run()
    assert truth * (1 - 1e-7) <= min(seen) <= truth * 1.01


@pytest.mark.parametrize("seconds", [1e-3, 0.1, 0.4])
def test_an_early_stop_still_gives_a_demand_and_a_valid_bound(seconds):
    case = robustcap.generate(markets=40, seed=1).case
    reached = robustcap.worst_case(case, method="anneal", rounds=60).objective
    answer = robustcap.worst_case(case, time_limit=seconds)
    assert Region(case).contains(answer.demand.to_numpy())
    assert answer.objective == pytest.approx(oracle.least_cost(case, answer.demand.to_numpy()))
    assert answer.upper_bound >= reached


def test_ctrl_c_returns_the_best_so_far():
    case, sent = robustcap.generate(markets=120, seed=1).case, []

    def interrupt(lower, upper):
        if upper and upper < 1.2 * lower and not sent:
            sent.append(upper)
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        answer = robustcap.worst_case(case, progress=interrupt, time_limit=600, gap=1e-9)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert answer.status == "feasible"
    assert answer.lower_bound < answer.upper_bound == sent[0]


def test_a_finished_proof_repeats_exactly():
    case = robustcap.generate(markets=16, seed=5).case
    first, second = (robustcap.worst_case(case, method="exact") for _ in range(2))
    assert (first.status, first.objective, first.upper_bound) == ("optimal", second.objective, second.upper_bound)


@pytest.mark.parametrize("products", [1, 2])
def test_servability_is_proven_or_refuted_on_either_side_of_the_limit(products):
    case = robustcap.generate(markets=8 // products, products=products, seed=6).case
    verdicts = set()
    for room in (0.85, 1.05, 1.4):
        network = without_shortage(case, room)
        answer, listed = (robustcap.worst_case(network, method=method) for method in ("exact", "vertices"))
        assert_proves(answer, listed.objective or math.inf)
        if answer.status == "infeasible":
            assert Region(case).contains(answer.demand.to_numpy())
            assert oracle.least_cost(network, answer.demand.to_numpy()) == math.inf
        verdicts.add(answer.status)
    assert verdicts == {"optimal", "infeasible"}


@pytest.mark.parametrize("seed", range(8))
def test_the_worst_link_agrees_with_brute_force(seed):
    case = random_case(seed, must_serve=True, quantities=3)
    truth = max(oracle.largest_link(case, point) for point in oracle.vertices(case))
    assert_proves(robustcap.link(case, worst_case=True), truth)


DISC = {
    "nodes": "node,kind,capacity; Near,supplier,120; Far,supplier,; A,market,; B,market,",
    "arcs": "from,to,unit_cost; Far,A,6; Near,B,1; Far,B,20",
    "demand": "market; A; B",
    "constraints": "constraint; (dem_A - 100)^2 + (dem_B - 100)^2 <= 1600",
}


def test_a_disc_against_its_closed_form(solver):
    # The cost is the greater of 6a + b and 6a + 20b - 19 * 120, and a linear function's maximum on a disc is known.
    case, truth = case_of(**DISC), max(700 + 40 * math.hypot(6, 1), 2600 - 2280 + 40 * math.hypot(6, 20))
    assert_proves(robustcap.worst_case(case, solver=solver), truth)
    assert robustcap.bounds(case, solver=solver).min_min == pytest.approx(700 - 40 * math.hypot(6, 1), rel=1e-6)


def test_a_disc_that_just_fits_or_just_does_not():
    for capacity, status in ((140.1, "optimal"), (139.9, "infeasible")):
        tables = {"nodes": DISC["nodes"].replace("120", str(capacity)), "arcs": "from,to,unit_cost; Far,A,6; Near,B,1"}
        assert robustcap.worst_case(case_of(**DISC | tables)).status == status
