"""The fit with no preference, which is the start and the null hypothesis of every grid method."""

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.inference.likelihood.kriging_search import kriging_maximum, off_the_limits
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.progress import Progress
from psdash.core.numerics.optimise import Evaluation, maximise
from psdash.core.parallel import as_steps
from psdash.core.settings.grid import GridSettings


class NullFit(NamedTuple):
    """Kriging's maximum. In standard units the region's area is 1, so uniform sites add nothing to its `value`."""

    theta: dict[str, float]
    value: float

    @classmethod
    def of(cls, problem: Problem) -> "NullFit":
        kriging = problem.ignoring_sites()
        optimum = kriging_maximum(kriging)
        return cls(kriging.space.theta(optimum.point), optimum.value)

    def with_sampling(self, problem: Problem) -> "NullFit":
        """The null fit in which the sites are placed by their covariates, and only on open ground."""
        exposure, total = problem.pattern.exposure, problem.pattern.counts.sum()
        if exposure.is_even:
            return self

        def objective(point: Array) -> Evaluation:
            theta = dict(zip(exposure.names, point, strict=True))
            weights = exposure.weights(theta)
            return Evaluation(
                -total * np.log(weights.sum()), lambda: -total * exposure.slopes(theta) @ weights / weights.sum()
            )

        size = len(exposure.names)
        optimum = maximise(objective, np.zeros(size), np.tile([-100.0, 100], (size, 1)), total * np.eye(size), 1e-9)
        return NullFit(self.theta | dict(zip(exposure.names, optimum.point, strict=True)), self.value + optimum.value)

    def start(self, problem: Problem, strength: float) -> Array:
        """A point from which to search the likelihood with preference, at the given beta sigma."""
        theta = off_the_limits(problem, self.theta)
        return problem.space.point({problem.space.preference: strength / theta["sigma2"] ** 0.5} | theta)


def grid_problem(survey: Survey, settings: GridSettings, trace: SearchTrace) -> tuple[Problem, NullFit]:
    """The problem on its grid, and its fit with no preference."""
    trace.stage("Kriging, for a start", 0.14, 70)
    problem = Problem.of(survey, settings, trace)
    # Kriging's range chooses the grid, and snapping to the grid changes kriging.
    if settings.snap and settings.grid is not None:
        problem = problem.on(settings.cells_for(survey, None), snap=True)
        return problem, NullFit.of(problem)
    null = NullFit.of(problem)
    kernel = problem.model.covariance.kernel(problem.units.to_user(null.theta))
    problem = problem.on(settings.cells_for(survey, kernel), settings.snap)
    return problem, NullFit.of(problem) if settings.snap else null.with_sampling(problem)


def grid_problem_in_steps(survey: Survey, settings: GridSettings) -> Generator[Progress, None, tuple[Problem, NullFit]]:
    """`grid_problem` for a sampler, whose own progress starts from nothing afterwards."""
    return as_steps(
        lambda report: grid_problem(survey, settings, SearchTrace(lambda step: report(replace(step, share=0))))
    )
