"""The solvers that are reached through Pyomo.

Start at `driver.Driver`, which `pyomo_session` calls. `in_process` is for those with a Python binding, `external` for
the others, and a solver whose answers need more care has a module of its own.
"""
