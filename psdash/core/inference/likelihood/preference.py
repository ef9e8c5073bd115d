"""How sure a likelihood fit can be of beta: its size, and above all its sign."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from psdash.core.arrays import Array
from psdash.core.findings import Finding
from psdash.core.inference.likelihood.estimate import Estimate, Z
from psdash.core.numerics.optimise import Objective, WhitenedObjective, guarded, run_slsqp
from psdash.core.posterior.checks import checked

DROP = Z**2 / 2
# Of a peak this far below another, nothing more need be known.
FAR_BELOW = 15
QUANTILES = ndtri((np.arange(4001) + 0.5) / 4001)


class OtherSign(NamedTuple):
    """The best point on the other side of beta = 0, and how far its log-likelihood is below the estimate's."""

    point: Array
    drop: float


def coordinate_draws(estimate: Estimate, gain: float, rival: OtherSign) -> Array:
    """Quantiles of a confidence distribution for beta's coordinate, whose intervals agree with the likelihood ratios.

    It is normal near the estimate. Towards zero it bends, to get there at the root of the ratio against beta = 0
    (`gain` is half of that ratio), and it goes over to the rival at the root of the ratio against that.
    """
    size, sign, error = abs(estimate.point[-1]), math.copysign(1, estimate.point[-1]), _error(estimate)
    to_zero, to_rival = (math.sqrt(2 * max(drop, 1e-12)) for drop in (gain, min(gain, rival.drop)))
    bent = size / to_zero if to_zero > 1 else error
    draws = size - QUANTILES * np.interp(QUANTILES, [0, to_zero], [error, bent])
    beyond = -abs(rival.point[-1]) - (QUANTILES - to_rival) * error
    return sign * np.where(to_rival < QUANTILES, beyond, draws)


def ratio_interval(estimate: Estimate, coordinates: Array) -> tuple[float, float]:
    """beta's 95% interval, from quantiles of its coordinate. Wald's would ignore the division by sigma."""
    lower, upper = np.quantile(
        _times_sigma2(estimate, coordinates, -estimate.problem.space.sigma2_power), [0.025, 0.975]
    )
    return lower, upper


def strength_draws(estimate: Estimate, coordinates: Array) -> Array:
    """Quantiles of beta sigma."""
    if not (power := 0.5 - estimate.problem.space.sigma2_power):
        return coordinates
    return np.quantile(_times_sigma2(estimate, coordinates, power), ndtr(QUANTILES))


def _times_sigma2(estimate: Estimate, coordinates: Array, power: float) -> Array:
    """beta's coordinates times a power of sigma2, whose logarithm is taken as normal given them."""
    names, log_sigma2 = estimate.problem.space.names, math.log(estimate.theta["sigma2"])
    if "sigma2" in names and _error(estimate):
        row = estimate.covariance[names.index("sigma2")]
        along = row[-1] / _error(estimate)
        across = math.sqrt(max(estimate.errors["sigma2"] ** 2 - along**2, 0))
        scores = -math.copysign(1, estimate.point[-1]) * QUANTILES
        log_sigma2 = log_sigma2 + along * scores + across * QUANTILES[25::50, None]
    return coordinates * np.exp(power * np.clip(log_sigma2, -200, 200))


def profile_interval(estimate: Estimate, objective: Objective, rival: OtherSign) -> tuple[float, float]:
    """The least and the greatest beta at which the log-likelihood can come within 1.92 of its maximum.

    An end is infinite if it is reached only by running to a limit, and NaN if its search fails.
    """
    if rival.drop < DROP and "sigma2" in estimate.problem.space.at_a_limit(rival.point):
        return -math.inf, math.inf
    starts = [estimate.point, rival.point] if rival.drop < DROP else [estimate.point]
    sides = {sign: max(starts, key=lambda point: sign * point[-1]) for sign in (-1, 1)}
    return _farthest(estimate, objective, sides[-1], -1), _farthest(estimate, objective, sides[1], 1)


def _farthest(estimate: Estimate, objective: Objective, start: Array, sign: int) -> float:
    """One constrained search finds an end (Wu and Neale, 2012), where profiling would need a search at each beta."""
    space, floor = estimate.problem.space, estimate.log_likelihood - DROP
    steps = WhitenedObjective(objective, start, space.bounds, estimate.information)
    # beta spans orders of magnitude as sigma2 shrinks, and on this scale it is nearly linear in the coordinates.
    unit = max(_error(estimate), 0.01) / estimate.theta["sigma2"] ** space.sigma2_power

    def reach(z: Array) -> tuple[float, Array]:
        beta, slopes = space.theta(steps.point(z))[space.preference], space.jacobian(steps.point(z))[-1]
        return sign * math.asinh(beta / unit), sign * slopes @ steps.scale / math.hypot(beta, unit)

    zero = np.zeros(len(start))
    steepness = np.linalg.norm(reach(zero)[1])
    high_enough = {"type": "ineq", "fun": lambda z: steps.value(z) - floor, "jac": steps.gradient}
    if estimate.problem.is_large and start is estimate.point:
        # So many sites make the likelihood a parabola. If it proves to be one out to this end, no search is needed.
        step = sign * Z * estimate.covariance[-1] / max(_error(estimate), 1e-300)
        drop = estimate.log_likelihood - guarded(objective, np.clip(start + step, *space.bounds.T)).value
        if abs(drop - DROP) <= 0.1:
            return space.theta(start + step * math.sqrt(DROP / drop))[space.preference]
    result = run_slsqp(
        lambda z: -Z * reach(z)[0] / steepness,
        lambda z: -Z * reach(z)[1] / steepness,
        0.8 * Z * reach(zero)[1] / steepness,
        [high_enough, steps.within_bounds],
        tolerance=0.01,
        steps=50,
    )
    end = steps.point(result.x)
    beta, evaluation = space.theta(end)[space.preference], steps.value(result.x) - floor
    if (
        sign * beta > 0
        and evaluation > -0.05
        and (evaluation > 0.05 or {"sigma2", space.preference} & set(space.at_a_limit(end)))
    ):
        return sign * math.inf
    return beta if abs(evaluation) <= 0.05 else math.nan


def sign_check(gain: float, rival: OtherSign) -> Finding:
    """Whether the data tell the sign of beta. With no preference, the sign is unknown and that is no fault."""
    gap = f"over {FAR_BELOW}" if rival.drop > FAR_BELOW else f"{abs(rival.drop):.1f}"
    return checked(
        "direction",
        rival.drop >= DROP or gain < DROP,
        f"The best fit with the other sign of beta is {gap} {'lower' if rival.drop >= 0 else 'higher'} "
        "in log-likelihood.",
        "The sites are clustered, but the values do not say whether on high or on low ground, and this map assumes "
        "one of the two. Use 'robust', which weighs both.",
    )


def _error(estimate: Estimate) -> float:
    """The standard error of the preference's coordinate."""
    return estimate.errors[estimate.problem.space.preference]
