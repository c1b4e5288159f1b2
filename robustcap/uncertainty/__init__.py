"""The set that demand and supply lie in.

`region` is the set itself, and all that the algorithms need. `volume` measures a set, `information` says what that
means, and `fitting` makes one from history.
"""
