"""Model 1: the min-cost flow for one known demand, the paper's (2) and (3).

    minimise    unit_cost . load + route_cost . flow + supply_cost . supplied + shortage_cost . unserved
                + kink_cost . excess + capacity_cost . bought + fixed costs
    subject to  inflow + supplied - outflow = quantity - unserved     balance, for each node and product
                load <= capacity, or bought                           within_capacity
                flow <= route_capacity, supplied <= quantity          within_route, within_supply
                load - excess <= kink_start                           above_kink

Every candidate counts as open. `flow_model("free")` lets the quantities range over the set, which gives min-min.

    robustcap export CASE case.dat
    pyomo solve --solver=highs models/flow.py case.dat
"""

from robustcap.formulations.dat import pyomo_modify_instance  # noqa: F401  `pyomo solve` calls it.
from robustcap.formulations.flow import flow_model

model = flow_model()
