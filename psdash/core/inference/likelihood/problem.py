"""A survey's log-likelihood in standard units: log f(y), and for the grid methods a term for where the sites are."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import Cells, CellValues
from psdash.core.data.survey import Sites, Survey
from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.likelihood.space import SearchSpace, strength
from psdash.core.methods.method import LOG_LIKELIHOOD
from psdash.core.model.parameters import GAUSSIAN_NAMES, LIKELIHOOD_NAMES, StandardUnits, diameter
from psdash.core.model.sampling.counts import Multinomial
from psdash.core.model.sampling.exposure import Exposure
from psdash.core.numerics.optimise import Evaluation, Objective
from psdash.core.settings.algebra import AlgebraSettings
from psdash.core.solvers.conditioning import NO_NODES, Conditioned
from psdash.core.solvers.solver import Algebra, Conditioner

# Beyond so many sites, searches are scouted on a part of them.
MOST_SCOUTED_SITES = 1000


@dataclass(frozen=True, eq=False)
class Problem:
    """Without `cells` it is kriging's. `others` are surveys of other fields, whose means take their best values."""

    survey: Survey
    units: StandardUnits
    kappa: float
    fixed: Mapping[str, float]
    sites: Sites
    others: Mapping[str, Sites]
    trace: SearchTrace
    algebra: Algebra
    cells: Cells | None = None
    share_counted: float = 1.0  # of the sites, for a scout

    @classmethod
    def of(cls, survey: Survey, settings: AlgebraSettings, trace: SearchTrace) -> "Problem":
        units = StandardUnits.of(survey, "log")
        others = {
            label: units.sites(rows[["x", "y"]].to_numpy(), survey.model_scale.forward(rows["value"].to_numpy()))
            for label, rows in survey.others.items()
        }
        fixed = units.to_standard({name: settings.fixed[name] for name in LIKELIHOOD_NAMES if name in settings.fixed})
        return cls(
            survey, units, settings.kappa, fixed, units.survey_sites(survey), others, trace, settings.chosen_algebra
        )

    def on(self, cells: Cells, snap: bool) -> "Problem":
        survey = self.survey
        snapped = self.units.sites(cells.nodes[cells.holding(survey.places)], survey.model_values) if snap else None
        return replace(self, cells=cells, sites=snapped or self.sites)

    @property
    def is_large(self) -> bool:
        return max(len(each.means) for each in (self.sites, *self.others.values())) > MOST_SCOUTED_SITES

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
        return SearchSpace(names, fixed, self.size, has_repeats, centres, self.is_large)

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
        pattern = self.survey.pattern
        counted = np.random.default_rng(0).permutation(len(pattern))[: math.ceil(self.share_counted * len(pattern))]
        return self.cells.count(pattern[counted])

    @cached_property
    def exposure(self) -> Exposure:
        assert self.cells is not None
        return Exposure(self.survey, self.cells, self.units)

    def counts_at(self, theta: Mapping[str, float]) -> Multinomial:
        return Multinomial(self.tallies, np.log(self.exposure.weights(theta)))

    def in_full(self, theta: dict[str, float]) -> dict[str, float]:
        """As a field needs its parameters."""
        return self.units.to_user(theta) | self.exposure.normaliser(theta)

    def intensity(self, theta: Mapping[str, float], expected_counts: Array) -> CellValues:
        """Apart from the covariates' weight, which varies within a cell."""
        assert self.cells is not None
        weights = self.exposure.weights(theta)
        return CellValues(self.cells, expected_counts / (self.cells.areas.sum() * weights / weights.sum()))

    @cached_property
    def _given(self) -> Conditioner:
        return self.algebra.conditioner(self.sites, self.kappa, self.nodes)

    @cached_property
    def _given_others(self) -> dict[str, Conditioner]:
        return {label: self.algebra.conditioner(sites, self.kappa) for label, sites in self.others.items()}

    def at(self, point: Array) -> "ModelAtPoint":
        self.trace.tick()
        theta = self.space.theta(point)
        shared = {name: value for name, value in theta.items() if name != "mu"}
        others = {label: given(shared) for label, given in self._given_others.items()}
        return ModelAtPoint(self, point, theta, self._given(theta), others)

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

        def recording(point: Array) -> Evaluation:
            evaluation = objective(point)
            self.trace.record_if_best(self.row(point, evaluation.value))
            return evaluation

        return recording


class ModelAtPoint(NamedTuple):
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
    def counts(self) -> Multinomial:
        return self.problem.counts_at(self.theta)

    @property
    def log_likelihood(self) -> float:
        return self.given.log_likelihood + sum(other.log_likelihood for other in self.others.values())

    def evaluation(self, laplace: LaplaceApproximation | None = None) -> Evaluation:
        """Of log f(y), plus any term for the sites."""
        if laplace is None:
            return Evaluation(self.log_likelihood, lambda: self.gradient(self.given.gradient(), 0.0, None))
        return Evaluation(
            self.log_likelihood + laplace.log_value,
            lambda: self.gradient(*self.given.laplace_gradient(laplace), laplace.mean_alpha),
        )

    def gradient(self, slopes: dict[str, float], by_strength: float, by_mean: Array | None) -> Array:
        """In the search's coordinates, from the `given`'s own and the derivatives by the strength and T's mean."""
        problem = self.problem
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
