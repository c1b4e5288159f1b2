"""The upper bound on a convex worst case.

Start at `price_limits.dualise`, then `tree`. A branch is bounded by `splitting` and its `certificate`, or by
`product_lp`, and cut by `branching`. Where vertices are choices of 0 or 1, `lattice_tree` cuts between them, and
`zero_one` states the whole as one integer program.
"""
