"""Whole cases: reading, writing, converting, and the template.

Start at `case_files.read_case`. `case_reader` decides which sheet is which table.
"""
