"""Reads the terms of Pyomo's linear expressions, several times faster than its own walkers read long sums."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.common.errors import InvalidExpressionError
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.repn import generate_standard_repn
from scipy import sparse

from robustcap.matrix.program import Array

_NUMBERS = {int, float}
_DEEPEST = 20
"""Pyomo's own walker takes over from here, as it does for every form that is not known below."""


class LinearTerms:
    """The unfixed `variables` of all the expressions' terms, one after another, and each expression's constant."""

    def __init__(self, expressions: Iterable[Any]) -> None:
        self.variables: list[Any] = []
        self.constants: list[float] = []
        self._factors: list[float] = []
        self._starts = [0]
        for expression in expressions:
            self.constants.append(self._read((expression,), 1.0, 0))
            self._starts.append(len(self.variables))

    def matrix(self, columns: Array, width: int) -> sparse.csr_array:
        """A row for each expression, given the column of each of `variables`."""
        factors = np.array(self._factors, dtype=float)
        if np.isnan(factors).any() or np.isnan(self.constants).any():
            raise InvalidExpressionError("The model holds a number that is NaN.")
        matrix = sparse.csr_array((factors, columns, self._starts), shape=(len(self.constants), width))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def _read(self, terms: Iterable[Any], factor: float, depth: int) -> float:
        """Takes in `factor` times their sum, and returns its constant."""
        variables, factors, constant = self.variables, self._factors, 0.0
        for term in terms:
            kind, scale = type(term), factor
            if kind is MonomialTermExpression or kind is ProductExpression:
                number, rest = term.args
                if type(number) in _NUMBERS and number:
                    term, kind, scale = rest, type(rest), factor * number
            if kind is VarData and not term._fixed:
                variables.append(term)
                factors.append(scale)
            elif kind in _NUMBERS:
                constant += scale * term
            elif kind in (LinearExpression, SumExpression, ExpressionData, NegationExpression) and depth < _DEEPEST:
                constant += self._read(term.args, -scale if kind is NegationExpression else scale, depth + 1)
            else:
                form = generate_standard_repn(term, quadratic=False)
                if not form.is_linear():
                    raise InvalidExpressionError(f"{term} is not linear.")
                variables += form.linear_vars
                factors += [scale * number for number in form.linear_coefs]
                constant += scale * form.constant
        return constant
