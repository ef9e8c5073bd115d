"""The two-field posterior, in coordinates in which it is close to normal. All is in standard units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.inference.given_values import GivenValuesAnyMean
from psdash.core.inference.mcmc.joint.target import JointState, Position, coordinates_of, shaped_proposal, values_at
from psdash.core.model.coordinates import Coordinate
from psdash.core.model.kernels.matern import KAPPA_BOUNDS, Matern
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.model.priors import Prior, log_priors, mean_priors
from psdash.core.model.sampling.cell_pattern import CellPattern
from psdash.core.solvers.conditioning import Conditioner

FARTHEST = 25.0
SMOOTHNESS_OF = {"phi": "kappa", "phi_sampling": "kappa_sampling"}
# With a strong sampling field the data fix a sigma_xi, and with a weak one the prior fixes a. This serves both.
WEAK_FIELD = 0.4


@dataclass(frozen=True, eq=False)
class TwoFieldTarget:
    """mu and the mean's coefficients are integrated out. Other free parameters have their own coordinates, but that

    - each phi is first multiplied by its family's reach, a product that changes little as the smoothness does;
    - a is multiplied by sigma_xi + WEAK_FIELD.
    """

    model: Model
    sites: Sites
    pattern: CellPattern
    conditioner: Conditioner
    priors: Mapping[str, Prior]
    fixed: Theta
    expected: Array  # a guess at the counts' means, which shapes the proposals and leaves the posterior alone

    @property
    def nodes(self) -> Array:
        return self.pattern.nodes

    @cached_property
    def reported(self) -> list[str]:
        return list(self.priors)

    @cached_property
    def _of_the_mean(self) -> list[str]:
        return ["mu", *self.sites.covariates.mean_names]

    @cached_property
    def names(self) -> list[str]:
        return [name for name in self.priors if name not in (*self.fixed, *self._of_the_mean)]

    @cached_property
    def _coordinates(self) -> dict[str, Coordinate]:
        return coordinates_of(self.model, self.names)

    def _multipliers(self, theta: Theta) -> dict[str, float]:
        """What each free one of phi, phi_sampling and a is multiplied by, before its coordinate is taken."""
        multipliers = self.model.reaches | {"a": math.sqrt(theta["sigma2_sampling"]) + WEAK_FIELD}
        for phi, kappa in SMOOTHNESS_OF.items():
            if kappa in self.priors:
                multipliers[phi] = Matern(theta[kappa]).reach
        return {name: multiplier for name, multiplier in multipliers.items() if name in self.names}

    def point(self, theta: Theta) -> Array:
        multipliers = self._multipliers(theta)
        return np.array(
            [self._coordinates[name].of_value(theta[name] * multipliers.get(name, 1)) for name in self.names]
        )

    def at(self, point: Array) -> Position | None:
        free = dict(zip(self.names, map(float, point), strict=True))
        found = values_at(self._coordinates, free) if np.abs(point).max() <= FARTHEST else None
        if found is None:
            return None
        theta, log_jacobian = {**found[0], **self.fixed}, found[1]
        if not all(KAPPA_BOUNDS[0] <= theta.get(kappa, 1) <= KAPPA_BOUNDS[1] for kappa in SMOOTHNESS_OF.values()):
            return None
        multipliers = self._multipliers(theta)
        for name, multiplier in multipliers.items():
            theta[name] /= multiplier
        # A phi's prior is for its logarithm, which a multiplier only shifts.
        log_jacobian -= math.log(multipliers.get("a", 1))

        try:
            of_the_mean = mean_priors(self.priors, self._of_the_mean, self.fixed)
            given = GivenValuesAnyMean(self.conditioner, self.sites, self.model, theta, of_the_mean)
            strength = self.model.sampling.strength(theta)
            proposal = shaped_proposal(given.field, strength, self.pattern.likelihood(theta), self.expected)
        except np.linalg.LinAlgError:
            return None
        log_prior = log_priors(self.priors, {name: theta[name] for name in free})
        return Position(point, theta, log_prior + log_jacobian + given.log_likelihood, proposal, given)

    def state(self, position: Position, field: Array, rng: np.random.Generator) -> JointState:
        assert position.given is not None
        mean = position.given.draw_mean_given_field(field / position.proposal.curvature.strength, rng)
        return JointState(position.theta | dict(zip(self._of_the_mean, mean, strict=True)), field)
