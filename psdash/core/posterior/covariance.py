"""The signal's posterior covariance between places, on the model's scale, with the parameters' uncertainty in it.

For a mixture it is the mean of the components' covariances, plus the covariance of their means. The second part and
every variance come from all the components. The first part's correlations come from a few, since they are the cost.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.parallel import parallel_map
from psdash.core.posterior.component import Component
from psdash.core.posterior.marginals import Marginals, marginals_in_chunks

# The components that give the correlations hold about this many readings in all.
READINGS = 2400
FEWEST_COMPONENTS, MOST_COMPONENTS = 4, 12
ROWS_AT_ONCE = 160

Report = Callable[[float], None]


class PlaceMoments(NamedTuple):
    """Places, with each component's mean and variance there."""

    places: Array
    means: Array  # (components, places)
    variances: Array

    @property
    def variance(self) -> Array:
        return self.variances.mean(axis=0) + self.means.var(axis=0)

    def exceedance(self, threshold: float) -> Array:
        return Marginals(self.means, self.variances).exceedance(threshold)

    def at(self, which: slice | Sequence[int]) -> "PlaceMoments":
        return PlaceMoments(self.places[which], self.means[:, which], self.variances[:, which])

    def joined(self, more: "PlaceMoments") -> "PlaceMoments":
        moments = (np.hstack(pair) for pair in zip(self[1:], more[1:], strict=True))
        return PlaceMoments(np.vstack([self.places, more.places]), *moments)


class SignalCovariance:
    def __init__(self, fields: Sequence[Component], components: int | None = None) -> None:
        """`components` is how many give the correlations."""
        self.fields, self.kappa = fields, fields[0].kappa
        tau2, sigma2, phi = np.array([[each.theta[name] for name in ("tau2", "sigma2", "phi")] for each in fields]).T
        self.noise, self.phi = float(np.mean(tau2 + JITTER * sigma2)), float(np.median(phi))
        affordable = READINGS // np.mean([len(each.places) for each in fields])
        fewest = 1 if fields[0].neighbours else FEWEST_COMPONENTS  # so many sites leave the components much alike
        count = min(components or int(np.clip(affordable, fewest, MOST_COMPONENTS)), len(fields))
        # Evenly spread in the ratio of local variation to noise, on which posterior correlations depend most.
        order = np.argsort(sigma2 / phi ** (2 * self.kappa) / (tau2 + JITTER * sigma2), kind="stable")
        self._few = order[((np.arange(count) + 0.5) * len(fields) / count).astype(int)]

    def spots(self, places: Array, report: Report) -> PlaceMoments:
        chunks = list(marginals_in_chunks(self.fields, places, False, report))
        return PlaceMoments(
            places, np.hstack([each.means for each in chunks]), np.hstack([each.variances for each in chunks])
        )

    def between(self, rows: PlaceMoments, columns: PlaceMoments, report: Report, columns_lead: bool = False) -> Array:
        """`columns_lead` says that the columns are the first of the rows, which saves half the work on those."""
        height, width = len(rows.places), len(columns.places)
        parts = parallel_map(lambda i: self.fields[i].covariance_with(columns.places), self._few, lambda: report(0))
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

    def _scales_and_offsets(self, spots: PlaceMoments) -> tuple[Array, Array]:
        """What brings the few components' summed variance to the mean of all; and a root of the means' covariance."""
        scales = np.sqrt(spots.variances.mean(axis=0) / spots.variances[self._few].sum(axis=0))
        return scales, (spots.means - spots.means.mean(axis=0)) / np.sqrt(len(self.fields))
