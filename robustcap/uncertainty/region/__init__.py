"""The set of one case, and optimising over it.

Start at `region.Region`, which has the set's `ranges` and `centre`. `cones` and `conic` handle quadratic constraints,
`budgets` those with deviations, and `conflicts` explains an empty set. With drivers or outages,
`composed.region_for` builds one from a small `core` and the patterns of `failures`.
"""
