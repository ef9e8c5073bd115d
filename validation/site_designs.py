"""Ways in which people choose sites, applied to a field that is known everywhere. Lengths are in pixels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from psdash.core.arrays import Array

NOISE = 0.25  # of a measurement, in sds of the field


def standard(values: Array) -> Array:
    return (values - values.mean()) / values.std()


@dataclass(frozen=True, eq=False)
class Surveyor:
    """One survey of the part of an image that is `inside`. Flat arrays have an entry for each pixel there."""

    image: Array
    inside: Array
    rng: np.random.Generator

    @cached_property
    def pixels(self) -> Array:
        return np.argwhere(self.inside)

    @cached_property
    def field(self) -> Array:
        """The truth, scaled so that its regional mean is 0 and its sd is 1."""
        return standard(self.image[self.inside])

    @cached_property
    def side(self) -> float:
        return len(self.pixels) ** 0.5

    @cached_property
    def _score_image(self) -> Array:
        return ndtri(rankdata(self.image).reshape(self.image.shape) / (self.image.size + 1))

    @cached_property
    def scores(self) -> Array:
        """The values' normal scores, so that a design is as strong on a skewed field as on any other."""
        return standard(self._score_image[self.inside])

    def blurred(self, width: float) -> Array:
        """A rough picture of the scores. `width` is a share of the region's side."""
        return standard(gaussian_filter(self._score_image, width * self.side)[self.inside])

    def unrelated(self, width: float) -> Array:
        """A new smooth field that has nothing to do with the values."""
        noise = self.rng.standard_normal(self.image.shape)
        return standard(gaussian_filter(noise, width * self.side, mode="wrap")[self.inside])

    def measure(self, chosen: Array) -> tuple[Array, Array]:
        """The chosen pixels, with a noisy measurement of each."""
        return chosen, self.field[chosen] + NOISE * self.rng.standard_normal(len(chosen))

    def drawn(self, weights: Array, count: int) -> tuple[Array, Array]:
        return self.measure(self.rng.choice(len(weights), count, p=weights / weights.sum()))

    def nearest(self, places: Array) -> Array:
        return KDTree(self.pixels).query(places)[1]

    def spaced(self, spacings: Array, count: int) -> Array:
        """Each site goes about as far from the others as it can, in units of the spacing wanted there."""
        chosen, gaps = [self.rng.integers(len(spacings))], np.full(len(spacings), np.inf)
        while len(chosen) < count:
            gaps = np.minimum(gaps, np.hypot(*(self.pixels - self.pixels[chosen[-1]]).T))
            chosen.append(np.argmax(gaps / spacings * self.rng.uniform(0.6, 1, len(gaps))))
        return np.array(chosen)


# From a surveyor and a number of sites: the pixels chosen, and their measurements.
Design = Callable[[Surveyor, int], tuple[Array, Array]]


def joined(*rounds: tuple[Array, Array]) -> tuple[Array, Array]:
    pixels, values = zip(*rounds, strict=True)
    return np.concatenate(pixels), np.concatenate(values)


def by_weights(weights: Callable[[Surveyor], Array]) -> Design:
    return lambda on, count: on.drawn(weights(on), count)


def _access(on: Surveyor) -> Array:
    reach = on.unrelated(0.12)
    return np.exp(on.scores) * (reach > np.quantile(reach, 0.3))


def _infill(on: Surveyor, count: int) -> tuple[Array, Array]:
    first, values = on.measure(on.rng.choice(len(on.field), int(0.4 * count), replace=False))
    best = on.pixels[first[np.argsort(-values)[: len(first) // 4]]]
    beside = on.rng.choice(best, count - len(first)) + 0.04 * on.side * on.rng.standard_normal((count - len(first), 2))
    return joined((first, values), on.measure(on.nearest(beside)))


def _zones(on: Surveyor, count: int) -> tuple[Array, Array]:
    belief = on.blurred(0.05) + 0.5 * on.unrelated(0.06)
    return on.measure(on.spaced(np.where(belief > np.quantile(belief, 0.7), 0.4, 1.0), count))


# Each with what the sites do, and the true answer to how they were chosen.
USUAL: dict[str, tuple[Design, str, str]] = {
    "random": (by_weights(lambda on: np.ones(len(on.field))), "Are uniform", "independently"),
    "towns": (
        by_weights(lambda on: np.exp(1.3 * on.unrelated(0.06))),
        "Cluster for an unrelated reason",
        "independently",
    ),
    "mild": (by_weights(lambda on: np.exp(0.7 * on.scores)), "Follow the values a little", "by-judgement"),
    "strong": (by_weights(lambda on: np.exp(1.4 * on.scores)), "Follow them strongly", "by-judgement"),
    "saturating": (by_weights(lambda on: ndtr(2 * on.scores)), "Avoid low values", "by-judgement"),
    "hunch": (
        by_weights(lambda on: np.exp(on.blurred(0.03) + 0.8 * on.unrelated(0.06))),
        "Follow a blurred picture of the values, and something unrelated",
        "by-judgement",
    ),
    "access": (by_weights(_access), "Follow the values; 30% of the ground is out of reach, unmarked", "by-judgement"),
    "infill": (_infill, "40% are random, and the rest lie beside the highest readings", "in-rounds"),
    "zones": (_zones, "Are evenly spaced, more closely where values were believed high", "by-judgement"),
}
