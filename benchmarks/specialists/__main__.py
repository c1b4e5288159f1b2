"""Prints a line of JSON for each pair of bounds."""

import json
import math
import sys
import time

import robustcap
from benchmarks.specialists import hose, scenarios

path, *limit = sys.argv[1:]
case, started = robustcap.load(path), time.monotonic()
method = hose if case.groups["warehouse"] else scenarios
for lower, upper in method.bounds(case, started + float(limit[0] if limit else 60)):
    figures = {"lower_bound": lower, "upper_bound": upper, "seconds": time.monotonic() - started}
    print(json.dumps({name: value if math.isfinite(value) else None for name, value in figures.items()}), flush=True)
