"""What the chain needs of a model."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.laplace.curvature import Curvature, NewtonSolver, rough_variances
from psdash.core.inference.laplace.proposal import GaussianProposal
from psdash.core.model.sampling.counts import Multinomial, Poisson
from psdash.core.solvers.latent_gaussian import LatentGaussian

PAIRS = 8
# A proposal a little too wide costs less than one too narrow.
SLACK = 0.9
# Their coordinates are asinh of their roots, since on a log scale each can have a long plateau towards zero.
VARIANCES = ("tau2", "sigma2", "sigma2_sampling")


class JointState(NamedTuple):
    theta: dict[str, float]
    field: Array  # T at the nodes


class Position(NamedTuple):
    point: Array
    theta: dict[str, float]
    log_density: float  # of the point and the values: all but the counts
    proposal: GaussianProposal

    def simulated_log_posterior(self, rng: np.random.Generator) -> float:
        """With the field integrated out by a few antithetic pairs."""
        proposal = self.proposal
        offsets = proposal.offsets(proposal.draw_noise(PAIRS, rng))
        log_weights = proposal.log_weights(np.vstack([offsets, -offsets]))
        return self.log_density + float(np.logaddexp.reduce(log_weights)) - math.log(2 * PAIRS)


class JointTarget(Protocol):
    @property
    def names(self) -> list[str]:
        """Of the coordinates."""

    @property
    def reported(self) -> list[str]:
        """The parameters of a draw, in order."""

    @property
    def nodes(self) -> Array: ...

    def at(self, point: Array) -> Position | None:
        """A function of the point alone, as a Metropolis step needs. None where the posterior is nil."""

    def state(self, position: Position, field: Array, rng: np.random.Generator) -> JointState:
        """With a draw of any parameters that were integrated out."""


def shaped_proposal(
    given: LatentGaussian, scale: float, counts: Poisson | Multinomial, expected: Array
) -> GaussianProposal:
    """Two steps of Newton's method, from the field that gives the counts their `expected` means.

    They climb the counts' log density averaged over T's uncertainty, whose peak is nearer the posterior mean.
    """
    averaged = counts.raised(np.minimum(rough_variances(given, scale, expected), 20) / 2)
    curvature = Curvature(given, scale, SLACK * expected, total_given=isinstance(counts, Multinomial))
    newton = NewtonSolver(
        averaged, given, scale, curvature, np.log(expected / averaged.expected(np.zeros(len(expected))))
    )
    newton.step(curvature)
    return GaussianProposal(counts, curvature, newton.alpha)
