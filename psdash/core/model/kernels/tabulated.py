"""Filling correlation matrices quickly, in compiled code, from a table of the correlation function.

Compiled code can neither call Bessel functions nor afford them. So a function of u = distance / phi is tabulated once,
as cubic pieces in u^(1/4), a scale on which even the roughest correlation is smooth.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from psdash.core.arrays import Array
from psdash.core.numerics.compiled import compiled, inlined
from psdash.core.numerics.linalg import mirror

# Added to the diagonal, so that smooth fields and sites a hair apart can be factorised.
JITTER = 1e-8
# The table ends at this u, where every Matérn correlation is below 1e-20.
FAR = 64.0
PIECES = 4096
PIECES_PER_UNIT = PIECES / FAR**0.25
LOG_STEP = 1e-4

OfDistance = Callable[[Array], Array]


def by_log_distance(function: OfDistance, u: Array) -> Array:
    """The function's derivative by log u, from central differences."""
    return (function(u * math.exp(LOG_STEP)) - function(u * math.exp(-LOG_STEP))) / (2 * LOG_STEP)


def cubic_table(function: OfDistance, slope_by_log_u: OfDistance, at_zero: float) -> Array:
    """A row of four coefficients for each piece, highest power first."""
    knots = np.arange(PIECES + 2.0)
    u = (knots[1:] / PIECES_PER_UNIT) ** 4
    values = np.append(at_zero, function(u))
    slopes = np.append(0.0, slope_by_log_u(u) * 4 / knots[1:])
    return np.ascontiguousarray(CubicHermiteSpline(knots, values, slopes).c.T)


def decaying_table(*coefficients: float) -> Array:
    """A polynomial in u, lowest power first, times exp(-u). That is quicker to compute than to look up.

    Compiled code knows it by its having one row.
    """
    return np.pad(coefficients, (0, 4 - len(coefficients)))[None, ::-1].astype(float)


@inlined
def _decay(u: float) -> float:
    """exp(-u) to 1e-13, as the 256th power of a Taylor series at u / 256. Unlike math.exp, it vectorises."""
    r = u * (-1 / 256)
    power = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040)))))))
    for _ in range(8):
        power *= power
    return power


@inlined
def _correlate(x: float, y: float, xs: Array, ys: Array, phi: float, table: Array, out: Array) -> None:
    """out <- the correlations between one place and many."""
    inverse_range = 1 / phi
    for i in range(len(out)):
        out[i] = min(math.sqrt((xs[i] - x) ** 2 + (ys[i] - y) ** 2) * inverse_range, FAR)
    if len(table) == 1:
        a, b, c, d = table[0, 0], table[0, 1], table[0, 2], table[0, 3]
        for i in range(len(out)):
            u = out[i]
            out[i] = _decay(u) * (((a * u + b) * u + c) * u + d)
        return
    for i in range(len(out)):
        out[i] = math.sqrt(math.sqrt(out[i])) * PIECES_PER_UNIT
    for i in range(len(out)):
        piece = int(out[i])
        t = out[i] - piece
        out[i] = ((table[piece, 0] * t + table[piece, 1]) * t + table[piece, 2]) * t + table[piece, 3]


@compiled
def fill_correlation(matrix: Array, xs: Array, ys: Array, phi: float, table: Array) -> None:
    """The lower triangle of the places' correlation matrix."""
    for j in range(len(xs)):
        first = max(j - (j - len(xs)) % 4, 0)  # a few entries more, so that the length suits vector instructions
        _correlate(xs[j], ys[j], xs[first:], ys[first:], phi, table, matrix.T[j, first:])
        matrix[j, j] = 1 + JITTER


@compiled
def fill_stretched_correlation(matrix: Array, xs: Array, ys: Array, metric: Array, phi: float, table: Array) -> None:
    """Fills the lower triangle of the correlation matrix of places that are first multiplied by a 2 x 2 metric."""
    stretched_xs, stretched_ys = np.empty(len(xs)), np.empty(len(xs))
    for i in range(len(xs)):
        stretched_xs[i] = metric[0, 0] * xs[i] + metric[0, 1] * ys[i]
        stretched_ys[i] = metric[1, 0] * xs[i] + metric[1, 1] * ys[i]
    fill_correlation(matrix, stretched_xs, stretched_ys, phi, table)


@compiled
def _fill_cross(matrix: Array, rows: Array, columns: Array, phi: float, table: Array) -> None:
    for j in range(len(matrix)):
        _correlate(columns[0, j], columns[1, j], rows[0], rows[1], phi, table, matrix[j])


def _axes(places: Array) -> Array:
    return np.array(places.T, float, order="C")


def lower_triangle(places: Array, phi: float, table: Array) -> Array:
    """The tabulated function among some places, column-major. The upper triangle is left unset."""
    matrix = np.empty((len(places), len(places)), order="F")
    xs, ys = _axes(places)
    fill_correlation(matrix, xs, ys, float(phi), table)
    return matrix


def whole_matrix(rows: Array, columns: Array, phi: float, table: Array) -> Array:
    """The tabulated function between two sets of places, column-major."""
    if rows is columns:
        matrix = lower_triangle(rows, phi, table)
        mirror(matrix)
        np.fill_diagonal(matrix, table[0, 3])
        return matrix
    transposed = np.empty((len(columns), len(rows)))
    _fill_cross(transposed, _axes(rows), _axes(columns), float(phi), table)
    return transposed.T
