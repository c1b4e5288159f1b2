"""From typed rows to a checked Case, or to a plan's `design`.

Start at `build.build_case`. It takes the `elements`, the `goods` and the `constraints`, whose text is parsed
by `expressions`.
"""
