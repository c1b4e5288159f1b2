"""Groups, percentages and budgets in constraints and rules."""

import math
import random
from dataclasses import replace

import pandas as pd
import pytest

import robustcap
from robustcap.case.model import Case, Demand, Deviation, Node, Relation
from tests.case.building.statement_cases import (
    EAST,
    FIXED,
    NETWORK,
    OWN,
    RICE,
    TEA,
    findings_of,
    read,
    refusal,
    slack,
    with_demand,
)

FORMAT_1 = replace(NETWORK, format=1)


def relation_of(text, case=NETWORK):
    [relation] = read("constraints", text, case=case).constraints[0].relations
    return relation


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("dem_@West_tea", [TEA, OWN]),
        ("dem_@West", [TEA, RICE, OWN]),
        ("dem_@West*", [TEA, RICE, OWN]),
        ("dem_@West_*", [TEA, RICE, OWN]),
        ("dem_@West_r?ce", [RICE]),
        ("dem_@West_coast", [FIXED]),
        ("dem_@West_coast_tea", [FIXED]),
        ("`dem_@North East_*`", [EAST, OWN]),
        ("dem_@`North East`_tea", [EAST, OWN]),
        ("dem_@market_rice", [RICE]),
        ("sales?@West", [OWN]),
        ("sales@*", [OWN]),
        ("`sales@São [P]*`", [OWN]),
        ("sup_@supplier", ["sup_P_tea", "sup_P_rice"]),
    ],
)
def test_a_group_stands_for_its_members_and_no_others(pattern, names):
    assert relation_of(f"sum({pattern}) <= 9") == Relation(dict.fromkeys(names, 1), upper=9)


def test_a_name_with_an_at_sign_comes_before_a_group():
    case = replace(NETWORK, demands=(*NETWORK.demands, Demand(name="dem_@West", node="M10", product="rice", max=1)))
    for text in ("sum(dem_@West) <= 1", "dem_@West <= 1", "sum(dem_@Wes?) <= 1"):
        assert relation_of(text, case).linear == {"dem_@West": 1}


def test_groups_pick_the_same_demands_as_their_members_do():
    rng = random.Random(0)
    markets = sorted({"".join(rng.choices("ab_1", k=rng.randint(1, 4))) for _ in range(60)})
    for _ in range(20):
        members = set(rng.sample(markets, 8))
        demands = {f"dem_{m}_{p}": (m, p) for m in markets for p in ("a", "b_1")}
        case = Case(
            format=2,
            nodes=tuple(Node(name=m, kind="market", groups=("G",) * (m in members)) for m in markets),
            arcs=(),
            demands=tuple(Demand(name=name, node=m, product=p) for name, (m, p) in demands.items()),
        )
        for ending, products in (("", {"a", "b_1"}), ("*", {"a", "b_1"}), ("_a", {"a"}), ("_*1", {"b_1"})):
            expected = {name for name, (m, p) in demands.items() if m in members and p in products}
            assert relation_of(f"sum(dem_@G{ending}) <= 1", case).names == expected


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("sum(dem_@West) <= 110%", -math.inf, 165),
        ("90 % <= sum(dem_@West) <= 110%", 135, 165),
        ("110%>=sum(dem_@West)>=100", 100, 165),
        ("sum(dem_@West) = 100%", 150, 150),
        ("sum(dem_@West) + 50 <= 110%", -math.inf, 170),
        (f"{TEA} <= 25% * {RICE} + 5% ({EAST} + 100)", -math.inf, 5),
        (f"abs({TEA} - {RICE}) <= 150%", -90, 90),
        (f"2 abs({TEA} - {RICE} - 60) + 1 <= 11", 55, 65),
        (f"abs(-5) >= {TEA}", -math.inf, 5),
    ],
)
def test_limits_of_percentages_and_of_one_distance(text, lower, upper):
    relation = relation_of(text)
    assert (relation.lower, relation.upper, relation.deviations) == (lower, upper, ())


def test_a_budget_measures_each_quantity_once_and_frees_none():
    case = read("constraints", "deviations(dem_*, dem_@West; sup_*) <= 2")
    parts = (
        Deviation({TEA: 1}, 100, 1 / 50, 1 / 20),
        Deviation({RICE: 1}, 40, 1 / 10, 1 / 40),
        Deviation({EAST: 1}, 60, 1 / 10, 0),
        Deviation({OWN: 1}, 10, 0, 1 / 5),
        Deviation({"sup_P_tea": 1}, 300, 0, 1 / 100),
    )
    assert case.constraints[0].relations == (Relation({}, upper=2, deviations=parts),)
    assert case.quantities == NETWORK.quantities and case.limits(case.demands[3]) == (7, 7)


def test_a_budget_over_fixed_quantities_is_pointed_out():
    case, findings = findings_of("constraints", f"deviations({FIXED}) <= 1")
    assert not findings.errors and case.constraints[0].relations == ()
    assert "measures nothing that varies" in findings.warnings[0].message


def test_a_budget_does_not_pass_over_what_another_constraint_has_freed():
    message = refusal("constraints", "deviations(dem_*) <= 1", "sum(dem_*) <= 110%")
    assert f'needs a range, and "{FIXED}" has none' in message


def test_a_budget_over_thousands_is_one_relation():
    nodes = tuple(Node(name=f"M{i}", kind="market", groups=("Odd",) * (i % 2)) for i in range(5000))
    demands = (Demand(name=f"dem_{n.name}_{p}", node=n.name, product=p, nominal=1, max=3) for n in nodes for p in "ab")
    relation = relation_of("deviations(dem_@Odd) <= 5", Case(format=2, nodes=nodes, arcs=(), demands=tuple(demands)))
    assert len(relation.deviations) == 5000
    assert relation.names == {f"dem_M{i}_{p}" for i in range(1, 5000, 2) for p in "ab"}


def test_relations_hold_where_their_text_does():
    rng, ranged = random.Random(1), NETWORK.demands[:2]

    def share(demand, value):
        end = demand.max if value > demand.nominal else demand.min or 0
        return (value - demand.nominal) / (end - demand.nominal)

    def term():
        a, b, c, k = rng.randint(-3, 3), rng.randint(1, 3), rng.randint(-200, 200), rng.randint(1, 4)
        return rng.choice(
            [
                (f"abs({a} {TEA} - {b}*{RICE} + {c})/{k}", lambda x: abs(a * x[TEA] - b * x[RICE] + c) / k),
                (
                    f"{20 * k} deviations(dem_M1_*e, dem_M1_tea)",
                    lambda x: 20 * k * sum(share(d, x[d.name]) for d in ranged),
                ),
                (f"deviations({TEA})*{k}", lambda x: k * share(ranged[0], x[TEA])),
                (f"sum(-{k} {RICE}, ABS({TEA} - 100))", lambda x: -k * x[RICE] + abs(x[TEA] - 100)),
            ]
        )

    verdicts = []
    for _ in range(150):
        terms, limit = [term() for _ in range(rng.randint(1, 3))], rng.randint(0, 300)
        total = " + ".join(text for text, _ in terms)
        relation = relation_of(rng.choice([f"{total} <= {limit}", f"{limit} >= {total}", f"-({total}) >= -{limit}"]))
        assert relation.lower == -math.inf or not relation.deviations
        for _ in range(20):
            point = {TEA: rng.uniform(80, 150), RICE: rng.uniform(0, 50)}
            verdicts.append(sum(value(point) for _, value in terms) <= limit)
            assert (slack(relation, point) >= 0) == verdicts[-1]
    assert 0.2 < sum(verdicts) / len(verdicts) < 0.8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sum(dem_@Wset_tea) <= 1", '"Wset" is not a group. Did you mean "West"?'),
        ("sum(dem_@markets) <= 1", 'Did you mean "market"?'),
        ("sum(dem_@Asia) <= 1", "in the column groups"),
        ("sum(dem_@plant) <= 1", 'No name fits "dem_@plant"'),
        ("dem_@West <= 1", "inside sum()"),
        ("sum(2*dem_@West) <= 1", "stands alone"),
        ("sum(dem_@North East) <= 1", "if it has spaces"),
        (f"{TEA} <= 110% + 5", "neither alone nor a factor"),
        (f"{TEA} <= +10%", "without a sign"),
        (f"{TEA} <= 110% * 2", "neither alone nor a factor"),
        (f"{TEA} <= 10% of {RICE}", "20% * b"),
        (f"{TEA} < 110%", "Write <= or >="),
        ("90% <= 110%", "no quantity"),
        ("5 <= 110%", "no quantity"),
        (f"{TEA} <= 100% <= {RICE}", "between two sides"),
        (f"110% <= {TEA} <= 90%", "never hold"),
        (f"{RICE} - {TEA} <= 110%", "is -60 at nominal"),
        (f"0.1 {RICE} + 0.1 {EAST} - 0.1 {TEA} <= 110%", "is 0 at nominal"),
        ("deviations(dem_*) <= 30%", "write the limit as a number"),
        ("sum(sup_*) >= 90%", 'needs a nominal, and "sup_P_rice" has none'),
        ("deviations(dem_*) >= 1", "not convex"),
        ("0 <= deviations(dem_*) <= 1", "smaller side"),
        ("deviations(dem_*) <= -1", "never hold"),
        ("deviations() <= 1", "needs a name or a pattern"),
        ("deviations(2 dem_*) <= 1", "any factor before it"),
        ("deviations(dem_X*) <= 1", "No name fits"),
        ("deviations(dem_M1_te) <= 1", f"Did you mean {TEA}?"),
        (f"abs({TEA}) - abs({RICE}) <= 1", "not convex"),
        (f"abs({TEA} - 100) = 1", "equal to a value"),
        (f"abs(abs({TEA}) - 100) <= 1", "abs() of what is not linear"),
        (f"abs({TEA}^2) <= 1", "abs() of what is not linear"),
        (f"abs({TEA}) * {RICE} <= 1", "by more than a number"),
        (f"abs({TEA})^2 <= 1", "by more than a number"),
        (f"abs({TEA}) + {RICE}^2 <= 1", "mixes squares"),
        (f"abs(1e999 {TEA}) <= 1", "too large"),
    ],
)
def test_faults_are_explained(text, message):
    assert message in refusal("constraints", text)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"nominal": None}, "needs a nominal"),
        ({"nominal": None, "min": None, "max": None}, "needs a nominal"),
        ({"max": None}, "needs a max"),
        ({"nominal": 200}, "outside its range, 80 to 150"),
    ],
)
def test_a_budget_needs_a_nominal_within_a_range(cells, message):
    assert message in refusal("constraints", "deviations(dem_*) <= 1", case=with_demand(TEA, **cells))


@pytest.mark.parametrize(
    "text",
    [
        "sum(dem_@West) <= 1",
        "dem_@West <= 1",
        "sum(dem_*) <= 110%",
        f"{TEA} <= 5% {RICE}",
        "deviations(dem_*) <= 1",
        f"abs({TEA}) <= 1",
    ],
)
def test_format_1_says_that_format_2_reads_it(text):
    assert "set format to 2" in refusal("constraints", text, case=FORMAT_1)


def test_in_format_1_an_at_sign_is_a_letter():
    assert relation_of("sum(`*@*`) <= 1", FORMAT_1).names == {OWN}


@pytest.mark.parametrize(
    ("text", "linear", "upper"),
    [
        ("sum(open_@warehouse) <= 2", {"W1": 1, "W10": 1}, 1),
        ("sum(open_@warehouse*) <= 2", {"W1": 1, "W10": 1}, 1),
        ("sum(open_@warehouse->@West) <= 0", {"W1->M1": 1}, 0),
        ("sum(open_@supplier->@warehouse) <= 1", {"rail": 1}, 0),
    ],
)
def test_groups_in_rules(text, linear, upper):
    assert read("rules", text).rules[0].relations == (Relation(linear, upper=upper),)


@pytest.mark.parametrize("text", ["abs(open_W1 - open_W10) <= 0", "deviations(open_*) <= 1", "sum(open_W*) <= 50%"])
def test_rules_take_no_distances_or_lone_percentages(text):
    message = refusal("rules", text)
    assert "must be linear" in message or "percentage of nothing" in message


def test_a_percentage_that_a_fit_keeps_follows_the_fitted_nominal():
    case = read("constraints", f"{TEA} + sup_P_tea <= 100%", case=replace(NETWORK, demands=NETWORK.demands[:1]))
    fitted = robustcap.fit(pd.DataFrame({"period": range(1, 31), TEA: [10, 20, 30] * 10}), case=case).case
    assert fitted.demands[0].nominal != 100
    assert fitted.constraints[0].relations[0].upper == pytest.approx(fitted.demands[0].nominal + 300)


def test_any_text_gives_sound_relations_or_an_error():
    rng, known, accepted = random.Random(2), {q.name for q in (*NETWORK.demands, *NETWORK.supplies)}, 0
    tokens = [*"()+-*/^,`%@", TEA, RICE, "abs(", "sum(", "deviations(", "dem_@West", "0", "2", "1e308", "1e-320", "5%"]
    for _ in range(1500):
        start, end = rng.choice(["abs(", "sum(", "deviations(", "(", "2 abs("]), rng.choice(["<= 5", ">= 90%"])
        text = f"{start}{' '.join(rng.choices(tokens, k=rng.randint(1, 3)))}) {end}"
        for constraint in findings_of("constraints", text)[0].constraints:
            accepted += 1
            for relation in constraint.relations:
                assert relation.lower <= relation.upper and relation.names <= known
                assert all(0 <= part.above < math.inf and 0 <= part.below < math.inf for part in relation.deviations)
    assert accepted > 30
