"""Sweeps over drivers, outages and periods give the case that typing the cells would."""

import numpy as np
import pytest

from robustcap.case.building.text.constraints import restated
from robustcap.errors import InputError
from robustcap.experiments.varying.axes import read_axis
from robustcap.experiments.varying.changes import changed
from robustcap.experiments.varying.resizing import scaled
from tests.io.sample_tables import case

TABLES = {
    "settings": "setting,value\nformat,2",
    "nodes": "node,kind,capacity,groups,outage\nS,supplier,900,,40%\nA,market,,West,\nB,market,,,",
    "arcs": "from,to,unit_cost,outage\nS,A,1,\nS,B,2,100%",
    "periods": "period,weight,scale\n2027,1,0.5\n2028,0.9,1.1",
    "demand": "market,period,nominal,spread\nA,,100,10%\nB,,50,\nB,2028,70,",
    "drivers": "driver,min,max,moves\nWest,-10%,30%,dem_@West\nlate,-5%,20%,dem_*_2028; dem_B",
    "constraints": """name,constraint
total,sum(dem_*) <= 112%
budget,deviations(dem_*) <= 1.5
both,-8% <= West + late <= 35%
gap,West - late <= 0.25
count,sum(out_*) <= 1""",
}


def typed(edits=None):
    texts = TABLES
    for old, new in (edits or {}).items():
        assert sum(text.count(old) for text in texts.values()) == 1
        texts = {name: text.replace(old, new) for name, text in texts.items()}
    return case(**texts)


@pytest.fixture(scope="module")
def base():
    return typed()


def varied(base, vary):
    return changed(base, [read_axis(text, base).steps[0][1] for text in vary.split("; ")], None)


@pytest.mark.parametrize(
    ("vary", "edits"),
    [
        ("max of West = 45%", {"30%": "45%"}),
        ("min of drivers = -0.2", {"-10%": "-20%", "-5%": "-20%"}),
        ("outage of S = 100%", {"40%": "100%"}),
        ("outage of arcs = 1", {"S,A,1,": "S,A,1,1"}),
        ("outage of S = 0", {"40%": ""}),
        ("weight of 2028 = 0.8", {"0.9": "0.8"}),
        ("scale of periods = 200%", {"0.5": "1", "1.1": "2.2"}),
        ("nominal of A = 30; scale of 2028 = 1.7", {"A,,100": "A,,30", "1.1": "1.7"}),
        ("nominal of dem_B = 60", {"B,,50": "B,,60", "2028,70": "2028,60"}),
        ("nominal of West in 2028 = 30; scale of 2028 = 3", {"B,2028": "A,2028,30,10%\nB,2028"}),
        ("nominal of dem_B_2027 = 60", {"B,,50": "B,2027,60"}),
        ("nominal of 2028 = 200%", {"1.1": "2.2", "2028,70": "2028,140"}),
        ("limit of count = 2", {"out_*) <= 1": "out_*) <= 2"}),
        ("lower limit of both = -2%", {"-8%": "-2%"}),
        ("limit of gap = 10%", {"0.25": "0.1"}),
    ],
)
def test_a_change_equals_typing_it(base, vary, edits):
    assert varied(base, vary) == typed(edits)


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ("max of late = 30", "is a share"),
        ("min of late = 50%", "is above max"),
        ("min of late = -150%", "-100% or more"),
        ("outage of S = 120%", "up to 100%"),
        ("outage of S = +10%", "without a sign"),
        ("weight of 2027 = 0", "above 0"),
        ("weight of 2030 = 1", "names no period"),
        ("capacity of S in 2028 = 5", "leave the period out"),
    ],
)
def test_what_typing_would_refuse_is_refused(base, vary, said):
    with pytest.raises(InputError, match=said):
        varied(base, vary)


def margins(loaded, own, shares):
    """How far the point is within each range of an own part or driver, and within each limit of a constraint."""
    whole = own | shares
    for driver in loaded.drivers:
        for demand in (demand for demand in loaded.demands if demand.name in driver.moves):
            whole[demand.name] += demand.nominal * shares[driver.name]
    limits = [((own | shares)[q.name], *loaded.limits(q)) for q in (*loaded.demands, *loaded.drivers)]
    for relation in (
        r for constraint in loaded.constraints if constraint.name != "count" for r in constraint.relations
    ):
        value = sum(weight * whole[name] for name, weight in relation.linear.items())
        for part in relation.deviations:
            gap = sum(weight * (own if part.own else whole)[name] for name, weight in part.linear.items()) - part.centre
            value += max(part.above * gap, -part.below * gap)
        limits.append((value, relation.lower, relation.upper))
    return [low - 1e-9 <= value <= high + 1e-9 for value, low, high in limits]


@pytest.mark.parametrize("factor", [0.4, 2.0])
@pytest.mark.parametrize("offset", [0.0, 2.0])
def test_a_scaled_set_holds_the_images_of_its_points(base, factor, offset):
    middle = {demand.name: demand.nominal + offset * (demand.node == "A") for demand in base.demands}
    centre = {d.name: middle[d.name] + 0.05 * d.nominal * (d.node == "A") for d in base.demands}
    after = scaled(base, centre | {"West": 0.05, "late": 0.0}, factor)
    assert after.outages == base.outages and after.constraints[-1] == base.constraints[-1]
    reread, draw, seen = restated(after), np.random.default_rng(0), set()
    for _ in range(100):
        own = {d.name: d.nominal * (draw.uniform(0.88, 1.12) if d.node == "A" else 1) for d in base.demands}
        shares = {driver.name: draw.uniform(-0.15, 0.35) for driver in base.drivers}
        image = {name: middle[name] + factor * (value - middle[name]) for name, value in own.items()}
        moved = {name: factor * share for name, share in shares.items()}
        assert margins(base, own, shares) == margins(after, image, moved) == margins(reread, image, moved)
        seen.add(all(margins(base, own, shares)))
    assert seen == {True, False}


def test_a_scale_of_zero_leaves_only_the_outages(base):
    after = scaled(base, {quantity.name: quantity.nominal for quantity in base.quantities}, 0.0)
    assert [constraint.name for constraint in after.constraints] == ["count"]
    assert [q.name for q in after.quantities if len(set(after.limits(q))) > 1] == [o.name for o in base.outages]
