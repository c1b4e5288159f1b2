"""Files in and out. The only layer that knows spreadsheets.

`sheets` turns any file into grids of cells, and `tables` a grid into typed rows. On those stand `cases`, `histories`
and `results`. Every file is written through `atomic`.
"""
