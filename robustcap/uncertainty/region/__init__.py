"""The set of one case, and optimising over it.

Start at `region.Region`, which has the set's `ranges` and `centre`. `cones` and `conic` handle quadratic constraints,
`budgets` those with deviations, and `conflicts` explains an empty set.
"""
