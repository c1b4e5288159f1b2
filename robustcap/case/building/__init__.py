"""From typed rows to a checked Case, or to a plan's `design`.

Start at `build.build_case`. It takes the `settings`, the `elements` (with their `sites` and `lanes`), the `goods`, the
`making` of them and the `constraints`, whose text is parsed by `expressions`. `groups` writes out rows that name one.
"""
