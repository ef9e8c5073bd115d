"""Simulated ground: an outline, and a field of any roughness, range, direction and shape of histogram."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from psdash.core.arrays import Array
from psdash.core.inference.site_choice.ground import OpenGround
from psdash.core.inference.site_choice.ways import GROUND_PLACES
from training.outlines import simulated_outline
from training.random_fields import log_uniform, matern_field, standard


@dataclass(frozen=True, eq=False)
class Ground:
    """Lengths are in pixels. Flat arrays have an entry for each pixel that is inside the outline."""

    inside: Array  # the whole rectangle, as booleans
    pixels: Array  # (row, column)
    open: OpenGround
    field: Array  # with mean 0 and sd 1

    @property
    def side(self) -> float:
        return self.open.side

    @cached_property
    def _nearest(self) -> Array:
        numbers = np.cumsum(self.inside).reshape(self.inside.shape) - 1
        return numbers[tuple(ndimage.distance_transform_edt(~self.inside, return_distances=False, return_indices=True))]

    def nearest(self, places: Array) -> Array:
        """The pixel inside the outline that is nearest to each place."""
        return self._nearest[tuple(np.clip(places.round().astype(int), 0, np.array(self.inside.shape) - 1).T)]

    def image(self, values: Array) -> Array:
        image = np.zeros(self.inside.shape)
        image[self.inside] = values
        return image

    def unrelated(self, phi: float, rng: np.random.Generator, kappa: float = 2.5) -> Array:
        """A field that has nothing to do with the ground's own. `phi` is a share of its side."""
        return standard(matern_field(self.inside.shape, phi * self.side, kappa, rng)[self.inside])


def simulated_ground(rng: np.random.Generator) -> Ground:
    inside = simulated_outline(rng)
    pixels = np.argwhere(inside)
    step = max(1, round((len(pixels) / GROUND_PLACES) ** 0.5))
    open_ground = OpenGround(pixels[np.all(pixels % step == 0, axis=1)] + 0.5)
    side, kappa = open_ground.side, log_uniform(0.25, 2.5, rng)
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
    return Ground(inside, pixels, open_ground, standard(field))
