"""Model 2: the smallest possible largest link cost for one known demand, the paper's (4).

    minimise    largest
    subject to  the cost of each arc <= largest     below_largest
                unserved = 0                        all_served
                the location model's constraints

`link_model("load")` and `link_model("utilisation")` measure the arcs in other ways.

    robustcap export CASE case.dat
    pyomo solve --solver=highs models/link.py case.dat
"""

from robustcap.formulations.dat import pyomo_modify_instance  # noqa: F401  `pyomo solve` calls it.
from robustcap.formulations.link import link_model

model = link_model()
