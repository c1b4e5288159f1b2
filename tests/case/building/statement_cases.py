"""A small network in format 2, and what its text is read as."""

from dataclasses import replace

from robustcap.case.building.text.constraints import with_statements
from robustcap.case.model import Arc, Case, Demand, Node, Production, Supply
from robustcap.case.rows import Findings, Row

MARKETS = {"M1": ("West",), "M10": ("North East",), "M1_b": ("West_coast",), "São [P]*": ("West", "North East")}
NETWORK = Case(
    format=2,
    nodes=(
        Node(name="P", kind="supplier"),
        Node(name="W1", kind="warehouse", status="candidate", groups=("West",)),
        Node(name="W10", kind="warehouse", status="candidate", existing=True),
        Node(name="W2", kind="warehouse"),
        *(Node(name=name, kind="market", groups=groups) for name, groups in MARKETS.items()),
    ),
    arcs=(
        Arc(name="P->W1", source="P", target="W1"),
        Arc(name="rail", source="P", target="W10", products=frozenset({"tea"}), status="candidate"),
        Arc(name="P->M1", source="P", target="M1"),
        Arc(name="W1->M1", source="W1", target="M1", status="candidate"),
        Arc(name="W10->M10", source="W10", target="M10"),
    ),
    weights={"tea": 1.0, "rice": 2.0},
    demands=(
        Demand(name="dem_M1_tea", node="M1", product="tea", nominal=100, min=80, max=150),
        Demand(name="dem_M1_rice", node="M1", product="rice", nominal=40, max=50),
        Demand(name="dem_M10_tea", node="M10", product="tea", nominal=60, min=60, max=70),
        Demand(name="dem_M1_b_tea", node="M1_b", product="tea", nominal=7),
        Demand(name="sales@São [P]*", node="São [P]*", product="tea", nominal=10, min=5, max=10),
    ),
    supplies=(
        Supply(name="sup_P_tea", node="P", product="tea", nominal=300, min=200, max=300),
        Supply(name="sup_P_rice", node="P", product="rice"),
    ),
    production=tuple(Production(node="W1", product="tea", recipe=recipe) for recipe in ("old", "new")),
)
TEA, RICE, EAST, FIXED, OWN = (demand.name for demand in NETWORK.demands)


def with_demand(name, **cells):
    return replace(NETWORK, demands=tuple(replace(d, **cells) if d.name == name else d for d in NETWORK.demands))


def findings_of(table, *texts, case=NETWORK):
    findings = Findings()
    rows = [Row(table, number, {table.removesuffix("s"): text}) for number, text in enumerate(texts, 2)]
    return with_statements(case, {table: rows}, findings), findings


def read(table, *texts, case=NETWORK):
    case, findings = findings_of(table, *texts, case=case)
    findings.raise_errors()
    return case


def refusal(table, *texts, case=NETWORK):
    """The one error, which must be at the first text."""
    [error] = findings_of(table, *texts, case=case)[1].errors
    assert (error.table, error.row, error.column) == (table, 2, table.removesuffix("s"))
    return error.message


def slack(relation, point):
    """How far the point is inside the relation; below zero if it is outside."""
    value = sum(weight * point[name] for name, weight in relation.linear.items())
    for part in relation.deviations:
        gap = sum(weight * point[name] for name, weight in part.linear.items()) - part.centre
        value += part.above * gap if gap > 0 else -part.below * gap
    return min(value - relation.lower, relation.upper - value)
