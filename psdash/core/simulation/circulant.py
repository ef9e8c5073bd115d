"""Gaussian fields on a grid, by circulant embedding (Wood and Chan, 1994)."""

from functools import lru_cache

import numpy as np
from scipy import fft

from psdash.core.arrays import Array
from psdash.core.data.geometry.grid import Grid
from psdash.core.errors import InputError
from psdash.core.model.kernels.kernel import FieldKernel

MOST_TORUS_CELLS = 20_000_000
# The share of the variance that may be lost with the embedding's negative eigenvalues.
EMBEDDING_TOLERANCE = 1e-4


def field_pair(cells: Grid, kernel: FieldKernel, rng: np.random.Generator) -> tuple[Array, Array]:
    """Two independent fields of variance 1."""
    steps = float(cells.x[1] - cells.x[0]), float(cells.y[1] - cells.y[0])
    roots = _root_spectrum((cells.nx, cells.ny), steps, kernel)
    white = rng.standard_normal(roots.shape) + 1j * rng.standard_normal(roots.shape)
    pair = fft.fft2(roots * white, norm="ortho")[: cells.ny, : cells.nx]
    return pair.real, pair.imag


@lru_cache(maxsize=2)  # a study draws the same two kinds of field again and again
def _root_spectrum(shape: tuple[int, int], steps: tuple[float, float], kernel: FieldKernel) -> Array:
    sizes = 2 * np.array(shape)
    while sizes.prod() <= MOST_TORUS_CELLS:
        x, y = (step * fft.fftfreq(size, 1 / size) for step, size in zip(steps, sizes, strict=True))
        lags = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        spectrum = fft.fft2(kernel.at_lags(lags).reshape(len(y), len(x))).real
        if -np.minimum(spectrum, 0).mean() < EMBEDDING_TOLERANCE:
            return np.sqrt(np.maximum(spectrum, 0))
        sizes[np.argmin(sizes * steps)] *= 2
    raise InputError("The range is too long to simulate on so fine a grid. Lower phi, or use fewer cells.")
