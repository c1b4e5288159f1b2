"""The worst case when the response has binaries: free sites, discounts or steps in cost.

Start at `integer_worst_case`. `integer_search` finds the demand, and `subdivision` closes the gap on small sets.
"""
