"""The volume of a convex set, exactly or with an interval.

Start at `geometry`, which turns a Region into a `body`. `measuring` then picks `exact_volume`, `tilting` or `cooling`.
`squeezing` measures what each limit cuts off.
"""
