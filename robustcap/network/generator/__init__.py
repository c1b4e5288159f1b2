"""Seeded cases of any size. `families` lists the kinds; each is a function from a `Shape` to the tables of a case."""
