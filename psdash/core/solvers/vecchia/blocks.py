"""Vecchia's approximation: a joint density as a product over blocks, each given only some of the points before it.

If C = L L' is the correlation of a block's points, its own ones last, then the last rows of L^-1 are its part of a
sparse triangular matrix G. G turns the field into independent standard normals, so G'G is the precision.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from psdash.core.arrays import Array
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.lanes import entry
from psdash.core.numerics.linalg import PLAIN, TRANSPOSED, Cholesky, solve_rows, subtract_products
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
    """The block's part of G, column-major."""
    count = len(factor.diagonal)
    return factor.whiten_in_place(np.eye(size, count, count - size, order="F"), TRANSPOSED)


def pulled_back(factor: Cholesky, by_latent: Array, by_products: Array, values: Array) -> Array:
    """The A for which a function's derivative by C is G'A, for the block's rows G.

    `by_latent` is its derivative by their last columns. `by_products` are those by G x, for each row x of `values`.
    """
    (size, latent), count = by_latent.shape, values.shape[1]
    lower = (factor.whiten(values).T @ by_products).T
    lower[:, count - latent :] += factor.corner(latent).whiten(by_latent)
    lower[:, count - size :] *= _half_lower(size)
    return -factor.whiten_in_place(lower, TRANSPOSED)


@cache
def _half_lower(size: int) -> Array:
    return np.asfortranarray(np.tri(size) - np.eye(size) / 2)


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
        sizes, widths = np.array([(block.size, len(block.latent)) for block in blocks]).T
        self.columns = np.concatenate(self.latent)
        self.own = np.concatenate([nodes[-block.size :] for block, nodes in zip(blocks, self.latent, strict=True)])
        # For each block: where its entries and its columns start, and how many rows and columns it has.
        self.spans = np.column_stack(
            [np.cumsum(sizes * widths) - sizes * widths, np.cumsum(widths) - widths, sizes, widths]
        )
        self.n_entries = int(sizes @ widths)


class VecchiaFactor:
    """The latent points given the known ones. `means` has a row for each row of `values` at the known points."""

    def __init__(self, links: Links, among: Among, values: Array) -> None:
        self.links, self._entries = links, np.empty(links.n_entries)

        def of_block(number: int) -> tuple[Array, float]:
            block, known = links.blocks[number], len(links.blocks[number].known)
            factor = Cholesky(among(block.points))
            rows = whitening_rows(factor, block.size)
            self.rows(number)[:] = rows[:, known:]
            return rows[:, :known] @ values[:, block.known].T, 2 * np.log(factor.diagonal[-block.size :]).sum()

        from_known, log_determinants = zip(*spread(of_block, range(len(links.blocks))), strict=True)
        self.log_determinant = float(sum(log_determinants))
        pushes = np.zeros((links.count, len(values)))
        pushes[links.own] = -np.vstack(from_known)
        self.means = self.solve(pushes).T

    def rows(self, number: int) -> Array:
        """One block's rows of G, in the columns of its latent points."""
        return stored_matrix(self._entries, self.links.spans[number])

    def solve(self, columns: Array) -> Array:
        """G^-1 x, in place. Standard normals become a draw, given what stands at any point that is in no block."""
        _substitute(self.links.spans, self.links.columns, self._entries, PLAIN, columns)
        return columns

    def solve_transposed(self, columns: Array) -> Array:
        """G^-T x, in place."""
        _substitute(self.links.spans, self.links.columns, self._entries, TRANSPOSED, columns)
        return columns

    def times_covariance(self, rows: Array) -> Array:
        columns = np.array(np.atleast_2d(rows).T, float, order="C")
        return self.solve(self.solve_transposed(columns)).T.reshape(rows.shape)

    def dense_covariance(self) -> Array:
        return self.solve(self.solve_transposed(np.eye(self.links.count))).T


@compiled
def stored_matrix(entries: Array, span: Array) -> Array:
    """One of many column-major matrices that lie end to end."""
    start, height, width = span[0], span[2], span[3]
    return entries[start : start + height * width].reshape(width, height).T


@compiled
def gathered(x: Array, points: Array) -> Array:
    """x[points].T, which has a row for each of the columns of x."""
    part = np.empty((len(points), x.shape[1]))
    for i in range(len(points)):
        for j in range(x.shape[1]):
            part[i, j] = entry(x, points[i], j)
    return part.T


@compiled
def put_back(x: Array, points: Array, part: Array) -> None:
    """x[points] <- part.T."""
    for i in range(len(points)):
        row = x[points[i]]
        for j in range(len(row)):
            row[j] = entry(part, j, i)


@compiled
def _substitute(spans: Array, columns: Array, entries: Array, how: np.uint8, x: Array) -> None:
    """x <- G^-1 x, with G PLAIN or TRANSPOSED, a block at a time."""
    if not x.size:
        return
    for step in range(len(spans)):
        span = spans[step if how == PLAIN else len(spans) - 1 - step]
        rows, points, given = stored_matrix(entries, span), columns[span[1] : span[1] + span[3]], span[3] - span[2]
        part = gathered(x, points)
        if how == PLAIN:
            subtract_products(part[:, given:], rows[:, :given], how, part[:, :given])
            solve_rows(rows[:, given:], how, part[:, given:])
            put_back(x, points[given:], part[:, given:])
        else:
            solve_rows(rows[:, given:], how, part[:, given:])
            subtract_products(part[:, :given], rows[:, :given], how, part[:, given:])
            put_back(x, points, part[:, :])
