"""The upper bound on a convex worst case.

Start at `price_limits.dualise`, then `tree`. A branch is bounded by `splitting` and its `certificate`, or by
`product_lp`, and cut by `branching`.
"""
