"""A small LP on HiGHS that gains and loses rows, for the cutting-plane methods. Its answers are unchecked."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from robustcap.backends.highs_session import HighsSession
from robustcap.matrix.program import Array


class GrowingSession(HighsSession):
    """The basis stays from one solve to the next."""

    def add_rows(self, matrix: Array, lower: Array) -> None:
        rows, upper = sparse.csr_array(matrix), np.full(len(lower), np.inf)
        self.program = self.program.with_rows(rows, lower)
        self._highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def drop_rows(self, dropped: Array) -> None:
        program, kept = self.program, np.delete(np.arange(len(self.program.row_lower)), dropped)
        lower, upper = program.row_lower[kept], program.row_upper[kept]
        self.program = replace(program, matrix=program.matrix[kept], row_lower=lower, row_upper=upper)
        self._highs.deleteRows(len(dropped), dropped.astype(np.int32))
