"""The signal mu + covariates + sigma U at one value of the parameters, given noisy readings of it."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import NO_COVARIATES, Covariates
from psdash.core.data.geometry.cells import CellValues
from psdash.core.data.survey import Sites
from psdash.core.model.correlations import Correlation, OneField
from psdash.core.model.kernels.tabulated import JITTER
from psdash.core.parallel import once
from psdash.core.solvers.kriger import DenseKriger, Draw, Kriger, Readings, Targets
from psdash.core.solvers.vecchia.kriger import SparseKriger

# In `theta`, for the preference within cells: beta in effect, and the variance of the field in a cell.
UNSEEN_SLOPE, UNSEEN_VARIANCE = "unseen_slope", "unseen_variance"
MOST_READINGS_KEPT, FEWEST_FIELDS = 80_000, 60


@dataclass(frozen=True)
class Component:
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
    at_nodes: int = 0  # this many of the last readings are at a grid's nodes
    neighbours: int = 0  # of Vecchia's approximation; none for dense algebra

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

    def with_nodes(self, places: Array, readings: Array, noise: Array, **changes: Any) -> Self:
        more = {"places": places, "readings": readings, "noise": noise}
        joined: dict[str, Any] = {name: np.concatenate([getattr(self, name), added]) for name, added in more.items()}
        return replace(self, **joined, at_nodes=len(places), **changes)

    @property
    def correlation(self) -> Correlation:
        return OneField(self.theta["phi"], self.kappa)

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
        return self._unscaled(targets, *self._kriger().marginals(self._located(targets)))

    def variances(self, places: Array) -> Array:
        """Alone, which takes no covariates unless their coefficients are among the levels."""
        return self._variances_of(self._kriger().marginals(self._located(places))[1])

    def joint(self, targets: Array) -> tuple[Array, Array, Draw]:
        """The same, with a way to draw the signal at all of them together."""
        scaled, share, errors = self._kriger().joint(self._located(targets))
        (mean, variance), sd = self._unscaled(targets, scaled, share), self.variance**0.5
        return mean, variance, lambda count, rng: mean[:, None] + sd * errors(count, rng)

    def at_sites(self) -> Self:
        """For places that were chosen as the sites were, and so share their preference within cells."""
        return replace(self, theta={**self.theta, UNSEEN_SLOPE: 0.0}) if UNSEEN_SLOPE in self.theta else self

    def covariance_with(self, columns: Array) -> Callable[[Array, int], Array]:
        """A function of rows and a count, which gives their covariance with so many of these first columns."""
        scaled = self._kriger().covariance_with(self._located(columns))
        return lambda rows, count: self.variance * scaled(self._located(rows), count)

    def left_out(self) -> tuple[Array, Array]:
        """The mean and variance of each reading that is not at a node, given all the others."""
        own, scores = self._kriger().left_out()
        return self.readings[: len(own)] - self.variance**0.5 * scores / own, self.variance / own

    def precision(self) -> Array:
        """The inverse of the readings' covariance, with any unknown levels integrated out. It is always dense."""
        return DenseKriger(self._scaled()).precision() / self.variance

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

    def _kriger(self) -> Kriger:
        return self._sparse_kriger if self.neighbours else DenseKriger(self._scaled())

    @once
    def _sparse_kriger(self) -> SparseKriger:
        """Unlike a dense factor, it is small enough to keep."""
        return SparseKriger(self._scaled(), self.neighbours)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}

    def _scaled(self) -> Readings:
        from_end, values = np.arange(len(self.places))[::-1], (self.readings - self.theta["mu"]) / self.variance**0.5
        shared = [from_end < (self.relative or len(values))] * bool(self.mu_is_estimated or self.relative)
        loadings = np.array([*shared, *(() if self.design is None else self.design.T)], float).reshape(-1, len(values))
        noise = self.noise / self.variance
        return Readings(self.correlation, self.places, values, noise, from_end < self.at_nodes, loadings)

    def _variances_of(self, share: Array) -> Array:
        return self.variance * np.maximum(share, JITTER**2)

    def _unscaled(self, targets: Array, mean: Array, share: Array) -> tuple[Array, Array]:
        mean = self.theta["mu"] + self.effect(targets) + self.variance**0.5 * mean
        variance = self._variances_of(share)
        if slope := self.theta.get(UNSEEN_SLOPE):
            # A sampler's component is exact at the nodes, which says nothing of what the data leave unknown there.
            unknown = variance if self.relative or not self.at_nodes else self._of_values_alone().variances(targets)
            mean -= slope * unknown * self.theta[UNSEEN_VARIANCE] / (unknown + self.theta[UNSEEN_VARIANCE])
        return mean, variance

    def _of_values_alone(self) -> Self:
        kept: dict[str, Any] = {name: getattr(self, name)[: -self.at_nodes] for name in ("places", "readings", "noise")}
        return replace(self, **kept, at_nodes=0)

    def _located(self, targets: Array) -> Targets:
        """mu is part of the signal; the offset of relative readings is not."""
        shared = np.full((len(targets), int(bool(self.mu_is_estimated or self.relative))), float(self.mu_is_estimated))
        loadings = shared if self.design is None else np.hstack([shared, self.covariates.design(targets)])
        return Targets(np.asarray(targets[:, :2], float), loadings)


def spread_evenly(fields: Sequence[Component], most: int) -> list[Component]:
    """A smaller mixture that stands for the whole."""
    return [fields[round(pick)] for pick in np.linspace(0, len(fields) - 1, min(most, len(fields)))]


def fewer_if_large(fields: Sequence[Component]) -> list[Component]:
    """Each component of a large fit takes a good part of a second to map."""
    return spread_evenly(fields, max(FEWEST_FIELDS, -(-MOST_READINGS_KEPT // len(fields[0].places))))
