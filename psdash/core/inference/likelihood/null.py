"""Kriging's maximum, which is also the start and the null hypothesis of every grid method."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.scouting import LEAST_TOLERANCE, scout_of, taken_over
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.numerics.optimise import Evaluation, Objective, Optimum, guarded, highest, maximise
from psdash.core.settings.grid import GridSettings


def polish(
    problem: Problem, objective: Objective, start: Array, information: Array, tolerance: float, bounds: Array
) -> Optimum:
    """A search, after which a nugget too small to matter to the likelihood is made exactly zero."""
    space = problem.space
    tolerance = max(tolerance, LEAST_TOLERANCE * problem.is_large)
    optimum = maximise(objective, start, bounds, information, tolerance)
    if "tau2" in space.at_a_limit(optimum.point):
        point = np.where(np.array(space.names) == "tau2", 0.0, optimum.point)
        if (value := guarded(objective, point).value) > optimum.value - max(1e-6, LEAST_TOLERANCE * problem.is_large):
            return Optimum(point, value)
    return optimum


def kriging_objective(problem: Problem) -> Objective:
    return lambda point: problem.at(point).evaluation()


def kriging_maximum(problem: Problem, objective: Objective | None = None) -> Optimum:
    """From the best first guess at a short range, and the best at a long one."""
    objective, optima = objective or kriging_objective(problem), []
    if problem.is_large:
        scout, bounds = scout_of(problem), problem.space.bounds
        theta = scout.space.theta(kriging_maximum(scout).point)
        return polish(problem, objective, *taken_over(problem, objective, theta, bounds), LEAST_TOLERANCE, bounds)
    design, means = problem.sites.design, problem.sites.means
    slopes = np.linalg.lstsq(design - design.mean(axis=0), means)[0]
    trend = dict(zip(problem.sites.covariates.mean_names, slopes, strict=True))
    residuals = problem.sites.less_covariates(trend)
    left = max(residuals.var(), 1e-3) if trend else 1.0
    for ranges in ((0.01, 0.03, 0.08), (0.2, 0.6)):
        guesses = [
            {
                "mu": residuals.mean(),
                "tau2": left * nugget,
                "sigma2": left * (1 - nugget),
                "phi": share * problem.size,
                **trend,
            }
            for share, nugget in itertools.product(ranges, (0.05, 0.5))
        ]
        start = max(map(problem.space.point, guesses), key=lambda point: guarded(objective, point).value)
        optima.append(polish(problem, objective, start, problem.usual_information, 1e-9, problem.space.bounds))
    return highest(*optima)


class NullFit(NamedTuple):
    """The maximum with no preference. In standard units the region's area is 1, so uniform sites add nothing to it."""

    theta: dict[str, float]
    value: float

    @classmethod
    def of(cls, problem: Problem) -> "NullFit":
        kriging = replace(problem, cells=None)
        optimum = kriging_maximum(kriging)
        return cls(kriging.space.theta(optimum.point), optimum.value)

    def with_sampling(self, problem: Problem) -> "NullFit":
        """With the sites placed by their covariates, and only on open ground."""
        exposure, total = problem.exposure, problem.tallies.sum()
        if exposure.is_even:
            return self

        def objective(point: Array) -> Evaluation:
            weights = exposure.weights(theta := dict(zip(exposure.names, point, strict=True)))
            return Evaluation(
                -total * np.log(weights.sum()), lambda: -total * exposure.slopes(theta) @ weights / weights.sum()
            )

        size = len(exposure.names)
        optimum = maximise(objective, np.zeros(size), np.tile([-100.0, 100], (size, 1)), total * np.eye(size), 1e-9)
        return NullFit(self.theta | dict(zip(exposure.names, optimum.point, strict=True)), self.value + optimum.value)

    def start(self, problem: Problem, strength: float) -> Array:
        theta = self.start_values(problem)
        return problem.space.point({"beta": strength / theta["sigma2"] ** 0.5} | theta)

    def start_values(self, problem: Problem) -> dict[str, float]:
        """Kriging's estimates, moved off any limit, from which a search could not get away."""
        theta = self.theta | {
            "tau2": max(self.theta["tau2"], 0.02),
            "sigma2": np.clip(self.theta["sigma2"], 0.1, 30),
            "phi": np.clip(self.theta["phi"], 0.03 * problem.size, 3 * problem.size),
        }
        return theta | dict(problem.fixed)


def grid_problem(survey: Survey, settings: GridSettings, trace: SearchTrace) -> tuple[Problem, NullFit]:
    trace.stage("Kriging, for a start", 0.04, 100)
    problem = Problem.of(survey, settings, trace)
    # Kriging's range chooses the grid, and snapping to the grid changes kriging.
    null = None if settings.snap and settings.grid is not None else NullFit.of(problem)
    phi = null.theta["phi"] * problem.units.length if null else np.nan
    problem = problem.on(settings.cells_for(survey, phi), settings.snap)
    return problem, null.with_sampling(problem) if null and not settings.snap else NullFit.of(problem)
