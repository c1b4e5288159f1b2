"""Many runs at once: benchmarks, sweeps, scenarios and restarts.

Start at `runner.Runner`, which runs `tasks` in `processes` or on a `cluster`, and keeps a `checkpoint`. `measurement`
is one run of a benchmark; `varying` makes the cases of a sweep or of scenarios, and `comparing`
sets those side by side.
"""
