"""The field given the sites and the values, for a likelihood fit, with the uncertainty of its parameters."""

import math

import numpy as np
from scipy.linalg import hadamard

from psdash.core.arrays import Array
from psdash.core.data.locations import Locations
from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.inference.likelihood.at_point import ModelAtPoint
from psdash.core.inference.likelihood.estimate import Estimate
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.surrogate import surrogate_for
from psdash.core.numerics.optimise import covariance_from
from psdash.core.posterior.component import Component
from psdash.core.posterior.posterior import Posterior
from psdash.core.posterior.readings import Readings

# Keeps the spread finite along a direction in which the likelihood is flat.
WIDEST_SD = 1.5
NEGLIGIBLE = 1e-5


def balanced_steps(estimate: Estimate) -> Array:
    """A few steps whose mean is zero and whose covariance is the estimate's. Each is about 1 sd in everything.

    They are also uncorrelated with their alternation, which `with_allowance` uses.
    """
    names = np.array(estimate.problem.space.names)
    if not len(names):
        return np.zeros((1, 0))
    may_be_flat = np.isin(names, [*estimate.problem.model.parameters]) & (names != "mu")
    covariance = covariance_from(estimate.information + np.diag(may_be_flat / WIDEST_SD**2))
    covariance = np.where(np.outer(*[np.diag(estimate.covariance) > 0] * 2), covariance, 1e-12 * np.eye(len(names)))
    sds = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(sds, sds))
    signs = hadamard(2 ** (len(names) + 1).bit_length())[:, -len(names) :]
    return signs @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * sds


def posterior_about(estimate: Estimate, top: float, precision: float = 1e-3) -> Posterior:
    """A component at each of the `balanced_steps`. `top` is the Laplace log-likelihood at the estimate."""
    problem = estimate.problem
    likelihood, bounds = LaplaceLikelihood(problem, precision), problem.space.bounds.T
    slope_gap = np.zeros(len(estimate.point))
    if surrogate := surrogate_for(problem):
        # It only says where to linearise the sites' likelihood. The components' own algebra is still dense.
        likelihood = LaplaceLikelihood(surrogate, precision)
        there = likelihood(estimate.point)
        top, slope_gap = there.value, there.gradient() - estimate.gradient
    usual_drop, components = len(estimate.point) / 2, []
    for step in balanced_steps(estimate):
        # Where the likelihood falls much faster than its parabola, the step goes only as far as the same drop.
        for _ in range(4):
            measured, laplace = likelihood.at(np.clip(estimate.point + step, *bounds))
            if (drop := top + slope_gap @ step - measured.log_likelihood - laplace.log_value) <= 2 * usual_drop + 1e-6:
                break
            step = step * math.sqrt(usual_drop / drop)
        components.append(component_at(problem, measured, laplace))
    return Posterior.of(components)


def component_at(problem: Problem, measured: ModelAtPoint, laplace: LaplaceApproximation) -> Component:
    """Laplace's approximation, centred on the posterior mean: the mode would correct too little over empty ground.

    Each cell's count acts as a reading of T at its node, of precision d, up to an offset common to all cells.
    """
    pattern = problem.pattern
    theta = pattern.theta_for_maps(measured.theta)
    weights, alpha = laplace.curvature.weights, laplace.alpha + laplace.skew
    used = np.maximum(weights * laplace.strength**2, np.abs(alpha * laplace.strength)) > NEGLIGIBLE
    if problem.solver.neighbours and used.any():  # the components then share one layout
        used[:], weights = True, np.maximum(weights, NEGLIGIBLE**2)
    readings = laplace.mode[used] + alpha[used] / weights[used]
    slope = problem.model.sampling.mean_slope(theta)  # of T against the signal
    return Component.given_values(
        problem.units.user_sites(measured.given.sites),
        problem.model,
        theta,
        at_nodes=Readings(
            Locations(pattern.cells.nodes[used]), theta["mu"] + readings / slope, 1 / (weights[used] * slope**2)
        ),
        nodes_are_relative=True,
        cell_intensity=pattern.intensity(measured.theta, laplace.expected_counts(measured.counts)),
        solver=problem.solver,
    )
