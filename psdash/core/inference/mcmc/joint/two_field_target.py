"""The two-field posterior, in coordinates in which it is close to normal. All in standard units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.inference.given_values import GivenValues
from psdash.core.inference.mcmc.joint.target import VARIANCES, JointState, Position, shaped_proposal
from psdash.core.model.kernels.tabulated import KAPPA_BOUNDS
from psdash.core.model.priors import Prior, log_priors, mean_priors
from psdash.core.model.sampling.counts import Multinomial
from psdash.core.model.sampling.exposure import Exposure
from psdash.core.solvers.vecchia.layout import Layout

FARTHEST = 25.0
SMOOTHNESSES = {"phi": "kappa", "phi_sampling": "kappa_sampling"}
# With a strong sampling field the data fix a sigma_xi, and with a weak one the prior fixes a. This serves both.
WEAK_FIELD = 0.4


@dataclass(frozen=True, eq=False)
class TwoFieldTarget:
    """mu and the mean's coefficients are integrated out. The coordinates of the other free parameters are

    - asinh of each standard deviation;
    - the logarithms of each kappa, and of each phi sqrt(2 kappa), which changes little with it;
    - a (sigma_xi + WEAK_FIELD);
    - the sampling coefficients themselves.
    """

    sites: Sites
    nodes: Array
    counts: Array
    exposure: Exposure
    priors: Mapping[str, Prior]
    fixed: Mapping[str, float]  # with the smoothnesses, unless they are estimated
    expected: Array  # a guess at the counts' means, which shapes the proposals and leaves the posterior alone
    layout: Layout | None = None  # for sparse algebra

    @cached_property
    def reported(self) -> list[str]:
        return list(self.priors)

    @cached_property
    def _of_the_mean(self) -> list[str]:
        return ["mu", *self.sites.covariates.mean_names]

    @cached_property
    def names(self) -> list[str]:
        return [name for name in self.priors if name not in (*self.fixed, *self._of_the_mean)]

    def point(self, theta: Mapping[str, float]) -> Array:
        coordinates = {**theta, "a": theta["a"] * (math.sqrt(theta["sigma2_sampling"]) + WEAK_FIELD)}
        coordinates |= {name: math.asinh(math.sqrt(theta[name])) for name in VARIANCES}
        for phi, kappa in SMOOTHNESSES.items():
            coordinates |= {phi: math.log(theta[phi] * math.sqrt(2 * theta[kappa])), kappa: math.log(theta[kappa])}
        return np.array([coordinates[name] for name in self.names])

    def _theta(self, free: Mapping[str, float]) -> tuple[dict[str, float], float]:
        """With the log Jacobian to the priors' own coordinates."""
        theta, log_jacobian = {**free, **self.fixed}, 0.0
        for name in (each for each in VARIANCES if each in free):
            theta[name], log_jacobian = math.sinh(free[name]) ** 2, log_jacobian - math.log(math.tanh(free[name]))
        for phi, kappa in SMOOTHNESSES.items():
            theta[kappa] = math.exp(free[kappa]) if kappa in free else theta[kappa]
            theta[phi] = math.exp(free[phi]) / math.sqrt(2 * theta[kappa]) if phi in free else theta[phi]
        if "a" in free:
            unit = math.sqrt(theta["sigma2_sampling"]) + WEAK_FIELD
            theta["a"], log_jacobian = free["a"] / unit, log_jacobian - math.log(unit)
        return theta, log_jacobian

    def given(self, theta: Mapping[str, float]) -> GivenValues:
        of_the_mean = mean_priors(self.priors, self._of_the_mean, self.fixed)
        return GivenValues(self.sites, theta, self.nodes, self.layout, *of_the_mean)

    def counts_at(self, theta: Mapping[str, float]) -> Multinomial:
        return Multinomial(self.counts, np.log(self.exposure.weights(theta)))

    def at(self, point: Array) -> Position | None:
        free = dict(zip(self.names, map(float, point), strict=True))
        if np.abs(point).max() > FARTHEST or min(free.get(name, 1) for name in VARIANCES) < 1e-9:
            return None
        theta, log_jacobian = self._theta(free)
        if not all(KAPPA_BOUNDS[0] <= theta[kappa] <= KAPPA_BOUNDS[1] for kappa in SMOOTHNESSES.values()):
            return None
        try:
            given = self.given(theta)
            proposal = shaped_proposal(given, math.sqrt(theta["sigma2_sampling"]), self.counts_at(theta), self.expected)
        except np.linalg.LinAlgError:
            return None
        prior = log_priors(self.priors, {name: theta[name] for name in free})
        return Position(point, theta, prior + log_jacobian + given.log_likelihood, proposal)

    def state(self, position: Position, field: Array, rng: np.random.Generator) -> JointState:
        curvature = position.proposal.curvature
        mean = cast(GivenValues, curvature.given).draw_mean(field / curvature.strength, rng)
        return JointState(position.theta | dict(zip(self._of_the_mean, mean, strict=True)), field)
