"""What the joint chain needs of the posterior that it samples, and what the two such posteriors share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.sites import Sites
from psdash.core.inference.given_values import GivenValuesAnyMean
from psdash.core.inference.laplace.curvature import Curvature, rough_variances
from psdash.core.inference.laplace.newton import NewtonSolver
from psdash.core.inference.laplace.proposal import GaussianProposal
from psdash.core.model.cell_pattern import CellPattern
from psdash.core.model.coordinates import ASINH_ROOT, ITSELF, Coordinate
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.model.priors import Prior
from psdash.core.model.sampling.counts import Multinomial, Poisson
from psdash.core.solvers.conditioning import Conditioner
from psdash.core.solvers.latent_gaussian import LatentGaussian

# A proposal a little too wide costs less than one too narrow.
SLACK = 0.9
LEAST_ROOT = 1e-9


class JointState(NamedTuple):
    theta: dict[str, float]
    field: Array  # T at the nodes


class Position(NamedTuple):
    point: Array
    theta: dict[str, float]
    log_density: float  # of the point and the values: all but the counts
    proposal: GaussianProposal
    given: GivenValuesAnyMean | None = None  # where the mean was integrated out, what it is drawn from


@dataclass(frozen=True, eq=False)
class JointTarget(ABC):
    """A posterior of parameters and a field on a grid, in standard units."""

    model: Model
    sites: Sites
    pattern: CellPattern
    conditioner: Conditioner
    priors: Mapping[str, Prior]  # in the order of a draw
    fixed: Theta
    expected: Array  # a guess at the counts' means, which shapes the proposals and leaves the posterior alone

    @property
    def integrated_out(self) -> list[str]:
        """The parameters that need no coordinate, because they are drawn given the rest."""
        return []

    @cached_property
    def names(self) -> list[str]:
        """The parameters that have a coordinate, in order."""
        return [name for name in self.priors if name not in (*self.fixed, *self.integrated_out)]

    @cached_property
    def coordinates(self) -> dict[str, Coordinate]:
        """Each parameter's own coordinate. That of a covariate's coefficient is itself."""
        parameters = self.model.parameters
        return {name: parameters[name].coordinate if name in parameters else ITSELF for name in self.names}

    def values_at(self, free: Theta) -> tuple[dict[str, float], float] | None:
        """The parameters at some coordinates, and the log Jacobian to their priors' own. None if a variance is nil."""
        if any(self.coordinates[name] is ASINH_ROOT and x < LEAST_ROOT for name, x in free.items()):
            return None
        theta = {name: self.coordinates[name].to_value(x) for name, x in free.items()}
        return theta | dict(self.fixed), sum(self.coordinates[name].log_jacobian(x) for name, x in free.items())

    @abstractmethod
    def at(self, point: Array) -> Position | None:
        """A function of the point alone, as a Metropolis step needs. None where the posterior is nil."""

    @abstractmethod
    def state(self, position: Position, field: Array, rng: np.random.Generator) -> JointState:
        """The chain's state at this position, with a draw of any parameters that were integrated out."""


def shaped_proposal(
    given: LatentGaussian, scale: float, counts: Poisson | Multinomial, expected: Array
) -> GaussianProposal:
    """Two steps of Newton's method, from the field that gives the counts their `expected` means.

    They climb the counts' log density averaged over T's uncertainty, whose peak is nearer the posterior mean.
    """
    averaged = counts.raised(np.minimum(rough_variances(given, scale, expected), 20) / 2)
    weights = SLACK * expected
    curvature = Curvature(given, scale, weights, weights if counts.fixes_total else None)
    newton = NewtonSolver(
        averaged, given, scale, curvature, np.log(expected / averaged.expected(np.zeros(len(expected))))
    )
    newton.step(curvature)
    return GaussianProposal(counts, curvature, newton.alpha)
