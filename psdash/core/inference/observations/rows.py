"""A survey's rows in standard units, and the Gaussian readings that stand for them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.sites import Sites
from psdash.core.data.survey import Survey
from psdash.core.inference.given_values import LeftOutTerms
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.latent import LatentResponse, Normals, Tilted
from psdash.core.model.responses.linked import Derivatives, LinkedResponse
from psdash.core.model.responses.observed import Observed
from psdash.core.model.standard_units import StandardUnits

# A reading with the least noise is as good as exact, and one with the most says as good as nothing.
LEAST_NOISE, MOST_NOISE = 1e-12, 1e7


class PseudoObservations(NamedTuple):
    """A reading of each row's predictor, which is the signal plus the row's nugget."""

    values: Array
    noise: Array


@dataclass(frozen=True, eq=False)
class Rows:
    """What the response says of each row. Predictors are in standard units here, and in the user's in a response."""

    response: LatentResponse
    observed: Observed
    rough: Array  # a first guess at each predictor
    site_of_rows: Array
    sites: Sites
    level: float
    spread: float

    @classmethod
    def of(cls, survey: Survey, response: LatentResponse, units: StandardUnits) -> "Rows":
        rough, sites = (survey.model_values - units.level) / units.spread, units.survey_sites(survey)
        rows = cls(response, Observed.of(survey), rough, survey.site_of_rows, sites, units.level, units.spread)
        if survey.has_link or sites.scatter:
            return rows
        # Measurements that repeat each other to the last digit are copies, as they are without censoring.
        return rows._at(np.unique(rows.site_of_rows, return_index=True)[1])

    def _at(self, rows: Array) -> "Rows":
        kept = self.observed.part(rows), self.rough[rows], self.site_of_rows[rows]
        return replace(self, observed=kept[0], rough=kept[1], site_of_rows=kept[2])

    def of_sites(self, chosen: Array) -> "Rows":
        """The rows at some of the sites, whose positions are given in order."""
        kept = self._at(np.flatnonzero(np.isin(self.site_of_rows, chosen)))
        return replace(kept, site_of_rows=np.searchsorted(chosen, kept.site_of_rows), sites=self.sites.part(chosen))

    @property
    def has_exact_repeats(self) -> bool:
        """Whether some site has two values that are known exactly, which rules out a nugget of zero."""
        is_exact = (self.observed.sides == 0) & (not isinstance(self.response, LinkedResponse))
        return bool(np.bincount(self.site_of_rows, is_exact).max() > 1)

    def first_readings(self, theta: Theta) -> PseudoObservations:
        if isinstance(self.response, LinkedResponse):
            return self.readings_at(self.rough, self.derivatives(self.rough, theta))
        return PseudoObservations(self.rough, np.where(self.observed.sides == 0, LEAST_NOISE, 0.5))

    @staticmethod
    def readings_at(predictor: Array, derivatives: Derivatives) -> PseudoObservations:
        """The readings whose log densities have the rows' own slope and curvature at these predictors."""
        noise = 1 / np.clip(derivatives.weight, 1 / MOST_NOISE, 1 / LEAST_NOISE)
        return PseudoObservations(predictor + noise * derivatives.gradient, noise)

    @property
    def linked(self) -> LinkedResponse:
        assert isinstance(self.response, LinkedResponse)
        return self.response

    def log_density(self, predictor: Array, theta: Theta) -> Array:
        return self.linked.log_density(self.observed, self.level + self.spread * predictor, theta)

    def derivatives(self, predictor: Array, theta: Theta) -> Derivatives:
        first, second, third = self.linked.derivatives(self.observed, self.level + self.spread * predictor, theta)
        return Derivatives(self.spread * first, self.spread**2 * second, self.spread**3 * third)

    def tilted(self, prior: Normals, theta: Theta) -> Tilted:
        log_mass, mean, variance = self.response.tilted(self.observed, self._in_users_units(prior), theta)
        return Tilted(log_mass, (mean - self.level) / self.spread, variance / self.spread**2)

    def tilted_slopes(self, prior: Normals, theta: Theta) -> dict[str, float]:
        return self.response.tilted_slopes(self.observed, self._in_users_units(prior), theta)

    def _in_users_units(self, normals: Normals) -> Normals:
        return Normals(self.level + self.spread * normals.mean, self.spread**2 * normals.variance)


class Pooled:
    """The rows' readings as one reading of the signal at each site, which is their mean weighted by precision."""

    def __init__(self, rows: Rows, readings: PseudoObservations, tau2: float) -> None:
        self.readings, self._site = readings, rows.site_of_rows
        self._precisions = 1 / (readings.noise + tau2)
        totals = np.bincount(self._site, self._precisions)
        self._shares = self._precisions / totals[self._site]
        means = self.at_sites(readings.values)
        self.sites = rows.sites._replace(means=means, counts=np.ones(len(means)), scatter=0.0, noise=1 / totals)

    def at_sites(self, of_rows: Array) -> Array:
        return np.bincount(self._site, self._shares * of_rows)

    def solved(self, of_rows: Array, solved_at_sites: Array) -> Array:
        """The rows' precision matrix times x, from the sites' precision matrix times `at_sites(x)`."""
        within = self._precisions * (of_rows - self.at_sites(of_rows)[self._site])
        return within + self._shares * solved_at_sites[self._site]

    def precisions(self, of_sites: Array) -> Array:
        """The diagonal of the rows' precision matrix, from that of the sites'."""
        return self._precisions * (1 - self._shares) + self._shares**2 * of_sites[self._site]

    def left_out(self, of_sites: LeftOutTerms) -> LeftOutTerms:
        return LeftOutTerms(self.solved(self.readings.values, of_sites.weights), self.precisions(of_sites.precisions))

    @property
    def log_density_within_sites(self) -> float:
        """The readings' log density, less that of the sites' means."""
        assert self.sites.noise is not None
        squares = self._precisions @ (self.readings.values - self.sites.means[self._site]) ** 2
        repeats = len(self._site) - len(self.sites.means)
        log_determinant = -np.log(self._precisions).sum() - np.log(self.sites.noise).sum()
        return -float(squares + log_determinant + repeats * math.log(2 * math.pi)) / 2


def log_normal(readings: PseudoObservations, centres: Array, variances: Array | float = 0.0) -> Array:
    """The log density of each reading, if what it reads is normal with these moments."""
    total = readings.noise + variances
    return -((readings.values - centres) ** 2 / total + np.log(2 * math.pi * total)) / 2
