"""The posterior under the log link, in coordinates in which it is close to normal. All in standard units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.inference.likelihood.space import strength
from psdash.core.inference.mcmc.joint.target import JointState, Position, shaped_proposal
from psdash.core.model.parameters import NAMES, POSITIVE
from psdash.core.model.priors import Prior, log_priors
from psdash.core.model.sampling.counts import Poisson
from psdash.core.model.sampling.exposure import Exposure
from psdash.core.solvers.conditioning import Conditioned
from psdash.core.solvers.solver import DENSE, Algebra, Conditioner

FARTHEST = 40.0
VARIANCES = ("tau2", "sigma2")


@dataclass(frozen=True, eq=False)
class LogLinkTarget:
    """The coordinates, for the parameters that are free, are

    - mu's standard score given the values and the covariance parameters;
    - asinh(tau) and asinh(sigma), since on a log scale either can have a long plateau towards zero;
    - log phi;
    - asinh(2 strength), because the strength has a long tail;
    - log lambda_star + the sites' usual T, which takes out its ridge with the level of the field;
    - the covariates' coefficients themselves.
    """

    sites: Sites
    nodes: Array
    counts: Array
    exposure: Exposure
    kappa: float
    priors: Mapping[str, Prior]
    fixed: Mapping[str, float]
    expected: Array  # a guess at the counts' means, which shapes the proposals and leaves the posterior alone
    algebra: Algebra = DENSE

    @cached_property
    def _given(self) -> Conditioner:
        return self.algebra.conditioner(self.sites, self.kappa, self.nodes)

    @cached_property
    def names(self) -> list[str]:
        return [name for name in self.priors if name not in self.fixed]

    @cached_property
    def reported(self) -> list[str]:
        return list(self.priors)

    def state(self, position: Position, field: Array, rng: np.random.Generator) -> JointState:
        return JointState(position.theta, field)

    def _ridge(self, given: Conditioned, theta: Mapping[str, float]) -> float:
        return float(np.clip(strength(theta) * (self.counts @ given.mean) / max(self.counts.sum(), 1), -200, 200))

    def point(self, theta: Mapping[str, float]) -> Array:
        given = self._given(theta)
        coordinates = dict(theta) | {name: math.asinh(math.sqrt(theta[name])) for name in VARIANCES}
        coordinates |= {name: math.log(theta[name]) for name in ("phi", "lambda_star")}
        coordinates["mu"] = (theta["mu"] - given.gaussian.best_mu) * math.sqrt(given.gaussian.precision)
        coordinates["beta"] = math.asinh(2 * strength(theta))
        coordinates["lambda_star"] += self._ridge(given, theta)
        return np.array([coordinates[name] for name in self.names])

    def at(self, point: Array) -> Position | None:
        free = dict(zip(self.names, map(float, point), strict=True))
        if np.abs(point).max() > FARTHEST or abs(free.get("beta", 0)) > math.asinh(2 * FARTHEST):
            return None
        variances = {name: free[name] for name in VARIANCES if name in free}
        if min(variances.values(), default=1) < 1e-9:
            return None
        theta = {name: math.exp(x) for name, x in free.items() if name in POSITIVE} | dict(self.fixed)
        theta |= {name: x for name, x in free.items() if name not in NAMES}
        theta |= {name: math.sinh(x) ** 2 for name, x in variances.items()}
        try:
            given = self._given(theta, free.get("mu", 0))
            theta["mu"], log_jacobian = given.mu, -("mu" in free) * math.log(given.gaussian.precision) / 2
            log_jacobian -= sum(math.log(math.tanh(x)) for x in variances.values())  # of their logarithms
            if "beta" in free:
                unit = math.sqrt(theta["sigma2"])
                theta["beta"] = math.sinh(free["beta"]) / 2 / unit
                log_jacobian += math.log(math.cosh(free["beta"]) / unit)
            if "lambda_star" in free:
                theta["lambda_star"] *= math.exp(-self._ridge(given, theta))
            total = (weights := self.exposure.weights(theta)).sum()
            counts = Poisson(self.counts, weights / total, theta["lambda_star"])
            proposal = shaped_proposal(given, strength(theta), counts, self.expected)
        except np.linalg.LinAlgError:
            return None
        prior = log_priors(self.priors, {name: theta[name] for name in free}) - self.counts.sum() * math.log(total)
        return Position(point, theta, prior + log_jacobian + given.log_likelihood, proposal)
