"""The parameters' posterior with the field integrated out, estimated well enough to shape a sampler's proposals.

At parameters theta, the field is a function of white noise e, through a Gaussian approximation. With w(theta, e) the
importance weight of that approximation, the likelihood of the sites is L(theta) = E w(theta, e). Under a strong
preference w varies tenfold between draws, so a plain average is too noisy to climb. But for any reference theta0,

    L(theta) / L(theta0) = E [w(theta, e) / w(theta0, e)],

if e is drawn from its posterior at theta0 (Geyer and Thompson, 1992), and those ratios hardly vary. The same draws
serve at every theta, so the estimate is smooth.
"""

import numpy as np
from scipy.special import logsumexp

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.joint.target import JointTarget
from psdash.core.numerics.optimise import HOPELESS

# The draws of e; the Hamiltonian moves that take each to its posterior; and the leapfrog steps in a move.
DRAWS, MOVES, LEAPS = 24, 5, 5


class MarginalPosterior:
    """Called at a point, it gives the log posterior there, less a constant that depends on the `reference`."""

    def __init__(self, target: JointTarget, reference: Array, rng: np.random.Generator) -> None:
        self._target = target
        self._noise = rng.standard_normal((DRAWS, 2 * len(target.pattern.nodes)))
        self._log_weights = np.zeros(DRAWS)
        if position := target.at(reference):  # otherwise this is plain importance sampling
            proposal = position.proposal
            for _ in range(MOVES):
                self._noise = proposal.move(self._noise, rng.uniform(0.6, 2, DRAWS), LEAPS, rng)[0]
            self._log_weights = proposal.log_weights(proposal.offsets(self._noise))

    def __call__(self, point: Array) -> float:
        if (position := self._target.at(point)) is None:
            return HOPELESS
        log_ratios = position.proposal.log_weights(position.proposal.offsets(self._noise)) - self._log_weights
        return position.log_density + float(logsumexp(log_ratios))
