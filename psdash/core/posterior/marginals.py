"""The signal's distribution at many places: at each, a mixture of Gaussians on the model's scale."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, product

import numpy as np
from scipy.special import ndtr, ndtri

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations, Places, located
from psdash.core.data.transforms import Transform
from psdash.core.model.responses.latent import Normals
from psdash.core.parallel import parallel_map
from psdash.core.posterior.component import ZERO, Component
from psdash.core.posterior.posterior import Posterior
from psdash.core.posterior.scatter import Scatter, lift

LEVEL = 0.95


def mixture_moments(weights: Array, means: Array, variances: Array) -> tuple[Array, Array]:
    """A mixture's mean and variance at each place, from its components', which are (components, places)."""
    mean = weights @ means
    return mean, weights @ (variances + (means - mean) ** 2)


def holding(estimate: Array, lower: Array, upper: Array) -> dict[str, Array]:
    """An interval, stretched to its estimate if need be. A rare high value can take a mean past the 97.5% point."""
    return {"lower": np.minimum(lower, estimate), "upper": np.maximum(upper, estimate)}


@dataclass(frozen=True)
class Marginals:
    weights: Array  # (components,)
    means: Array  # (components, places)
    variances: Array
    surfaces: Mapping[str, Array] = field(default_factory=dict)  # such as the intensity, at each place
    scatters: Sequence[Scatter] = ()  # each component's, for local values under a family that has one

    def summarise(self, transform: Transform, level: float = LEVEL) -> dict[str, Array]:
        """The mean, sd and central interval, after undoing `transform`; and any other surfaces."""
        means, variances = transform.moments(self.means, self.variances)
        tails = (1 - level) / 2, (1 + level) / 2
        if self.scatters:
            variances = variances + [scatter.variance(predictor, transform) for scatter, predictor in self._scattered()]
            # Beside the scatter the components differ little, so one normal stands for them in the interval.
            pooled = Normals(*mixture_moments(self.weights, self.means, self.variances))
            ends = Scatter.typical(self.weights, list(self.scatters)).log_quantiles(tails, pooled)
        else:
            ends = [self.quantile(tail) for tail in tails]
        (lower, upper), (mean, variance) = map(transform.inverse, ends), mixture_moments(self.weights, means, variances)
        # A narrower interval is asked for by its quantiles, and a skewed mean is often outside it.
        interval = holding(mean, lower, upper) if level >= LEVEL else {"lower": lower, "upper": upper}
        return {"mean": mean, "sd": np.sqrt(variance), **interval, **self.surfaces}

    def exceedance(self, threshold: float) -> Array:
        if self.scatters:
            chances = np.array([scatter.exceedance(threshold, predictor) for scatter, predictor in self._scattered()])
        else:
            chances = ndtr((self.means - threshold) / np.sqrt(self.variances))
        # The weights' sum can round to just above 1.
        return np.minimum(self.weights @ chances, 1)

    def _scattered(self) -> Iterator[tuple[Scatter, Normals]]:
        return zip(self.scatters, map(Normals, self.means, self.variances), strict=True)

    def quantile(self, probability: float) -> Array:
        """The quantile at each place, by Newton's method with bisection between the components' own to fall back on."""
        sds = np.sqrt(self.variances)
        own = self.means + sds * ndtri(probability)
        low, high, quantiles = own.min(axis=0), own.max(axis=0), self.weights @ own
        open_places = np.flatnonzero(high > low)
        for _ in range(100):
            if not len(open_places):
                break
            at, sd = quantiles[open_places], sds[:, open_places]
            z = (at - self.means[:, open_places]) / sd
            excess = self.weights @ ndtr(z) - probability
            low[open_places] = below = np.where(excess < 0, at, low[open_places])
            high[open_places] = above = np.where(excess < 0, high[open_places], at)
            density = self.weights @ (np.exp(-0.5 * z**2) / sd) / np.sqrt(2 * np.pi)
            newton = at - excess / np.maximum(density, 1e-300)
            quantiles[open_places] = np.where((below <= newton) & (newton <= above), newton, (below + above) / 2)
            open_places = open_places[np.abs(excess) > 1e-5]
        return quantiles


def marginals_in_chunks(
    posterior: Posterior,
    targets: Places,
    on_progress: Callable[[float], None],
    noise: bool = False,
    even_intensity: float = math.nan,
    scatter: bool = True,
) -> Iterator[Marginals]:
    """The signal's marginals, or with `noise` those of a new measurement, a few thousand targets at a time.

    `on_progress` gets the share done, and may raise to stop. `even_intensity` is the sites per unit area, which a
    component with no model of the sites stands for when others have one. Without `scatter` they are those of the
    bare predictor.
    """
    components, solver = posterior.components, posterior.solver
    n_chunks = math.ceil(len(targets) / solver.workload.places_at_once)
    chunks = located(targets).in_parts(math.ceil(len(targets) / n_chunks))
    done, scatters = count(1), [each.scatter for each in components if each.scatter and noise and scatter]

    def report() -> None:
        on_progress(next(done) / (len(chunks) * len(components)))

    def predict(task: tuple[Component, Locations]) -> dict[str, Array]:
        component, chunk = task
        mean, variance = component.marginals(chunk)
        added = component.noise_variance if noise else 0.0
        lifted = mean + lift(component.scatter, component.noise_variance) if scatter and not noise else mean
        return {"mean": lifted, "variance": variance + added} | component.surfaces(chunk, mean, variance)

    if len(components) == 1 and not solver.spreads_its_work:  # the cores share the chunks, and not the components
        for part in parallel_map(predict, product(components, chunks), report):
            yield _mixed(posterior.weights, [part], even_intensity, scatters)
        return
    for chunk in chunks:
        parts = parallel_map(predict, product(components, [chunk]), report)
        yield _mixed(posterior.weights, parts, even_intensity, scatters)


def _mixed(
    weights: Array, parts: Sequence[dict[str, Array]], even_intensity: float, scatters: list[Scatter]
) -> Marginals:
    """A surface that only some of the models have, such as a second field, is left out."""
    if any("intensity" in part for part in parts):
        even = np.full(len(parts[0]["mean"]), even_intensity)
        parts = [part if "intensity" in part else part | {"intensity": even} for part in parts]
    shared = [name for name in parts[0] if all(name in part for part in parts)]
    stacked = {name: np.array([part[name] for part in parts]) for name in shared}
    means, variances = stacked.pop("mean"), stacked.pop("variance")
    surfaces = {name: weights @ each for name, each in stacked.items()}
    if ZERO in surfaces:  # the weights' sum can round to just above 1
        surfaces[ZERO] = np.minimum(surfaces[ZERO], 1)
    return Marginals(weights, means, variances, surfaces, scatters)
