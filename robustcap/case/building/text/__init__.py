"""What a case says in text: constraints, rules and limits.

Start at `constraints`. `expressions` parses a text over a `vocabulary` into each side's `polynomial`, and `relations`
compares the sides. `nominals` holds the names that a constraint may use, and `limits` those that a limit may.
"""
