"""The inverse of S.T @ S for a factor's slacks S, where most variables meet one another only through a few."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robustcap.matrix.program import Array

_RIDGE = 1e-14
"""A price that nothing limits or uses would make the matrix singular."""
_DENSE_UP_TO = 150


@dataclass(frozen=True)
class Inverse:
    """It is diagonal + left @ right, or `left` alone where that is less work."""

    diagonal: Array | None
    left: Array
    right: Array

    @classmethod
    def of(cls, slacks: sparse.csr_array) -> "Inverse":
        """Rows with many variables are one part of low rank. The rest is a diagonal around a core of variables."""
        count = slacks.shape[1]
        long = np.diff(slacks.indptr) > 24
        short, tied = slacks[~long], slacks[long]
        normal = sparse.csr_array(short.T @ short)
        entries, degree = sparse.coo_array(normal), np.diff(normal.indptr) + np.arange(count, 0, -1) / (count + 1)
        core = np.union1d(
            entries.row[degree[entries.row] > degree[entries.col]], np.flatnonzero(normal.diagonal() < 1e-3)
        )
        if count <= _DENSE_UP_TO or 3 * (len(core) + long.sum()) > count:
            return cls(None, np.linalg.inv((slacks.T @ slacks).toarray() + _RIDGE * np.eye(count)), np.zeros(0))
        diagonal = 1 / np.where(np.isin(np.arange(count), core), np.inf, normal.diagonal())
        border = sparse.hstack([normal[:, core], tied.T], format="csr").toarray()
        corner = np.block([[border[core]], [border[core, len(core) :].T, -np.eye(long.sum())]])
        left = -diagonal[:, None] * border
        complement = corner + border.T @ left + _RIDGE * np.eye(len(corner))
        left[core, np.arange(len(core))] = 1.0
        return cls(diagonal[:, None], left, np.linalg.solve(complement, left.T))

    def __matmul__(self, block: Array) -> Array:
        if self.diagonal is None:
            return self.left @ block
        product = self.left @ (self.right @ block)
        product += self.diagonal * block
        return product

    def after(self, block: Array) -> Array:
        """The product with the block on the left. The inverse is symmetric."""
        if self.diagonal is None:
            return block @ self.left.T
        product = (block @ self.right.T) @ self.left.T
        product += block * self.diagonal.T
        return product

    def astype(self, kind: type) -> "Inverse":
        diagonal: Array | None = None if self.diagonal is None else self.diagonal.astype(kind)
        return Inverse(diagonal, self.left.astype(kind), self.right.astype(kind))

    def first_row(self) -> Array:
        return (self @ np.eye(len(self.left), 1, dtype=self.left.dtype))[:, 0]

    @property
    def work(self) -> int:
        """Multiplications for each entry of a block."""
        return self.left.shape[1] if self.diagonal is None else 2 * self.left.shape[1] + 60
