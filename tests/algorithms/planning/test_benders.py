"""Planning by Benders cuts, made to run on cases small enough for brute force."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import robustcap
from robustcap.algorithms.context import Context
from robustcap.algorithms.planning import by_cuts, decomposing
from robustcap.algorithms.planning.guarantees import Guarantees
from robustcap.algorithms.planning.master import Mixing
from robustcap.algorithms.planning.separation import first_scenario
from robustcap.backends.highs import Highs
from robustcap.clock import Clock, OutOfTime
from robustcap.formulations.compiled import stages_of
from robustcap.uncertainty.region.region import Region
from tests import oracle
from tests import oracle_futures as brute
from tests.budget_cases import budget_case, corners
from tests.random_cases import in_other_units, random_case
from tests.random_networks import random_future, random_network


@pytest.fixture(autouse=True)
def made(monkeypatch):
    """Lets cuts take any case, and lists what the planner was given when it asked for them."""
    given = []

    def noting(*arguments):
        given.append(decomposing.decomposed(*arguments))
        return given[-1]

    monkeypatch.setattr(decomposing, "CUTS_FROM", 0)
    monkeypatch.setattr(by_cuts, "decomposed", noting)
    return given


class Watching(Clock):
    """Runs out after so many readings. At each, where time could have run out too, it notes the cuts' bound."""

    def __init__(self, benders, readings=math.inf):
        super().__init__()
        self.benders, self.readings, self.bounds = benders, readings, []

    @property
    def left(self):
        self.bounds.append(self.benders.lower)
        return math.inf if len(self.bounds) <= self.readings else 0.0


def crowded_sites(seed, shortage_cost=90, **more):
    """Six small and dear candidates for three markets, so that the relaxation is far off and takes branching."""
    random, sites, markets = np.random.default_rng(seed), [f"W{i}" for i in range(6)], ["M0", "M1", "M2"]
    nodes = [{"node": "S", "kind": "supplier"}, *({"node": name, "kind": "market"} for name in markets)]
    nodes += [
        {"node": name, "kind": "warehouse", "status": "candidate"}
        | {"capacity": random.integers(40, 130), "fixed_cost": random.integers(600, 2000)}
        for name in sites
    ]
    pairs = [("S", site) for site in sites] + [(site, market) for site in sites for market in markets]
    tables = {
        "nodes": nodes,
        "arcs": [{"from": a, "to": b, "unit_cost": random.integers(1, 20)} for a, b in pairs],
        "demand": [{"market": name, "min": 20, "max": 90, "shortage_cost": shortage_cost} for name in markets],
        "constraints": [{"constraint": "sum(dem_*) <= 190"}],
    }
    return robustcap.load({name: pd.DataFrame(rows) for name, rows in (tables | more).items()})


def cuts_for(case):
    region = Region(case)
    stages = stages_of(case, region.high)
    start, mixing = first_scenario(stages.recourse, region), Mixing.of(case, stages.recourse)
    return decomposing.decomposed(stages, region, Context(Highs()), start, mixing, must_serve=True)


def truth_of(case):
    return oracle.best_plan(case, oracle.vertices(case))


def assert_below(bound, truth):
    assert bound <= truth + 1e-8 * abs(truth)


def assert_plans(case, truth, made, **options):
    plan = robustcap.plan(case, **options)
    assert_below(made[0].lower, truth)
    if truth == math.inf:
        assert plan.status == "infeasible"
    else:
        assert (plan.status, plan.objective) == ("optimal", pytest.approx(truth, rel=2e-4))
        assert_below(plan.lower_bound, truth)
        assert_below(truth, plan.objective)


@pytest.mark.parametrize("seed", [0, 1, 6, 7, 9, 12])
def test_the_bound_holds_at_every_moment_of_branching(seed):
    case = crowded_sites(seed)
    benders, truth = cuts_for(case), truth_of(case)
    benders.run(Context(Highs(), clock := Watching(benders)))
    assert benders.nodes > 1
    assert_below(max(clock.bounds), truth)
    assert benders.lower == pytest.approx(truth, rel=2e-4)


@pytest.mark.parametrize("seed", [0, 9, 15])
def test_a_search_that_is_stopped_again_and_again_still_closes(seed):
    case = crowded_sites(seed)
    benders, truth = cuts_for(case), truth_of(case)
    for readings in (*range(0, 100, 7), math.inf):
        with suppress(OutOfTime):
            benders.run(Context(Highs(), Watching(benders, readings)))
        assert_below(benders.lower, truth)
    assert benders.lower == pytest.approx(truth, rel=2e-4)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 7])
def test_the_bound_holds_at_every_moment_with_any_features(seed):
    case = random_network(seed, markets=2, without=("limits",))
    benders = cuts_for(case)
    benders.run(Context(Highs(), clock := Watching(benders)))
    assert math.isfinite(benders.lower)
    assert_below(max(*clock.bounds, benders.lower), truth_of(case))


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5])
def test_cycles_kinks_rules_and_uncertain_supply_in_any_units(seed, made):
    money, goods = [(1, 1), (1e6, 1e-3), (1e-5, 1e4)][seed % 3]
    plain, case = (random_case(seed, sites=True, must_serve=seed % 2, quantities=3, scale=s) for s in (1, money))
    assert_plans(in_other_units(case, goods), truth_of(plain) * money * goods, made)


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (0, ("owned", "recipes")),
        (0, ("owned", "prices")),
        (2, ("sizes", "sourcing", "prices")),
        (3, ("sites", "loops", "kinks", "budget")),
        (4, ("sites", "limits", "prices")),
        (16, ("sites", "limits", "prices")),
    ],
)
def test_mixed_features(seed, features, made):
    case = random_network(seed, features=features, markets=2)
    assert_plans(case, truth_of(case), made)


@pytest.mark.parametrize("futures", [("drivers",), ("outages",), ("periods",), ("periods", "outages")])
def test_drivers_outages_and_periods(futures, made):
    case = random_future(1, futures=futures, features=("sites", "owned", "prices"))
    assert_plans(case, brute.best_plan(case, brute.points(case)), made)


def test_demand_that_must_be_served_where_routing_is_free(made):
    def free(element):
        return replace(element, unit_cost=0.0, breakpoints=(), capacity_cost=None)

    case = random_case(1, sites=True, must_serve=True, quantities=3)
    case = replace(
        case,
        nodes=tuple(map(free, case.nodes)),
        arcs=tuple(map(free, case.arcs)),
        arc_products=(),
        supplies=tuple(replace(supply, unit_cost=0.0) for supply in case.supplies),
        demands=tuple(replace(demand, shortage_cost=None) for demand in case.demands),
    )
    assert_plans(case, truth_of(case), made)


def test_rules_that_leave_too_few_sites(made):
    case = crowded_sites(0, rules=[{"rule": "sum(open_W*) <= 1"}], shortage_cost=None)
    assert truth_of(case) == math.inf
    assert_plans(case, math.inf, made)


@pytest.mark.parametrize("seed", [7, 19])
def test_a_gap_of_zero_does_not_prove_one_design_over_and_over(seed, made, monkeypatch):
    prove, proven = Guarantees.prove, []

    def counting(self, trial, may_stop):
        proven.append(trial)
        assert len(proven) < 10
        prove(self, trial, may_stop)

    monkeypatch.setattr(Guarantees, "prove", counting)
    case = budget_case(seed, sites=True, quantities=3)
    assert_plans(case, oracle.best_plan(case, corners(case)), made, gap=0)
