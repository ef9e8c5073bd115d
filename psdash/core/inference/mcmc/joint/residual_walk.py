"""Cheap steps in the parameters of the residual field, while the sampling field is held still.

Where the sampling field explains most of the values, the residual's variance and range have a posterior with a long,
thin tail, in which a chain of jumps sticks. Given the sampling field at the nodes, those parameters need the sites'
matrix alone, so dozens of steps cost as much as one jump. Alternating the two is interweaving (Yu and Meng, 2011).
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations
from psdash.core.inference.given_values import GivenValuesAnyMean
from psdash.core.inference.mcmc.joint.target import Position
from psdash.core.inference.mcmc.joint.two_field_target import TwoFieldTarget
from psdash.core.inference.mcmc.random_walk import accepts
from psdash.core.model.kernels.kernel import FieldKernel, Kernel
from psdash.core.model.parameters import Theta
from psdash.core.model.sampling.second_field import tied_correlation
from psdash.core.numerics.linalg import Cholesky, subtract_gram
from psdash.core.numerics.t_mixture import TMixture
from psdash.core.solvers.conditioning import NO_NODES
from psdash.core.solvers.dense.conditioning import DenseConditioning
from psdash.core.solvers.solver import DENSE, Solver

OF_THE_RESIDUAL = ("tau2", "sigma2", "phi", "kappa")
FEWEST_STEPS, MOST_STEPS = 3, 36
# The sds of a step in log phi alone, and of a short step as a share of the posterior's.
PHI_STEP, SHORT_STEP = 1.5, 0.7


class _GivenDriver(NamedTuple):
    """The signal's correlation among the sites, once the sampling field is known at the nodes."""

    residual: FieldKernel
    tied: float  # the signal's correlation with the sampling field
    unexplained: Array  # the covariance of the sampling field at the sites, given the nodes

    def among(self, places: Locations, noise: Array) -> Array:
        tied_share = self.tied**2
        matrix = self.residual.among(places)
        matrix *= 1 - tied_share
        matrix += tied_share * self.unexplained
        matrix[np.diag_indices(len(places))] += noise
        return matrix


class _GivenField:
    """The parameters' log posterior given the sampling field, less what the residual's parameters leave alone."""

    def __init__(self, target: TwoFieldTarget, position: Position, field: Array) -> None:
        self._target = target
        places, nodes = target.sites.places, target.pattern.nodes
        driver = target.model.driver_kernel(position.theta)
        root = Cholesky(driver.among(nodes))
        explained = root.whiten_in_place(driver.between(places, nodes))
        self._at_sites = explained @ root.whiten(field)
        self._unexplained = np.asfortranarray(np.tril(driver.among(places)))
        subtract_gram(self._unexplained, 1.0, explained)

    def __call__(self, point: Array) -> float:
        target = self._target
        if (found := target.theta_at(point)) is None:
            return -math.inf
        theta, log_prior = found
        residuals = target.sites._replace(means=target.sites.means - theta["a"] * self._at_sites)
        try:
            given = GivenValuesAnyMean(
                partial(self._conditioning, theta), residuals, target.model, theta, target.mean_priors
            )
        except np.linalg.LinAlgError:
            return -math.inf
        return log_prior + given.log_likelihood

    def _conditioning(self, theta: Theta, whole: Kernel, noise: Array) -> DenseConditioning:
        given: Any = _GivenDriver(
            self._target.model.field_kernel(theta), float(tied_correlation(theta)), self._unexplained
        )
        return DenseConditioning(self._target.sites.locations, Locations(NO_NODES), given, noise)


class ResidualWalk:
    def __init__(self, target: TwoFieldTarget, rough_posterior: TMixture) -> None:
        self._target, self._mixture = target, rough_posterior
        self._moved = np.isin(target.names, [*OF_THE_RESIDUAL, "a"])
        self.strays = np.isin(target.names, OF_THE_RESIDUAL)
        # As many steps as take the arithmetic of one jump, which also factorises two matrices of the nodes.
        ratio = len(target.pattern.nodes) / len(target.sites.places)
        self._steps = int(np.clip((1 + ratio) ** 3 + ratio**3, FEWEST_STEPS, MOST_STEPS))

    def __call__(self, position: Position, field: Array, rng: np.random.Generator) -> Array:
        try:
            log_posterior = _GivenField(self._target, position, field)
        except np.linalg.LinAlgError:
            return position.point
        point, height = position.point, log_posterior(position.point)
        for number, fresh in enumerate(self._mixture.draw_given(point, ~self._moved, self._steps, rng)):
            if number % 3:
                proposed, log_ratio = fresh, -np.diff(self._mixture.log_density(np.array([point, fresh])))[0]
            else:
                proposed, log_ratio = point + self._step(number, rng), 0.0
            proposed_height = log_posterior(proposed)
            if accepts(proposed_height - height + log_ratio, rng):
                point, height = proposed, proposed_height
        return point

    def _step(self, number: int, rng: np.random.Generator) -> Array:
        """A step along the tail, in phi alone, or a short one in any direction."""
        names = self._target.names
        if number % 2 == 0 and "phi" in names:
            return np.isin(names, ["phi"]) * rng.normal(0, PHI_STEP)
        return self._moved * (self._mixture.main_root @ rng.normal(0, SHORT_STEP, len(names)))


def residual_walk(target: TwoFieldTarget, rough_posterior: TMixture, solver: Solver) -> ResidualWalk | None:
    """None if there is nothing to gain, or if the target approximates the covariance that the walk takes whole."""
    names, of_the_residual = set(target.names), set(OF_THE_RESIDUAL)
    has_both_kinds = names & of_the_residual and names - of_the_residual
    return ResidualWalk(target, rough_posterior) if solver == DENSE and has_both_kinds else None
