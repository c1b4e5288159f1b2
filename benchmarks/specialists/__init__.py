"""What a researcher would write for one published family, straight on highspy. Only the case is read by robustcap.

    python -m benchmarks.specialists CASE [SECONDS]

`scenarios` plans a `location` problem with a `master` and an `adversary`, and `hose` adds cuts. Each yields lower and
upper bounds as it goes, and refuses a case of another structure.
"""
