"""The names in limits and metrics."""

from dataclasses import replace

import pytest

from robustcap.case.building.text.limits import parse_metric
from robustcap.case.model import Arc, Demand
from robustcap.errors import InputError
from tests.case.building.statement_cases import NETWORK, OWN, RICE, TEA, read, refusal


def terms_of(text, case=NETWORK):
    [limit] = read("limits", text, case=case).routing_limits
    [relation] = limit.relations
    assert limit.measures.keys() == relation.linear.keys()
    return {limit.measures[name]: value for name, value in relation.linear.items()}


def of(kind, *names, product="", weight=1):
    return {(kind, name, product): weight for name in names}


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("load_W2 >= 5000 open_W2", of("load", "W2") | of("open", "W2", weight=-5000)),
        ("sum(load_W*) <= 1", of("load", "W1", "W10", "W2")),
        ("sum(load_W*->*) <= 1", of("load", "W1->M1", "W10->M10")),
        ("sum(load_@supplier->*) <= 1", of("load", "P->W1", "rail", "P->M1")),
        ("sum(flow_@supplier->@warehouse_tea) <= 1", of("flow", "P->W1", "rail", product="tea")),
        ("sum(flow_*->@warehouse) <= 1", of("flow", "P->W1", "rail", product="tea") | {("flow", "P->W1", "rice"): 1}),
        ("sum(flow_rail*) <= 1", of("flow", "rail", product="tea")),
        ("sum(*rail_tea) + sum( f?ow_r* ) <= 1", of("flow", "rail", product="tea", weight=2)),
        ("sum(f*_r*a) <= 1", of("flow", "rail", product="tea")),
        ("0.5 sum(made_*) <= 1", of("made", "W1", product="tea", weight=0.5)),
        (
            "sum(unserved_@West) <= 2% * sum(dem_@West)",
            of("unserved", TEA, RICE, OWN) | of("quantity", TEA, RICE, OWN, weight=-0.02),
        ),
        (f"unserved_M1_tea + unserved_{TEA} <= `{OWN}`", of("unserved", TEA, weight=2) | {("quantity", OWN, ""): -1}),
        ("sum(unserved_dem_M1_r*) <= 1", of("unserved", RICE)),
    ],
)
def test_what_the_names_mean(text, terms):
    assert terms_of(text) == terms


def test_a_pattern_counts_each_demand_once_whatever_it_is_called():
    names = [demand.name for demand in NETWORK.demands]
    assert terms_of("sum(unserved_*) <= 0.1 sum(dem_*)") == of("unserved", *names) | of("quantity", *names, weight=-0.1)


@pytest.mark.parametrize("product", ["", "tea"])
def test_the_only_product_need_not_be_named(product):
    demands = tuple(Demand(name=f"dem_{market}", node=market, product=product) for market in ("M1", "dallas"))
    case = replace(NETWORK, weights={product: 1.0}, demands=demands, production=())
    flow = of("flow", "P->W1", product=product)
    assert terms_of("flow_P->W1 + unserved_M1 <= dem_M1", case) == flow | {
        ("unserved", "dem_M1", ""): 1,
        ("quantity", "dem_M1", ""): -1,
    }
    assert terms_of("sum(flow_P->W*) + sum(unserved_d*) <= 1", case) == flow | of("unserved", "dem_dallas")


def test_a_name_with_two_meanings_is_an_error_only_where_it_is_written():
    arcs = (Arc(name="x", source="P", target="W1"), Arc(name="x_green", source="P", target="W2"))
    case = replace(NETWORK, arcs=arcs, weights={"tea": 1.0, "green_tea": 1.0})
    assert terms_of("flow_x_tea <= 1", case) == of("flow", "x", product="tea")
    assert terms_of("sum(flow_*) <= 1", case) == {("flow", a.name, p): 1 for a in arcs for p in case.weights}
    assert 'could mean flow of "green_tea" from "P" to "W1" or' in refusal("limits", "flow_x_green_tea <= 1", case=case)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("flow_rail_rice <= 1", "not a known name"),
        ("made_W2_tea <= 1", "Did you mean made_W1_tea?"),
        ("load_P <= sup_P_tea", "not a known name"),
        ("sum(unserved_*) <= 2%", "0.02 sum(dem_*)"),
        ("abs(load_W1 - load_W2) <= 5", "-5 <= a - b <= 5"),
        ("load_W1 * open_W1 <= 5", "must be linear"),
        ("sum(dem_*) <= 5", "Put what is known of demand in constraints."),
        ("open_W1 <= open_W10", "Put what may be open in rules."),
        (f"5 <= {TEA} <= load_W1", "Part of the limit"),
    ],
)
def test_faults_are_explained(text, message):
    assert message in refusal("limits", text)


def test_a_metric_may_name_supplies_too():
    assert parse_metric("sum(sup_*) - sum(load_@supplier) + 3", NETWORK) == (
        of("quantity", "sup_P_tea") | of("load", "P", weight=-1),
        3,
    )


def test_a_metric_in_format_1_keeps_its_names_and_patterns():
    case = replace(NETWORK, format=1)
    assert parse_metric("sum(load_W1*)", case)[0] == of("load", "W1", "W10", "W1->M1", "W10->M10")
    assert parse_metric(f"unserved_{TEA} + flow_P->W1_rice + sup_P_tea", case)[0] == (
        of("unserved", TEA) | of("flow", "P->W1", product="rice") | of("quantity", "sup_P_tea")
    )
    assert ("quantity", OWN, "") not in parse_metric("sum(dem_*)", case)[0]
    with pytest.raises(InputError, match="Format 2 reads"):
        parse_metric("sum(load_@warehouse)", case)
