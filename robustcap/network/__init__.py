"""What follows from a case without a solver.

`topology` gives the big-Ms, `cost_curves` the breakpoints' segments, and `derived` the cases made from a case. `audit`
checks a routing against the case.
"""
