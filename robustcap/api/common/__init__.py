"""What the public functions share: the start of a run, arguments that name a demand or a plan, and an answer's tables.

Start at `job.running`, which every solving command begins with, and at `answers`, which tabulates an outcome.
"""
