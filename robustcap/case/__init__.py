"""The immutable Case. Knows no Pyomo and no files.

Start at `model`, and at `schema` for the tables that state one. `building` checks their `rows` and makes the Case,
with `geography` for places and distances. `review`, `unread` and `outliers` say what is legal but probably not meant.
"""
