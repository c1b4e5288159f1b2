"""Results as JSON and as workbooks, and the plans in them read back.

`result_json` and `result_workbook` walk a result's fields. `plans.read_plan` reads what they wrote, also after
a planner has edited it.
"""
