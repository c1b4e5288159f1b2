"""From typed rows to a checked Case, or to a plan's `design`.

Start at `build.build_case`. It takes the `settings`, the `elements` (with their `sites` and `lanes`), the `periods`,
the `goods`, the `making` of them, the `drivers`, and what is said in `text`. `groups` writes out rows that name one.
"""
