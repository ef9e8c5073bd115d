"""The posterior under the log link, in coordinates in which it is close to normal. All in standard units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.methods.likelihood.space import strength
from psdash.core.model.conditioned import Conditioned
from psdash.core.model.counts import Poisson
from psdash.core.model.curvature import Climb, Curvature, rough_variances
from psdash.core.model.parameters import NAMES, POSITIVE
from psdash.core.model.priors import log_prior
from psdash.core.model.proposal import Proposal

FARTHEST = 40.0
# A proposal a little too wide costs less than one too narrow.
SLACK = 0.9
PAIRS = 8
VARIANCES = ("tau2", "sigma2")


class Position(NamedTuple):
    point: Array
    theta: dict[str, float]
    log_density: float  # of the point and the values: all but the counts
    proposal: Proposal

    def simulated_log_posterior(self, rng: np.random.Generator) -> float:
        """With the field integrated out by a few antithetic pairs."""
        proposal = self.proposal
        offsets = proposal.offsets(proposal.draw_noise(PAIRS, rng))
        log_weights = proposal.log_weights(np.vstack([offsets, -offsets]))
        return self.log_density + float(np.logaddexp.reduce(log_weights)) - math.log(2 * PAIRS)


@dataclass(frozen=True, eq=False)
class Model:
    """The coordinates, for the parameters that are free, are

    - mu's standard score given the values and the covariance parameters;
    - asinh(tau) and asinh(sigma), since on a log scale either can have a long plateau towards zero;
    - log phi;
    - asinh(2 strength), because the strength has a long tail;
    - log lambda_star + the sites' usual T, which takes out its ridge with the level of the field.
    """

    sites: Sites
    nodes: Array
    counts: Array
    areas: Array
    kappa: float
    priors: Array
    fixed: Mapping[str, float]
    expected: Array  # a guess at the counts' means, which shapes the proposals and leaves the posterior alone

    @cached_property
    def names(self) -> list[str]:
        return [name for name in NAMES if name not in self.fixed]

    def _ridge(self, given: Conditioned, theta: Mapping[str, float]) -> float:
        return float(np.clip(strength(theta) * (self.counts @ given.mean) / max(self.counts.sum(), 1), -200, 200))

    def point(self, theta: Mapping[str, float]) -> Array:
        given = Conditioned(self.sites, theta, self.kappa, self.nodes)
        coordinates = {name: math.asinh(math.sqrt(theta[name])) for name in VARIANCES}
        coordinates |= {name: math.log(theta[name]) for name in ("phi", "lambda_star")}
        coordinates["mu"] = (theta["mu"] - given.gaussian.best_mu) * math.sqrt(given.gaussian.precision)
        coordinates["beta"] = math.asinh(2 * strength(theta))
        coordinates["lambda_star"] += self._ridge(given, theta)
        return np.array([coordinates[name] for name in self.names])

    def at(self, point: Array) -> Position | None:
        """A function of the point alone, as a Metropolis step needs. None where the posterior is nil."""
        free = dict(zip(self.names, map(float, point), strict=True))
        if np.abs(point).max() > FARTHEST or abs(free.get("beta", 0)) > math.asinh(2 * FARTHEST):
            return None
        variances = {name: free[name] for name in VARIANCES if name in free}
        if min(variances.values(), default=1) < 1e-9:
            return None
        theta = {name: math.exp(x) for name, x in free.items() if name in POSITIVE} | dict(self.fixed)
        theta |= {name: math.sinh(x) ** 2 for name, x in variances.items()}
        try:
            given = Conditioned(self.sites, theta, self.kappa, self.nodes, free.get("mu", 0))
            theta["mu"], log_jacobian = given.mu, -("mu" in free) * math.log(given.gaussian.precision) / 2
            log_jacobian -= sum(math.log(math.tanh(x)) for x in variances.values())  # of their logarithms
            if "beta" in free:
                unit = math.sqrt(theta["sigma2"])
                theta["beta"] = math.sinh(free["beta"]) / 2 / unit
                log_jacobian += math.log(math.cosh(free["beta"]) / unit)
            if "lambda_star" in free:
                theta["lambda_star"] *= math.exp(-self._ridge(given, theta))
            proposal = self._proposal(given, theta)
        except np.linalg.LinAlgError:
            return None
        prior = sum(log_prior(self.priors, NAMES.index(name), theta[name]) for name in free)
        return Position(point, theta, prior + log_jacobian + given.log_likelihood, proposal)

    def _proposal(self, given: Conditioned, theta: Mapping[str, float]) -> Proposal:
        """Two steps of Newton's method, from the field that gives the counts their guessed means.

        They climb the counts' log density averaged over T's uncertainty, whose peak is nearer the posterior mean.
        """
        counts, scale = Poisson(self.counts, self.areas, theta["lambda_star"]), strength(theta)
        averaged = counts._replace(
            areas=self.areas * np.exp(np.minimum(rough_variances(given, scale, self.expected), 20) / 2)
        )
        curvature = Curvature(given, scale, SLACK * self.expected, total_given=False)
        climb = Climb(averaged, given, scale, curvature, np.log(self.expected / (averaged.areas * counts.lambda_star)))
        climb.step(curvature)
        return Proposal(counts, curvature, climb.pull)
