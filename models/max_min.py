"""Model 3: the worst demand for the best routing, with the routing dualised: the paper's (7), with capacities.

Write the flow model as min c . x over x >= 0 with A x (= or <=) b + E quantity. Then

    maximise    price . (b + E quantity)
    subject to  A' price <= c                       no_profitable_flow
                price <= 0 on the rows that are <=
                quantity in the uncertainty set     in_set

The objective is bilinear, so it takes a global solver.

    robustcap export CASE case.dat
    pyomo solve --solver=gurobi_direct_minlp models/max_min.py case.dat
"""

from robustcap.formulations.dat import pyomo_modify_instance  # noqa: F401  `pyomo solve` calls it.
from robustcap.formulations.max_min import max_min_model

model = max_min_model()
