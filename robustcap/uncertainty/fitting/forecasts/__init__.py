"""Forecasts with trend and season, each made from what was known at its origin.

Start at `rolling.roll`. It blends the `plain` models and, where statsmodels is installed, exponential `smoothing`,
along the `timeline`.
"""
