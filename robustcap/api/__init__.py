"""The commands as functions. Each checks its arguments, calls one algorithm, and builds one result.

Start at `job.running`, which every solving command begins with, and at `answers`, which tabulates an outcome.
"""
