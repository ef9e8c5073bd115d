"""The signal's posterior covariance between places, on the model's scale, with the parameters' uncertainty in it.

For a mixture it is the mean of the components' covariances, plus the covariance of their means. The second part and
every variance come from all the components. The first part's correlations come from a few, since they are the cost;
or, where even those would be slow, from one in the middle of them all.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.parallel import parallel_map, single_threaded_blas
from psdash.core.posterior.component import Component
from psdash.core.posterior.marginals import Marginals, marginals_in_chunks, mixture_moments
from psdash.core.posterior.posterior import Posterior
from psdash.core.solvers.krigers import FEWEST_READINGS_TO_TILE

# The components that give the correlations hold about this many readings in all.
READINGS = 2400
MOST_COMPONENTS = 12
ROWS_AT_ONCE = 160

Report = Callable[[float], None]


class PlaceMoments(NamedTuple):
    """Places, with each component's mean and variance there."""

    places: Array
    weights: Array  # (components,)
    means: Array  # (components, places)
    variances: Array
    of_typical: Array  # the variances of the typical component, or ones where that is not used

    @property
    def variance(self) -> Array:
        return mixture_moments(self.weights, self.means, self.variances)[1]

    def exceedance(self, threshold: float) -> Array:
        return Marginals(self.weights, self.means, self.variances).exceedance(threshold)

    def at(self, which: slice | Sequence[int]) -> "PlaceMoments":
        own = self.means[:, which], self.variances[:, which], self.of_typical[which]
        return PlaceMoments(self.places[which], self.weights, *own)

    def joined(self, more: "PlaceMoments") -> "PlaceMoments":
        means, variances = np.hstack([self.means, more.means]), np.hstack([self.variances, more.variances])
        of_typical = np.r_[self.of_typical, more.of_typical]
        return PlaceMoments(np.vstack([self.places, more.places]), self.weights, means, variances, of_typical)


def _noise(component: Component) -> float:
    return component.noise_variance + JITTER * component.theta["sigma2"]


def _local_variation_over_noise(component: Component) -> float:
    """The figure on which posterior correlations depend most."""
    kernel = component.model.field_kernel(component.theta)
    return component.theta["sigma2"] / kernel.phi ** (2 * kernel.function.smoothness) / _noise(component)


class SignalCovariance:
    """The signal's posterior covariance. `noise` is the variance of one more measurement about the signal."""

    def __init__(self, posterior: Posterior, components: int | None = None) -> None:
        """`components` is how many give the correlations."""
        self.posterior = posterior
        self.noise = float(posterior.weights @ [_noise(each) for each in posterior.components])
        affordable = READINGS // np.mean([each.n_readings for each in posterior.components])
        usual = int(np.clip(affordable, posterior.solver.workload.fewest_components_for_a_design, MOST_COMPONENTS))
        count = min(components or usual, len(posterior))
        # The few stand at even steps of weight. The nudge settles ties that rounding would otherwise decide.
        order = np.argsort([_local_variation_over_noise(each) for each in posterior.components], kind="stable")
        self._few = order[np.searchsorted(np.cumsum(posterior.weights[order]), (np.arange(count) + 0.5) / count + 1e-9)]
        is_costly = components is None and count > 1 and posterior.components[0].n_readings >= FEWEST_READINGS_TO_TILE
        self._typical = posterior.typical() if is_costly else None

    def moments(self, places: Array, report: Report) -> PlaceMoments:
        chunks = list(marginals_in_chunks(self.posterior, places, report))
        means, variances = np.hstack([each.means for each in chunks]), np.hstack([each.variances for each in chunks])
        with single_threaded_blas():
            of_typical = self._typical.marginals(places)[1] if self._typical else np.ones(len(places))
        return PlaceMoments(places, self.posterior.weights, means, variances, of_typical)

    def between(self, rows: PlaceMoments, columns: PlaceMoments, report: Report, columns_lead: bool = False) -> Array:
        """`columns_lead` says that the columns are the first of the rows, which saves half the work on those."""
        height, width = len(rows.places), len(columns.places)
        few = [self._typical] if self._typical else [self.posterior.components[position] for position in self._few]
        parts = parallel_map(lambda each: each.covariance_with(columns.places), few, lambda: report(0))
        column_scales, column_offsets = self._scales_and_offsets(columns)
        matrix, starts = np.empty((height, width)), range(0, height, ROWS_AT_ONCE * (1 + 2500 // (width + 100)))

        def fill(start: int) -> None:
            block = slice(start, start + starts.step)
            count = min(block.stop, width) if columns_lead else width
            scales, offsets = self._scales_and_offsets(rows.at(block))
            total = parts[0](rows.places[block], count)
            for part in parts[1:]:
                total += part(rows.places[block], count)
            total *= np.outer(scales, column_scales[:count])
            matrix[block, :count] = total + offsets.T @ column_offsets[:, :count]
            if columns_lead and start < width:
                matrix[:start, start:count] = matrix[start:count, :start].T

        shares = iter(np.arange(len(starts)) / len(starts))
        parallel_map(fill, starts, lambda: report(next(shares)))
        return matrix

    def _scales_and_offsets(self, moments: PlaceMoments) -> tuple[Array, Array]:
        """What brings the few components' summed variance to the mean of all; and a root of the means' covariance."""
        weights = self.posterior.weights
        of_few = moments.of_typical if self._typical else moments.variances[self._few].sum(axis=0)
        scales = np.sqrt(weights @ moments.variances / of_few)
        return scales, np.sqrt(weights)[:, None] * (moments.means - weights @ moments.means)
