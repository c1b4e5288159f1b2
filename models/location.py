"""Model 4: sites, capacities and price tiers for one known demand, the paper's (8) with the sites' costs and links.

    minimise    the flow model's cost + fixed_cost . open + tier_cost
    subject to  the flow model's constraints
                load <= max_load * open, bought <= max_bought * open     within_capacity, bought_if_open
                flow <= max_flow * open, at both ends of an arc          flow_if_open (strong linking only)
                the planner's rules                                      obeys_rule
                load lies in the segment that `tier` marks               load_split and the formulation's rows

`location_model(formulation, linking, demand)` takes incremental, multiple-choice or convex-combination; strong or
weak; and known or free.

    robustcap export CASE case.dat
    pyomo solve --solver=highs models/location.py case.dat
"""

from robustcap.formulations.dat import pyomo_modify_instance  # noqa: F401  `pyomo solve` calls it.
from robustcap.formulations.location import location_model

model = location_model()
