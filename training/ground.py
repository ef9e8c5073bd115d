"""Simulated ground: an outline, and a field of any roughness, range, direction and shape of histogram."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from psdash.core.arrays import Array

PIXELS = 110**2


class Ground(NamedTuple):
    """Lengths are in pixels. The arrays have an entry for each pixel that is inside the outline."""

    inside: Array  # the whole rectangle, as booleans
    pixels: Array  # (row, column)
    field: Array  # with mean 0 and sd 1

    @property
    def side(self) -> float:
        """The side of a square of the same area."""
        return len(self.field) ** 0.5

    def image(self, values: Array) -> Array:
        image = np.zeros(self.inside.shape)
        image[self.inside] = values
        return image

    def unrelated(self, phi: float, rng: np.random.Generator, kappa: float = 2.5) -> Array:
        """A field that has nothing to do with the ground's own. `phi` is a share of its side."""
        return standard(matern_field(self.inside.shape, phi * self.side, kappa, rng)[self.inside])


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def standard(values: Array) -> Array:
    return (values - values.mean()) / values.std()


def matern_field(shape: tuple[int, ...], phi: float, kappa: float, rng: np.random.Generator, ratio: float = 1) -> Array:
    """White noise, filtered to a Matérn spectrum on a torus half as large again. Its scale is arbitrary."""
    rows, columns = (fft.next_fast_len(3 * side // 2, real=True) for side in shape)
    north, east = 2 * np.pi * fft.fftfreq(rows)[:, None], 2 * np.pi * fft.rfftfreq(columns)
    angle = rng.uniform(0, np.pi)
    along, across = east * np.cos(angle) + north * np.sin(angle), north * np.cos(angle) - east * np.sin(angle)
    amplitudes = (1 + phi**2 * (ratio * along**2 + across**2 / ratio)) ** (-(kappa + 1) / 2)
    noise = rng.standard_normal((2, *amplitudes.shape))
    return fft.irfft2(amplitudes * (noise[0] + 1j * noise[1]), (rows, columns))[: shape[0], : shape[1]]


def simulated_ground(rng: np.random.Generator) -> Ground:
    inside = _outline(rng)
    side, kappa = inside.sum() ** 0.5, log_uniform(0.25, 2.5, rng)
    phi = log_uniform(0.04, 0.6, rng) / np.sqrt(2 * kappa)
    ratio = log_uniform(1, 4, rng) if rng.random() < 0.4 else 1
    field = standard(matern_field(inside.shape, phi * side, kappa, rng, ratio)[inside])
    if rng.random() < 0.3:  # a second, finer structure
        field += rng.uniform(0.2, 0.8) * standard(matern_field(inside.shape, phi * side / 6, 1, rng)[inside])
    if rng.random() < 0.4:  # variation from pixel to pixel, which is real and not error
        field += log_uniform(0.1, 1.2, rng) * rng.standard_normal(len(field))
    field, shape = standard(field), rng.random()
    if shape < 0.3:  # skewed
        field = np.expm1(rng.choice([-1, 1]) * rng.uniform(0.1, 0.6) * field)
    elif shape < 0.45:  # two kinds of ground
        field = np.tanh(rng.uniform(1, 3) * (field - rng.normal(0, 0.5))) + 0.3 * field
    return Ground(inside, np.argwhere(inside), standard(field))


def _outline(rng: np.random.Generator) -> Array:
    """A rectangle, or half the time a ragged part of one, which may have holes and islands."""
    aspect = log_uniform(1, 4, rng) if rng.random() < 0.6 else 1
    shape = round((PIXELS / aspect) ** 0.5), round((PIXELS * aspect) ** 0.5)
    if rng.random() < 0.5:
        return np.ones(shape, bool)
    from_centre = np.hypot(*np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij"))
    height = standard(matern_field(shape, 0.1 * PIXELS**0.5, 1.5, rng)) - rng.uniform(0, 5) * from_centre
    return height > np.quantile(height, rng.uniform(0.15, 0.6))
