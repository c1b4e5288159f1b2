"""The worst case with given sites and convex costs.

Start at `convex_worst_case`, which orders the steps of a `convex_search`. `servability` proves that all demand can be
met, after `pooling`, and `variants` are the textbook proofs. `tour` visits the vertices, `patterns` takes outages one
pattern at a time, and `by_period` takes periods apart.
"""
