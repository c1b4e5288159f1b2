"""Errors name periods and drivers as the planner does, and not as the models do."""

import pandas as pd
import pytest

import robustcap
from robustcap.api.common.job import running
from robustcap.errors import InputError, NumericalError, SolverError
from tests.api.test_futures import case_of

YEARS = [{"period": 2027}, {"period": 2028}]


def network(**tables):
    candidate = {"kind": "warehouse", "status": "candidate", "fixed_cost": 10}
    nodes = [
        {"node": "S", "kind": "supplier"},
        {"node": "W", "capacity": 200, "capacity_cost": 1, **candidate},
        {"node": "V", **candidate},
        {"node": "M", "kind": "market", "sourcing": "single"},
    ]
    arcs = [{"from": a, "to": b, "unit_cost": 1} for a, b in ("SW", "SV", "WM", "VM")]
    return case_of(nodes=nodes, arcs=arcs, demand=[{"market": "M", "nominal": 100}], **tables)


def judged(*rows):
    sound = {"W": {"open": "yes", "capacity": 100}, "V": {"open": "no"}, "M": {"source": "W"}}
    plan = pd.DataFrame([*({"element": name, "period": 2027} | cells for name, cells in sound.items()), *rows])
    case = network(periods=[*YEARS, {"period": 2029}], sizes=[{"node": "V", "capacity": 50, "fixed_cost": 1}])
    return robustcap.worst_case(case, plan=plan)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"element": "W", "open": "yes"}, 'In 2028, "W" is open, but the plan gives it no capacity'),
        ({"element": "W", "open": "yes", "capacity": 300}, 'In 2028, the capacity of "W" is 300, above its limit'),
        ({"element": "V", "open": "yes", "capacity": 60}, 'In 2028, "V" has no size of 60'),
        ({"element": "V", "open": "no", "capacity": 50}, 'In 2028, "V" is closed, but has a capacity'),
        ({"element": "M", "source": "S"}, 'In 2028, "S" is no source for "M". Choose from W, V.'),
        ({"element": "M"}, 'In 2028, "M" is single-sourced'),
        ({"element": "S", "source": "W"}, 'In 2028, the sourcing of "S" is not single'),
        ({"element": "S", "open": "no"}, '"S" is always open'),
        ({"element": "S", "type": "arc"}, 'in the case "S" is among the nodes'),
    ],
)
def test_a_fault_in_a_plan_is_told_once_in_its_own_names(row, words):
    with pytest.raises(InputError) as raised:
        judged({"period": 2028} | row)
    (problem,) = raised.value.problems
    assert words in problem.message and "_202" not in problem.message and problem.row == 5


def test_a_warning_on_a_plan_has_its_period():
    notes = " ".join(judged({"element": "M", "period": 2028, "source": "V"}).notes)
    assert notes.count('"V" is closed') == 1 and 'In 2028, "V" is closed, so nothing reaches "M".' in notes


def test_an_error_from_a_model_names_the_period():
    case = case_of(
        nodes=[
            {"node": "S", "kind": "supplier"},
            {"node": "W", "kind": "warehouse", "status": "candidate", "fixed_cost": 10},
            {"node": "V", "kind": "warehouse"},
            {"node": "M", "kind": "market"},
        ],
        arcs=[{"from": a, "to": b, "unit_cost": 1} for a, b in ("SW", "WM", "WV", "VW")],
        demand=[{"market": "M", "nominal": 100}],
        limits=[{"limit": "load_W >= 50 open_W"}],
        periods=YEARS,
    )
    with pytest.raises(InputError, match="no bound on what W") as raised:
        robustcap.plan(case)
    assert "_202" not in str(raised.value)


def test_what_was_typed_is_repeated_as_it_was():
    with pytest.raises(InputError, match='"W_2028" is not a node or arc'):
        judged({"element": "W_2028", "period": 2028, "open": "yes"})
    with pytest.raises(InputError, match=r'--at names "M_2028".*Did you mean "dem_M_2028"'):
        robustcap.flow(network(periods=YEARS), at="M_2028=5")


def test_a_solver_error_names_the_period_but_leaves_an_index():
    with pytest.raises(SolverError, match=r"of S->W in 2028, at open\[W_2028\]"):  # noqa: SIM117
        with running(network(periods=YEARS), "highs", None, 10, 0.0, 0, None):
            raise NumericalError("The answer breaks the capacity of S->W_2028, at open[W_2028].")


@pytest.mark.parametrize("command", [robustcap.check, robustcap.info, robustcap.plan])
@pytest.mark.parametrize(
    "constraint", ["g >= 0.5", "g <= -150%", "dem_M <= -5", "dem_M >= 140", "(dem_M - 200)^2 <= 100"]
)
def test_an_empty_set_names_a_driver_and_its_shares(command, constraint):
    case = network(drivers=[{"driver": "g", "min": "-10%", "max": "30%", "moves": "dem_*"}], constraints=[constraint])
    with pytest.raises(InputError) as raised:
        command(case)
    assert f'all of "{constraint}", the driver g from -10% to +30%. Loosen' in str(raised.value)
