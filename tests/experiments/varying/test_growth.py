"""Grown demand gives the case that typing it at its new size would."""

from dataclasses import replace

import numpy as np
import pytest

from robustcap.case.building.text.constraints import restated
from robustcap.errors import InputError
from robustcap.experiments.varying.axes import read_change
from robustcap.experiments.varying.changes import with_changes
from tests.io.sample_tables import case

NETWORK = {
    "settings": "setting,value\nformat,2",
    "nodes": "node,kind,groups\nS,supplier,\nA,market,West\nB,market,West\nC,market,",
    "arcs": "from,to,unit_cost\nS,market,1",
    "supply": "supplier,name,nominal,min,max\nS,s,900,800,1000",
    "drivers": "driver,min,max,moves\neconomy,-10%,20%,a",
    "limits": "limit\nsum(unserved_*) <= 5",
}
TODAY = ("100,80,130,", "40,,,25%", "60,,,")
HALF_MORE = ("150,120,195,", "60,,,25%", "90,,,")
WEST_HALF_MORE = (*HALF_MORE[:2], TODAY[2])


def typed(sizes, constraint, **more):
    rows = (f"{name.upper()},{name},{size}" for name, size in zip("abc", sizes, strict=True))
    demand = "\n".join(["market,name,nominal,min,max,spread", *rows])
    return case(**NETWORK | {"demand": demand, "constraints": f'name,constraint\nit,"{constraint}"'} | more)


def changed(base, changes):
    return with_changes(base, [read_change(text, base) for text in changes.split("; ")])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("170 <= a + b + c <= 220", "255 <= a + b + c <= 330"),
        ("90% <= sum(a, b, c) <= 220", "90% <= sum(a, b, c) <= 330"),
        ("a + 10 <= 115%", "a + 15 <= 115%"),
        ("2.5 b >= (a + 10)/2 - 4", "2.5 b >= (a + 15)/2 - 6"),
        ("-20 <= a - 2 b <= 3e1", "-30 <= a - 2 b <= 45"),
        ("b <= 30% * sum(a, b)", "b <= 30% * sum(a, b)"),
        ("deviations(a, b) <= 1.5", "deviations(a, b) <= 1.5"),
        ("abs(a - 100) + 2 abs(b - c + 20) <= 40", "abs(a - 150) + 2 abs(b - c + 30) <= 60"),
        ("(a - 100)^2 + 4 (b - 40)^2 <= 400", "(a - 150)^2 + 4 (b - 60)^2 <= 900"),
        ("economy <= 15%", "economy <= 15%"),
        ("s >= 850", "s >= 850"),
    ],
)
def test_all_demand_grows_with_its_constraints(before, after):
    assert changed(typed(TODAY, before), "demand = +50%") == typed(HALF_MORE, after)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("a - b <= 70", "a - b <= 105"),
        ("c <= 70", "c <= 70"),
        ("a + b + c <= 110%", "a + b + c <= 110%"),
        ("180 <= a + b + c <= 220", "243 <= a + b + c <= 297"),  # Nominal goes from 200 to 270.
        ("a + 5 c <= 480", "a + 5 c <= 540"),  # From 400 to 450.
    ],
)
def test_some_markets_grow(before, after):
    assert changed(typed(TODAY, before), "demand of West = 150%") == typed(WEST_HALF_MORE, after)


@pytest.mark.parametrize(
    ("before", "changes", "sizes", "after"),
    [
        ("deviations(a, b) <= 1", "demand of A = +50%", (HALF_MORE[0], *TODAY[1:]), "deviations(a, b) <= 1"),
        ("a - b <= 70", "demand of A = +50%; demand of B = 150%", WEST_HALF_MORE, "a - b <= 105"),
        ("a - c <= 70", "demand = +25%; demand = +20%", HALF_MORE, "a - c <= 105"),
        ("a + 10 <= 120", "limit of it = 170; demand = +50%", HALF_MORE, "a + 15 <= 170"),
        ("a <= 120", "limit of it = +10%; demand = +50%", HALF_MORE, "a <= 198"),
        ("c <= 70", "nominal of B = 44; demand = +50%", (HALF_MORE[0], "44,,,25%", HALF_MORE[2]), "c <= 105"),
        ("a + c <= 176", "demand of C = -100%", (*TODAY[:2], "0,0,0,"), "a + c <= 110"),
    ],
)
def test_growth_beside_other_changes(before, changes, sizes, after):
    assert changed(typed(TODAY, before), changes) == typed(sizes, after)


def test_a_lost_market_takes_its_own_constraints_with_it():
    after = changed(typed(TODAY, "50 <= c <= 110%"), "demand of C = 0%")
    assert after.constraints == () and after.limits(after.demands[2]) == (0, 0)


def test_periods_grow_together_or_apart():
    def over_time(first, second, total, late):
        periods = f"period,scale\n2027,{first}\n2028,{second}"
        constraints = f"name,constraint\nall,sum(a) <= {total}\nlate,90% <= a_2028 <= {late}"
        return typed((*TODAY[:2], "60,,,5%"), "", periods=periods, constraints=constraints)

    base = over_time(1, 2, 330, 240)
    assert changed(base, "demand = +50%") == over_time(1.5, 3, 495, 360)
    assert changed(base, "demand of 2028 = +50%") == over_time(1, 3, 440, 360)
    assert changed(base, "demand = +50%; scale of 2028 = 1") == over_time(1.5, 1.5, 495, 360)


def slack(loaded, point):
    """The least room that the point leaves in any relation."""
    rooms = []
    for relation in (relation for constraint in loaded.constraints for relation in constraint.relations):
        value = sum(weight * point[name] for name, weight in relation.linear.items())
        value += sum(weight * point[a] * point[b] for (a, b), weight in relation.quadratic.items())
        for part in relation.deviations:
            gap = sum(weight * point[name] for name, weight in part.linear.items()) - part.centre
            value += max(part.above * gap, -part.below * gap)
        rooms += [value - relation.lower, relation.upper - value]
    return min(rooms)


@pytest.mark.parametrize("factor", [0.003, 1.1, 7000])
@pytest.mark.parametrize(
    "constraint",
    [
        "a + b <= 2 * 70",
        "a <= 100 + 50 economy",
        "((a - 100)/20)^2 + ((b - 40)/5)^2 <= 1",
        "(a - 100)^2 + (100 economy)^2 <= 3 b + 100",
        "abs(a - 100 - 80 economy) + abs(b - 40) <= c/4",
        "2 b <= a <= 10^2",
    ],
)
def test_the_grown_set_holds_just_the_grown_points(constraint, factor):
    base, draw, seen = typed(TODAY, constraint), np.random.default_rng(0), set()
    after = with_changes(base, [replace(read_change("demand = +1%", base), value=factor)])
    assert after == restated(after)
    for a, b, c, economy in draw.uniform([80, 30, 50, -0.1], [130, 50, 70, 0.2], (60, 4)):
        inside = slack(base, {"a": a, "b": b, "c": c, "economy": economy}) >= 0
        assert (slack(after, {"a": a * factor, "b": b * factor, "c": c * factor, "economy": economy}) >= 0) == inside
        seen.add(inside)
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("constraint", "changes", "said"),
    [
        ("a - c <= 70", "demand of West = +50%", '"it" holds a, at 150% of its size, and c, at 100%'),
        ("c <= 40% * sum(a, b, c)", "demand of C = +50%", "not a total of demands"),
        ("(a - 100)^2 + (c - 60)^2 <= 400", "demand of A = -5%", "not a total of demands"),
        ("abs(a - 100) + abs(c - 60) <= 30", "demand of A = -5%", "not a total of demands"),
        ("s + a <= 1050", "demand = +50%", "and s, at 100%"),
        ("a <= 100 + 50 economy", "demand = -100%", "cannot go to 0"),
        ("deviations(a, b) + c/100 <= 2", "demand = +50%", "cannot be grown as it is written"),
        ("a - 50 economy <= 100", "demand = +50%; limit of it = 160", "cannot be grown as it is written"),
        ("a <= 120", "demand of A = 1.5", "grows by a percentage"),
        ("a <= 120", "demand = -120%", "below 0"),
        ("a <= 120", "demand of S = +5%", "names no demand"),
    ],
)
def test_what_has_two_readings_is_refused_by_name(constraint, changes, said):
    with pytest.raises(InputError, match=said):
        changed(typed(TODAY, constraint), changes)


def test_without_nominals_a_total_grows_only_as_a_whole(example):
    base = example("zeng_zhao")
    texts = [constraint.text for constraint in changed(base, "demand = 200%").constraints]
    assert texts == ["dem_C0 + dem_C1 + dem_C2 <= 1544", "dem_C0 + dem_C1 <= 1056"]
    with pytest.raises(InputError, match="Give each of its demands a nominal"):
        changed(base, "demand of C0 = 200%")
