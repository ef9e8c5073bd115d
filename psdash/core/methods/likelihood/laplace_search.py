"""The Laplace likelihood, and its peaks.

Clustered sites give it one on each side of beta = 0, and a search cannot cross between them. So each is scouted on a
grid of half the resolution, at a small share of the cost, and then found again on the real one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.methods.likelihood.null import Null
from psdash.core.methods.likelihood.problem import Measured, Problem
from psdash.core.methods.likelihood.search import Height, Objective, Peak, gradient_and_information, highest, maximise
from psdash.core.model.laplace import Laplace

ROUGH = 0.01
FIRST_STRENGTH = 0.7
FEWEST_CELLS_TO_HALVE = 200


class LaplaceLikelihood:
    """An objective, right to about `precision`. It remembers its last mode, from which the next is quickly found."""

    def __init__(self, problem: Problem, precision: float = 1e-7) -> None:
        self.problem, self.precision = problem, precision
        self._last: Laplace | None = None

    def at(self, point: Array) -> tuple[Measured, Laplace]:
        measured = self.problem.at(point)
        self._last = Laplace(measured.given, measured.strength, self.problem.counts, self._last, self.precision)
        return measured, self._last

    def __call__(self, point: Array) -> Height:
        measured, laplace = self.at(point)
        return measured.height(laplace.log_value, laplace.derivatives)


class Peaks(NamedTuple):
    """Roughly. `rival` is the best on the other side of zero, if beta is free."""

    best: Peak
    rival: Peak | None
    information: Array  # a guess, near the best


def laplace_peaks(problem: Problem, null: Null, record: bool = False) -> Peaks:
    assert problem.cells is not None
    halve = len(problem.nodes) >= FEWEST_CELLS_TO_HALVE
    scout = LaplaceLikelihood(replace(problem, cells=problem.cells.halved()) if halve else problem, ROUGH / 10)
    real: Objective = LaplaceLikelihood(problem, ROUGH / 10)
    real = problem.recorded(real) if record else real

    def search(start: Array, bounds: Array) -> tuple[Peak, Array]:
        point = maximise(scout, start, bounds, problem.usual_information, ROUGH).point
        if "beta" not in problem.fixed and abs(point[-1]) < 1e-6:  # this side has nothing above the null
            return Peak(point, null.value), problem.usual_information
        information = gradient_and_information(scout, point, 0.02)[1]
        return maximise(real, point, bounds, information, ROUGH), information

    if "beta" in problem.fixed:
        peak, information = search(null.start(problem, 0), problem.space.bounds)
        return Peaks(peak, None, information)
    sides = {sign: search(null.start(problem, sign * FIRST_STRENGTH), _side(problem, sign)) for sign in (1, -1)}
    sign = max(sides, key=lambda each: sides[each][0].value)
    if "sigma2" in problem.space.names:
        flat = search(*_flat_values(problem, sides[sign][0].point, -sign))
        sides[-sign] = flat if highest(flat[0], sides[-sign][0]) is flat[0] else sides[-sign]
    (rival, _), (best, information) = sorted(sides.values(), key=lambda found: found[0].value)
    return Peaks(best, rival, information)


def _side(problem: Problem, sign: int) -> Array:
    bounds = problem.space.bounds.copy()
    bounds[-1, 0 if sign > 0 else 1] = 0
    return bounds


def _flat_values(problem: Problem, point: Array, sign: int) -> tuple[Array, Array]:
    """A start and bounds with sigma2 at its least, where the field drives the sites and leaves the values alone.

    That limit is the same for either sign of beta, and searches from kriging's estimates often miss it.
    """
    space, bounds = problem.space, _side(problem, sign)
    index, start = space.names.index("sigma2"), space.point(space.theta(point) | {"mu": 0.0, "tau2": 1.0})
    start[index], start[-1], bounds[index, 1] = bounds[index, 0], sign * np.abs(point[-1]), bounds[index, 0] + 1e-3
    return start, bounds
