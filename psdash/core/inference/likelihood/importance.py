"""E[f(X | S)] by importance sampling, with antithetic pairs and the same random numbers at every point."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from psdash.core.arrays import Array
from psdash.core.inference.laplace.curvature import Curvature
from psdash.core.inference.laplace.proposal import GaussianProposal
from psdash.core.inference.likelihood.at_point import ModelAtPoint
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood

PROPOSALS = ("laplace", "conditional")
PAIRS_AT_ONCE = 250
LEAST_WEIGHTS_ESS = 100


class SimulatedLikelihood(NamedTuple):
    log_likelihood: float
    error: float  # its Monte Carlo standard error
    weights_ess: float
    samples: int

    def diagnostics(self) -> dict[str, float]:
        return {"monte_carlo_error": self.error, "weights_ess": self.weights_ess, "samples": self.samples}


def proposal_at(
    likelihood: LaplaceLikelihood, point: Array, kind: str = "laplace"
) -> tuple[ModelAtPoint, GaussianProposal]:
    """Laplace's approximation about the posterior mean; or the field given the values alone, as published."""
    if kind == "laplace":
        measured, laplace = likelihood.at(point)
        return measured, GaussianProposal(measured.counts, laplace.curvature, laplace.mean_alpha)
    measured, nothing = likelihood.problem.at(point), np.zeros(len(likelihood.problem.pattern.nodes))
    return measured, GaussianProposal(
        measured.counts, Curvature(measured.given.field, measured.strength, nothing), nothing
    )


def simulate_likelihood(
    likelihood: LaplaceLikelihood, point: Array, samples: int, seed: int, kind: str = "laplace"
) -> SimulatedLikelihood:
    """The random numbers are drawn again from the seed each time, so memory does not grow with `samples`."""
    measured, proposal = proposal_at(likelihood, point, kind)
    rng, pairs, parts = np.random.default_rng(seed), math.ceil(samples / 2), []
    for done in range(0, pairs, PAIRS_AT_ONCE):
        likelihood.problem.trace.repeat()
        offsets = proposal.offsets(proposal.draw_noise(min(PAIRS_AT_ONCE, pairs - done), rng))
        parts.append([proposal.log_weights(offsets), proposal.log_weights(-offsets)])
    log_weights = np.hstack(parts)
    log_mean = logsumexp(log_weights) - math.log(2 * pairs)
    weights = np.exp(log_weights - log_mean)
    error = weights.mean(axis=0).std(ddof=1) / math.sqrt(pairs)
    ess = 2 * pairs / np.mean(weights**2)
    return SimulatedLikelihood(float(measured.log_likelihood + log_mean), float(error), float(ess), 2 * pairs)


def grown_sample(
    likelihood: LaplaceLikelihood, point: Array, first: int, most: int, target: float, seed: int, kind: str = "laplace"
) -> SimulatedLikelihood:
    """Simulates the likelihood from as many samples as bring its error down to `target`, up to `most`."""
    samples = min(first, most)
    while (result := simulate_likelihood(likelihood, point, samples, seed, kind)).error > target and samples < most:
        samples = min(most, math.ceil(samples * min(8, 1.5 * (result.error / target) ** 2)))
    return result
