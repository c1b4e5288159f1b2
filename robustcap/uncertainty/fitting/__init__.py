"""Sets from history.

Start at `fit`. It fits `shapes` over the `combinations` that a planner can check, and sizes them by `calibration`.
`bases` says what they are fitted to: the history itself, or the errors of `forecasts`, allowing for their `overlap`.
"""
