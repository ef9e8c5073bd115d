"""The discrete model's posterior, in coordinates in which it is close to normal. All in standard units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.model.conditioned import Conditioned
from psdash.core.model.counts import Blurred, Poisson
from psdash.core.model.curvature import Climb, Curvature, rough_variances
from psdash.core.model.parameters import NAMES, POSITIVE
from psdash.core.model.priors import log_prior
from psdash.core.model.proposal import Proposal

FARTHEST = 40.0
# A proposal a little too wide costs less than one too narrow.
SLACK = 0.9
MOST_CHANCE = 0.95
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
    - log lambda_star + log link(the sites' usual T), which takes out its ridge with the level of the field.
    """

    sites: Sites
    nodes: Array
    counts: Array
    areas: Array
    kappa: float
    link: str
    priors: Array
    fixed: Mapping[str, float]
    expected: Array  # a guess at the counts' means, which shapes the proposals and leaves the posterior alone

    @cached_property
    def names(self) -> list[str]:
        return [name for name in NAMES if name not in self.fixed]

    def strength(self, theta: Mapping[str, float]) -> float:
        """T = strength * U."""
        return theta["beta"] * (math.sqrt(theta["sigma2"]) if self.link == "log" else 1)

    def _ridge(self, given: Conditioned, strength: float) -> float:
        level = strength * (self.counts @ given.mean) / max(self.counts.sum(), 1)
        return level if self.link == "log" else float(log_ndtr(level / math.sqrt(1 + strength**2 / 2)))

    def point(self, theta: Mapping[str, float]) -> Array:
        given, strength = Conditioned(self.sites, theta, self.kappa, self.nodes), self.strength(theta)
        coordinates = {name: math.asinh(math.sqrt(theta[name])) for name in VARIANCES}
        coordinates |= {name: math.log(theta[name]) for name in ("phi", "lambda_star")}
        coordinates["mu"] = (theta["mu"] - given.gaussian.best_mu) * math.sqrt(given.gaussian.precision)
        coordinates["beta"] = math.asinh(2 * strength)
        coordinates["lambda_star"] += self._ridge(given, strength)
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
                unit = self.strength(theta | {"beta": 1.0})
                theta["beta"] = math.sinh(free["beta"]) / 2 / unit
                log_jacobian += math.log(math.cosh(free["beta"]) / unit)
            if "lambda_star" in free:
                theta["lambda_star"] *= math.exp(-np.clip(self._ridge(given, self.strength(theta)), -200, 200))
            proposal = self._proposal(given, theta)
        except np.linalg.LinAlgError:
            return None
        prior = sum(log_prior(self.priors, NAMES.index(name), theta[name]) for name in free)
        return Position(point, theta, prior + log_jacobian + given.log_likelihood, proposal)

    def _proposal(self, given: Conditioned, theta: Mapping[str, float]) -> Proposal:
        """By Newton's method, from the field that gives the counts their guessed means. It need not reach the mode."""
        counts, strength = Poisson(self.counts, self.areas, theta["lambda_star"], self.link), self.strength(theta)
        chances = self.expected / (self.areas * theta["lambda_star"])
        near = np.log(chances) if self.link == "log" else ndtri(np.minimum(chances, MOST_CHANCE))
        variances = rough_variances(given, strength, np.maximum(counts.curvature(near), 0))
        blurred = Blurred(counts, np.sqrt(variances))
        near = near - variances / 2 if self.link == "log" else near * np.sqrt(1 + variances)
        curvature = Curvature(given, strength, SLACK * blurred.weights(near), total_given=False)
        climb = Climb(blurred, given, strength, curvature, near)
        climb.step(curvature)
        return Proposal(counts, curvature, climb.pull)
