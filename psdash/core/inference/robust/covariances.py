"""The posterior of the covariance parameters theta given the measurements y alone, as a weighted set of points.

    p(theta | y)  is proportional to  p(theta) f(y | theta),

where f has mu and the covariates' coefficients integrated out. Theta has few dimensions, and each value of it costs a
factorisation. So this uses adaptive importance sampling, which does far more with each than a Markov chain would:

1. Find the peak, and the curvature there. They give a Student t distribution, q1.
2. Take n evenly spread points of q1 (Sobol's), each with the weight p(theta | y) / q1(theta).
3. Move q1 towards the weighted mean and covariance of those points. That gives q2; take 2n points of it.
4. Weigh all 3n against the mixture q1 + 2 q2, which bounds the weights if either fits (Owen and Zhou, 2000).

The points do not depend on the seed.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.linalg import hadamard
from scipy.special import ndtri, softmax
from scipy.stats import qmc

from psdash.core.arrays import Array
from psdash.core.data.sites import Sites
from psdash.core.inference.given_values import GivenValuesAnyMean, MeanPosterior
from psdash.core.inference.likelihood.kriging_search import kriging_maximum, off_the_limits
from psdash.core.inference.likelihood.pilot_search import pilot_problem
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.observations.moments import Matched
from psdash.core.inference.observations.rows import PseudoObservations
from psdash.core.model.coordinates import Coordinate
from psdash.core.model.priors import Prior, log_priors, mean_priors
from psdash.core.numerics.optimise import HOPELESS, by_differences, maximise, numerical_hessian
from psdash.core.parallel import once, parallel_map
from psdash.core.solvers.conditioning import Conditioner

DEGREES_OF_FREEDOM = 5
# In log posterior. The peak only centres the first round of points, so it need not be found closely.
TOLERANCE = 0.02
# No coordinate goes beyond this, in standard units: a variance or a range would be as good as zero or infinite.
FURTHEST = 16.0
# No direction is taken to be flatter than this, which is an sd of 2 in a logarithm.
LEAST_CURVATURE = 0.25
# q2 is a blend of q1 and its weighted points, in which q1 counts as this many effective points.
INERTIA = 8
# Expectation propagation's log-likelihood is close after so many sweeps, long before it has settled.
SWEEPS_FOR_THE_PEAK = 3
# The mean and the sd, in standard units, of the prior on another survey's mu. It is as good as flat.
OTHERS_MEAN_PRIOR = np.array([[0.0], [100.0]])


@dataclass(frozen=True, eq=False)
class CovariancePosterior:
    """The density of the free covariance parameters, in standard units, with the mean integrated out.

    A point has the logarithms of the positive parameters, the logit of one that has two limits, and the others as they
    are. The response's own parameters count as the covariance's.
    """

    kriging: Problem
    priors: Mapping[str, Prior]

    @cached_property
    def names(self) -> list[str]:
        return [name for name in self.kriging.model.parameters if name != "mu" and name not in self.kriging.fixed]

    @cached_property
    def mean_names(self) -> list[str]:
        return ["mu", *self.kriging.sites.covariates.mean_names]

    @cached_property
    def _is_positive(self) -> Array:
        return np.array([self.kriging.model.parameters[name].is_positive for name in self.names], bool)

    @cached_property
    def _limited(self) -> dict[int, Coordinate]:
        """The coordinates of the parameters that lie between two limits, by their positions."""
        parameters = [self.kriging.model.parameters[name] for name in self.names]
        return {at: each.coordinate for at, each in enumerate(parameters) if math.isfinite(each.limits[1])}

    def values(self, point: Array) -> Array:
        """The free parameters at a point, in the order of `names`."""
        values = np.where(self._is_positive, np.exp(point), point)
        for at, coordinate in self._limited.items():
            values[at] = coordinate.to_value(point[at])
        return values

    def theta(self, point: Array) -> dict[str, float]:
        """The free parameters at a point and the fixed ones, by name."""
        fixed = {name: value for name, value in self.kriging.fixed.items() if name in self.kriging.model.parameters}
        return fixed | dict(zip(self.names, self.values(point).tolist(), strict=True))

    @cached_property
    def _mean_priors(self) -> Array:
        return mean_priors(self.priors, self.mean_names, self.kriging.fixed)

    def given(self, point: Array, conditioner: Conditioner) -> GivenValuesAnyMean:
        """The measurements' evidence at a point, and the field at the `conditioner`'s nodes given them."""
        sites = self.kriging.sites if self.kriging.rows is None else self._matched(point).given.sites
        return GivenValuesAnyMean(conditioner, sites, self.kriging.model, self.theta(point), self._mean_priors)

    def user_sites(self, point: Array) -> Sites:
        """The sites' values, or the pseudo-observations that stand for them at this point, in the user's units."""
        kriging = self.kriging
        return kriging.survey.sites if kriging.rows is None else kriging.user_readings(self._matched(point).given.sites)

    def _matched(self, point: Array, sweeps: int | None = None) -> Matched[GivenValuesAnyMean]:
        """Gaussian pseudo-observations for values that are not Gaussian, by expectation propagation at a point."""
        likelihood = self.kriging.row_likelihood
        return likelihood.with_any_mean(self.theta(point), self._mean_priors, self._first_readings, sweeps)

    @once
    def _first_readings(self) -> PseudoObservations:
        """Where expectation propagation starts. It is the same at every point, so that threads cannot sway a result."""
        return self.kriging.row_likelihood.with_any_mean(self.theta(self.start), self._mean_priors).better_readings

    def at(self, point: Array, sweeps: int | None = None) -> tuple[float, MeanPosterior | None]:
        """log p(theta | y) up to a constant; and the posterior of mu and the coefficients, or None if it is hopeless.

        `sweeps` cuts expectation propagation short, for values that are not Gaussian.
        """
        if np.abs(point).max(initial=0) > FURTHEST:
            return HOPELESS, None
        try:
            matched = None if self.kriging.rows is None else self._matched(point, sweeps)
            given = matched.given if matched else self.given(point, self.kriging.conditioner)
            log_likelihood = (matched or given).log_likelihood + self._of_other_surveys(point)
        except np.linalg.LinAlgError:
            return HOPELESS, None
        free = dict(zip(self.names, self.values(point).tolist(), strict=True))
        log_jacobian = sum(coordinate.log_jacobian(point[at]) for at, coordinate in self._limited.items())
        return log_likelihood + log_priors(self.priors, free) + log_jacobian, given.mean_posterior()

    def _of_other_surveys(self, point: Array) -> float:
        """The log-likelihood of any surveys of other fields, which share the covariance and have their own means."""
        kriging, theta = self.kriging, self.theta(point)
        return sum(
            GivenValuesAnyMean(
                conditioner, kriging.others[label], kriging.model, theta, OTHERS_MEAN_PRIOR
            ).log_likelihood
            for label, conditioner in kriging.other_conditioners.items()
        )

    @once
    def start(self) -> Array:
        """Where the search for the peak starts: kriging's estimate, whose own search has tried every peak."""
        pilot = pilot_problem(self.kriging)
        theta = off_the_limits(pilot, pilot.space.theta(kriging_maximum(pilot, tolerance=TOLERANCE).point))
        pairs = zip(self.names, self._is_positive, strict=True)
        point = np.array([math.log(theta[name]) if is_positive else theta[name] for name, is_positive in pairs])
        for at, coordinate in self._limited.items():
            point[at] = coordinate.of_value(point[at])
        return point


class WeightedPoints(NamedTuple):
    """An importance sample of the covariance parameters."""

    points: Array  # (count, parameters)
    weights: Array  # they sum to 1
    means: Sequence[MeanPosterior]  # at each point

    @property
    def effective_count(self) -> float:
        """How many equally weighted points it is worth (Kish's effective sample size)."""
        return float(1 / (self.weights @ self.weights))

    @property
    def centre(self) -> Array:
        return self.weights @ self.points

    @property
    def covariance(self) -> Array:
        offsets = self.points - self.centre
        return (self.weights * offsets.T) @ offsets

    def balanced(self, at_least: int) -> Array:
        """A few equally weighted points with the same mean and covariance. Each lies about 1 sd out in everything."""
        size = self.points.shape[1]
        if not size:
            return self.points[:1]
        signs = hadamard(max(at_least, 2 ** size.bit_length()))[:, -size:]
        values, vectors = np.linalg.eigh(self.covariance)
        return self.centre + signs @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def weighted_points(posterior: CovariancePosterior, first_round: int, tick: Callable[[], None]) -> WeightedPoints:
    """Steps 1 to 4 above.

    `first_round` is n, a power of 2. `tick` is called after each evaluation, and may raise to stop the work.
    """
    size = len(posterior.names)
    if not size:
        return _weighted(np.zeros((1, 0)), [posterior.at(np.zeros(0))], np.zeros(1))
    spread = qmc.Sobol(size + 1, rng=0).random(4 * first_round)

    first = _StudentT(*_peak_and_covariance(posterior, tick))
    points = first.points(spread[:first_round])
    found = parallel_map(posterior.at, points, tick)
    so_far = _weighted(points, found, first.log_density(points))

    trust = so_far.effective_count / (so_far.effective_count + INERTIA)
    second = _StudentT(
        trust * so_far.centre + (1 - trust) * first.centre, trust * so_far.covariance + (1 - trust) * first.shape
    )
    more = second.points(spread[2 * first_round :])
    found += parallel_map(posterior.at, more, tick)
    points = np.vstack([points, more])
    return _weighted(points, found, np.logaddexp(first.log_density(points), math.log(2) + second.log_density(points)))


class _StudentT(NamedTuple):
    """A proposal whose tails are heavier than the posterior's, so that no weight is huge."""

    centre: Array
    shape: Array

    def points(self, uniforms: Array) -> Array:
        """One for each row of numbers between 0 and 1, which has a column more than a point has."""
        radii = np.sqrt(DEGREES_OF_FREEDOM / stats.chi2.ppf(uniforms[:, -1:], DEGREES_OF_FREEDOM))
        return self.centre + radii * ndtri(uniforms[:, :-1]) @ np.linalg.cholesky(self.shape).T

    def log_density(self, points: Array) -> Array:
        return stats.multivariate_t(self.centre, self.shape, DEGREES_OF_FREEDOM).logpdf(points)


def _weighted(
    points: Array, found: Sequence[tuple[float, MeanPosterior | None]], log_proposal: Array
) -> WeightedPoints:
    usable = np.array([mean is not None for _, mean in found])
    log_weights = np.array([log_density for log_density, _ in found]) - log_proposal
    return WeightedPoints(points[usable], softmax(log_weights[usable]), [mean for _, mean in found if mean is not None])


def _peak_and_covariance(posterior: CovariancePosterior, tick: Callable[[], None]) -> tuple[Array, Array]:
    def log_density(point: Array) -> float:
        tick()
        return posterior.at(point, SWEEPS_FOR_THE_PEAK)[0]

    def information(point: Array) -> Array:
        values, vectors = np.linalg.eigh(numerical_hessian(log_density, point, 0.03))
        # Away from the peak, a direction that the data hardly fix can curve either way.
        return vectors * np.maximum(np.abs(values), LEAST_CURVATURE) @ vectors.T

    start = posterior.start
    bounds = np.tile([1 - FURTHEST, FURTHEST - 1], (len(start), 1))
    peak = maximise(by_differences(log_density, 1e-4), start, bounds, information(start), TOLERANCE).point
    return peak, np.linalg.inv(information(peak))
