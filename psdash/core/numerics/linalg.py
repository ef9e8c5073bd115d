"""Dense linear algebra that releases the GIL, which `scipy.linalg` does not.

The kernels work in place on column-major matrices, or blocks of them, and on contiguous vectors. Symmetric and
triangular matrices live in their lower triangle; the kernels never read the upper one. Python code uses `Cholesky`.
"""

import math
from collections.abc import Callable

import numpy as np

from psdash.core.arrays import Array
from psdash.core.numerics.blas import dgemv, dlauum, dpotrf, dsyrk, dtrmm, dtrmv, dtrsm, dtrsv, dtrtri, strmv
from psdash.core.numerics.compiled import compiled

LOWER, LEFT, RIGHT, GENERAL_DIAGONAL = (np.uint8(ord(letter)) for letter in "LLRN")
PLAIN, TRANSPOSED = (np.uint8(ord(letter)) for letter in "NT")
BLOCK = 48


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
def multiply_single_triangular(factor: Array, how: np.uint8, vector: Array) -> None:
    """`multiply_triangular` in single precision, for a whole matrix and not a block of one."""
    strmv((LOWER, how, GENERAL_DIAGONAL, len(factor), factor, len(factor), vector, 1))


@compiled
def _multiply_columns(factor: Array, how: np.uint8, columns: Array) -> None:
    """columns <- L columns, with L PLAIN or TRANSPOSED."""
    height, width = columns.shape
    dtrmm((LEFT, LOWER, how, GENERAL_DIAGONAL, height, width, 1.0, factor, _stride(factor), columns, _stride(columns)))


@compiled
def _solve_columns(factor: Array, how: np.uint8, columns: Array) -> None:
    """columns <- L^-1 columns, with L PLAIN or TRANSPOSED."""
    height, width = columns.shape
    dtrsm((LEFT, LOWER, how, GENERAL_DIAGONAL, height, width, 1.0, factor, _stride(factor), columns, _stride(columns)))


@compiled
def mirror(matrix: Array) -> None:
    """Copy the lower triangle over the upper, in bands that stay in the cache."""
    for band in range(0, len(matrix), 8):
        for i in range(band, len(matrix)):
            for j in range(band, min(band + 8, i)):
                matrix[j, i] = matrix[i, j]


@compiled
def _invert_triangle(factor: Array) -> None:
    """L <- L^-1. In blocks it takes a third of the time of OpenBLAS's own routine."""
    size, stride, unused = len(factor), _stride(factor), np.zeros(1, np.int32)
    for first in range((size - 1) // BLOCK * BLOCK, -1, -BLOCK):
        last = min(first + BLOCK, size)
        corner, below = factor[first:last, first:last], factor[last:, first:last]
        height, width = below.shape
        dtrtri((LOWER, GENERAL_DIAGONAL, width, corner, stride, unused))
        dtrmm((LEFT, LOWER, PLAIN, GENERAL_DIAGONAL, height, width, 1.0, factor[last:, last:], stride, below, stride))
        dtrmm((RIGHT, LOWER, PLAIN, GENERAL_DIAGONAL, height, width, -1.0, corner, stride, below, stride))


@compiled
def _invert(factor: Array) -> None:
    """L <- (L L')^-1, whole."""
    _invert_triangle(factor)
    dlauum((LOWER, len(factor), factor, _stride(factor), np.zeros(1, np.int32)))
    mirror(factor)


@compiled
def _inverse_diagonal(factor: Array) -> Array:
    """The diagonal of (L L')^-1. It overwrites L."""
    _invert_triangle(factor)
    diagonal = np.empty(len(factor))
    for j in range(len(factor)):
        column = factor.T[j, j:]
        diagonal[j] = dot(column, column)
    return diagonal


@compiled
def identity_plus_scaled(matrix: Array, scales: Array) -> Array:
    """I + diag(scales) matrix diag(scales)."""
    total = new_matrix(len(matrix), len(matrix))
    for j in range(len(matrix)):
        source, column, below = matrix.T[j, j:], total.T[j, j:], scales[j:]
        for i in range(len(column)):
            column[i] = source[i] * below[i] * scales[j]
        column[0] += 1
    return total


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
    """A positive definite matrix K = L L'. A column-major matrix is overwritten.

    `whiten`, `colour` and `solve` act on a vector, or on each row of a matrix.
    """

    def __init__(self, matrix: Array) -> None:
        self._factor = np.asfortranarray(matrix, float)
        self.log_determinant = 2 * factorise(self._factor)
        if not math.isfinite(self.log_determinant):
            raise np.linalg.LinAlgError("A covariance matrix is not positive definite.")

    @classmethod
    def of_factor(cls, factor: Array) -> "Cholesky":
        made = cls.__new__(cls)
        made._factor = np.asfortranarray(factor)
        made.log_determinant = 2 * np.log(made.diagonal).sum()
        return made

    @property
    def diagonal(self) -> Array:
        """The diagonal of the factor L."""
        return self._factor.diagonal()

    def corner(self, size: int) -> "Cholesky":
        """The factor of the covariance of the last `size` variables, given the others."""
        return Cholesky.of_factor(self._factor[-size:, -size:])

    def _apply(self, on_vector: Callable[..., None], on_columns: Callable[..., None], how: np.uint8, x: Array) -> Array:
        result = np.array(x, float, order="C")
        if result.size == len(self._factor):
            on_vector(self._factor, how, result.reshape(-1))
        else:
            on_columns(self._factor, how, result.T)
        return result

    def whiten(self, x: Array, how: np.uint8 = PLAIN) -> Array:
        """L^-1 x, with L PLAIN or TRANSPOSED."""
        return self._apply(solve_triangular, _solve_columns, how, x)

    def colour(self, x: Array, how: np.uint8 = PLAIN) -> Array:
        """L x, with L PLAIN or TRANSPOSED. Plainly, it turns independent standard normals into a draw."""
        return self._apply(multiply_triangular, _multiply_columns, how, x)

    def solve(self, x: Array) -> Array:
        """K^-1 x."""
        return self.whiten(self.whiten(x), TRANSPOSED)

    def whiten_rows(self, rows: Array) -> Array:
        """L^-1 x for each row x, where there are many more rows than columns. Column-major rows are overwritten."""
        rows = np.asfortranarray(rows, float)
        whiten_rows(self._factor, rows)
        return rows

    def inverse(self) -> Array:
        inverse = self._factor.copy(order="F")
        _invert(inverse)
        return inverse.T

    def inverse_diagonal(self) -> Array:
        return _inverse_diagonal(self._factor.copy(order="F"))

    def back_to_matrix(self, by_factor: Array) -> Array:
        """A function's derivative by K, from its derivative by L (Murray, 2016)."""
        half = np.triu(self.colour(by_factor.T, TRANSPOSED))
        half[np.diag_indices_from(half)] /= 2
        whole = self.whiten(self.whiten(half, TRANSPOSED).T, TRANSPOSED)
        return (whole + whole.T) / 2
