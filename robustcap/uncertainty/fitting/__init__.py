"""Sets from history.

Start at `fit.fit_set`. It fits `shapes` over the `combinations` that a planner can check, and sizes them by
`calibration`.
"""
