"""What a case is: a network, its costs, and the set that demand and supply lie in.

Start at `whole`, whose Case holds the `network`, its `quantities` and `statements`. `plans` are what is decided for it.
"""

from robustcap.case.model.network import (
    ONLY_PRODUCT,
    Arc,
    ArcProduct,
    Availability,
    Breakpoint,
    Element,
    Kind,
    Line,
    Node,
    Pricing,
    Production,
    Size,
    groups_of,
)
from robustcap.case.model.plans import Design, PolicyTerm, StoredPlan
from robustcap.case.model.quantities import Demand, Driver, Outage, Period, Quantity, Supply, in_period
from robustcap.case.model.scenarios import ScenarioFault, ScenarioRow
from robustcap.case.model.statements import Constraint, Deviation, Limit, Measure, Relation
from robustcap.case.model.whole import CASE_FORMAT, Case, RowKey

__all__ = [
    "CASE_FORMAT",
    "ONLY_PRODUCT",
    "Arc",
    "ArcProduct",
    "Availability",
    "Breakpoint",
    "Case",
    "Constraint",
    "Demand",
    "Design",
    "Deviation",
    "Driver",
    "Element",
    "Kind",
    "Limit",
    "Line",
    "Measure",
    "Node",
    "Outage",
    "Period",
    "PolicyTerm",
    "Pricing",
    "Production",
    "Quantity",
    "Relation",
    "RowKey",
    "ScenarioFault",
    "ScenarioRow",
    "Size",
    "StoredPlan",
    "Supply",
    "groups_of",
    "in_period",
]
