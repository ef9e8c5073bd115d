"""The E-step: draws of the whitened field v given the sites and the values, where U = mean + L v given the values."""

import math
from typing import cast

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.em.blocks import blocked_draws
from psdash.core.inference.laplace.proposal import GaussianProposal
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood
from psdash.core.model.sampling.counts import Multinomial
from psdash.core.settings.em import EmSettings

USUAL_ACCEPTANCE = (0.65, 0.9)
MOST_LEAPS = 24
MOVES_TO_SETTLE = 5
SWEEPS_FOR_EACH_CELL_IN_A_BLOCK = 8


class FieldSampler:
    """Chains that persist from one iteration to the next.

    Their state is the noise behind Laplace's approximation, so when the parameters move they are still nearly in
    equilibrium.
    """

    def __init__(self, likelihood: LaplaceLikelihood, settings: EmSettings) -> None:
        self.likelihood, self.settings = likelihood, settings
        self.rng = np.random.default_rng(settings.seed)
        self._noise: Array | None = None
        self._leaps = 2

    def draw(self, point: Array, count: int) -> tuple[Array, float]:
        """Draws at least `count` whitened fields.

        Also gives Laplace's log-likelihood at the point, which comes free.
        """
        measured, laplace = self.likelihood.at(point)
        proposal = GaussianProposal(measured.counts, laplace.curvature, laplace.mean_alpha)
        draw = self._by_blocks if self.settings.e_step == "blocks" else self._by_hamiltonian_moves
        batches = []
        for _ in range(math.ceil(count / self.settings.draws)):
            self.likelihood.problem.trace.repeat()
            batches.append(draw(proposal))
        return np.vstack(batches), measured.log_likelihood + laplace.log_value

    def _by_hamiltonian_moves(self, proposal: GaussianProposal) -> Array:
        chains = self.settings.draws
        noise = proposal.draw_noise(chains, self.rng) if self._noise is None else self._noise
        for _ in range(MOVES_TO_SETTLE if self._noise is None else 1):
            # Varied angles let a chain out of a place where the usual step is too long.
            noise, accepted = proposal.move(noise, self.rng.uniform(0.9, 2, chains), self._leaps, self.rng)
            low, high = USUAL_ACCEPTANCE
            self._leaps = int(np.clip(self._leaps + (accepted.mean() < low) - (accepted.mean() > high), 1, MOST_LEAPS))
        self._noise = noise
        return proposal.whitened(noise)

    def _by_blocks(self, proposal: GaussianProposal) -> Array:
        """Small blocks take thousands of sweeps to shift the field as a whole, so each chain starts from Laplace."""
        starts = proposal.whitened(proposal.draw_noise(self.settings.draws, self.rng))
        curvature, size = proposal.curvature, self.settings.block_size
        counts, sweeps = cast(Multinomial, proposal.likelihood), SWEEPS_FOR_EACH_CELL_IN_A_BLOCK * size
        return blocked_draws(curvature.prior, curvature.strength, counts, starts, size, sweeps, self.rng)
