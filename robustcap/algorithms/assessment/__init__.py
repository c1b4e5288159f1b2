"""How given plans fare: over the set, together as an `ensemble`, and in a `replay` of history.

Start at `judging`. `operations` routes a built network, and finds the range of its loads. `ledger` lays a
routing's cost out by part, site and market.
"""
