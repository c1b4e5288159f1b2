"""One interface to every solver: HiGHS directly, any other `through_pyomo`.

Start at `interface.Solver`, and at `registry` for finding one by name. Algorithms see only a `checked` session, which
confirms each LP's answer and mends it by `refinement`.
"""
