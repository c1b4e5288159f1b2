"""The Pyomo AbstractModels. Knows no solver.

Start at `blocks`, where the network is written down once, and at `block` for what each block declares. `compiled`
turns a case into the `stages` that the algorithms work on.
"""
