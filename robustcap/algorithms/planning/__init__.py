"""What to build before demand is seen.

Start at `planner.Planner`, which alternates between a search for designs and their `guarantees`. Both keep what they
learn in `trials`. The search is `by_copies`, with the `master` and `separation`; or, where `decomposing` finds that
they suit, `by_cuts`, with `benders` and its `cuts` in a `cut_master`. `fallback` has a guarantee while the search has
none. A `blend` gives the nominal cost a say. `policy_planning` fixes the routing in advance too, as a `policy`.
"""
