"""The signal's distribution at many places: at each, an equal mixture of Gaussians on the model's scale."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from psdash.core.arrays import Array
from psdash.core.data.transforms import Transform
from psdash.core.parallel import parallel_map
from psdash.core.posterior.component import Component

# Memory is a few arrays of this many places by the number of sites, or of components.
CHUNK = 4096
# Sparse algebra factorises each tile again for each chunk that it is in, and needs no array by sites.
SPARSE_CHUNK = 40_000
LEVEL = 0.95


@dataclass(frozen=True)
class Marginals:
    means: Array  # (components, places)
    variances: Array
    surfaces: Mapping[str, Array] = field(default_factory=dict)  # such as the intensity, at each place

    def summarise(self, transform: Transform, level: float = LEVEL) -> dict[str, Array]:
        """The mean, sd and central interval, after undoing `transform`; and any other surfaces."""
        means, variances = transform.moments(self.means, self.variances)
        return {
            "mean": means.mean(axis=0),
            "sd": np.sqrt(variances.mean(axis=0) + means.var(axis=0)),
            "lower": transform.inverse(self.quantile((1 - level) / 2)),
            "upper": transform.inverse(self.quantile((1 + level) / 2)),
            **self.surfaces,
        }

    def exceedance(self, threshold: float) -> Array:
        return ndtr((self.means - threshold) / np.sqrt(self.variances)).mean(axis=0)

    def quantile(self, probability: float) -> Array:
        """By Newton's method, falling back on bisection between the components' own quantiles."""
        sds = np.sqrt(self.variances)
        own = self.means + sds * ndtri(probability)
        low, high, quantiles = own.min(axis=0), own.max(axis=0), own.mean(axis=0)
        open_places = np.flatnonzero(high > low)
        for _ in range(100):
            if not len(open_places):
                break
            at, sd = quantiles[open_places], sds[:, open_places]
            z = (at - self.means[:, open_places]) / sd
            excess = ndtr(z).mean(axis=0) - probability
            low[open_places] = below = np.where(excess < 0, at, low[open_places])
            high[open_places] = above = np.where(excess < 0, high[open_places], at)
            density = (np.exp(-0.5 * z**2) / sd).mean(axis=0) / np.sqrt(2 * np.pi)
            newton = at - excess / np.maximum(density, 1e-300)
            quantiles[open_places] = np.where((below <= newton) & (newton <= above), newton, (below + above) / 2)
            open_places = open_places[np.abs(excess) > 1e-5]
        return quantiles


def marginals_in_chunks(
    fields: Sequence[Component], targets: Array, noise: bool, on_progress: Callable[[float], None]
) -> Iterator[Marginals]:
    """`noise` makes them those of a new measurement. `on_progress` gets the share done, and may raise to stop."""
    done = 0

    def report(count: float) -> None:
        nonlocal done
        done += 1
        on_progress(done / count)

    def predict(task: tuple[Component, Array]) -> dict[str, Array]:
        field, piece = task
        mean, variance = field.marginals(piece)
        return {"mean": mean, "variance": variance + noise * field.theta["tau2"]} | field.surfaces(
            piece, mean, variance
        )

    is_sparse = bool(fields[0].neighbours)
    chunks = np.array_split(targets, math.ceil(len(targets) / (SPARSE_CHUNK if is_sparse else CHUNK)))
    if len(fields) == 1 and not is_sparse:  # the cores share the chunks, and not the components
        tick = partial(report, len(chunks))
        yield from map(_mixture, zip(parallel_map(predict, product(fields, chunks), tick)))
        return
    for chunk in chunks:
        tick = partial(report, len(chunks) * len(fields))
        yield _mixture(parallel_map(predict, product(fields, [chunk]), tick))


def _mixture(parts: Sequence[dict[str, Array]]) -> Marginals:
    stacked = {name: np.array([part[name] for part in parts]) for name in parts[0]}
    means, variances = stacked.pop("mean"), stacked.pop("variance")
    return Marginals(means, variances, {name: each.mean(axis=0) for name, each in stacked.items()})
