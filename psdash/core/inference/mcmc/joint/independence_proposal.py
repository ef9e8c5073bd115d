"""A cheap approximation to the parameters' posterior, from which chains propose long jumps."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.joint.marginal_posterior import MarginalPosterior
from psdash.core.inference.mcmc.joint.target import JointTarget
from psdash.core.model.coordinates import ASINH_ROOT
from psdash.core.model.kernels.matern import KAPPA_BOUNDS
from psdash.core.numerics.optimise import (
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
PILOT_SHARE = 0.2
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

    def propose(self, current: Array, held: Array, rng: np.random.Generator) -> tuple[Array, float] | None:
        """A point and the log ratio of the proposal's densities, or None to stay. The `held` coordinates stay.

        Choosing among the current point and fresh draws, in proportion to the correction, is reversible with respect
        to this proposal (Andrieu, Doucet and Holenstein, 2010). So the ratio is that of this proposal itself.
        """
        points = np.vstack([current, self.mixture.draw_given(current, held, CANDIDATES, rng)])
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
    peaks = [_climb(target, start, rng, tick) for start in starts]
    # Each climb had its own reference point, so their heights are measured again from one.
    heights = list(map(MarginalPosterior(target, peaks[0], rng), peaks))
    log_posterior = MarginalPosterior(target, peaks[int(np.argmax(heights))], rng)
    first = _at_modes(target, log_posterior, peaks, tick)
    if "sigma2" in target.names:  # much of the variation may be noise instead
        first = first.split(target.names.index("sigma2"))
    mixtures, points, log_posteriors = [first], np.empty((0, len(target.names))), []
    for _ in range(REFITS + max(0, len(target.names) - 5) // 2):
        fresh = mixtures[-1].draw(DRAWS_IN_A_REFIT, rng)
        log_posteriors += parallel_map(log_posterior, fresh, tick, threads)
        points = np.vstack([points, fresh])
        drawn_from = logsumexp([mixture.log_density(points) for mixture in mixtures], axis=0)
        mixtures.append(mixtures[-1].refitted(points, log_posteriors - drawn_from))
    return IndependenceProposal(mixtures[-1], points, np.array(log_posteriors))


def _is_variance(target: JointTarget) -> Array:
    return np.array([each is ASINH_ROOT for each in target.coordinates.values()])


def _guessed_precision(target: JointTarget) -> Array:
    is_coefficient = ~np.isin(target.names, list(target.model.parameters))
    return np.diag(np.where(_is_variance(target) | is_coefficient, 40.0, 5.0))


def _ticking(function: MarginalPosterior, tick: Callable[[], None]) -> Callable[[Array], float]:
    def ticked(point: Array) -> float:
        tick()
        return function(point)

    return ticked


def _climb(target: JointTarget, start: Array, rng: np.random.Generator, tick: Callable[[], None]) -> Array:
    bounds = np.where(_is_variance(target)[:, None], [0.05, 6], [-15, 15])
    bounds[np.isin(target.names, ["kappa", "kappa_sampling"])] = np.log(KAPPA_BOUNDS) + np.array([0.1, -0.1])
    start = np.clip(start, *bounds.T)
    objective = by_differences(_ticking(MarginalPosterior(target, start, rng), tick), 0.003)
    return maximise(objective, start, bounds, _guessed_precision(target), 0.1, 15).point


def _at_modes(
    target: JointTarget, posterior: MarginalPosterior, peaks: Sequence[Array], tick: Callable[[], None]
) -> TMixture:
    log_posterior, least_precision = _ticking(posterior, tick), _guessed_precision(target) / 20
    heights, modes, shapes = list[float](), list[Array](), list[Array]()
    for height, peak in sorted(((log_posterior(peak), peak) for peak in peaks), key=lambda pair: -pair[0]):
        if modes and (height < heights[0] - 12 or math.dist(peak, modes[0]) < 0.7):
            continue
        values, vectors = np.linalg.eigh(-numerical_hessian(log_posterior, peak, 0.04))
        heights.append(height)
        modes.append(peak)
        shapes.append(1.3 * covariance_from(vectors * np.abs(values) @ vectors.T + least_precision))
    masses = [height + np.linalg.slogdet(shape)[1] / 2 for height, shape in zip(heights, shapes, strict=True)]
    return TMixture(softmax(masses), np.array(modes), np.array(shapes))
