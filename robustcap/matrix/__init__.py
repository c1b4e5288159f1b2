"""Linear programs as sparse matrices: what formulations compile to, and what solvers take.

Start at `program`. `certificate` says what an answer proves, and `conditioning` brings numbers into a solver's range.
"""
