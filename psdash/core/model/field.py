"""The signal mu + covariates + sigma U at one value of the parameters, given noisy readings of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from psdash.core.arrays import Array
from psdash.core.data.covariates.model import NO_COVARIATES, Covariates
from psdash.core.data.survey import Sites
from psdash.core.model.cells import CellValues
from psdash.core.model.covariance import JITTER, cross_correlation, lower_correlation, unexplained_correlation
from psdash.core.model.linalg import TRANSPOSED, Cholesky


@dataclass(frozen=True)
class ConditionalField:
    """A Gaussian process. Every posterior in psdash is an equal mixture of these, in the user's units.

    What is known of the signal is put as `readings` at `places` with independent errors of variance `noise`:
    measurements, and whatever stands in for the evidence of the sites' locations. The readings are net of the
    covariates' effect. Targets are as `Covariates` describes them.
    """

    theta: Mapping[str, float]
    kappa: float
    places: Array
    readings: Array
    noise: Array
    mu_is_estimated: bool = False  # adds the error of its least-squares estimate, as ordinary kriging does
    relative: int = 0  # this many of the last readings share an unknown offset, so only their differences count
    cell_intensity: CellValues | None = None  # for a model whose sampling intensity is constant within cells
    covariates: Covariates = NO_COVARIATES
    design: Array | None = None  # the covariates at the readings, to add their error as universal kriging does

    @classmethod
    def given_values(
        cls, sites: Sites, theta: Mapping[str, float], kappa: float, mu_is_estimated: bool = False
    ) -> Self:
        """Given the measurements alone, ignoring how the sites were chosen."""
        readings, noise = sites.less_covariates(theta), theta["tau2"] / sites.counts
        return cls(theta, kappa, sites.places, readings, noise, mu_is_estimated, covariates=sites.covariates)

    @classmethod
    def kriged(cls, sites: Sites, theta: Mapping[str, float], kappa: float, mu_is_estimated: bool) -> Self:
        """The same, with the error of the covariates' coefficients."""
        design = sites.design if sites.covariates.mean_names else None
        return replace(cls.given_values(sites, theta, kappa, mu_is_estimated), design=design)

    def with_readings(self, places: Array, readings: Array, noise: Array, **changes: Any) -> Self:
        more = {"places": places, "readings": readings, "noise": noise}
        joined: dict[str, Any] = {name: np.concatenate([getattr(self, name), added]) for name, added in more.items()}
        return replace(self, **joined, **changes)

    @property
    def variance(self) -> float:
        """Of the signal about its mean, before any reading."""
        return self.theta["sigma2"]

    def effect(self, targets: Array) -> Array | float:
        """Of the covariates."""
        names = self.covariates.mean_names
        return self.covariates.design(targets) @ [self.theta[name] for name in names] if names else 0.0

    def marginals(self, targets: Array) -> tuple[Array, Array]:
        """The mean and variance at each target."""
        mean, explained, from_levels = self._krige(targets)
        return mean, self.variance * np.maximum(1 - _squares(explained) + _squares(from_levels), JITTER**2)

    def draws(self, targets: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The mean and variance at each target, and joint draws of shape (targets, count)."""
        mean, explained, from_levels = self._krige(targets)
        remaining = Cholesky(self._unexplained(targets[:, :2], explained))
        errors = remaining.colour(rng.standard_normal((count, len(targets)))).T
        errors += from_levels @ rng.standard_normal((from_levels.shape[1], count))
        variance = 1 + JITTER - _squares(explained) + _squares(from_levels)
        return mean, self.variance * variance, mean[:, None] + self.variance**0.5 * errors

    def covariance_with(self, columns: Array) -> Callable[[Array, int], Array]:
        """A function of rows and a count, which gives their covariance with so many of these first columns.

        The kriging weights are the columns', so that no row needs a triangular solve.
        """
        factor = self._factor()
        explained, (basis, inverse) = factor.whiten_rows(self._with_readings(columns)), self._levels(factor)
        from_levels = self._loadings(columns) @ inverse - explained @ basis
        explained += (basis @ from_levels.T).T
        weights, offsets = factor.whiten(explained, TRANSPOSED), inverse @ from_levels.T

        def covariance(rows: Array, count: int) -> Array:
            total = self._between(columns[:count], rows).T
            total -= self._with_readings(rows) @ weights[:count].T
            if self.mu_is_estimated or self.design is not None:
                total += self._loadings(rows) @ offsets[:, :count]
            total *= self.variance
            return total

        return covariance

    def precision(self) -> Array:
        """The inverse of the readings' covariance, with any unknown levels integrated out."""
        factor = self._factor()
        precision = factor.inverse()
        for direction in self._levels(factor)[0].T:
            level = factor.whiten(direction, TRANSPOSED)
            precision -= np.outer(level, level)
        precision /= self.variance
        return precision

    def surfaces(self, targets: Array, mean: Array, variance: Array) -> dict[str, Array]:
        """What else is mapped, where the signal has these moments: the `intensity`, if the sites were modelled."""
        if self.covariates.log_density:
            return {"intensity": np.exp(self.covariates.log_density.at(targets) + self.theta["log_intensity"])}
        if self.cell_intensity is not None:
            intensity = self.cell_intensity.at(targets[:, :2])
        elif "lambda_star" in self.theta:
            slope, own = self.theta["beta"] / self.variance**0.5, mean - self.theta["mu"] - self.effect(targets)
            intensity = self.theta["lambda_star"] * ndtr(slope * own / np.sqrt(1 + slope**2 * variance))
        else:
            return {}
        return {"intensity": intensity * self.covariates.sampling_weight(targets, self.theta)}

    def _krige(self, targets: Array) -> tuple[Array, Array, Array]:
        """The mean; and E and M such that the covariance is variance (R - E E' + M M')."""
        mu, factor = self.theta["mu"], self._factor()
        explained, (basis, inverse) = factor.whiten_rows(self._with_readings(targets)), self._levels(factor)
        residuals, from_levels = (
            factor.whiten(self.readings - mu),
            self._loadings(targets) @ inverse - explained @ basis,
        )
        mean = mu + self.effect(targets) + explained @ residuals + from_levels @ (residuals @ basis)
        return mean, explained, from_levels

    def _levels(self, factor: Cholesky) -> tuple[Array, Array]:
        """Q and R^-1, where Q R is the readings' whitened loadings on all that is found by least squares."""
        count = len(self.places)
        shared = [np.arange(count) >= count - (self.relative or count)] * bool(self.mu_is_estimated or self.relative)
        if not (loadings := [*shared, *(() if self.design is None else self.design.T)]):
            return np.empty((count, 0)), np.empty((0, 0))
        basis, triangle = np.linalg.qr(factor.whiten(np.array(loadings)).T)
        return basis, np.linalg.inv(triangle)

    def _loadings(self, targets: Array) -> Array:
        """The targets' own. mu is part of the signal; the offset of relative readings is not."""
        shared = np.full((len(targets), int(bool(self.mu_is_estimated or self.relative))), float(self.mu_is_estimated))
        return shared if self.design is None else np.hstack([shared, self.covariates.design(targets)])

    def _factor(self) -> Cholesky:
        return Cholesky(lower_correlation(self.places, self.theta["phi"], self.kappa, self.noise / self.variance))

    def _between(self, rows: Array, columns: Array) -> Array:
        """The signal's correlations."""
        return cross_correlation(rows[:, :2], columns[:, :2], self.theta["phi"], self.kappa)

    def _with_readings(self, targets: Array) -> Array:
        return self._between(targets, self.places)

    def _unexplained(self, places: Array, explained: Array) -> Array:
        return unexplained_correlation(places, self.theta["phi"], self.kappa, explained)


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


def spread_evenly(fields: Sequence[ConditionalField], most: int) -> list[ConditionalField]:
    """A smaller mixture that stands for the whole."""
    return [fields[round(pick)] for pick in np.linspace(0, len(fields) - 1, min(most, len(fields)))]
