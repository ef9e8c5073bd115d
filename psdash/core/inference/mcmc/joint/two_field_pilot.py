"""Where the two-field sampler's proposals come from: kriging for the values, and the sites alone for their field."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.inference.likelihood.null import NullFit
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.mcmc.joint.two_field_target import TwoFieldTarget
from psdash.core.model.kernels.tabulated import JITTER, cross_correlation
from psdash.core.model.priors import log_priors
from psdash.core.numerics.optimise import by_differences, maximise
from psdash.core.solvers.latent_gaussian import LatentGaussian

OF_THE_SITES = ("sigma2_sampling", "phi_sampling")
FIRST_SHARE_TIED = 0.2


class _Unconditioned(LatentGaussian):
    def __init__(self, nodes: Array, phi: float, kappa: float) -> None:
        self.nodes, self.mean = nodes, np.zeros(len(nodes))
        self.covariance = cross_correlation(nodes, nodes, phi, kappa)
        self.covariance[np.diag_indices(len(nodes))] += JITTER


def first_guesses(
    target: TwoFieldTarget, problem: Problem, null: NullFit, smoothnesses: Mapping[str, float], tick: Callable[[], None]
) -> tuple[TwoFieldTarget, list[Array]]:
    """The model with a guess at the counts' means, and a start for each sign of a."""
    theta = null.start_values(problem) | dict(smoothnesses)
    theta |= {"sigma2_sampling": 0.7, "phi_sampling": 0.1 / math.sqrt(2 * smoothnesses["kappa_sampling"])}
    theta |= target.fixed
    free, counts, latest = (
        [name for name in OF_THE_SITES if name in target.names],
        target.counts_at(theta),
        list[LaplaceApproximation](),
    )

    def log_posterior(logs: Array) -> float:
        tick()
        at = theta | (own := dict(zip(free, np.exp(logs), strict=True)))
        field = _Unconditioned(target.nodes, at["phi_sampling"], at["kappa_sampling"])
        latest[:] = [
            LaplaceApproximation(field, math.sqrt(at["sigma2_sampling"]), counts, latest[0] if latest else None, 1e-3)
        ]
        return latest[0].log_value + log_priors(target.priors, own)

    start = np.log([theta[name] for name in free])
    bounds = np.column_stack([start - 6, start + 4])
    best = maximise(by_differences(log_posterior, 0.01), start, bounds, 10 * np.eye(len(free)), 0.05, 10).point
    log_posterior(best)
    theta |= dict(zip(free, np.exp(best), strict=True))
    target = replace(target, expected=np.maximum(latest[0].expected_counts(), 1e-9 / len(target.nodes)))
    size = math.sqrt(FIRST_SHARE_TIED * theta["sigma2"] / max(theta["sigma2_sampling"], 0.3))
    signs = (1, -1) if "a" in target.names else (0,)
    return target, [target.point({"a": sign * size} | theta) for sign in signs]
