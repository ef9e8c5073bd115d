"""The Laplace likelihood, and its peaks.

Clustered sites give it one on each side of beta = 0, and a search cannot cross between them. So a pilot search finds
each at a small share of the cost, and it is then found again on the real grid and sites.
"""

from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.inference.laplace.gradient import laplace_slopes
from psdash.core.inference.likelihood.at_point import ModelAtPoint
from psdash.core.inference.likelihood.kriging_search import polish
from psdash.core.inference.likelihood.null import NullFit
from psdash.core.inference.likelihood.pilot_search import MOST_PILOT_SITES, pilot_problem, taken_over
from psdash.core.inference.likelihood.preference import FAR_BELOW
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.observations.moments import Matched, Natural
from psdash.core.numerics.optimise import (
    Evaluation,
    Objective,
    Optimum,
    gradient_and_information,
    guarded,
    highest,
    maximise,
    remembered,
)
from psdash.core.solvers.conditioning import Slopes
from psdash.core.solvers.solver import MOST_QUICK_DENSE_SITES

ROUGH, ROUGH_IF_THINNED = 0.01, 0.05
FIRST_STRENGTH = 0.7
MOST_TURNS = 12
# A peak that the pilot search finds this far below another is not looked for again.
PILOTS_ERROR = 2.5


class LaplaceLikelihood:
    """An objective, right to about `precision`. It remembers its last mode, from which the next is quickly found."""

    def __init__(self, problem: Problem, precision: float = 1e-7) -> None:
        self.problem, self.precision = problem, precision
        self._last: LaplaceApproximation | None = None
        self._slopes: tuple[Slopes, float] | None = None
        self._from_places: Natural | None = None  # what the sites' places last added to each row's cavity

    def at(self, point: Array) -> tuple[ModelAtPoint, LaplaceApproximation]:
        """Values that are not Gaussian take turns with the places, until each allows for the other."""
        tolerance = max(self.precision, self.problem.least_tolerance * 100) ** 2
        for _ in range(MOST_TURNS):
            added, self._from_places = self._from_places, None  # a failure must not spoil the next start
            measured = self.problem.at(point, tolerance / 4, added)
            self._last = laplace = LaplaceApproximation(
                measured.given.field, measured.strength, [measured.counts], self._last, self.precision
            )
            if not isinstance(measured.rows, Matched):
                break
            self._slopes = laplace_slopes(measured.given.field, laplace)
            rows, self._from_places = measured.rows.counting(self._slopes[0])
            measured, self.problem.row_likelihood.readings = measured._replace(rows=rows), rows.better_readings
            if rows.mismatch <= tolerance:
                break
        return measured, laplace

    def __call__(self, point: Array) -> Evaluation:
        measured, laplace = self.at(point)
        return measured.with_sites(laplace, self._slopes)


class Optima(NamedTuple):
    """The likelihood's two peaks. `rival` is the best on the other side of zero, roughly, if beta is free."""

    best: Optimum
    rival: Optimum | None
    information: Array  # roughly, at the best


class _PilotPeak(NamedTuple):
    optimum: Optimum
    sign: int
    has_flat_values: bool = False


def laplace_optima(problem: Problem, null: NullFit, tolerance: float = ROUGH, real: Objective | None = None) -> Optima:
    """`real` may stand in for the problem's own objective, to record its progress."""
    small = pilot_problem(problem, MOST_PILOT_SITES if problem.solver.neighbours else MOST_QUICK_DENSE_SITES)
    pilot = LaplaceLikelihood(small, ROUGH / 10)
    real = real or remembered(LaplaceLikelihood(problem, min(tolerance / 10, 1e-5 if problem.is_large else 1)))

    def piloted(start: Array, sign: int, has_flat_values: bool = False) -> _PilotPeak:
        bounds = _side(small, sign, has_flat_values)
        tolerance = ROUGH if small.n_sites == problem.n_sites else ROUGH_IF_THINNED
        return _PilotPeak(maximise(pilot, start, bounds, small.usual_information, tolerance), sign, has_flat_values)

    def refined(found: _PilotPeak, tolerance: float) -> Optima:
        start, bounds = found.optimum.point, _side(problem, found.sign, found.has_flat_values)
        if small.n_sites < problem.n_sites:
            start, information = taken_over(problem, real, small.space.theta(start), bounds)
        else:
            information = gradient_and_information(pilot, start, 0.02)[1]
        return Optima(polish(problem, real, start, information, tolerance, bounds), None, information)

    if problem.space.preference in problem.fixed:
        return refined(piloted(null.start(small, 0), 0), tolerance)
    sides = [piloted(null.start(small, sign * FIRST_STRENGTH), sign) for sign in (1, -1)]
    other, leader = sorted(sides, key=lambda found: found.optimum.value)
    first, others = refined(leader, tolerance), [other]
    if "sigma2" in problem.space.names:
        others.append(piloted(_flat_values(small, leader.optimum.point, other.sign), other.sign, has_flat_values=True))
    top = highest(*(found.optimum for found in others))
    if (gap := leader.optimum.value - top.value) > FAR_BELOW + PILOTS_ERROR:
        guessed = Optimum(_carried(top.point, small, problem), first.best.value - gap)
        return _against_its_mirror(problem, real, first._replace(rival=guessed), null.value, tolerance)
    rival = highest(*(refined(found, ROUGH).best for found in others if found.optimum.value > top.value - PILOTS_ERROR))
    if rival.value > first.best.value:
        again = _PilotPeak(Optimum(_carried(rival.point, problem, small), rival.value), other.sign)
        first, rival = refined(again, tolerance), first.best
    return _against_its_mirror(problem, real, first._replace(rival=rival), max(null.value, rival.value), tolerance)


def _against_its_mirror(
    problem: Problem, objective: Objective, found: Optima, floor: float, tolerance: float
) -> Optima:
    """Climbs from the best peak with the field turned upside down, if the likelihood there is above `floor`.

    Where the sites cluster for reasons of their own, either sign explains them, and a pilot search cannot tell which
    does better. The mirror image then beats the fit with no preference.
    """
    flips = np.where(
        np.isin(problem.space.names, ["mu", problem.space.preference]), -1.0, 1.0
    )  # the values' standard mean is 0
    mirror = np.clip(flips * found.best.point, *problem.space.bounds.T)
    if mirror[-1] == 0 or guarded(objective, mirror).value <= floor:
        return found
    information, bounds = found.information * np.outer(flips, flips), _side(problem, int(np.sign(mirror[-1])), False)
    rival = polish(problem, objective, mirror, information, ROUGH, bounds)
    if rival.value <= found.best.value:
        return found._replace(rival=rival)
    return Optima(polish(problem, objective, rival.point, information, tolerance, bounds), found.best, information)


def _carried(point: Array, source: Problem, target: Problem) -> Array:
    """A large problem's coordinates are not quite its pilot's."""
    if source.is_large == target.is_large:
        return point
    theta = source.space.theta(point)
    return target.space.point(theta | {"tau2": max(theta["tau2"], 1e-12)})


def _side(problem: Problem, sign: int, has_flat_values: bool) -> Array:
    """The bounds for one sign of beta; for both, if that is zero."""
    bounds = problem.space.bounds.copy()
    if sign:
        bounds[-1, 0 if sign > 0 else 1] = 0
    if has_flat_values:
        index = problem.space.names.index("sigma2")
        bounds[index, 1] = bounds[index, 0] + 1e-3
    return bounds


def _flat_values(problem: Problem, point: Array, sign: int) -> Array:
    """A start with sigma2 at its least, where the field drives the sites and leaves the values alone.

    That limit is the same for either sign of beta, and searches from kriging's estimates often miss it.
    """
    space = problem.space
    index, start = space.names.index("sigma2"), space.point(space.theta(point) | {"tau2": 1.0})
    start[np.array(space.names) == "mu"] = 0
    start[index], start[-1] = space.bounds[index, 0], sign * np.abs(point[-1])
    return start
