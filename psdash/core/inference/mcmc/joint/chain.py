"""A chain that moves the parameters and the field together.

The field is a function of the parameters and of standard normal noise, chosen so that the noise is nearly independent
of the parameters. A step in the parameters keeps the noise, and so carries the field along: it is accepted almost as
if the field had been integrated out. A Hamiltonian move then renews the noise.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.joint.independence_proposal import IndependenceProposal
from psdash.core.inference.mcmc.joint.target import JointTarget, Position
from psdash.core.inference.mcmc.random_walk import accepts

WALK_ACCEPTANCE, MOVE_ACCEPTANCE = 0.25, 0.75
MOST_LEAPS = 16


class WalkGivenField(Protocol):
    strays: Array  # marks the coordinates that it takes far into their tails

    def __call__(self, position: Position, field: Array, rng: np.random.Generator) -> Array:
        """A new point, by steps that leave the parameters' posterior given the field invariant."""


class _Point(NamedTuple):
    position: Position
    field: Array
    log_target: float

    @classmethod
    def of(cls, position: Position, noise: Array) -> "_Point":
        proposal = position.proposal
        offsets = proposal.offsets(noise)
        return cls(position, proposal.centre + offsets, position.log_density + float(proposal.log_weights(offsets)))


class JointChain:
    block = 6

    def __init__(
        self,
        target: JointTarget,
        jumps: IndependenceProposal,
        rng: np.random.Generator,
        walk_given_field: WalkGivenField | None = None,
    ) -> None:
        self.target, self.jumps, self.rng = target, jumps, rng
        # A block's moves of the parameters. Each takes the gain, by which it may adapt during warm-up.
        jump = partial(self._jump, np.zeros(len(target.names), bool))
        self.moves: list[Callable[[float], None]] = [self._walk, *[jump] * (self.block - 1)]
        if walk_given_field:
            # Jumps of the other parameters alone go on being accepted while these are far out in a tail.
            of_the_rest = partial(self._jump, walk_given_field.strays)
            self.moves[2:] = of_the_rest, partial(self._walk_given_field, walk_given_field), jump, jump
        self.walk_scale, self.leaps = 2 / math.sqrt(len(target.names)), 2.0
        # A draw from the independence proposal, whose tails are heavier than the posterior's, is a dispersed start.
        noise = np.zeros(2 * len(target.pattern.nodes))
        if not any(self.place(jumps.mixture.draw(1, rng)[0], noise) for _ in range(100)):
            raise np.linalg.LinAlgError("The field's covariance is not positive definite at any starting point.")

    def place(self, point: Array, noise: Array) -> bool:
        if found := self._evaluate(point, noise):
            self.current, self.noise = found, noise
            self.state = self.target.state(found.position, found.field, self.rng)
        return found is not None

    def advance(self, gain: float) -> Array:
        draws = []
        for iteration, move in enumerate(self.moves):
            if iteration % 2 == 0:
                self._renew_noise(gain)
            move(gain)
            self.state = self.target.state(self.current.position, self.current.field, self.rng)
            draws.append([self.state.theta[name] for name in self.target.priors])
        return np.array(draws)

    def _evaluate(self, point: Array, noise: Array) -> _Point | None:
        position = self.target.at(point)
        return position and _Point.of(position, noise)

    def _consider(self, point: Array, log_proposal_ratio: float) -> bool:
        found = self._evaluate(point, self.noise)
        if found and accepts(found.log_target - self.current.log_target + log_proposal_ratio, self.rng):
            self.current = found
        return self.current is found

    def _jump(self, held: Array, gain: float) -> None:
        if proposed := self.jumps.propose(self.current.position.point, held, self.rng):
            self._consider(*proposed)

    def _walk(self, gain: float) -> None:
        """Frees the chain from a tail that the independence proposal covers too thinly."""
        step = self.jumps.mixture.main_root @ self.rng.standard_normal(len(self.target.names))
        accepted = self._consider(self.current.position.point + self.walk_scale * step, 0.0)
        self.walk_scale *= math.exp(gain * (accepted - WALK_ACCEPTANCE))

    def _walk_given_field(self, walk: WalkGivenField, gain: float) -> None:
        """The field stays where it is, so the noise behind it must change."""
        point = walk(self.current.position, self.current.field, self.rng)
        if position := self.target.at(point):
            self.noise = position.proposal.noise_behind(self.current.field, self.rng)
            self.current = _Point.of(position, self.noise)

    def _renew_noise(self, gain: float) -> None:
        position, angle = self.current.position, self.rng.uniform(0.6, 2)
        self.noise, accepted = position.proposal.move(self.noise, angle, round(self.leaps), self.rng)
        self.leaps = float(np.clip(self.leaps * math.exp(gain * (MOVE_ACCEPTANCE - accepted)), 2, MOST_LEAPS))
        if accepted:
            self.current = _Point.of(position, self.noise)
