"""What a result says, and the terminal.

Start at `wording.summarise`, which makes a `summary` from the `verdicts` and the `findings`.
"""
