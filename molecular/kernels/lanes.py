"""How coordinates lie in the arrays that kernels share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from latticemc.arrays import Array, Floats, ceil_div

BLOCK = 8  # doubles in a block of vector.h


def aligned(rows: int, width: int) -> Floats:
    """Return zeros whose rows start at whole blocks. A kernel may overshoot by a block."""
    room = np.zeros(rows * width + 3 * BLOCK)
    first = BLOCK + -room.ctypes.data // 8 % BLOCK
    return room[first : first + rows * width].reshape(rows, width)


@dataclass(frozen=True)
class Lanes:
    """A column for each chain, and a row for each coordinate.

    Columns beyond the last chain repeat it, so they meet no trouble of their own.
    """

    chains: int
    dimension: int

    @property
    def width(self) -> int:
        return BLOCK * ceil_div(self.chains, BLOCK)

    @property
    def rows(self) -> int:
        return self.dimension

    @property
    def stride(self) -> int:
        """The distance in memory from one of a chain's coordinates to the next."""
        return self.width

    def vectors(self) -> Floats:
        """Return room for a position, or a gradient, of each chain."""
        return aligned(self.rows, self.width)

    def numbers(self, count: int = 1) -> Floats:
        """Return room for `count` numbers, such as energies, for each chain."""
        return aligned(count, self.width)

    def filled(self, values: Sequence[float] | Floats) -> Floats:
        """Return vectors that are the same for every chain."""
        vectors = self.vectors()
        self.put(vectors, np.broadcast_to(values, (self.chains, self.dimension)))
        return vectors

    def view(self, vectors: Floats) -> Floats:
        """View `vectors` as (chain, coordinate)."""
        return vectors[:, : self.chains].T

    def by_chain(self, rows: Floats) -> Floats:
        """View any (..., row, column) array with the chain first, and each chain's values last."""
        return np.moveaxis(rows[..., : self.chains], -1, 0)

    def put(self, vectors: Floats, values: Array) -> None:
        """Fill `vectors` from (chain, coordinate) values."""
        self.put_numbers(vectors, values)

    def put_numbers(self, numbers: Array, values: Array) -> None:
        """Fill `numbers` from (chain, count) values."""
        numbers[:, : self.chains] = values.T
        numbers[:, self.chains :] = numbers[:, self.chains - 1, None]


class Spread(Lanes):
    """One chain with many coordinates, which fill the rows in order and are followed by zeros.

    Each of its `numbers` is repeated in every column.
    """

    @property
    def rows(self) -> int:
        return ceil_div(self.dimension, BLOCK)

    @property
    def stride(self) -> int:
        return 1

    def view(self, vectors: Floats) -> Floats:
        return vectors.reshape(1, -1)[:, : self.dimension]

    def by_chain(self, rows: Floats) -> Floats:
        return rows.reshape(1, *rows.shape[:-2], rows.shape[-2] * BLOCK)

    def put(self, vectors: Floats, values: Array) -> None:
        self.view(vectors)[:] = values
