"""The Laplace likelihood, and its peaks.

Clustered sites give it one on each side of beta = 0, and a search cannot cross between them. So each is scouted on a
grid of half the resolution, at a small share of the cost, and then found again on the real one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.methods.likelihood.null import Null, polish
from psdash.core.methods.likelihood.problem import Measured, Problem
from psdash.core.methods.likelihood.search import Height, Objective, Peak, gradient_and_information, highest, maximise
from psdash.core.model.laplace import Laplace

ROUGH = 0.01
FIRST_STRENGTH = 0.7
FEWEST_CELLS_TO_HALVE = 200
# A peak that the scout finds this far below another is not looked for again.
SCOUTS_ERROR = 2.5


class LaplaceLikelihood:
    """An objective, right to about `precision`. It remembers its last mode, from which the next is quickly found."""

    def __init__(self, problem: Problem, precision: float = 1e-7) -> None:
        self.problem, self.precision = problem, precision
        self._last: Laplace | None = None

    def at(self, point: Array) -> tuple[Measured, Laplace]:
        measured = self.problem.at(point)
        self._last = Laplace(measured.given, measured.strength, measured.counts, self._last, self.precision)
        return measured, self._last

    def __call__(self, point: Array) -> Height:
        measured, laplace = self.at(point)
        return measured.height(laplace.log_value, laplace.derivatives)


class Peaks(NamedTuple):
    """`rival` is the best on the other side of zero, roughly, if beta is free."""

    best: Peak
    rival: Peak | None


class _Scouted(NamedTuple):
    peak: Peak
    bounds: Array
    sign: int


def laplace_peaks(problem: Problem, null: Null, tolerance: float = ROUGH, record: bool = False) -> Peaks:
    assert problem.cells is not None
    halve = len(problem.nodes) >= FEWEST_CELLS_TO_HALVE
    scout = LaplaceLikelihood(replace(problem, cells=problem.cells.halved()) if halve else problem, ROUGH / 10)
    real: Objective = LaplaceLikelihood(problem, tolerance / 10)
    real = problem.recorded(real) if record else real

    def scouted(start: Array, bounds: Array, sign: int) -> _Scouted:
        return _Scouted(maximise(scout, start, bounds, problem.usual_information, ROUGH), bounds, sign)

    def refined(found: _Scouted, tolerance: float) -> Peak:
        information = gradient_and_information(scout, found.peak.point, 0.02)[1]
        return polish(problem, real, found.peak.point, information, tolerance, found.bounds)

    if "beta" in problem.fixed:
        return Peaks(refined(scouted(null.start(problem, 0), problem.space.bounds, 0), tolerance), None)
    sides = [scouted(null.start(problem, sign * FIRST_STRENGTH), _side(problem, sign), sign) for sign in (1, -1)]
    other, leader = sorted(sides, key=lambda found: found.peak.value)
    best, others = refined(leader, tolerance), [other]
    if "sigma2" in problem.space.names:
        others.append(scouted(*_flat_values(problem, leader.peak.point, other.sign), other.sign))
    top = max(found.peak.value for found in others)
    rival = highest(*(refined(found, ROUGH) for found in others if found.peak.value > top - SCOUTS_ERROR))
    if rival.value > best.value:
        return Peaks(refined(_Scouted(rival, other.bounds, other.sign), tolerance), best)
    return Peaks(best, rival)


def _side(problem: Problem, sign: int) -> Array:
    bounds = problem.space.bounds.copy()
    bounds[-1, 0 if sign > 0 else 1] = 0
    return bounds


def _flat_values(problem: Problem, point: Array, sign: int) -> tuple[Array, Array]:
    """A start and bounds with sigma2 at its least, where the field drives the sites and leaves the values alone.

    That limit is the same for either sign of beta, and searches from kriging's estimates often miss it.
    """
    space, bounds = problem.space, _side(problem, sign)
    index, start = space.names.index("sigma2"), space.point(space.theta(point) | {"tau2": 1.0})
    start[np.array(space.names) == "mu"] = 0
    start[index], start[-1], bounds[index, 1] = bounds[index, 0], sign * np.abs(point[-1]), bounds[index, 0] + 1e-3
    return start, bounds
