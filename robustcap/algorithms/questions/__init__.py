"""One function for each command. It shares out the time, falls back where a method fails, and returns an outcome.

`one_demand` answers flow, link and bounds; `worst_demand`, `robust_plan`, `evaluation`, `worth` and `study` the others.
`failures` explains why there is no answer.
"""
