"""One known demand, or one solve.

`router.Router` prices demand after demand on one loaded LP. `exact_milp.solve_exactly` is the way to every
mixed-integer solve. `known_demand` and `cost_range` solve whole models.
"""
