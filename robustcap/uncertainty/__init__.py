"""The set that demand and supply lie in.

Start at `region`, the set itself. `volume` measures a set, `information` says what that means, and `fitting` makes
one from history. The last two return `set_results`.
"""
