"""Cholesky factors and triangular solves for matrices of up to a few hundred rows, a strip of rows at a time.

BLAS spends most of its time on such matrices in rearranging them, and the samplers and the tiles of a large survey
make little else. Here a strip of `LANES` rows stays in the fastest cache while the factor streams past it, as in
BLASFEO (Frison et al., 2018). `linalg` chooses between the two.
"""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.numerics.compiled import compiled, inlined
from psdash.core.numerics.lanes import LANES, Lanes, entry, load, store


@inlined
def _new_strip(width: int) -> Array:
    return np.empty((width, LANES)).T


@inlined
def _copy_in(strip: Array, rows: Array, first: int, width: int) -> None:
    if first + LANES <= len(rows) and rows.strides[0] == rows.itemsize:
        for j in range(width):
            store(strip, 0, j, load(rows, first, j))
        return
    for i in range(LANES):
        source = min(first + i, len(rows) - 1)  # a short strip is filled up with its last row
        for j in range(width):
            strip[i, j] = entry(rows, source, j)


@inlined
def _copy_out(strip: Array, rows: Array, first: int, width: int) -> None:
    if first + LANES <= len(rows) and rows.strides[0] == rows.itemsize:
        for j in range(width):
            store(rows, first, j, load(strip, 0, j))
        return
    for i in range(min(LANES, len(rows) - first)):
        for j in range(width):
            rows[first + i, j] = entry(strip, i, j)


@inlined
def _four_less_products(strip: Array, j: int, weights: Array, row: int, start: int, stop: int) -> tuple[Lanes, ...]:
    """Four columns of the strip from j, less strip[:, start:stop] @ weights[row : row + 4, start:stop].T."""
    a, b, c, d = load(strip, 0, j), load(strip, 0, j + 1), load(strip, 0, j + 2), load(strip, 0, j + 3)
    for k in range(start, stop):
        known = load(strip, 0, k)
        a = a - known * entry(weights, row, k)
        b = b - known * entry(weights, row + 1, k)
        c = c - known * entry(weights, row + 2, k)
        d = d - known * entry(weights, row + 3, k)
    return a, b, c, d


@inlined
def _one_less_products(strip: Array, j: int, weights: Array, row: int, start: int, stop: int) -> Lanes:
    total = load(strip, 0, j)
    for k in range(start, stop):
        total = total - load(strip, 0, k) * entry(weights, row, k)
    return total


@inlined
def _store_four(strip: Array, j: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> None:
    store(strip, 0, j, a)
    store(strip, 0, j + 1, b)
    store(strip, 0, j + 2, c)
    store(strip, 0, j + 3, d)


@inlined
def _forwards(strip: Array, lower: Array, width: int) -> None:
    """Forward substitution in the strip's first `width` columns, four at a time."""
    for j in range(0, width - 3, 4):
        a, b, c, d = _four_less_products(strip, j, lower, j, 0, j)
        a = a * (1 / entry(lower, j, j))
        b = b - a * entry(lower, j + 1, j)
        c = c - a * entry(lower, j + 2, j)
        d = d - a * entry(lower, j + 3, j)
        b = b * (1 / entry(lower, j + 1, j + 1))
        c = c - b * entry(lower, j + 2, j + 1)
        d = d - b * entry(lower, j + 3, j + 1)
        c = c * (1 / entry(lower, j + 2, j + 2))
        d = d - c * entry(lower, j + 3, j + 2)
        _store_four(strip, j, a, b, c, d * (1 / entry(lower, j + 3, j + 3)))
    for j in range(width - width % 4, width):
        store(strip, 0, j, _one_less_products(strip, j, lower, j, 0, j) * (1 / entry(lower, j, j)))


@compiled
def factorise_in_strips(matrix: Array) -> bool:
    """Overwrites the lower triangle with its Cholesky factor. False if the matrix is not positive definite."""
    strip = _new_strip(len(matrix) + LANES)
    for first in range(0, len(matrix), LANES):
        last = min(first + LANES, len(matrix))
        _copy_in(strip, matrix, first, last)
        _forwards(strip, matrix, first)
        # What is left is the square on the diagonal, whose rows are the strip's own.
        for j in range(first, last, 4):
            a, b, c, d = _four_less_products(strip, j, strip, j - first, 0, j)
            _store_four(strip, j, a, b, c, d)
            for column in range(j, min(j + 4, last)):
                store(strip, 0, column, _one_less_products(strip, column, strip, column - first, j, column))
                pivot = entry(strip, column - first, column)
                if not pivot > 0:
                    return False
                store(strip, 0, column, load(strip, 0, column) * (1 / math.sqrt(pivot)))
        _copy_out(strip, matrix, first, last)
    return True


@compiled
def solve_in_strips(lower: Array, rows: Array) -> None:
    """Each row x <- lower^-1 x. Either may be any view of a matrix, even one that runs backwards."""
    width = rows.shape[1]
    strip = _new_strip(width)
    for first in range(0, len(rows), LANES):
        _copy_in(strip, rows, first, width)
        _forwards(strip, lower, width)
        _copy_out(strip, rows, first, width)
