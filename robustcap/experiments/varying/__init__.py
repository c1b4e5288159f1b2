"""The cases of a sweep, and of named scenarios.

Start at `axes`, which reads what to vary and finds its `targets`; `named` reads a table of scenarios in the same words.
`changes` makes each case, with `growth` for demand, `resizing` for the set and `written_limits` for the numbers in a
constraint.
"""
