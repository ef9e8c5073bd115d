"""A survey's log-likelihood in standard units: log f(y), and for the grid methods a term for where the sites are."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites, Survey
from psdash.core.methods.likelihood.path import Path
from psdash.core.methods.likelihood.search import Height, Objective
from psdash.core.methods.likelihood.space import SearchSpace, strength
from psdash.core.methods.method import LOG_LIKELIHOOD
from psdash.core.methods.settings import Settings
from psdash.core.model.cells import Cells, CellValues
from psdash.core.model.conditioned import NO_NODES, Conditioned
from psdash.core.model.counts import GivenTotal
from psdash.core.model.exposure import Exposure
from psdash.core.model.parameters import GAUSSIAN_NAMES, LIKELIHOOD_NAMES, StandardUnits, diameter

# The derivatives of the sites' term by the mean and the covariance of T = strength * U.
Derivatives = Callable[[], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Problem:
    """Without `cells` it is kriging's. `others` are surveys of other fields, whose means take their best values."""

    survey: Survey
    units: StandardUnits
    kappa: float
    fixed: Mapping[str, float]
    sites: Sites
    others: Mapping[str, Sites]
    path: Path
    cells: Cells | None = None

    @classmethod
    def of(cls, survey: Survey, settings: Settings, path: Path) -> "Problem":
        units = StandardUnits.of(survey, "log")
        others = {
            label: units.sites(rows[["x", "y"]].to_numpy(), survey.model_scale.forward(rows["value"].to_numpy()))
            for label, rows in survey.others.items()
        }
        fixed = units.to_standard({name: settings.fixed[name] for name in LIKELIHOOD_NAMES if name in settings.fixed})
        return cls(survey, units, settings.kappa, fixed, units.survey_sites(survey), others, path)

    def on(self, cells: Cells, snap: bool) -> "Problem":
        survey = self.survey
        snapped = self.units.sites(cells.nodes[cells.holding(survey.places)], survey.model_values) if snap else None
        return replace(self, cells=cells, sites=snapped or self.sites)

    @cached_property
    def size(self) -> float:
        """The extent of the sites, as a value of phi."""
        return diameter(self.units.places(self.survey.places)) / math.sqrt(2 * self.kappa)

    @cached_property
    def space(self) -> SearchSpace:
        of_mean = self.sites.covariates.mean_names
        names = [*GAUSSIAN_NAMES, *of_mean, *([] if self.cells is None else [*self.exposure.names, "beta"])]
        fixed = {name: value for name, value in self.fixed.items() if name in names}
        has_repeats = any(each.scatter for each in (self.sites, *self.others.values()))
        centres = dict(zip(of_mean, self.sites.design.mean(axis=0), strict=True))
        return SearchSpace(names, fixed, self.size, has_repeats, centres)

    @property
    def usual_information(self) -> Array:
        return self.space.usual_information(len(self.sites.means))

    @cached_property
    def nodes(self) -> Array:
        return NO_NODES if self.cells is None else self.units.places(self.cells.nodes)

    @cached_property
    def tallies(self) -> Array:
        """The number of sites in each cell."""
        assert self.cells is not None
        return self.cells.count(self.survey.pattern)

    @cached_property
    def exposure(self) -> Exposure:
        assert self.cells is not None
        return Exposure(self.survey, self.cells, self.units)

    def counts_at(self, theta: Mapping[str, float]) -> GivenTotal:
        return GivenTotal(self.tallies, np.log(self.exposure.weights(theta)))

    def in_full(self, theta: dict[str, float]) -> dict[str, float]:
        """As a field needs its parameters."""
        return self.units.to_user(theta) | self.exposure.normaliser(theta)

    def intensity(self, theta: Mapping[str, float], expected_counts: Array) -> CellValues:
        """Apart from the covariates' weight, which varies within a cell."""
        assert self.cells is not None
        weights = self.exposure.weights(theta)
        return CellValues(self.cells, expected_counts / (self.cells.areas.sum() * weights / weights.sum()))

    def at(self, point: Array) -> "Measured":
        self.path.tick()
        theta = self.space.theta(point)
        shared = {name: value for name, value in theta.items() if name != "mu"}
        others = {label: Conditioned(sites, shared, self.kappa) for label, sites in self.others.items()}
        return Measured(self, point, theta, Conditioned(self.sites, theta, self.kappa, self.nodes), others)

    def in_users_units(self, log_likelihood: float) -> float:
        measurements = sum(each.counts.sum() for each in (self.sites, *self.others.values()))
        placed = 0 if self.cells is None else self.survey.n_preferential
        return float(log_likelihood - measurements * np.log(self.units.spread) - 2 * placed * np.log(self.units.length))

    def row(self, point: Array, log_likelihood: float) -> dict[str, float]:
        """For the path."""
        theta = self.units.to_user(self.space.theta(point))
        return {name: theta[name] for name in self.space.names} | {LOG_LIKELIHOOD: self.in_users_units(log_likelihood)}

    def recorded(self, objective: Objective) -> Objective:
        """The same, with each new best point added to the path."""

        def recording(point: Array) -> Height:
            height = objective(point)
            self.path.record_if_best(self.row(point, height.value))
            return height

        return recording


class Measured(NamedTuple):
    """All that the measurements alone say, at one point of the search."""

    problem: Problem
    point: Array
    theta: dict[str, float]
    given: Conditioned
    others: dict[str, Conditioned]

    @property
    def strength(self) -> float:
        return strength(self.theta)

    @property
    def counts(self) -> GivenTotal:
        return self.problem.counts_at(self.theta)

    @property
    def log_likelihood(self) -> float:
        return self.given.log_likelihood + sum(other.log_likelihood for other in self.others.values())

    def height(self, sites_term: float = 0.0, derivatives: Derivatives | None = None) -> Height:
        """Of log f(y) plus the term for the sites."""

        def gradient() -> Array:
            if derivatives is None:
                return self.gradient(None, None, 0.0)
            by_mean, by_covariance = derivatives()
            scale, given = self.strength, self.given
            by_strength = by_mean @ given.mean + 2 * scale * np.vdot(by_covariance, given.covariance.T)
            return self.gradient(by_mean, scale**2 * by_covariance, by_strength)

        return Height(self.log_likelihood + sites_term, gradient)

    def gradient(self, by_mean: Array | None, by_covariance: Array | None, by_strength: float) -> Array:
        """In the search's coordinates, from the derivatives by T's mean, U's covariance and the strength."""
        problem = self.problem
        slopes = self.given.gradient(None if by_mean is None else self.strength * by_mean, by_covariance)
        if by_mean is not None and problem.exposure.names:
            # A cell's log weight acts as a shift of T there, but for the term of its own sites.
            by_coefficients = problem.exposure.slopes(self.theta) @ (by_mean - problem.tallies)
            slopes |= dict(zip(problem.exposure.names, by_coefficients, strict=True))
        for other in self.others.values():
            for name, slope in other.gradient().items():
                slopes[name] += slope  # that of its own mu is zero
        sigma = math.sqrt(self.theta["sigma2"])
        slopes["beta"] = by_strength * sigma
        slopes["sigma2"] += by_strength * self.theta.get("beta", 0) / (2 * sigma)
        return np.array([slopes[name] for name in problem.space.names]) @ problem.space.jacobian(self.point)
