"""Vecchia's approximation: a joint density as a product over blocks, each given only some of the points before it.

If C = L L' is the correlation of a block's points, its own ones last, then the last rows of L^-1 are its part of a
sparse triangular matrix G. G turns the field into independent standard normals, so G'G is the precision.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from psdash.core.arrays import Array
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.linalg import TRANSPOSED, Cholesky
from psdash.core.parallel import spread

# The lower triangle of the correlation matrix of some points, which go by number. Noise is on its diagonal.
Among = Callable[[Array], Array]


class Block(NamedTuple):
    tile: int
    known: Array  # points whose values are data
    latent: Array  # the others that it is given, and then its own
    size: int  # how many are its own

    @property
    def points(self) -> Array:
        return np.concatenate([self.known, self.latent])


def whitening_rows(factor: Cholesky, size: int) -> Array:
    """The block's part of G."""
    count = len(factor.diagonal)
    return factor.whiten(np.eye(size, count, count - size), TRANSPOSED)


def pulled_back(factor: Cholesky, by_rows: Array) -> Array:
    """The A for which a function's derivative by C is G'A, from its derivative by the block's rows G."""
    size, count = by_rows.shape
    lower = np.tril(factor.whiten(by_rows), count - size)
    lower[np.arange(size), np.arange(count - size, count)] /= 2
    return -factor.whiten(lower, TRANSPOSED)


def whitened(blocks: Sequence[Block], among: Among, rows: Array) -> tuple[Array, float]:
    """G x for each row of values at the points, in the blocks' order; and the correlation's log determinant."""

    def of_block(block: Block) -> tuple[Array, float]:
        factor = Cholesky(among(points := block.points))
        return factor.whiten(rows[:, points])[:, -block.size :], 2 * np.log(factor.diagonal[-block.size :]).sum()

    parts, log_determinants = zip(*spread(of_block, blocks), strict=True)
    return np.hstack(parts), float(sum(log_determinants))


class Whitener:
    """G written out as a sparse matrix, with its rows in the blocks' order, for work that applies it many times."""

    def __init__(self, blocks: Sequence[Block], among: Among, count: int) -> None:
        def of_block(block: Block) -> tuple[Array, Array, float]:
            factor = Cholesky(among(points := block.points))
            log_determinant = 2 * np.log(factor.diagonal[-block.size :]).sum()
            columns = np.tile(points.astype(np.int32), block.size)
            return whitening_rows(factor, block.size).ravel(), columns, log_determinant

        entries, columns, log_determinants = zip(*spread(of_block, blocks), strict=True)
        widths = np.repeat([len(each.known) + len(each.latent) for each in blocks], [each.size for each in blocks])
        starts = np.r_[0, np.cumsum(widths)].astype(np.int32)
        self._matrix = csr_array((np.concatenate(entries), np.concatenate(columns), starts), (count, count))
        self.log_determinant = float(sum(log_determinants))

    def whiten(self, rows: Array) -> Array:
        return (self._matrix @ rows.T).T

    def solve(self, rows: Array) -> Array:
        return (self._matrix.T @ (self._matrix @ rows.T)).T

    def precisions(self) -> Array:
        return np.bincount(self._matrix.indices, self._matrix.data**2, self._matrix.shape[1])


class Links:
    """Which entries of G lie among the latent points. Those are counted from `first`."""

    def __init__(self, blocks: Sequence[Block], first: int, count: int) -> None:
        self.blocks, self.count, self.latent = blocks, count, [block.latent - first for block in blocks]
        rows, entries, columns = [], 0, 0
        for block in blocks:
            own, width = np.arange(block.size), len(block.latent)
            rows.append(np.column_stack([entries + own * width, 0 * own + columns, width - block.size + own]))
            entries, columns = entries + block.size * width, columns + width
        # For each row of G: where its entries and its columns start, and how many stand before its diagonal.
        self.rows, self.columns = np.vstack(rows), np.concatenate(self.latent)
        self.own = self.columns[self.rows[:, 1] + self.rows[:, 2]]


class VecchiaFactor:
    """The latent points given the known ones. `means` has a row for each row of `values` at the known points."""

    def __init__(self, links: Links, among: Among, values: Array) -> None:
        def of_block(block: Block) -> tuple[Array, Array]:
            rows, known = whitening_rows(Cholesky(among(block.points)), block.size), len(block.known)
            return rows[:, known:].copy(), rows[:, :known] @ values[:, block.known].T

        self.links = links
        self.rows, from_known = zip(*spread(of_block, links.blocks), strict=True)
        self._entries = np.concatenate([each.ravel() for each in self.rows])
        self.log_determinant = -2 * float(np.log(self._entries[links.rows[:, 0] + links.rows[:, 2]]).sum())
        pushes = np.zeros((links.count, len(values)))
        pushes[links.own] = -np.vstack(from_known)
        self.means = self.solve(pushes).T

    def solve(self, columns: Array) -> Array:
        """G^-1 x, in place. Standard normals become a draw, given what stands at any point that is in no block."""
        _forwards(self.links.rows, self.links.columns, self._entries, columns)
        return columns

    def solve_transposed(self, columns: Array) -> Array:
        """G^-T x, in place."""
        _backwards(self.links.rows, self.links.columns, self._entries, columns)
        return columns

    def times_covariance(self, rows: Array) -> Array:
        columns = np.array(np.atleast_2d(rows).T, float, order="C")
        return self.solve(self.solve_transposed(columns)).T.reshape(rows.shape)

    def dense_covariance(self) -> Array:
        return self.solve(self.solve_transposed(np.eye(self.links.count))).T


@compiled
def _forwards(rows: Array, columns: Array, entries: Array, x: Array) -> None:
    for row in range(len(rows)):
        entry, column, before = rows[row, 0], rows[row, 1], rows[row, 2]
        own = x[columns[column + before]]
        for k in range(before):
            weight, other = entries[entry + k], x[columns[column + k]]
            for j in range(len(own)):
                own[j] -= weight * other[j]
        for j in range(len(own)):
            own[j] /= entries[entry + before]


@compiled
def _backwards(rows: Array, columns: Array, entries: Array, x: Array) -> None:
    for row in range(len(rows) - 1, -1, -1):
        entry, column, before = rows[row, 0], rows[row, 1], rows[row, 2]
        own = x[columns[column + before]]
        for j in range(len(own)):
            own[j] /= entries[entry + before]
        for k in range(before):
            weight, other = entries[entry + k], x[columns[column + k]]
            for j in range(len(own)):
                other[j] -= weight * own[j]
