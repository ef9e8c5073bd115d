"""The Cholesky factor of the nodes' sparse precision, and the parts of its inverse in each tile.

It is the multifrontal method (Duff and Reid, 1983), in which all the work is on small dense matrices. SuperLU takes
ten times as long, and no library with wheels gives those parts of the inverse.
"""

import math
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.lanes import entry
from psdash.core.numerics.linalg import (
    PLAIN,
    TRANSPOSED,
    Cholesky,
    factorise,
    solve_rows,
    subtract_gram,
    subtract_products,
)
from psdash.core.solvers.vecchia.blocks import VecchiaFactor, gathered, put_back, stored_matrix
from psdash.core.solvers.vecchia.dissection import Dissection


class Covariances(NamedTuple):
    variances: Array
    of_tiles: dict[int, Array]


class SparseFactor:
    """The factor of G'G for Vecchia's G, with `added` added to its diagonal."""

    def __init__(self, dissection: Dissection, vecchia: VecchiaFactor, added: Array) -> None:
        self._dissection, self._entries, self.log_determinant = dissection, np.empty(dissection.n_entries), 0.0
        remainders: dict[int, Array] = {}  # what each front leaves for the one above it
        for number, front in enumerate(dissection.fronts):
            matrix = np.zeros((len(front.nodes),) * 2, order="F")
            for block, positions in front.blocks:
                rows = vecchia.rows(block)
                _add_at(matrix, positions, (rows.T @ rows).T, True)
            for part, positions in front.parts:
                _add_at(matrix, positions, remainders.pop(part), False)
            self.log_determinant += 2 * _eliminate(matrix, added[front.nodes[: front.n_own]])
            self._panel(number)[:] = matrix[:, : front.n_own]
            remainders[number] = matrix
        if not math.isfinite(self.log_determinant):
            raise np.linalg.LinAlgError("A precision matrix is not positive definite.")

    def _panel(self, number: int) -> Array:
        """The factor's columns for one front's own nodes."""
        return stored_matrix(self._entries, self._dissection.spans[number])

    def solve(self, rows: Array) -> Array:
        """The matrix's inverse times a vector, or times each row of a matrix."""
        columns = np.array(np.atleast_2d(rows).T, float, order="C")
        _substitute(self._dissection.spans, self._dissection.nodes, self._entries, columns)
        return columns.T.reshape(rows.shape)

    def covariances(self) -> Covariances:
        """The inverse's diagonal and its parts within tiles.

        They come from the recursion of Takahashi, Fagan and Chen (1973), from the last front to the first.
        """
        fronts, found = self._dissection.fronts, Covariances(np.empty(self._dissection.count), {})
        of_later_nodes: dict[int, Array] = {}
        for number in reversed(range(len(fronts))):
            front, of_rest = fronts[number], of_later_nodes.pop(number, np.empty((0, 0)))
            panel, own = self._panel(number), front.n_own
            corner, whole = Cholesky.of_factor(panel[:own]), np.empty((len(panel),) * 2)
            weights = corner.whiten(panel[own:], TRANSPOSED)
            across = -(of_rest @ weights)
            whole[:own, :own] = corner.inverse() - weights.T @ across
            whole[own:, :own], whole[:own, own:], whole[own:, own:] = across, across.T, of_rest
            found.variances[front.nodes[:own]] = whole.diagonal()[:own]
            of_later_nodes |= {part: _among(whole, positions) for part, positions in front.parts}
            found.of_tiles.update({tile: _among(whole, positions) for tile, positions in front.tiles})
        return found


@compiled
def _among(matrix: Array, positions: Array) -> Array:
    part = np.empty((len(positions), len(positions)))
    for i in range(len(positions)):
        for j in range(len(positions)):
            part[i, j] = entry(matrix, positions[i], positions[j])
    return part


@compiled
def _add_at(matrix: Array, positions: Array, source: Array, is_whole: bool) -> None:
    """Adds the last rows and columns of `source` at these positions. Rising ones need only its lower triangle."""
    skipped = len(source) - len(positions)
    for j in range(len(positions)):
        column = matrix.T[positions[j]]
        for i in range(0 if is_whole else j, len(positions)):
            column[positions[i]] += entry(source, skipped + i, skipped + j)


@compiled
def _eliminate(matrix: Array, added: Array) -> float:
    """The first columns become the factor's, and the rest what remains to factorise. Returns their log |L|."""
    own = len(added)
    for i in range(own):
        matrix[i, i] += added[i]
    log_determinant = factorise(matrix[:own, :own])
    solve_rows(matrix[:own, :own], PLAIN, matrix[own:, :own])
    subtract_gram(matrix[own:, own:], 1.0, matrix[own:, :own])
    return log_determinant


@compiled
def _substitute(spans: Array, nodes: Array, entries: Array, x: Array) -> None:
    """x <- (L L')^-1 x: forwards through the fronts, and then backwards."""
    for step in range(2 * len(spans)):
        is_forwards = step < len(spans)
        span = spans[step if is_forwards else 2 * len(spans) - 1 - step]
        panel, points, own = stored_matrix(entries, span), nodes[span[1] : span[1] + span[2]], span[3]
        part = gathered(x, points)
        if is_forwards:
            solve_rows(panel[:own], PLAIN, part[:, :own])
            subtract_products(part[:, own:], panel[own:], PLAIN, part[:, :own])
            put_back(x, points, part[:, :])
        else:
            subtract_products(part[:, :own], panel[own:], TRANSPOSED, part[:, own:])
            solve_rows(panel[:own], TRANSPOSED, part[:, :own])
            put_back(x, points[:own], part[:, :own])
