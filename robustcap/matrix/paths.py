"""An LP's duals from its tolls alone, where goods flow one way: each balance pays what its cheapest path asks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robustcap.matrix.builder import diagonal, identity, positive_part
from robustcap.matrix.program import Array


@dataclass(frozen=True)
class _Echelon:
    """Line i of `lanes` has the columns that fill `rows[i]`, padded with repeats that are not `real`.

    Each, in that order, asks its row of `asks` @ (1, the prices upstream) for a unit, and fills by `fills` a unit.
    """

    rows: Array
    lanes: Array
    real: Array
    fills: Array
    asks: sparse.csr_array


class Paths:
    """For min cost @ x over x >= 0, where `balances` marks equalities whose limits are never negative.

    Those that lie on no cycle are `priced`, and the duals of the other rows, `kept`, are called tolls. `heads` has the
    priced row that each column fills, or -1 for a column that stands in kept rows alone. A balance that nothing fills,
    such as a product that a supplier lacks, has the price `never`.
    """

    def __init__(self, cost: Array, matrix: sparse.csr_array, balances: Array, never: float = np.inf) -> None:
        nowhere = identity(len(balances))[:, balances & (np.diff(positive_part(matrix).indptr) == 0)]
        cost, matrix = np.r_[cost, np.full(nowhere.shape[1], never)], sparse.hstack([matrix, nowhere], format="csr")
        self.echelons, self.heads = _levels(matrix, balances)
        self.priced = np.concatenate([np.zeros(0, dtype=int), *self.echelons])
        self.kept = np.setdiff1d(np.arange(len(balances)), self.priced)
        terms = sparse.hstack([cost[:, None], -matrix.T], format="csr")
        self._echelons = [_echelon(rows, self.heads, terms) for rows in self.echelons]

    def prices(self, tolls: Array) -> Array:
        """Every row's dual. A toll may be infinite."""
        prices = np.zeros(1 + len(self.priced) + len(tolls))
        prices[np.r_[0, 1 + self.kept]] = np.r_[1.0, tolls]
        for echelon in self._echelons:
            prices[1 + echelon.rows] = (echelon.asks @ prices).reshape(echelon.lanes.shape).min(axis=1)
        return prices[1:]

    def at(self, tolls: Array, shares: Array | None = None) -> tuple[Array, Array]:
        """Every row's dual, and a matrix whose product with (1, any tolls) is never below the duals that go with those.

        With `shares`, from `shares_of`, a row of the last echelon fills its lanes in order of price. Its dual is then
        what the last one asks, and the matrix gives the mean.
        """
        count, given = 1 + len(self.priced) + len(tolls), np.r_[0, 1 + self.kept]
        prices, bounds = np.zeros(count), np.zeros((count, len(given)))
        prices[given], bounds[given, np.arange(len(given))] = np.r_[1.0, tolls], 1.0
        for echelon in self._echelons:
            asked = (echelon.asks @ prices).reshape(echelon.lanes.shape)
            starts = asked.shape[1] * np.arange(len(asked))
            if shares is None or echelon is not self._echelons[-1]:
                last = starts + asked.argmin(axis=1)
                taken = echelon.asks[last]
            else:
                order = starts[:, None] + np.where(shares > 0, asked, np.inf).argsort(axis=1)
                filled = np.minimum(shares.ravel()[order].cumsum(axis=1), 1.0)
                last = order[np.arange(len(order)), (filled >= filled[:, -1:] - 1e-9).argmax(axis=1)]
                parts = np.diff(filled, axis=1, prepend=0.0)
                row, place = np.nonzero(parts)
                taken = sparse.csr_array((parts[row, place], (row, order[row, place])), (len(asked), asked.size))
                taken = taken @ echelon.asks
            prices[1 + echelon.rows], bounds[1 + echelon.rows] = asked.ravel()[last], taken @ bounds
        return prices[1:], bounds[1:]

    def shares_of(self, upper: Array, limits: Array) -> Array:
        """How much of its row's limit each lane of the last echelon can fill, given the columns' upper limits."""
        last = self._echelons[-1]
        most, wanted = np.r_[upper, np.full(len(limits), np.inf)][last.lanes] * last.fills, limits[last.rows, None]
        return np.divide(most, wanted, out=np.ones(most.shape), where=most < wanted) * last.real


def _levels(matrix: sparse.csr_array, balances: Array) -> tuple[list[Array], Array]:
    """The rows to price, in sets from upstream down, and the one that each column fills."""
    own = diagonal(balances) @ matrix
    fills, draws = positive_part(own).sign(), positive_part(-own).sign()
    waiting = (fills.sum(axis=1) > 0) & (fills @ (fills.sum(axis=0) > 1) == 0)
    levels, heads = list[Array](), np.full(matrix.shape[1], -1)
    while len(rows := np.flatnonzero(waiting & (draws @ (heads < 0) == 0))):
        # Padding a few long rows' neighbours to their length would take more room than leaving those rows as tolls.
        waiting[rows], lengths = False, np.diff(fills.indptr)[rows]
        rows = rows[lengths <= 4 * lengths.mean() + 8]
        entries = sparse.coo_array(fills[rows])
        heads[entries.col] = rows[entries.row]
        levels.insert(0, rows)
    return levels, heads


def _echelon(rows: Array, heads: Array, terms: sparse.csr_array) -> _Echelon:
    columns = np.flatnonzero(np.isin(heads, rows))
    columns = columns[np.argsort(heads[columns], kind="stable")]
    starts, lengths = np.searchsorted(heads[columns], rows), np.bincount(heads[columns])[rows]
    places = np.arange(lengths.max())
    real = places < lengths[:, None]
    lanes, own = columns[starts[:, None] + places * real], np.isin(np.arange(terms.shape[1]), 1 + rows)
    padded = terms[lanes.ravel()]
    fills = -padded[:, own].sum(axis=1)
    asks = sparse.csr_array(diagonal(1 / fills) @ padded)
    asks.data[own[asks.indices]] = 0.0
    asks.eliminate_zeros()
    return _Echelon(rows, lanes, real, fills.reshape(lanes.shape), asks)
