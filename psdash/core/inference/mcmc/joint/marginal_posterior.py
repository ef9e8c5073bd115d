"""The parameters' posterior with the field integrated out, estimated well enough to shape proposals."""

import numpy as np
from scipy.special import logsumexp

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.joint.target import JointTarget
from psdash.core.numerics.optimise import HOPELESS

DRAWS, MOVES, LEAPS = 24, 5, 5


class MarginalPosterior:
    """A smooth function of the point: the log posterior, less a constant that depends on the `anchor`.

    The noise behind the field is drawn once, from its posterior at the anchor. Another point's evidence over the
    anchor's is then the mean ratio of their importance weights (Geyer and Thompson, 1992). Under a strong preference
    the weights themselves vary by a factor of ten, but their ratios hardly do.
    """

    def __init__(self, target: JointTarget, anchor: Array, rng: np.random.Generator) -> None:
        self._target = target
        self._noise = rng.standard_normal((DRAWS, 2 * len(target.pattern.nodes)))
        self._log_weights = np.zeros(DRAWS)
        if position := target.at(anchor):  # otherwise this is plain importance sampling
            proposal = position.proposal
            for _ in range(MOVES):
                self._noise = proposal.move(self._noise, rng.uniform(0.6, 2, DRAWS), LEAPS, rng)[0]
            self._log_weights = proposal.log_weights(proposal.offsets(self._noise))

    def __call__(self, point: Array) -> float:
        if (position := self._target.at(point)) is None:
            return HOPELESS
        log_ratios = position.proposal.log_weights(position.proposal.offsets(self._noise)) - self._log_weights
        return position.log_density + float(logsumexp(log_ratios))
