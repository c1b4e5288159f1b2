"""The peers of the table of published families, against one program over all the vertices of the set."""

import math
import time
from dataclasses import replace

import pytest

import robustcap
from benchmarks.specialists import adversary, hose, scenarios
from tests import oracle


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("family", "markets", "markets_each"),
    [
        ("budget", 5, 5),
        ("budget", 4, 1),
        ("lot-sizing", 5, 5),
        ("lot-sizing", 3, 1),
        ("profit", 5, 50),
        ("profit", 5, 1),
        ("outages", 6, 5),
        ("hose", 3, 5),
    ],
)
def test_every_bound_holds_and_the_last_ones_meet(family, markets, markets_each, seed, monkeypatch):
    monkeypatch.setattr(adversary, "_MARKETS_EACH", markets_each)
    monkeypatch.setattr("benchmarks.specialists.master._FIRST_LANES", 1)
    monkeypatch.setattr(oracle.Model, "big", 1e5)
    case = robustcap.generate(family=family, markets=markets, seed=seed).case
    best = oracle.best_plan(case, oracle.vertices(case))
    found = list((hose if family == "hose" else scenarios).bounds(case, time.monotonic() + 3600))
    assert all(lower - 1e-6 * abs(best) <= best <= upper + 1e-6 * abs(best) for lower, upper in found)
    assert found[-1] == pytest.approx((best, best), rel=1e-4)


@pytest.mark.parametrize(("method", "family"), [(scenarios, "profit"), (hose, "hose")])
def test_a_case_of_another_structure_is_refused(method, family):
    case = robustcap.generate(family=family, markets=4).case
    limited = replace(case, arcs=(replace(case.arcs[0], capacity=1.0), *case.arcs[1:]))
    for other in (limited, robustcap.generate(markets=4).case):
        with pytest.raises(SystemExit, match="This specialist needs"):
            next(method.bounds(other, math.inf))
