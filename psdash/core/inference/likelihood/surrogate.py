"""Searching a costly dense likelihood through a sparse one, and finishing on the dense one itself.

Vecchia's approximation differs from the dense likelihood by little more than a slope, which one dense gradient
measures. So two or three of those reach the dense maximum. With many sites the standard errors come from the sparse
curvature there, and are within 1% of the dense ones.
"""

from dataclasses import replace

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.likelihood.estimate import FLAT, Estimate
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.model.kernels.anisotropy import ISOTROPY
from psdash.core.numerics.optimise import HOPELESS, Evaluation, Objective, guarded, maximise
from psdash.core.solvers.solver import DENSE, VecchiaSolver

NEIGHBOURS = 60
# Sites and cells together. From here on a sparse evaluation takes under half the time of a dense one.
FEWEST_POINTS, FEWEST_WITHOUT_CELLS = 850, 650
# With fewer, the likelihood is flat enough for the sparse curvature to put a standard error out by several percent.
FEWEST_SITES_FOR_THE_SHAPE = 600
# In log-likelihood. After a step that gains less, the estimates are within about a hundredth of a standard error.
LAST_GAIN = 2e-3
# A step must leave at most this share of the distance to the peak, or the sparse curvature is not to be trusted.
SLOWEST_PROGRESS = 0.3
MOST_STEPS = 6


def surrogate_for(problem: Problem) -> Problem | None:
    """The problem under sparse algebra, if that is much quicker and can be relied on to be close."""
    covariance = problem.model.covariance
    cells = 0 if problem.cell_pattern is None else len(problem.pattern.nodes)
    is_costly = problem.n_sites + cells >= (FEWEST_POINTS if cells else FEWEST_WITHOUT_CELLS)
    # Neighbours are chosen before any anisotropy is known, and they hide little where correlation ends abruptly.
    is_close = problem.rows is None and not problem.model.axes
    is_close = is_close and not (covariance.estimates_anisotropy or covariance.function.is_compact)
    if problem.solver != DENSE or problem.is_large or not (is_costly and is_close):
        return None
    return replace(problem, solver=VecchiaSolver(NEIGHBOURS, covariance.held or ISOTROPY), draws_fields=False)


def has_the_dense_shape(problem: Problem) -> bool:
    """Whether the surrogate may give the standard errors and the profile too, and not only lead to the peak."""
    return problem.n_sites >= FEWEST_SITES_FOR_THE_SHAPE


def finished(
    surrogate: Objective, problem: Problem, objective: Objective, start: Array, information: Array
) -> Estimate | None:
    """The dense maximum, from near the surrogate's. None if the two prove unlike, or the peak is vague."""
    point, last_gain = start, np.inf
    for _ in range(MOST_STEPS):
        value, gradient = guarded(objective, point)
        if value == HOPELESS:
            return None
        agreeing = aligned(surrogate, Estimate(problem, point, value, gradient(), information))
        optimum = maximise(agreeing, point, problem.space.bounds, information, LAST_GAIN / 100)
        point, gain = optimum.point, optimum.value - value
        if gain > SLOWEST_PROGRESS**2 * last_gain:
            return None
        if gain < LAST_GAIN:
            estimate = Estimate.at(problem, agreeing if has_the_dense_shape(problem) else objective, optimum)
            return estimate if _is_a_clear_peak(estimate) else None
        last_gain = gain
    return None


def _is_a_clear_peak(estimate: Estimate) -> bool:
    """On a flat ridge, steps that gain next to nothing may still end far from the dense maximum."""
    is_flat = any(error > FLAT for name, error in estimate.errors.items() if name != "mu")
    ran_to_a_limit = bool(set(estimate.problem.space.at_a_limit(estimate.point)) - {"tau2"})
    return estimate.shortfall < LAST_GAIN and not (is_flat or ran_to_a_limit)


def aligned(surrogate: Objective, estimate: Estimate) -> Objective:
    """The surrogate's objective, with the value and the slope of the dense one at the estimate."""
    there = surrogate(estimate.point)
    rise, slope_gap = estimate.log_likelihood - there.value, estimate.gradient - there.gradient()

    def objective(point: Array) -> Evaluation:
        value, gradient = surrogate(point)
        return Evaluation(value + rise + slope_gap @ (point - estimate.point), lambda: gradient() + slope_gap)

    return objective
