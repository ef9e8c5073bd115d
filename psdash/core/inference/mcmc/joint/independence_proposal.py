"""A cheap approximation to the parameters' posterior, from which chains propose long jumps."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.joint.target import JointTarget
from psdash.core.model.coordinates import ASINH_ROOT
from psdash.core.model.kernels.matern import KAPPA_BOUNDS
from psdash.core.numerics.optimise import (
    HOPELESS,
    Optimum,
    by_differences,
    covariance_from,
    maximise,
    numerical_hessian,
)
from psdash.core.numerics.t_mixture import TMixture
from psdash.core.parallel import parallel_map

REFITS, DRAWS_IN_A_REFIT = 3, 110
CANDIDATES = 40
# The share of a fit's progress bar that fitting the proposal takes.
PILOT_SHARE = 0.25
# The correction's smoothing, its range in sds, and the log weight below which it need not tell points apart.
RIDGE, REACH, FLOOR = 3e-3, 2.5, -3.0


class IndependenceProposal:
    """A mixture with heavy tails, times a correction kriged from the posterior's values at some points."""

    def __init__(self, mixture: TMixture, points: Array, log_posterior: Array) -> None:
        self.mixture, self._scale = mixture, np.linalg.inv(REACH * mixture.main_root).T
        self._known = points @ self._scale
        excess = log_posterior - mixture.log_density(points)
        excess = np.logaddexp(excess - np.quantile(excess, 0.75), FLOOR)
        self._weights = np.linalg.solve(self._correlations(points) + RIDGE * np.eye(len(points)), excess)

    def _correlations(self, points: Array) -> Array:
        distances = cdist(points @ self._scale, self._known)
        return (1 + distances) * np.exp(-distances)

    def propose(self, current: Array, rng: np.random.Generator) -> tuple[Array, float] | None:
        """A point and the log ratio of the proposal's densities, or None to stay.

        Choosing among the current point and fresh draws, in proportion to the correction, is reversible with respect
        to this proposal (Andrieu, Doucet and Holenstein, 2010). So the ratio is that of this proposal itself.
        """
        points = np.vstack([current, self.mixture.draw(CANDIDATES, rng)])
        corrections = self._correlations(points) @ self._weights
        if not (chosen := int(np.argmax(corrections + rng.gumbel(size=len(points))))):
            return None
        densities = self.mixture.log_density(points[[0, chosen]]) + corrections[[0, chosen]]
        return points[chosen], densities[0] - densities[1]


def fit_proposal(
    target: JointTarget,
    starts: Sequence[Array],
    rng: np.random.Generator,
    tick: Callable[[], None],
    threads: int | None,
) -> IndependenceProposal:
    """Fits one by adaptive importance sampling, from the modes near the starts. beta or a may have two."""

    def log_posterior(task: tuple[Array, np.random.Generator]) -> float:
        position = target.at(task[0])
        return position.simulated_log_posterior(task[1]) if position else HOPELESS

    first = _at_modes(target, starts, tick)
    if "sigma2" in target.names:  # much of the variation may be noise instead
        first = first.split(target.names.index("sigma2"))
    mixtures, points, log_posteriors = [first], np.empty((0, len(target.names))), []
    for _ in range(REFITS + max(0, len(target.names) - 5) // 2):
        fresh = mixtures[-1].draw(DRAWS_IN_A_REFIT, rng)
        log_posteriors += parallel_map(log_posterior, zip(fresh, rng.spawn(len(fresh)), strict=True), tick, threads)
        points = np.vstack([points, fresh])
        drawn_from = logsumexp([mixture.log_density(points) for mixture in mixtures], axis=0)
        mixtures.append(mixtures[-1].refitted(points, log_posteriors - drawn_from))
    return IndependenceProposal(mixtures[-1], points, np.array(log_posteriors))


def _at_modes(target: JointTarget, starts: Sequence[Array], tick: Callable[[], None]) -> TMixture:
    def log_posterior(point: Array) -> float:
        """Smooth, as it always uses the same random numbers."""
        tick()
        position = target.at(point)
        return position.simulated_log_posterior(np.random.default_rng(0)) if position else HOPELESS

    is_variance = np.array([each is ASINH_ROOT for each in target.coordinates.values()])
    bounds = np.where(is_variance[:, None], [0.05, 6], [-15, 15])
    bounds[np.isin(target.names, ["kappa", "kappa_sampling"])] = np.log(KAPPA_BOUNDS) + np.array([0.1, -0.1])
    guess = np.diag(np.where(is_variance | ~np.isin(target.names, list(target.model.parameters)), 40.0, 5.0))
    starts = [np.clip(start, *bounds.T) for start in starts]
    found = [maximise(by_differences(log_posterior, 0.003), start, bounds, guess, 0.1, 15) for start in starts]
    modes, shapes = list[Optimum](), list[Array]()
    for mode in sorted(found, key=lambda optimum: -optimum.value):
        if modes and (mode.value < modes[0].value - 12 or math.dist(mode.point, modes[0].point) < 0.7):
            continue
        values, vectors = np.linalg.eigh(-numerical_hessian(log_posterior, mode.point, 0.04))
        modes.append(mode)
        shapes.append(1.3 * covariance_from(vectors * np.abs(values) @ vectors.T + guess / 20))
    masses = [mode.value + np.linalg.slogdet(shape)[1] / 2 for mode, shape in zip(modes, shapes, strict=True)]
    return TMixture(softmax(masses), np.array([mode.point for mode in modes]), np.array(shapes))
