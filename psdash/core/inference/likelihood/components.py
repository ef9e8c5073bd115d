"""The field given the sites and the values, for a likelihood fit, with the uncertainty of its parameters."""

import math

import numpy as np
from scipy.linalg import hadamard

from psdash.core.arrays import Array
from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.inference.likelihood.estimate import Estimate
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood
from psdash.core.inference.likelihood.problem import ModelAtPoint, Problem
from psdash.core.numerics.optimise import covariance_from
from psdash.core.posterior.component import Component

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
    covariance = covariance_from(
        estimate.information + np.diag(np.isin(names, ["tau2", "sigma2", "phi", "beta"]) / WIDEST_SD**2)
    )
    covariance = np.where(np.outer(*[np.diag(estimate.covariance) > 0] * 2), covariance, 1e-12 * np.eye(len(names)))
    sds = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(sds, sds))
    signs = hadamard(2 ** (len(names) + 1).bit_length())[:, -len(names) :]
    return signs @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * sds


def posterior_fields(estimate: Estimate, top: float, precision: float = 1e-3) -> list[Component]:
    """`top` is the Laplace log-likelihood at the estimate."""
    problem = estimate.problem
    likelihood, bounds = LaplaceLikelihood(problem, precision), problem.space.bounds.T
    usual_drop, fields = len(estimate.point) / 2, []
    for step in balanced_steps(estimate):
        # Where the likelihood falls much faster than its parabola, the step goes only as far as the same drop.
        for _ in range(4):
            measured, laplace = likelihood.at(np.clip(estimate.point + step, *bounds))
            if (drop := top - measured.log_likelihood - laplace.log_value) <= 2 * usual_drop + 1e-6:
                break
            step = step * math.sqrt(usual_drop / drop)
        fields.append(field_given_sites(problem, measured, laplace))
    return fields


def field_given_sites(problem: Problem, measured: ModelAtPoint, laplace: LaplaceApproximation) -> Component:
    """Laplace's approximation, centred on the posterior mean: the mode would correct too little over empty ground.

    Each cell's count acts as a reading of T at its node, of precision d, up to an offset common to all cells.
    """
    cells, theta = problem.cells, problem.in_full(measured.theta)
    assert cells is not None
    weights, force = laplace.curvature.weights, laplace.alpha + laplace.skew
    used = np.maximum(weights * laplace.strength**2, np.abs(force * laplace.strength)) > NEGLIGIBLE
    if problem.algebra.neighbours and used.any():  # the components then share one layout
        used[:], weights = True, np.maximum(weights, NEGLIGIBLE**2)
    readings = laplace.mode[used] + force[used] / weights[used]
    return Component.given_values(problem.units.user_sites(problem.sites), theta, problem.kappa).with_nodes(
        cells.nodes[used],
        theta["mu"] + readings / theta["beta"],
        1 / (weights[used] * theta["beta"] ** 2),
        relative=int(used.sum()),
        cell_intensity=problem.intensity(measured.theta, laplace.expected_counts()),
        neighbours=problem.algebra.neighbours,
    )
