"""Dense linear algebra that releases the GIL, which `scipy.linalg` does not.

The kernels work in place on column-major matrices, or blocks of them, and on contiguous vectors. Symmetric and
triangular matrices live in their lower triangle; the upper one is never read. Python code uses `Cholesky`.
"""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.blas import dgemv, dpotrf, dsyrk, dtrmm, dtrmv, dtrsm, dtrsv
from psdash.core.model.compiled import compiled

LOWER, LEFT, RIGHT, GENERAL_DIAGONAL = (np.uint8(ord(letter)) for letter in "LLRN")
PLAIN, TRANSPOSED = (np.uint8(ord(letter)) for letter in "NT")


@compiled
def new_matrix(rows: int, columns: int) -> Array:
    return np.empty((columns, rows)).T


@compiled
def _stride(matrix: Array) -> int:
    return max(matrix.strides[1] // 8, matrix.shape[0], 1)


@compiled
def factorise(matrix: Array) -> float:
    """Overwrite with the Cholesky factor L. Returns log |L|, or infinity if it is not positive definite."""
    failure = np.zeros(1, np.int32)
    dpotrf((LOWER, len(matrix), matrix, _stride(matrix), failure))
    if failure[0]:
        return math.inf
    total = 0.0
    for i in range(len(matrix)):
        total += math.log(matrix[i, i])
    return total


@compiled
def solve_triangular(factor: Array, how: np.uint8, vector: Array) -> None:
    """vector <- L^-1 vector, with L PLAIN or TRANSPOSED."""
    dtrsv((LOWER, how, GENERAL_DIAGONAL, len(factor), factor, _stride(factor), vector, 1))


@compiled
def multiply_triangular(factor: Array, how: np.uint8, vector: Array) -> None:
    """vector <- L vector, with L PLAIN or TRANSPOSED."""
    dtrmv((LOWER, how, GENERAL_DIAGONAL, len(factor), factor, _stride(factor), vector, 1))


@compiled
def _multiply_columns(factor: Array, columns: Array) -> None:
    """columns <- L columns."""
    height, width = columns.shape
    dtrmm(
        (LEFT, LOWER, PLAIN, GENERAL_DIAGONAL, height, width, 1.0, factor, _stride(factor), columns, _stride(columns))
    )


@compiled
def add_product(total: Array, scale: float, matrix: Array, how: np.uint8, vector: Array) -> None:
    """total += scale * matrix @ vector, with the matrix PLAIN or TRANSPOSED."""
    dgemv((how, matrix.shape[0], matrix.shape[1], scale, matrix, _stride(matrix), vector, 1, 1.0, total, 1))


@compiled
def whiten_rows(factor: Array, rows: Array) -> None:
    """rows <- rows L^-T."""
    height, width = rows.shape
    dtrsm(
        (RIGHT, LOWER, TRANSPOSED, GENERAL_DIAGONAL, height, width, 1.0, factor, _stride(factor), rows, _stride(rows))
    )


@compiled
def subtract_gram(matrix: Array, scale: float, rows: Array) -> None:
    """matrix -= scale * rows @ rows.T."""
    dsyrk((LOWER, PLAIN, len(matrix), rows.shape[1], -scale, rows, _stride(rows), 1.0, matrix, _stride(matrix)))


@compiled
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


class Cholesky:
    """A positive definite matrix K = L L'. A column-major matrix is overwritten."""

    def __init__(self, matrix: Array, less_gram_of: Array | None = None) -> None:
        """K is `matrix`, less E E' if rows E are given."""
        self._factor = np.asfortranarray(matrix, float)
        if less_gram_of is not None:
            subtract_gram(self._factor, 1.0, np.asfortranarray(less_gram_of))
        self.log_determinant = 2 * factorise(self._factor)
        if not math.isfinite(self.log_determinant):
            raise np.linalg.LinAlgError("A covariance matrix is not positive definite.")

    def whiten(self, vector: Array) -> Array:
        """L^-1 vector."""
        whitened = np.array(vector, float)
        solve_triangular(self._factor, PLAIN, whitened)
        return whitened

    def whiten_rows(self, rows: Array) -> Array:
        """rows L^-T. Column-major rows are overwritten."""
        rows = np.asfortranarray(rows, float)
        whiten_rows(self._factor, rows)
        return rows

    def colour(self, white: Array) -> Array:
        """L white: each column of independent standard normals becomes a draw with covariance K."""
        draws = np.array(white, float, order="F")
        _multiply_columns(self._factor, draws)
        return draws
