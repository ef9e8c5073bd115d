"""The gradient of log f(y) plus Laplace's `log_value`, carried back through the solver that conditioned the field."""

from typing import cast

import numpy as np

from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.solvers.conditioning import FieldAtNodes, Slopes
from psdash.core.solvers.vecchia.conditioning import PrecisionField, WoodburyFactor, WoodburyInverse


def laplace_slopes(field: FieldAtNodes, laplace: LaplaceApproximation) -> tuple[Slopes, float]:
    """The solver's slopes, and the derivative by the strength. `field` is the approximation's prior."""
    if isinstance(field, PrecisionField):
        return _through_the_precision(field, laplace)
    (by_mean, by_covariance), strength = laplace.derivatives(), laplace.strength
    by_strength = by_mean @ field.mean + 2 * strength * np.vdot(by_covariance, field.covariance.T)
    return field.slopes(strength * by_mean, strength**2 * by_covariance), float(by_strength)


def _through_the_precision(field: PrecisionField, laplace: LaplaceApproximation) -> tuple[Slopes, float]:
    """The derivative by a whole covariance matrix would not fit in memory, so this takes another route.

    The gradient is that of E log p(U | y) under the Gaussian about the posterior mean, less the square of the move
    from the mode to that mean. U's posterior covariance is Z + level level', for Z the inverse of Q + strength^2 D.
    """
    strength, curvature = laplace.strength, laplace.curvature
    alphas = np.array([laplace.mean_alpha, laplace.mean_alpha - laplace.alpha, curvature.roots * curvature.level])
    shift, mode_to_mean, level = strength * field.times(alphas)
    covariances = cast(WoodburyInverse, curvature.inverse).covariances

    # The trace of W times U's posterior covariance.
    trace = curvature.weights @ covariances.variances + level @ curvature.times(level)
    if (centred := curvature.centred) is not None:
        trace -= centred @ cast(WoodburyFactor, curvature.factor).factor.solve(centred) / centred.sum()
    by_strength = laplace.mean_alpha @ field.mean + laplace.alpha @ (shift + mode_to_mean) - strength * trace
    return field.expected_slopes(field.mean + shift, covariances, level, mode_to_mean), float(by_strength)
