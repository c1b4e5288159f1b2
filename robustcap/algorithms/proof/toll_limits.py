"""Limits on tolls where several products must be served through layers of capacity, such as plants and warehouses.

Sort one layer's tolls. If two neighbours are further apart than any detour costs, only demand that has no other way
uses the limits above that step. It can be served, so it fits within them, and lowering their tolls loses nothing.
"""

import math
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robustcap.algorithms.proof.flow_graph import FlowGraph
from robustcap.matrix.builder import diagonal
from robustcap.matrix.paths import Paths
from robustcap.matrix.program import Array
from robustcap.tolerances import PRICE
from robustcap.uncertainty.region.region import Region

_MOST_ENTRIES, _MOST_WAYS = 20_000_000, 2000


def toll_limits(graph: FlowGraph, region: Region) -> Array:
    """For each row. They are infinite unless a path can change its limit in one layer and keep those in the others."""
    recourse, limits = graph.recourse, np.full(graph.root, np.inf)
    hardest = recourse.limit + recourse.shift @ region.corners[1]
    only_moves = graph.inputs.nnz == np.count_nonzero(graph.tail < graph.root)
    if not (graph.is_plain and only_moves and np.isinf(graph.relief_price[~recourse.equal]).all()):
        return limits
    paths = Paths(recourse.cost, recourse.matrix, recourse.equal)
    demands = paths.priced[hardest[paths.priced] > 0]
    layers, weights = _layers(paths, recourse.matrix), _weights(recourse.matrix, recourse.equal)
    if recourse.equal[paths.kept].any() or not layers or weights is None or not len(demands):
        return limits
    shape = [len(layer) + 1 for layer in layers]
    if math.prod(shape) > min(_MOST_ENTRIES / len(demands), _MOST_WAYS):
        return limits
    # What each demand pays for a unit of load if one limit of each layer is free, or none, and the rest are barred.
    costs = np.empty((*shape, len(demands)))
    for way in product(*map(range, shape)):
        tolls = np.full(len(paths.kept), -np.inf)
        tolls[[layer[k] for layer, k in zip(layers, way, strict=True) if k < len(layer)]] = 0.0
        costs[way] = paths.prices(tolls)[demands] / weights[demands]
    lost = PRICE * np.abs(costs[np.isfinite(costs)]).max(initial=0.0)
    for axis, layer in enumerate(layers):
        table, rows = np.moveaxis(costs, axis, 0).reshape(shape[axis], -1, len(demands)), paths.kept[layer]
        limits[rows] = _in_layer(table, (hardest * weights)[demands], hardest[rows]) + len(layer) * lost
    return limits


def _layers(paths: Paths, matrix: sparse.csr_array) -> list[Array]:
    """The places of the tolls on each echelon's lanes. Empty if a toll is in two, or a lane has two."""
    uses = sparse.csr_array(matrix[paths.kept] != 0, dtype=float)
    found = [np.flatnonzero(uses @ np.isin(paths.heads[: uses.shape[1]], rows)) for rows in paths.echelons]
    tidy = (paths.heads >= 0).all() and uses.sum(axis=0).max() <= 1 and sum(map(len, found)) == len(paths.kept)
    return [layer for layer in found if len(layer)] if tidy else []


def _weights(matrix: sparse.csr_array, balances: Array) -> Array | None:
    """The load that a unit of each balance's product puts on a limit, if that is the same on every limit."""
    own = sparse.csr_array(abs(diagonal(balances) @ matrix))
    own.eliminate_zeros()
    count, part = csgraph.connected_components(sparse.block_array([[None, own], [own.T, None]]))
    uses, weights = sparse.coo_array(matrix[~balances]), np.ones(count)
    weights[part[len(balances) + uses.col]] = uses.data
    return weights[part[: len(balances)]] if (weights[part[len(balances) + uses.col]] == uses.data).all() else None


def _in_layer(costs: Array, loads: Array, capacities: Array) -> Array:
    """`costs` is by this layer's limit (last: none), the other layers' limits, and demand. `loads` are the greatest."""
    able, count = np.isfinite(costs), len(capacities)
    ways = np.asarray(able.any(axis=1))
    if (able != (ways[:, None] & able.any(axis=0))).any():
        return np.full(count, np.inf)
    costs, limits = np.where(able, costs, np.nan), np.zeros(count)
    complete = ways[:count].all() and not ways[-1].any()
    for k in range(count):
        detours = np.fmax.reduce(costs - costs[k], axis=1)
        if not complete:
            limits[k] = np.fmax.reduce(detours, axis=None, initial=0.0)
            continue
        # Some limit has no toll. One that has is full, which takes so many of the demands that gain most by it.
        order = np.argsort(-detours[:count], axis=1)
        last = (loads[order].cumsum(axis=1) < capacities[k] * (1 - PRICE)).sum(axis=1).clip(max=len(loads) - 1)
        limits[k] = detours[np.arange(count), order[np.arange(count), last]].max()
    # Otherwise each toll is within its own detour of a lower one, or of none.
    return limits if complete else np.full(count, np.sort(limits)[int(not ways[-1].any()) :].sum())
