"""The commands as functions. Each checks its arguments, calls one algorithm, and builds one result.

Start at `robust`, which has `worst_case` and `plan`. What the functions share is in `common`.
"""
