"""Sets whose vertices are made of choices of 0 or 1, as under budgets on how many quantities deviate.

Count each move of a quantity as a share of its range. Suppose that every row then adds up some of the moves, and that
the rows fall into two families, in each of which any two are nested or apart. Such a matrix is totally unimodular. So
each move at a vertex is a sum of the rows' limits, each taken 1, 0 or -1 times, and a whole number.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robustcap.matrix.builder import diagonal, identity, positive_part, reach
from robustcap.matrix.program import Array
from robustcap.tolerances import POINT
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.region import Region

_MOST_ROWS = 1000
_MOST_FRACTIONS = 2
"""Limits that are not whole, among rows that overlap. Each trebles the values that a move can take."""


@dataclass(frozen=True)
class Lattice:
    """The points origin + moves @ levels @ b, for b of 0 or 1 with rows @ b <= limits.

    They lie in a set, and include its vertices. Each b gives one move a level, and no move takes two.
    """

    origin: Array
    moves: sparse.csr_array
    levels: sparse.csr_array
    rows: sparse.csr_array
    limits: Array

    @classmethod
    def of(cls, region: Region) -> "Lattice | None":
        """None if the set has no such shape. Its outages stay as they are at its centre."""
        if isinstance(region, Composed):
            if (inner := cls.of(region.inner)) is None:
                return None
            core, count = region.core, len(region.failures)
            origin = np.r_[core.base + core.spread @ inner.origin, region.centre[len(core.base) :]]
            moves = sparse.vstack([core.spread @ inner.moves, sparse.csr_array((count, inner.moves.shape[1]))], "csr")
            return replace(inner, origin=origin, moves=moves)
        if region.balls:
            return None
        # A budget below 1 narrows the ranges, and the other rows still count in shares of those that were stated.
        for low, high in ((region.lower, region.upper), (region.low, region.high)):
            if np.isfinite(high).all() and (moves := _moves(region, low, high)) and (found := _in_bits(moves)):
                return found
        return None

    def points(self, most: int) -> Array | None:
        """One to a row. None if there are more than `most`, or more ways to begin one."""
        rows = self.rows.toarray()
        room, chosen = (self.limits - rows.clip(max=0).sum(axis=1) + POINT)[None], np.zeros((1, 0), dtype=bool)
        for column in rows.T:
            room = np.vstack([room + column.clip(max=0), room - column.clip(min=0)])
            chosen = np.c_[np.tile(chosen, (2, 1)), np.arange(len(room)) >= len(chosen)]
            fits = (room >= 0).all(axis=1)
            room, chosen = room[fits], chosen[fits]
            if len(room) > most:
                return None
        return self.origin + (self.moves @ self.levels @ chosen.T).T


def _moves(region: Region, low: Array, high: Array) -> Lattice | None:
    """The set itself, if each b may be anywhere from 0 to 1. A quantity with a centre has a move either way."""
    budgets = region.budgets.within(low, high)
    if (np.diff(budgets.directions.indptr) != 1).any():
        return None
    plain = sparse.vstack([region.matrix, -region.matrix], format="csr")
    ends = np.r_[region.row_upper, -region.row_lower]
    binding = np.flatnonzero(reach(plain, low, high)[1] > ends)
    linear = sparse.vstack([budgets.linear, plain[binding]], format="csc")
    # Each other quantity starts from the end at which it takes least from its first row.
    first = np.r_[linear.data, 0.0][linear.indptr[:-1]] * (np.diff(linear.indptr) > 0)
    origin, centred = np.where(first < 0, high, low), budgets.directions.indices
    origin[centred] = budgets.centres
    if (origin[centred] != budgets.centres).any():
        return None
    steps = sparse.hstack([diagonal(high - origin), diagonal(low - origin)], format="csr")
    steps = steps[:, np.flatnonzero(np.r_[high > origin, low < origin])]
    away = budgets.directions @ steps
    terms = diagonal(budgets.above) @ positive_part(away) + diagonal(budgets.below) @ positive_part(-away)
    spent = sparse.vstack([budgets.weights @ terms, sparse.csr_array((len(binding), steps.shape[1]))])
    limits = np.r_[budgets.upper, ends[binding]] - linear @ origin
    return Lattice(origin, steps, identity(steps.shape[1]), sparse.csr_array(linear @ steps + spent), limits)


def _in_bits(moves: Lattice) -> Lattice | None:
    """With one choice for each value that a move can take at a vertex."""
    count = moves.moves.shape[1]
    binding = np.flatnonzero((positive_part(moves.rows).sum(axis=1) > moves.limits) & (np.diff(moves.rows.indptr) > 0))
    rows = moves.rows[binding]
    scale = rows.data[rows.indptr[:-1]]
    members, totals = diagonal(1 / scale) @ rows, moves.limits[binding] / scale
    if len(binding) > _MOST_ROWS or not count or (np.abs(members.data - 1) > POINT).any():
        return None
    members.data[:] = 1.0
    shared = (members @ members.T).toarray()
    if not _in_two_families((shared > 0) & (shared < np.minimum.outer(shared.diagonal(), shared.diagonal()))):
        return None
    totals = np.where(np.abs(totals - totals.round()) <= POINT, totals.round(), totals)
    groups, group = csgraph.connected_components(shared)
    bits = [(move, 1.0) for move in range(count)]
    within = sparse.csr_array(np.arange(groups)[:, None] == group, dtype=float)
    touched, alone = sparse.csr_array(within @ members > 0, dtype=float), within.sum(axis=1)[group] == 1
    for number in range(groups):
        fractions = [total % 1 for total in totals[group == number] if total % 1]
        if len(fractions) > _MOST_FRACTIONS:
            return None
        signs = (1,) if alone[group == number].all() else (1, 0, -1)
        values = {round(np.dot(each, fractions) % 1, 14) % 1 for each in product(signs, repeat=len(fractions))}
        bits += product(touched[[number]].indices, sorted(values - {0}))
    move, level = (np.array(part) for part in zip(*bits, strict=True))
    of_move, whole, part = identity(count)[:, move], diagonal(level == 1), diagonal(level < 1)
    several, capped, broken = np.bincount(move) > 1, scale > 0, np.flatnonzero(alone & (totals % 1 > 0))
    blocks = [
        (diagonal(np.sign(scale)) @ members @ of_move @ diagonal(level), np.sign(scale) * totals),
        (of_move[np.flatnonzero(several)], np.ones(several.sum())),
        # The rest only spares points that are no vertices. It takes a row that is tight to fix each fraction.
        ((members @ of_move @ whole)[np.flatnonzero(capped)], np.floor(totals[capped])),
        (touched @ of_move @ part, within.sum(axis=1)),
        ((diagonal(np.floor(totals)) @ members @ of_move @ part - members @ of_move @ whole)[broken], 0 * broken),
    ]
    stacked = sparse.vstack([block for block, _ in blocks], format="csr")
    stacked.eliminate_zeros()
    limits = np.concatenate([limits for _, limits in blocks])
    return replace(moves, levels=sparse.csr_array(of_move @ diagonal(level)), rows=stacked, limits=limits)


def _in_two_families(crossing: Array) -> bool:
    """Whether the rows take two colours so that none crosses one of its own: no odd walk leads back to a row."""
    sides = csgraph.connected_components(np.kron([[0, 1], [1, 0]], crossing))[1]
    return bool((sides[: len(crossing)] != sides[len(crossing) :]).all())
