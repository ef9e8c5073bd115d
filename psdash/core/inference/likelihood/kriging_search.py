"""The maximum of kriging's likelihood, which can have several peaks, and so is sought from several starts."""

import itertools
import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.likelihood.estimate import Estimate
from psdash.core.inference.likelihood.pilot_search import MOST_PILOT_SITES, pilot_problem, taken_over
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.surrogate import surrogate_for
from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.anisotropy import ISOTROPY, STRETCHES, Anisotropy
from psdash.core.model.parameters import Theta
from psdash.core.model.responses.observed import mean_amount
from psdash.core.numerics.optimise import Objective, Optimum, guarded, highest, maximise, remembered
from psdash.core.solvers.solver import MOST_QUICK_DENSE_SITES

TOLERANCE = 1e-9
# Values of phi, as shares of the sites' extent. A search starts from the best of each group.
SHORT_AND_LONG = ((0.01, 0.03, 0.08), (0.2, 0.6))
# Where correlation ends at some distance, the likelihood has a ripple each time that distance passes a gap of sites.
MANY_RANGES = tuple((share,) for share in np.geomspace(0.015, 0.5, 10))
NUGGET_SHARES = (0.05, 0.5)
AZIMUTHS, RATIOS, DIRECTIONS_SEARCHED = np.arange(0, 180, 15), (2.5, 7), 2
MOST_STARTING_RATIO = 12


def polish(
    problem: Problem, objective: Objective, start: Array, information: Array, tolerance: float, bounds: Array
) -> Optimum:
    """A search, after which a nugget too small to matter to the likelihood is made exactly zero."""
    space, least_tolerance = problem.space, problem.least_tolerance
    optimum = maximise(objective, start, bounds, information, max(tolerance, least_tolerance))
    if "tau2" in space.at_a_limit(optimum.point):
        point = np.where(np.array(space.names) == "tau2", 0.0, optimum.point)
        value = guarded(objective, point).value
        if value > optimum.value - max(1e-6, least_tolerance):
            return Optimum(point, value)
    return optimum


def kriging_objective(problem: Problem) -> Objective:
    return remembered(lambda point: problem.at(point).of_values())


def kriging_maximum(problem: Problem, objective: Objective | None = None, tolerance: float = TOLERANCE) -> Optimum:
    """`objective` may stand in for the problem's own, to record its progress."""
    objective, space = objective or kriging_objective(problem), problem.space
    if problem.is_large:
        pilot = pilot_problem(problem, MOST_QUICK_DENSE_SITES if space.stretches else MOST_PILOT_SITES)
        theta = pilot.space.theta(kriging_maximum(pilot, tolerance=tolerance).point)
        return polish(problem, objective, *taken_over(problem, objective, theta, space.bounds), tolerance, space.bounds)
    if surrogate := surrogate_for(problem):
        rough = Estimate.at(surrogate, kriging_objective(surrogate), kriging_maximum(surrogate, tolerance=1e-4))
        return polish(problem, objective, rough.point, rough.information, tolerance, space.bounds)
    if not problem.model.covariance.estimates_anisotropy:
        return _best_from(problem, objective, _range_starts(problem, objective), tolerance)
    isotropic = problem.with_covariance(Covariance(problem.model.covariance.function))
    theta = isotropic.space.theta(kriging_maximum(isotropic, tolerance=1e-3).point)
    return anisotropic_maximum(problem, theta, objective, tolerance)


def anisotropic_maximum(problem: Problem, isotropic: Theta, objective: Objective, tolerance: float) -> Optimum:
    """The maximum over all directions, from the isotropic estimates and from the most promising long axes."""
    space, moved = problem.space, off_the_limits(problem, isotropic)

    def point(theta: Theta, anisotropy: Anisotropy) -> Array:
        return space.point({**theta, **dict(zip(STRETCHES, anisotropy, strict=True))})

    # The trial axes turn with the sites, so that turning the coordinates cannot change which peak is found.
    azimuths = _principal_azimuth(problem.sites.places) + AZIMUTHS
    trials = np.array([[point(moved, Anisotropy.of(azimuth, ratio)) for ratio in RATIOS] for azimuth in azimuths])
    values = np.array([[guarded(objective, trial).value for trial in row] for row in trials])
    by_azimuth = values.max(axis=1)
    peaks = np.flatnonzero((by_azimuth >= np.roll(by_azimuth, 1)) & (by_azimuth >= np.roll(by_azimuth, -1)))
    best_peaks = peaks[np.argsort(-by_azimuth[peaks], kind="stable")[:DIRECTIONS_SEARCHED]]
    starts = [point(isotropic, ISOTROPY), *(trials[peak, values[peak].argmax()] for peak in best_peaks)]
    best = _best_from(problem, objective, starts, tolerance)

    # Once the axis is known, the range and the nugget may have a better peak than the isotropic fit's.
    found = {name: value for name, value in space.theta(best.point).items() if name in STRETCHES}
    return highest(best, _best_from(problem, objective, _range_starts(problem, objective, found), tolerance))


def off_the_limits(problem: Problem, theta: Theta) -> dict[str, float]:
    """Kriging's estimates, moved off any limit, from which a further search could not get away."""
    moved = {
        **theta,
        "tau2": max(theta["tau2"], 0.02),
        "sigma2": np.clip(theta["sigma2"], 0.1, 30),
        "phi": np.clip(theta["phi"], 0.03 * problem.size, 3 * problem.size),
    }
    if problem.model.covariance.estimates_anisotropy:
        anisotropy = Anisotropy(*(theta.get(name, 0.0) for name in STRETCHES))
        moved |= dict(zip(STRETCHES, anisotropy.at_most(MOST_STARTING_RATIO), strict=True))
    return moved | dict(problem.fixed)


def _best_from(problem: Problem, objective: Objective, starts: list[Array], tolerance: float) -> Optimum:
    information, bounds = problem.usual_information, problem.space.bounds
    return highest(*(polish(problem, objective, start, information, tolerance, bounds) for start in starts))


def _range_starts(problem: Problem, objective: Objective, stretches: Theta | None = None) -> list[Array]:
    """A start in each group of ranges, with the covariates' coefficients from least squares."""
    sites = problem.sites
    slopes = np.linalg.lstsq(sites.design - sites.design.mean(axis=0), sites.means)[0]
    trend = dict(zip(sites.covariates.mean_names, slopes, strict=True))
    residuals = sites.less_covariates(trend)
    variance = max(residuals.var(), 1e-3) if trend else 1.0

    own = _response_start(problem)
    for axis in problem.model.axes:
        own |= axis.start(sites.axes[axis.name])

    def guess(range_share: float, nugget_share: float) -> Array:
        variances = {"tau2": variance * nugget_share, "sigma2": variance * (1 - nugget_share)}
        theta = {"mu": residuals.mean(), "phi": range_share * problem.size, **variances, **trend, **(stretches or {})}
        return problem.space.point(own | theta)

    has_ripples = problem.model.covariance.function.is_compact and "phi" in problem.space.names
    starts = []
    for shares in MANY_RANGES if has_ripples else SHORT_AND_LONG:
        guesses = itertools.starmap(guess, itertools.product(shares, NUGGET_SHARES))
        starts.append(max(guesses, key=lambda point: guarded(objective, point).value))
    return starts


def _response_start(problem: Problem) -> dict[str, float]:
    """The response's own parameters where it would explain about half of the rough values' variance."""
    names = [parameter.name for parameter in problem.model.response.own_parameters]
    scatter = min(problem.units.spread**2 / 2, 1)
    start = {"size": 1 / scatter, "shape": 1 / scatter, "power": 1.5}
    start |= {"group_size": mean_amount(problem.survey) / 3, **problem.fixed}
    return {name: start.get(name) or scatter * problem.space.dispersion_unit(start) for name in names}


def _principal_azimuth(places: Array) -> float:
    """The direction in which the places spread most, in degrees clockwise from north."""
    (east, cross), (_, north) = np.cov(places.T)
    return math.degrees(math.atan2(2 * cross, north - east)) / 2
