"""The signal mu + sigma U at one value of the parameters, given noisy readings of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.model.cells import CellValues
from psdash.core.model.covariance import JITTER, cross_correlation, lower_correlation, unexplained_correlation
from psdash.core.model.linalg import TRANSPOSED, Cholesky


@dataclass(frozen=True)
class ConditionalField:
    """A Gaussian process. Every posterior in psdash is an equal mixture of these, in the user's units.

    What is known of the signal is put as `readings` at `places` with independent errors of variance `noise`:
    measurements, and whatever stands in for the evidence of the sites' locations.
    """

    theta: Mapping[str, float]
    kappa: float
    places: Array
    readings: Array
    noise: Array
    mu_is_estimated: bool = False  # adds the error of its least-squares estimate, as ordinary kriging does
    relative: int = 0  # this many of the last readings share an unknown offset, so only their differences count
    cell_intensity: CellValues | None = None  # for a model whose sampling intensity is constant within cells

    @classmethod
    def given_values(
        cls, sites: Sites, theta: Mapping[str, float], kappa: float, mu_is_estimated: bool = False
    ) -> "ConditionalField":
        """Given the measurements alone, ignoring how the sites were chosen."""
        return cls(theta, kappa, sites.places, sites.means, theta["tau2"] / sites.counts, mu_is_estimated)

    def with_readings(self, places: Array, readings: Array, noise: Array, **changes: Any) -> "ConditionalField":
        more = {"places": places, "readings": readings, "noise": noise}
        joined: dict[str, Any] = {name: np.concatenate([getattr(self, name), added]) for name, added in more.items()}
        return replace(self, **joined, **changes)

    def marginals(self, targets: Array) -> tuple[Array, Array]:
        """The mean and variance at each target."""
        mean, explained, from_level = self._krige(targets)
        variance = 1 - np.einsum("ij,ij->i", explained, explained) + from_level**2
        return mean, self.theta["sigma2"] * np.maximum(variance, JITTER**2)

    def draws(self, targets: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The mean and variance at each target, and joint draws of shape (targets, count)."""
        mean, explained, from_level = self._krige(targets)
        remaining = Cholesky(unexplained_correlation(targets, self.theta["phi"], self.kappa, explained))
        errors = remaining.colour(rng.standard_normal((count, len(targets)))).T
        errors += np.outer(from_level, rng.standard_normal(count))
        variance = 1 + JITTER - np.einsum("ij,ij->i", explained, explained) + from_level**2
        return mean, self.theta["sigma2"] * variance, mean[:, None] + self.theta["sigma2"] ** 0.5 * errors

    def covariance_with(self, columns: Array) -> Callable[[Array, int], Array]:
        """A function of rows and a count, which gives their covariance with so many of these first columns.

        The kriging weights are the columns', so that no row needs a triangular solve.
        """
        phi, factor = self.theta["phi"], self._factor()
        explained = factor.whiten_rows(cross_correlation(columns, self.places, phi, self.kappa))
        offsets = np.zeros(len(columns))
        if (loading := self._loading(factor)) is not None:
            from_level = (self.mu_is_estimated - explained @ loading) / (loading @ loading)
            explained += np.outer(loading, from_level).T
            offsets = self.mu_is_estimated * from_level
        weights = factor.whiten(explained, TRANSPOSED)

        def covariance(rows: Array, count: int) -> Array:
            total = cross_correlation(columns[:count], rows, phi, self.kappa).T
            total -= cross_correlation(rows, self.places, phi, self.kappa) @ weights[:count].T
            if self.mu_is_estimated:
                total += offsets[:count]
            total *= self.theta["sigma2"]
            return total

        return covariance

    def precision(self) -> Array:
        """The inverse of the readings' covariance, with any unknown level integrated out."""
        factor = self._factor()
        precision = factor.inverse()
        if (loading := self._loading(factor)) is not None:
            level = factor.whiten(loading, TRANSPOSED) / np.linalg.norm(loading)
            precision -= np.outer(level, level)
        precision /= self.theta["sigma2"]
        return precision

    def expected_intensity(self, targets: Array, mean: Array, variance: Array) -> Array | None:
        """Where the signal has these moments. None if the sites were not modelled."""
        if self.cell_intensity is not None:
            return self.cell_intensity.at(targets)
        if "lambda_star" not in self.theta:
            return None
        slope = self.theta["beta"] / self.theta["sigma2"] ** 0.5
        return self.theta["lambda_star"] * ndtr(slope * (mean - self.theta["mu"]) / np.sqrt(1 + slope**2 * variance))

    def _krige(self, targets: Array) -> tuple[Array, Array, Array]:
        """The mean; and E and m such that the covariance is sigma2 (R - E E' + m m')."""
        mu, factor = self.theta["mu"], self._factor()
        explained = factor.whiten_rows(cross_correlation(targets, self.places, self.theta["phi"], self.kappa))
        residuals = factor.whiten(self.readings - mu)
        mean, from_level = mu + explained @ residuals, np.zeros(len(targets))
        if (loading := self._loading(factor)) is not None:
            from_level = (self.mu_is_estimated - explained @ loading) / np.linalg.norm(loading)
            mean += from_level * (loading @ residuals) / np.linalg.norm(loading)
        return mean, explained, from_level

    def _factor(self) -> Cholesky:
        ratios = self.noise / self.theta["sigma2"]
        return Cholesky(lower_correlation(self.places, self.theta["phi"], self.kappa, ratios))

    def _loading(self, factor: Cholesky) -> Array | None:
        """Of the readings on a level found by least squares, whitened. mu is part of the signal; the offset is not."""
        if not (self.mu_is_estimated or self.relative):
            return None
        first = len(self.places) - self.relative if self.relative else 0
        return factor.whiten(np.arange(len(self.places)) >= first)


def spread_evenly(fields: Sequence[ConditionalField], most: int) -> list[ConditionalField]:
    """A smaller mixture that stands for the whole."""
    return [fields[round(pick)] for pick in np.linspace(0, len(fields) - 1, min(most, len(fields)))]
