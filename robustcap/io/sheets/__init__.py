"""Workbooks, CSV files and DataFrames as grids of cells, and back. Knows nothing of what the tables hold.

Start at `sources.open_sheets`, which picks a reader, and at `grid`. `cells` reads one cell as a name or a number.
"""
