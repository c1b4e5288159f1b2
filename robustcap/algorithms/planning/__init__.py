"""What to build before demand is seen.

Start at `planner.Planner`, which alternates between the `master` and `separation`. `policy_planning` fixes the
routing in advance too, as a `policy`. `fallback` has a guarantee while the search has none. Where `decomposing`
finds that they suit, `benders` searches instead, with `cuts` in a `cut_master`.
"""
