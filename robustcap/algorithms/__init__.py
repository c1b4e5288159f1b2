"""Everything that solves. Each function gets a solver, a clock and a gap in a `Context`, and never prints.

From the bottom: `routing` for one demand, `search` for dear ones, `proof` for bounds, `convex` and `integer` for the
two kinds of `worst_case`, `planning`, and `assessment` of given plans. `questions` has one entry for each command,
and is the place to start.
"""
