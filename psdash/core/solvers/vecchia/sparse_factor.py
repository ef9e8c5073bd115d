"""The nodes' precision, factorised by SuperLU in nested dissection order; and the parts of its inverse in each tile."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from psdash.core.arrays import Array
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.linalg import TRANSPOSED, Cholesky
from psdash.core.solvers.vecchia.blocks import Links, VecchiaFactor
from psdash.core.solvers.vecchia.tiles import Cut

NO_NODES = np.empty(0, int)


class _Front(NamedTuple):
    """The nodes that are eliminated together, and the later ones that they are tied to by then."""

    own: Array
    rest: Array
    parts: tuple["_Front", ...]
    tile: int  # the last that it covers


class Dissection:
    """A node is eliminated at the smallest cut that has every tile that uses it, which keeps the factor sparse.

    A tile uses the nodes of its block, and any that are `wanted` there. Its covariances are of the latter, if given.
    """

    def __init__(self, tree: Cut | int, links: Links, wanted: Mapping[int, Array] | None = None) -> None:
        of_blocks = {block.tile: nodes for block, nodes in zip(links.blocks, links.latent, strict=True)}
        self.count, self.wanted = links.count, wanted or of_blocks
        used = {tile: np.union1d(nodes, of_blocks.get(tile, NO_NODES)) for tile, nodes in self.wanted.items()}
        spans = np.tile([max(used), 0], (self.count, 1))
        for tile, nodes in used.items():
            spans[nodes, 0], spans[nodes, 1] = np.minimum(spans[nodes, 0], tile), np.maximum(spans[nodes, 1], tile)
        eliminated: list[Array] = []

        def front_of(part: Cut | int, first: int) -> _Front:
            parts: tuple[_Front, ...]
            if isinstance(part, Cut):
                below = front_of(part.below, first)
                above = front_of(part.above, below.tile + 1)
                parts, last, nodes = (below, above), above.tile, np.union1d(below.rest, above.rest)
            else:
                parts, last, nodes = (), part, used.get(part, NO_NODES)
            is_done = (spans[nodes, 0] >= first) & (spans[nodes, 1] <= last)
            eliminated.append(nodes[is_done])
            return _Front(nodes[is_done], nodes[~is_done], parts, last)

        self.root, self.order = front_of(tree, 0), np.concatenate(eliminated)
        self.turn = np.argsort(self.order)
        pairs = [np.add.outer(self.count * self.turn[nodes], self.turn[nodes]).ravel() for nodes in links.latent]
        entries, self._slots = np.unique(np.concatenate(pairs), return_inverse=True)
        self._rows = (entries % self.count).astype(np.int32)
        self._starts = np.searchsorted(entries, self.count * np.arange(self.count + 1)).astype(np.int32)
        self._diagonal = np.searchsorted(entries, self.turn * (self.count + 1))

    def precision(self, vecchia: VecchiaFactor) -> Array:
        """The entries of G'G."""
        return np.bincount(self._slots, np.concatenate([(rows.T @ rows).ravel() for rows in vecchia.rows]))

    def matrix(self, entries: Array, added: Array) -> sparse.csc_array:
        entries = entries.copy()
        entries[self._diagonal] += added
        return sparse.csc_array((entries, self._rows, self._starts), (self.count, self.count))


class Covariances(NamedTuple):
    variances: Array
    of_tiles: dict[int, Array]


class SparseFactor:
    """The factor of a sparse precision matrix that has these `entries`, with `added` added to its diagonal."""

    def __init__(self, dissection: Dissection, entries: Array, added: Array) -> None:
        self._dissection = dissection
        try:
            # With these options the order is kept and nothing is pivoted, so that U is the pivots times L'.
            lu = splu(dissection.matrix(entries, added), "NATURAL", 0.0, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error
        # SuperLU's own object holds four copies of the factor, and is let go.
        self._lower, self._pivots = lu.L, lu.U.diagonal()
        if not (np.all(self._pivots > 0) and np.array_equal(lu.perm_r, np.arange(dissection.count))):
            raise np.linalg.LinAlgError("A precision matrix is not positive definite.")
        self.log_determinant = float(np.log(self._pivots).sum())

    def solve(self, rows: Array) -> Array:
        """The matrix's inverse times a vector, or times each row of a matrix."""
        lower, columns = self._lower, np.ascontiguousarray(np.atleast_2d(rows).T[self._dissection.order], float)
        _substitute(lower.indptr, lower.indices, lower.data, self._pivots, columns)
        return columns[self._dissection.turn].T.reshape(rows.shape)

    def covariances(self) -> Covariances:
        """The inverse's diagonal and its parts within tiles.

        They come from the recursion of Takahashi, Fagan and Chen (1973), from the last front to the first.
        """
        dissection, lower = self._dissection, self._lower
        found, position = Covariances(np.empty(dissection.count), {}), np.empty(dissection.count, int)

        def with_own(front: _Front, of_rest: Array) -> Array:
            size, first = len(front.own), dissection.turn[front.own[0]]
            starts, panel = lower.indptr[first : first + size + 1], np.zeros((size, size + len(front.rest)))
            stored = slice(starts[0], starts[-1])
            panel[np.repeat(np.arange(size), np.diff(starts)), position[lower.indices[stored]]] = lower.data[stored]
            panel *= np.sqrt(self._pivots[first : first + size, None])
            corner = Cholesky.of_factor(panel[:, :size].T)
            weights = corner.whiten(panel[:, size:].T, TRANSPOSED)
            across = -of_rest @ weights
            of_own = corner.inverse() - weights.T @ across
            found.variances[front.own] = np.diag(of_own)
            return np.block([[of_own, across.T], [across, of_rest]])

        waiting = [(dissection.root, np.empty((0, 0)))]
        while waiting:
            front, of_rest = waiting.pop()
            position[dissection.turn[np.r_[front.own, front.rest]]] = np.arange(len(front.own) + len(front.rest))
            whole = with_own(front, of_rest) if len(front.own) else of_rest
            waiting += [(part, _among(whole, position[dissection.turn[part.rest]])) for part in front.parts]
            if not front.parts and front.tile in dissection.wanted:
                found.of_tiles[front.tile] = _among(whole, position[dissection.turn[dissection.wanted[front.tile]]])
        return found


def _among(matrix: Array, positions: Array) -> Array:
    return matrix.take(positions, axis=0).take(positions, axis=1)


@compiled
def _substitute(starts: Array, rows: Array, entries: Array, pivots: Array, x: Array) -> None:
    """x <- (L D L')^-1 x, for L in compressed columns with ones on its diagonal."""
    for column in range(len(x)):
        for entry in range(starts[column], starts[column + 1]):
            if rows[entry] != column:
                weight, own, other = entries[entry], x[column], x[rows[entry]]
                for j in range(len(own)):
                    other[j] -= weight * own[j]
    for column in range(len(x) - 1, -1, -1):
        own = x[column]
        for j in range(len(own)):
            own[j] /= pivots[column]
        for entry in range(starts[column], starts[column + 1]):
            if rows[entry] != column:
                weight, other = entries[entry], x[rows[entry]]
                for j in range(len(own)):
                    own[j] -= weight * other[j]
