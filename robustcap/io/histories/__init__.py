"""Past demand, long, wide or pivoted, as one table of periods by series; and fitted sets as files.

Start at `history.read_history`. It goes by `finding` the table, its `layout`, its `records`, and then its `gaps`.
"""
