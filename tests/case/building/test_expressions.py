import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robustcap.case.building.text.expressions import MAX_LENGTH, MAX_NESTING, parse_constraint, parse_linear, spell
from robustcap.case.model import Relation
from robustcap.errors import InputError

NAMES = ["a", "b", "dem_A_p0", "dem_B_p0", "dem_A_p1", "dem_São Paulo", "dem_x-y", "open_S->W", "dem_[1]"]
INF = math.inf
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


@pytest.mark.parametrize(
    ("text", "linear", "lower", "upper"),
    [
        ("a + b <= 400", {"a": 1, "b": 1}, -INF, 400),
        ("a ≥ 3", {"a": 1}, 3, INF),
        ("3 ≤ a", {"a": 1}, 3, INF),
        ("a = 2 b", {"a": 1, "b": -2}, 0, 0),
        ("a + 5 <= b - 1", {"a": 1, "b": -1}, -INF, -6),
        ("200 <= a + b <= 400", {"a": 1, "b": 1}, 200, 400),
        ("400 >= a >= 200", {"a": 1}, 200, 400),
        ("2.5*a + 2.5 b <= 1e3", {"a": 2.5, "b": 2.5}, -INF, 1000),
        ("a/2 - (b - 4)/4 <= 0", {"a": 0.5, "b": -0.25}, -INF, -1),
        ("2(a + b) − 3×a\u00a0<= 5^2", {"a": -1, "b": 2}, -INF, 25),
        ("0.1a + 0.2a - 0.3a + b <= 1", {"b": 1}, -INF, 1),
        ("sum(dem_*_p0) <= 9", {"dem_A_p0": 1, "dem_B_p0": 1}, -INF, 9),
        ("0.5 SUM( dem_A_p?, 2*a ) <= 9", {"dem_A_p0": 0.5, "dem_A_p1": 0.5, "a": 1}, -INF, 9),
        ("`dem_São Paulo` - `dem_x-y` <= 4", {"dem_São Paulo": 1, "dem_x-y": -1}, -INF, 4),
        ("sum(`dem_São *`, `dem_[*`) <= 4", {"dem_São Paulo": 1, "dem_[1]": 1}, -INF, 4),
        ("open_S->W <= 1", {"open_S->W": 1}, -INF, 1),
    ],
)
def test_linear_constraints(text, linear, lower, upper):
    assert parse_constraint(text, NAMES) == (Relation(linear, lower, upper),)


def test_a_chain_of_names_is_several_relations():
    assert parse_constraint("a <= b <= 7", NAMES) == (Relation({"a": 1, "b": -1}, upper=0), Relation({"b": 1}, upper=7))


@pytest.mark.parametrize(
    "text", ["(a - 3)^2 + b² <= 25", "25 >= (a - 3)**2 + b*b", "-(a - 3)^2 - b^2 >= -25", "(3 - a)*(3 - a) <= 25 - b^2"]
)
def test_quadratics_are_normalised_to_convex_upper_limits(text):
    assert parse_constraint(text, NAMES) == (Relation({"a": -6}, -INF, 16, {("a", "a"): 1, ("b", "b"): 1}),)


def test_a_singular_quadratic_on_mixed_scales_is_convex():
    [relation] = parse_constraint("(1000 a - b/1000)^2 <= 1", NAMES)
    assert relation.quadratic == pytest.approx({("a", "a"): 1e6, ("a", "b"): -2, ("b", "b"): 1e-6})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a^2 >= 4", "not convex"),
        ("a*b <= 4", "not convex"),
        ("a^2 + b^2 + 2.1 a*b <= 4", "not convex"),
        ("a^2 = 4", "not convex"),
        ("a^3 <= 4", "power other than 2"),
        ("a*a*b <= 4", "beyond a square"),
        ("a + b", "compares nothing"),
        ("a - a <= 3", "limits nothing"),
        ("5 <= a <= 2", "never hold"),
        ("a < 4", "Write <= or >="),
        ("a <= 1,000", "thousands separators"),
        ("a <= 1 000", "thousands separators"),
        ("sum(0,5 a) <= 1", "comma between digits"),
        ("a b <= 1", "needs an operator at character 3"),
        ("a/0 <= 1", "by zero"),
        ("1/a <= 1", "divides by a name"),
        ("a <= 1e999", "too large"),
        ("(a + b <= 1", "closing bracket"),
        ("dem_* <= 1", "inside sum"),
        ("sum(sup_*) <= 1", 'No name fits "sup_*"'),
        ("dem_a_p0 + zzz <= 1", 'Did you mean dem_A_p0? "zzz" is not a known name'),
        ("dem_São Paulo <= 1", "`dem_São Paulo`"),
        ("=a <= 1", "leading ="),
        ("__import__('os').getcwd() <= 1", "not a known name"),
        pytest.param("(" * (MAX_NESTING + 1) + "a" + ")" * (MAX_NESTING + 1) + " <= 1", "nests", id="deep"),
        pytest.param("a+" * MAX_LENGTH, "longer than", id="long"),
    ],
)
def test_faults_are_explained(text, message):
    with pytest.raises(InputError) as caught:
        parse_constraint(text, NAMES)
    assert message in str(caught.value)


def test_long_sums_and_many_signs_do_not_recurse():
    names = [f"d{i}" for i in range(5000)]
    [relation] = parse_constraint(" + ".join(names) + " <= " + "-" * 5000 + "1", names)
    assert relation == Relation(dict.fromkeys(names, 1), upper=1)


def test_a_metric_has_coefficients_and_a_constant():
    assert parse_linear("2 sum(dem_A_*) - 7", NAMES) == ({"dem_A_p0": 2, "dem_A_p1": 2}, -7)
    for text, message in (("a <= 1", "comparison"), ("a*b", "not linear"), ("", "needs a number or a name")):
        with pytest.raises(InputError, match=message):
            parse_linear(text, NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_a_spelt_name_parses(name):
    assert parse_linear(spell(name), NAMES) == ({name: 1}, 0)


TOKENS = [*"ab()+-*/^,.`?²= ", "<=", ">=", "sum(", "dem_*", "0", "2", "1e308", "1e-320", "0.5", "->", "٣"]


@seeded
@given(st.text(max_size=30) | st.lists(st.sampled_from(TOKENS), max_size=14).map("".join), st.sampled_from(["", "<=b"]))
def test_any_text_gives_relations_or_an_input_error(text, ending):
    try:
        relations = parse_constraint(text + ending, NAMES)
    except InputError as error:
        assert '"' in str(error)
    else:
        for relation in relations:
            assert relation.lower <= relation.upper
            assert set(relation.linear) <= set(NAMES)
            assert all(map(math.isfinite, [*relation.linear.values(), *relation.quadratic.values()]))


POINT = {"a": 3.0, "b": -7.0}
small = st.integers(1, 9)
expressions = st.recursive(
    st.sampled_from(list(POINT.items())) | small.map(lambda n: (str(n), n)),
    lambda inner: st.one_of(
        st.builds(lambda x, y: (f"{x[0]} + {y[0]}", x[1] + y[1]), inner, inner),
        st.builds(lambda x, y: (f"{x[0]} - ({y[0]})", x[1] - y[1]), inner, inner),
        st.builds(lambda n, x: (f"-{n} ({x[0]})", -n * x[1]), small, inner),
        st.builds(lambda n, x: (f"({x[0]})/{n}", x[1] / n), small, inner),
    ),
    max_leaves=8,
)


@settings(seeded, max_examples=100)
@given(expressions)
def test_a_parsed_expression_has_the_value_it_was_built_with(expression):
    coefficients, constant = parse_linear(expression[0], POINT)
    assert constant + sum(POINT[name] * c for name, c in coefficients.items()) == pytest.approx(expression[1], abs=1e-9)
