"""The bounds that rest on choices of 0 or 1, on a limit without a toll, and on pools, against every vertex."""

import math
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import robustcap
from robustcap.algorithms.context import Context
from robustcap.algorithms.convex import convex_search
from robustcap.algorithms.convex.pooling import hardest_totals
from robustcap.algorithms.convex.servability import prove_servable, unserved_search
from robustcap.algorithms.proof.price_limits import dualise
from robustcap.algorithms.proof.tree import Tree
from robustcap.algorithms.proof.zero_one import ZeroOne
from robustcap.algorithms.routing.router import Router, Unservable
from robustcap.backends.highs import Highs
from robustcap.case.model import Arc, Case, Demand, Driver, Node
from robustcap.clock import Clock
from robustcap.formulations.compiled import recourse_of
from robustcap.matrix.program import Program
from robustcap.network.derived import counting_unserved
from robustcap.uncertainty.region.composed import region_for
from robustcap.uncertainty.region.lattice import Lattice
from robustcap.uncertainty.region.region import Region
from tests import oracle
from tests.algorithms.proof.test_proof import CONTEXT, Unlucky
from tests.budget_cases import SHAPES, budget, budget_case, corners, under
from tests.clocks import Ticking
from tests.random_cases import in_other_units, random_case


def transport(seed, count=4, lanes=1.0, room=1.0, profit=False):
    """Three suppliers with `room` times the most that a budget lets be demanded. Seeds vary units and magnitudes."""
    random, (goods, money) = np.random.default_rng(seed), [(1, 1), (1e6, 1e-3), (1e-4, 1e5)][seed % 3]
    sizes = goods * random.uniform(10, 100, count) * np.where(np.arange(count) == seed % 7, 1e-3, 1.0)
    demands = tuple(
        Demand(
            name=f"d{j}", node=f"M{j}", min=size / 4, nominal=size, max=2 * size, shortage_cost=0.0 if profit else None
        )
        for j, size in enumerate(sizes)
    )
    spent = [2.0, 1.4][seed % 2]
    most = sizes.sum() + np.sort(sizes)[-2:] @ [spent - 1, 1]
    shares = random.dirichlet(np.full(3, 4.0))
    nodes = [Node(name=f"S{i}", kind="supplier", capacity=room * most * share) for i, share in enumerate(shares)]
    arcs = tuple(
        Arc(name=f"a{i}{j}", source=f"S{i}", target=f"M{j}", unit_cost=money * (random.uniform(1, 30) - 25 * profit))
        for i in range(3)
        for j in range(count)
        if i == j % 3 or random.random() < lanes
    )
    markets = [Node(name=demand.node, kind="market") for demand in demands]
    return under(Case(nodes=(*nodes, *markets), arcs=arcs, demands=demands), budget(demands, spent))


def costs_at(case, points):
    region = Region(case)
    router = Router(recourse_of(case, region.high), Highs(), region.centre)
    return np.array([router.cost(point, Clock()) for point in points])


def dual_of(case):
    region = Region(case)
    return dualise(recourse_of(case, region.high), region, CONTEXT), region


@pytest.mark.parametrize("seed", range(2 * len(SHAPES)))
def test_a_lattice_lies_in_its_set_and_holds_every_vertex(seed):
    case = budget_case(seed, [1, 1e7, 1e-5][seed % 3], products=1, quantities=3)
    if (lattice := Lattice.of(region := Region(case))) is None:
        assert SHAPES[seed % len(SHAPES)] in ("capped", "differences", "equality", "zero")
        return
    points = lattice.points(5000)
    assert all(region.contains(point, 1e-9) for point in points)
    assert all(np.isclose(points, vertex, rtol=1e-7, atol=0).all(axis=1).any() for vertex in corners(case))


def test_three_budgets_that_cross_have_no_lattice():
    first, second, third = (case := transport(0, 3)).demands
    pairs = (first, second), (second, third), (third, first)
    assert Lattice.of(Region(under(case, *(budget(pair, 1.0) for pair in pairs[:2]))))
    assert not Lattice.of(Region(under(case, *(budget(pair, 1.0) for pair in pairs))))


@pytest.mark.parametrize("seed", range(12))
def test_the_prices_of_demand_that_must_be_served_are_limited_without_loss(seed):
    case = transport(seed, lanes=[1.0, 0.7][seed % 4 // 2], room=[1.0, 1.0, 1.3, 1.6][seed % 4])
    region = Region(case)
    recourse = recourse_of(case, region.high)
    dual, router = dualise(recourse, region, CONTEXT), Router(recourse, Highs(), region.centre)
    prices = dual.prices
    if seed % 4 < 2:
        assert prices.upper.max() <= recourse.cost.max() * (1 + 1e-9)
    for point in corners(case):
        gain = dual.recourse.limit + dual.recourse.shift @ point
        program = Program.of(prices.rows, cost=-gain, row_upper=prices.limits, lower=prices.lower, upper=prices.upper)
        try:
            assert -Highs().solve(program).objective == pytest.approx(router.cost(point, Clock()), rel=1e-9)
        except Unservable:
            assert seed % 4 >= 2


@pytest.mark.parametrize("seed", range(16))
def test_the_program_over_vertices_is_exact_and_holds_when_stopped(seed):
    case = transport(seed, profit=seed % 4 == 3, room=0.5 if seed % 4 == 3 else 1.0)
    case = budget_case([0, 1, 2, 7][seed % 4] + 8 * seed) if seed >= 12 else case
    truth, form = costs_at(case, corners(case)).max(), ZeroOne.over_vertices(*dual_of(case))
    near = 1e-7 * abs(truth)
    assert form.solve(truth, truth + near, CONTEXT)[0] == pytest.approx(truth, rel=1e-6)
    low = truth - 0.2 * abs(truth)
    for readings in (1, 4, 8, 1000):
        assert form.solve(low, low + 0.1 * abs(truth), Context(Highs(), Ticking(readings)))[0] >= truth - near


@pytest.mark.parametrize("seed", range(6))
def test_no_split_between_values_drops_the_worst_demand(seed):
    case = transport(seed, 6, profit=seed > 3, room=0.5 if seed > 3 else 1.0)
    (dual, region), seen = dual_of(case), []
    truth = costs_at(case, Lattice.of(region).points(5000)).max()
    context = Context(
        Highs(), listener=lambda _, upper: seen.append(upper) or (len(seen) > 15 and context.clock.stop())
    )
    tree = Tree(dual, region, Unlucky(truth - 0.03 * abs(truth)), context, np.inf)
    tree.run()
    assert tree.branches > 1
    assert truth - 1e-7 * abs(truth) <= min(seen) <= truth + 0.01 * abs(truth)


@pytest.mark.parametrize("seed", range(1, 13))
def test_the_program_over_cuts_finds_the_most_unserved_in_any_polytope(seed):
    case = random_case(seed, products=1, must_serve=True)
    case = replace(case, nodes=tuple(replace(node, capacity=node.capacity / 4) for node in case.nodes))
    unit = [1, 1e6, 1e-4][seed % 3]
    truth = unit * oracle.worst_cost(counting_unserved(case))
    form = ZeroOne.over_cuts(*dual_of(counting_unserved(in_other_units(case, unit))))
    assert form.solve(0.0, 1e-6 * unit, CONTEXT)[0] == pytest.approx(truth, abs=1e-4 * unit)
    for readings in (1, 4, 8):
        assert form.solve(0.0, 10.0 * unit, Context(Highs(), Ticking(readings)))[0] >= truth - 1e-6 * unit


@pytest.mark.parametrize("seed", range(9))
def test_pools_keep_the_shortfall_and_their_totals_bound_it(seed):
    case = transport(seed, 5, lanes=[1.0, 0.6, 0.2][seed // 3], room=0.9)
    region = Region(case)
    search, points = unserved_search(case, region, CONTEXT), Lattice.of(region).points(5000)
    short, router = costs_at(counting_unserved(case), points), search.annealer.router
    assert [router.cost(point, Clock()) for point in points] == pytest.approx(short, abs=1e-9 * short.max())
    bound = router.cost(hardest_totals(search.recourse, region, Clock()), Clock())
    assert short.max() * (1 - 1e-9) <= bound <= (short.max() * (1 + 1e-9) if seed < 3 else math.inf)


def test_a_pool_that_is_just_enough_serves_all_and_one_just_short_does_not():
    enough, short = (transport(0, 80, room=room) for room in (1.0, 1 - 1e-6))
    assert prove_servable(enough, Region(enough), CONTEXT)
    with pytest.raises(Unservable):
        prove_servable(short, Region(short), CONTEXT)


@pytest.mark.parametrize("seed", range(4))
def test_choices_among_drivers(seed):
    case = transport(seed, room=3.0)
    drivers = tuple(Driver(name=f"g{j}", min=-0.1, max=0.4, moves=(f"d{j}", f"d{j + 1}")) for j in range(3))
    demands = tuple(replace(demand, min=None, max=None) for demand in case.demands)
    case = under(replace(case, demands=demands, drivers=drivers), budget(drivers, 1.5))
    tight = replace(case, nodes=tuple(replace(node, capacity=node.capacity / 4) for node in case.nodes))
    for each, form in ((case, ZeroOne.over_vertices), (counting_unserved(tight), ZeroOne.over_cuts)):
        truth, region = robustcap.worst_case(each, method="vertices").objective, region_for(each)
        dual = dualise(recourse_of(each, region.high), region, CONTEXT)
        assert form(dual, region).solve(truth, truth * (1 + 1e-7), CONTEXT)[0] == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_when_the_tree_grows_beside_the_program(seed, monkeypatch):
    monkeypatch.setattr(convex_search, "_HEAD_START", 0.0)
    case, seen = transport(seed, 6), []
    region = Region(case)
    truth = costs_at(case, Lattice.of(region).points(5000)).max()
    search = convex_search.ConvexSearch.of(case, region, Context(Highs()))
    search.begin(region.centre)
    dual, begun = search.dual(), threading.Event()
    form, context = (
        ZeroOne.over_vertices(dual, region),
        Context(Highs(), listener=lambda _, upper: (seen.append(upper), begun.set())),
    )
    slow = SimpleNamespace(solve=lambda *arguments: begun.wait(30) and form.solve(*arguments))
    search._by_choices(slow, -np.inf, np.inf, Tree(dual, region, search.annealer, context, np.inf))
    assert truth * (1 - 1e-7) <= min(search.upper, *seen) <= truth * (1 + 2e-4)
