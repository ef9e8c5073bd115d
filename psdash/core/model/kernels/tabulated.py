"""Correlation functions.

The Matérn correlation in the form of Diggle and Ribeiro (2007), at u = distance / phi, is

    rho(u) = u^kappa K_kappa(u) / (2^(kappa - 1) Gamma(kappa)),

which is exp(-u) at kappa = 0.5.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.special import gamma, kv

from psdash.core.arrays import Array
from psdash.core.errors import InputError, require_known
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.linalg import mirror, subtract_gram

COVARIANCES = ("exponential", "matern")
EXPONENTIAL_KAPPA = 0.5
DEFAULT_KAPPA = 1.5
KAPPA_BOUNDS = (0.25, 5.0)

# Added to the diagonal, so that smooth fields and sites a hair apart can be factorised.
JITTER = 1e-8
# Beyond this many ranges every correlation is below 1e-20.
FAR = 64.0
PIECES = 4096
PIECES_PER_UNIT = PIECES / FAR**0.25


def smoothness(covariance: str, kappa: float | None) -> float:
    """The kappa that a user's two settings mean."""
    require_known("covariance", covariance, COVARIANCES)
    if covariance == "exponential":
        if kappa not in (None, EXPONENTIAL_KAPPA):
            raise InputError("kappa belongs to the Matérn covariance. Choose covariance 'matern', or leave kappa out.")
        return EXPONENTIAL_KAPPA
    if kappa is not None and not KAPPA_BOUNDS[0] <= kappa <= KAPPA_BOUNDS[1]:
        raise InputError(f"kappa cannot be {kappa}. Choose a value from {KAPPA_BOUNDS[0]} to {KAPPA_BOUNDS[1]:g}.")
    return DEFAULT_KAPPA if kappa is None else float(kappa)


@lru_cache(maxsize=16)
def correlation_table(kappa: float) -> Array:
    """Cubic pieces of rho in u^(1/4), where it is smooth. Kernels cannot afford Bessel functions, nor call them.

    The exponential has a faster route, and an empty table.
    """
    if kappa == EXPONENTIAL_KAPPA:
        return np.empty((0, 4))
    return _cubic_pieces(kappa, derivative=False)


@lru_cache(maxsize=16)
def _slope_table(kappa: float) -> Array:
    return _cubic_pieces(kappa, derivative=True)


def _cubic_pieces(kappa: float, derivative: bool) -> Array:
    """Of rho; or of s = -u rho'(u), its derivative by log phi, for which u s' = 2 kappa s - u^2 rho."""
    knots = np.arange(PIECES + 2.0)
    u = (knots[1:] / PIECES_PER_UNIT) ** 4
    factor = u**kappa / (2 ** (kappa - 1) * gamma(kappa))
    rho, s = factor * kv(kappa, u), factor * u * kv(kappa - 1, u)
    at_zero, values, by_log_u = (0.0, s, 2 * kappa * s - u**2 * rho) if derivative else (1.0, rho, -s)
    spline = CubicHermiteSpline(knots, np.append(at_zero, values), np.append(0.0, by_log_u * 4 / knots[1:]))
    return np.ascontiguousarray(spline.c.T)


@compiled
def _decay(u: float) -> float:
    """exp(-u) to 1e-13, as (a Taylor series at u / 256) ^ 256: unlike the library's, it vectorises."""
    r = u * (-1 / 256)
    power = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040)))))))
    for _ in range(8):
        power *= power
    return power


@compiled
def correlate(x: float, y: float, xs: Array, ys: Array, phi: float, table: Array, out: Array) -> None:
    """out <- the correlations between one place and many."""
    inverse_range = 1 / phi
    for i in range(len(out)):
        out[i] = min(math.sqrt((xs[i] - x) ** 2 + (ys[i] - y) ** 2) * inverse_range, FAR)
    if len(table) == 0:
        for i in range(len(out)):
            out[i] = _decay(out[i])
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
        correlate(xs[j], ys[j], xs[j:], ys[j:], phi, table, matrix.T[j, j:])
        matrix[j, j] = 1 + JITTER


@compiled
def _fill_cross(matrix: Array, rows: Array, columns: Array, phi: float, table: Array) -> None:
    for j in range(len(matrix)):
        correlate(columns[0, j], columns[1, j], rows[0], rows[1], phi, table, matrix[j])


def _axes(places: Array) -> Array:
    return np.array(places.T, float, order="C")


def _lower(places: Array, phi: float, table: Array) -> Array:
    matrix, (xs, ys) = np.empty((len(places), len(places)), order="F"), _axes(places)
    fill_correlation(matrix, xs, ys, float(phi), table)
    return matrix


def _tabulated(rows: Array, columns: Array, phi: float, table: Array) -> Array:
    if rows is columns:
        matrix = _lower(rows, phi, table)
        mirror(matrix)
        np.fill_diagonal(matrix, table[0, 3] if len(table) else 1)
        return matrix
    transposed = np.empty((len(columns), len(rows)))
    _fill_cross(transposed, _axes(rows), _axes(columns), float(phi), table)
    return transposed.T


def cross_correlation(rows: Array, columns: Array, phi: float, kappa: float) -> Array:
    """Between two (n, 2) sets of places; column-major."""
    return _tabulated(rows, columns, phi, correlation_table(kappa))


def range_slopes(rows: Array, columns: Array, phi: float, kappa: float) -> Array:
    """The derivative of `cross_correlation` by log phi."""
    return _tabulated(rows, columns, phi, _slope_table(kappa))


def lower_correlation(places: Array, phi: float, kappa: float, extra_diagonal: Array | float = 0.0) -> Array:
    """Only the lower triangle is set, which is all that `Cholesky` reads."""
    matrix = _lower(places, phi, correlation_table(kappa))
    np.fill_diagonal(matrix, 1 + JITTER + extra_diagonal)
    return matrix


def unexplained_correlation(places: Array, phi: float, kappa: float, explained: Array) -> Array:
    """R - E E', whole and column-major, for column-major E."""
    matrix = lower_correlation(places, phi, kappa)
    subtract_gram(matrix, 1.0, explained)
    mirror(matrix)
    return matrix
