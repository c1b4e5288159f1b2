"""The upper bound on a convex worst case.

Start at `price_limits.dualise`, then `tree`. A `whole_branch` is bounded by `splitting` and its `certificate`, or by
`product_lp`, and cut by `branching`. A `condensed_branch` does the same for the small problem of `condensing`, with its
`routings` and `merging`. Where vertices are choices of 0 or 1, `vertex_branching` cuts between them, and `zero_one`
states the whole as one integer program.
"""
