"""The cases of a sweep.

Start at `axes`, which reads what to vary and finds its `targets`. `changes` makes each case, with `resizing` for the
set and `written_limits` for the numbers in a constraint.
"""
