"""Every tolerance on which a claim rests. Each is a share of the quantity that it guards, named in its docstring.

Step sizes and stopping rules of the searches are not here: they change how soon an answer comes, not whether it holds.
"""

ROUNDING = 1e-15
"""What floating point loses in a sum, as a share of its terms. Bounds are moved outwards by it."""

BALANCE = 1e-12
"""How far an LP's answer may miss a row, as a share of that row's own terms."""

PRICE = 1e-12
"""A reduced cost counts as zero below this share of its own cost and of the prices on its own column."""

EXACT = 1e-9
"""Two bounds this close, as a share of the costs paid and earned, are one number. No `gap` is tighter."""

ZERO = 1e-9
"""Bounds that are both within this share of the case's smallest cost or amount are zero."""

BREAKPOINT = 1e-11
"""A load within this share of a breakpoint's start is at it, where the cheaper side holds."""

POINT = 1e-10
"""How far a point computed in a polyhedral set may lie outside it, as a share of each quantity.

A capacity that is proven to fall short by no more, and is not found to fall short at all, is exactly enough.
"""

CURVED_POINT = 2e-7
"""The same in a set with quadratic constraints."""

GIVEN_POINT = 1e-6
"""How far a point that was typed or stored may lie outside the set, as a share of each quantity."""

AUDIT = 1e-6
"""How far a reported routing, policy or cost may differ from the case, as a share of the amounts compared."""

UNSERVED = 1e-4
"""Where it takes branching to prove that all demand can be served: the share of any one demand that may be missed."""

UNSERVED_IN_ALL = 1e-7
"""The same for all demands together, as a share of their total."""
