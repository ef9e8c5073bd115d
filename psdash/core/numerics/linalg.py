"""Dense linear algebra that releases the GIL, which `scipy.linalg` does not.

The kernels work in place on column-major matrices, or blocks of them, and on contiguous vectors. Symmetric and
triangular matrices live in their lower triangle; the upper one may hold anything. Python code uses `Cholesky`.
"""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.numerics.blas import (
    dgemm,
    dgemv,
    dlauum,
    dpotrf,
    dsyrk,
    dtrmm,
    dtrmv,
    dtrsm,
    dtrsv,
    dtrtri,
    strmm,
    strmv,
)
from psdash.core.numerics.compiled import compiled, inlined
from psdash.core.numerics.strips import factorise_in_strips, solve_in_strips

LOWER, LEFT, RIGHT, GENERAL_DIAGONAL = (np.uint8(ord(letter)) for letter in "LLRN")
PLAIN, TRANSPOSED = (np.uint8(ord(letter)) for letter in "NT")
BLOCK = 48
# Up to this size, `strips` is quicker than BLAS.
MOST_FOR_STRIPS = 480


@compiled
def new_matrix(rows: int, columns: int) -> Array:
    return np.empty((columns, rows)).T


@compiled
def _stride(matrix: Array) -> int:
    return max(matrix.strides[1] // 8, matrix.shape[0], 1)


@inlined
def _any_layout(matrix: Array) -> Array:
    """The same matrix, under the one type for which `strips` is then compiled."""
    return matrix[::1, ::1]


@compiled
def factorise(matrix: Array) -> float:
    """Overwrite with the Cholesky factor L. Returns log |L|, or infinity if it is not positive definite."""
    failure = np.zeros(1, np.int32)
    if len(matrix) <= MOST_FOR_STRIPS:
        failure[0] = not factorise_in_strips(_any_layout(matrix))
    else:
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
def _multiply_single_rows(factor: Array, rows: Array) -> None:
    size = len(factor)
    strmm((LEFT, LOWER, PLAIN, GENERAL_DIAGONAL, size, len(rows), np.float32(1), factor, size, rows, size))


@compiled
def _as_blas_sees(rows: Array, how: np.uint8) -> tuple[np.uint8, np.uint8, int, int, int]:
    """The side, the transposition and the sizes with which BLAS applies a factor to each row, in either layout."""
    count, width = rows.shape
    if rows.strides[0] == rows.itemsize and count > 1:
        return RIGHT, TRANSPOSED if how == PLAIN else PLAIN, count, width, _stride(rows)
    return LEFT, how, width, count, _stride(rows.T)


@compiled
def _multiply_rows(factor: Array, how: np.uint8, rows: Array) -> None:
    """Each row x <- L x, with L PLAIN or TRANSPOSED."""
    side, how, height, width, stride = _as_blas_sees(rows, how)
    dtrmm((side, LOWER, how, GENERAL_DIAGONAL, height, width, 1.0, factor, _stride(factor), rows, stride))


@compiled
def solve_rows(factor: Array, how: np.uint8, rows: Array) -> None:
    """Each row x <- L^-1 x, with L PLAIN or TRANSPOSED. `rows` may be row-major too."""
    if len(rows) == 1:
        step = max(rows.strides[1] // rows.itemsize, 1)
        dtrsv((LOWER, how, GENERAL_DIAGONAL, len(factor), factor, _stride(factor), rows, step))
    elif len(factor) > MOST_FOR_STRIPS:
        side, how, height, width, stride = _as_blas_sees(rows, how)
        dtrsm((side, LOWER, how, GENERAL_DIAGONAL, height, width, 1.0, factor, _stride(factor), rows, stride))
    elif how == PLAIN:
        solve_in_strips(_any_layout(factor), _any_layout(rows))
    else:  # read from its last entry to its first, an upper triangle is a lower one
        solve_in_strips(factor.T[::-1, ::-1], rows[:, ::-1])


@compiled
def subtract_products(totals: Array, matrix: Array, how: np.uint8, rows: Array) -> None:
    """From each row of `totals`, subtracts matrix @ that row of `rows`. The matrix is PLAIN or TRANSPOSED."""
    (count, width), inner, stride = totals.shape, rows.shape[1], _stride(matrix)
    if count == 1:
        dgemv((how, *matrix.shape, -1.0, matrix, stride, rows, _stride(rows), 1.0, totals, _stride(totals)))
    else:
        how = TRANSPOSED if how == PLAIN else PLAIN
        dgemm(
            (PLAIN, how, count, width, inner, -1.0, rows, _stride(rows), matrix, stride, 1.0, totals, _stride(totals))
        )


@compiled
def mirror(matrix: Array) -> None:
    """Copy the lower triangle over the upper, in bands that stay in the cache."""
    for band in range(0, len(matrix), 8):
        for i in range(band, len(matrix)):
            for j in range(band, min(band + 8, i)):
                matrix[j, i] = matrix[i, j]


@compiled
def _clear_upper(matrix: Array) -> None:
    for j in range(len(matrix)):
        matrix[:j, j] = 0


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

    @property
    def lower(self) -> Array:
        """The factor L, with zeros above its diagonal."""
        _clear_upper(self._factor)
        return self._factor

    def corner(self, size: int) -> "Cholesky":
        """The factor of the covariance of the last `size` variables, given the others."""
        return Cholesky.of_factor(self._factor[-size:, -size:])

    def whiten(self, x: Array, how: np.uint8 = PLAIN) -> Array:
        """L^-1 x, with L PLAIN or TRANSPOSED."""
        return self.whiten_in_place(np.array(x, float), how)

    def whiten_in_place(self, x: Array, how: np.uint8 = PLAIN) -> Array:
        """`whiten` without the copy. x must be contiguous."""
        solve_rows(self._factor, how, x if x.ndim == 2 else x[None])
        return x

    def colour(self, x: Array, how: np.uint8 = PLAIN) -> Array:
        """L x, with L PLAIN or TRANSPOSED. Plainly, it turns independent standard normals into a draw."""
        result = np.array(x, float)
        if result.size == len(self._factor):
            multiply_triangular(self._factor, how, result.reshape(-1))
        else:
            _multiply_rows(self._factor, how, result)
        return result

    def solve(self, x: Array) -> Array:
        """K^-1 x."""
        return self.whiten_in_place(self.whiten(x), TRANSPOSED)

    def inverse(self) -> Array:
        inverse = self._factor.copy(order="F")
        _invert(inverse)
        return inverse.T

    def inverse_factor(self) -> Array:
        """L^-1, with zeros above its diagonal."""
        inverse = self.lower.copy(order="F")
        _invert_triangle(inverse)
        return inverse

    def inverse_diagonal(self) -> Array:
        inverse = self.inverse_factor()
        return np.einsum("ij,ij->j", inverse, inverse)

    def back_to_matrix(self, by_factor: Array) -> Array:
        """A function's derivative by K, from its derivative by L (Murray, 2016)."""
        half = np.triu(self.colour(by_factor.T, TRANSPOSED))
        half[np.diag_indices_from(half)] /= 2
        whole = self.whiten(self.whiten(half, TRANSPOSED).T, TRANSPOSED)
        return (whole + whole.T) / 2


class SingleFactor:
    """A Cholesky factor in single precision."""

    def __init__(self, factor: Cholesky) -> None:
        self._factor = factor.lower.astype(np.float32, order="F")
        # Far smaller entries would turn subnormal, which is very slow.
        self._factor[np.abs(self._factor) < 1e-12] = 0

    def colour(self, rows: Array) -> Array:
        """L x, for each row x."""
        result = rows.astype(np.float32, order="C")
        _multiply_single_rows(self._factor, result)
        return result
