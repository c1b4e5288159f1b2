"""A new kind of constraint is one block. This one is a minimum flow, and it declares nothing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace

import pyomo.environ as pyo
import pytest

import robustcap
from robustcap.formulations import blocks
from robustcap.formulations.block import EVERYTHING, NOTHING, Block
from robustcap.formulations.parts.rows import add_rows
from robustcap.network.derived import with_elements
from tests import oracle
from tests.random_cases import case_of, random_case


@dataclass(frozen=True, kw_only=True)
class WithMinima(robustcap.Case):
    minima: Mapping[str, float] = field(default_factory=dict)
    """The least load of an element while it is open."""


def add_minimum_flow(model):
    def rows(m):
        least = {name: load for name, load in m.minimum.items() if name in m.ELEMENTS}
        return {e: m.load_of[e] - load * (m.open[e] if e in m.CANDIDATES else 1) >= 0 for e, load in least.items()}

    add_rows(model, "minimum_flow", rows)


MINIMUM_FLOW = Block(
    add=add_minimum_flow,
    declare=lambda model: model.add_component("minimum", pyo.Param(pyo.Any)),
    data=lambda case: {"minimum": dict(getattr(case, "minima", {}))},
)


@pytest.fixture(autouse=True)
def with_the_block(monkeypatch):
    monkeypatch.setattr(blocks, "LIMITS", [*blocks.LIMITS, MINIMUM_FLOW])
    plain = oracle.add_routing

    def add_routing(model, case, tag):
        costs = plain(model, case, tag)
        for name, least in case.minima.items():
            arcs = [arc.name for arc in case.arcs if name in (arc.name, arc.target)]
            load = [((tag, "flow", arc, product), weight) for arc in arcs for product, weight in case.weights.items()]
            if case.elements[name].status == "candidate":
                model.add([*load, (("open", name), -least)], low=0)
            else:
                model.add(load, low=least)
        return costs

    monkeypatch.setattr(oracle, "add_routing", add_routing)


def with_minima(case, **minima):
    return WithMinima(**{f.name: getattr(case, f.name) for f in fields(case)}, minima=minima)


def assert_agrees(answer, truth):
    expected = ("infeasible", None) if truth == math.inf else ("optimal", pytest.approx(truth, rel=2e-4))
    assert (answer.status, answer.objective) == expected


LOOP = case_of(
    nodes="node,kind; S,supplier; W,warehouse; V,warehouse; M,market",
    arcs="from,to,unit_cost; S,W,1; W,M,1; W,V,0; V,W,10; V,M,1",
    demand="market,nominal,min,max,shortage_cost; M,20,5,30,50",
)


def test_a_block_keeps_nothing_unless_it_says_so():
    assert blocks.kept_by(LOOP) == NOTHING


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_lowest_demand_can_be_the_worst(method):
    # Of the 30 units that pass V, those that the market does not take go back at 10 each.
    worst = robustcap.worst_case(with_minima(LOOP, V=30), method=method)
    assert_agrees(worst, 5 * 2 + 25 * 10)
    assert worst.demand["dem_M"] == pytest.approx(5)


def test_a_false_promise_takes_the_shortcut_and_its_bound_is_refuted(monkeypatch):
    monkeypatch.setattr(blocks, "LIMITS", [blocks.LIMITS[0], replace(MINIMUM_FLOW, keeps=lambda case: EVERYTHING)])
    worst = robustcap.worst_case(with_minima(LOOP, V=30))
    assert (worst.method, worst.status, worst.upper_bound) == ("greatest point", "feasible", None)


def test_too_little_demand_cannot_be_served_even_at_a_shortage_cost():
    case = with_minima(LOOP, **{"W->M": 10})
    for command in (robustcap.worst_case, robustcap.plan, robustcap.solve):
        answer = command(case)
        assert answer.status == "infeasible"
        assert answer.demand["dem_M"] < 10
        assert "W->M is held back by its minimum flow." in answer.notes
    assert robustcap.evaluate(case).plans.status[0] == "infeasible"


def test_a_big_m_is_not_taken_from_the_demand_downstream():
    nodes = tuple(replace(node, status="candidate") if node.name == "V" else node for node in LOOP.nodes)
    case = with_minima(replace(LOOP, nodes=nodes), **{"W->V": 100})
    with pytest.raises(robustcap.InputError, match="what V may need"):
        robustcap.flow(case)
    case = replace(case, nodes=tuple(replace(node, capacity=500) for node in nodes))
    assert_agrees(robustcap.flow(case), 20 * 2 + 80 * 10)


def test_a_policy_that_breaks_the_block_is_not_followed():
    policy = robustcap.plan(with_minima(LOOP), recourse="affine")
    worst = robustcap.worst_case(with_minima(LOOP, V=30), plan=policy)
    assert_agrees(worst, 260)
    assert any("breaks the minimum flow of V" in note for note in worst.notes)
    assert_agrees(robustcap.plan(with_minima(LOOP, V=30), recourse="affine"), 260)


def limited(case):
    return with_elements(case, lambda element: replace(element, capacity=min(element.capacity, 900)))


@pytest.mark.parametrize("seed", range(8))
def test_the_worst_case_agrees_with_brute_force(seed):
    case = with_minima(random_case(seed, products=1, quantities=3), W0=25 + 15 * (seed % 3))
    truth = oracle.worst_cost(case)
    for method in ("auto", "exact"):
        assert_agrees(robustcap.worst_case(case, method=method), truth)


@pytest.mark.parametrize("seed", range(6))
def test_sites_that_must_be_kept_busy_agree_with_brute_force(seed):
    case = with_minima(limited(random_case(seed, products=1, quantities=2, sites=True)), W0=40, W1=60)
    point = [quantity.max for quantity in case.quantities]
    assert_agrees(robustcap.flow(case, at="max"), oracle.least_cost(case, point))
    assert_agrees(robustcap.link(case, at="max"), oracle.largest_link(case, point))
    assert_agrees(robustcap.bounds(case), oracle.extreme_cost(case, 1))
    assert_agrees(robustcap.plan(case), oracle.best_plan(case, oracle.vertices(case)))
    worst = robustcap.worst_case(case)
    assert oracle.least_cost(case, worst.demand.dropna()) == pytest.approx(worst.objective or math.inf, rel=2e-4)
    assert worst.status == "infeasible" or worst.upper_bound >= oracle.worst_cost(case) * (1 - 1e-6)
