"""Where nodes are, and how far apart.

Start at `locating.locate`, which checks coordinates and looks up places in the `gazetteer`. `distances` measures
between points, and finds the near ones.
"""
