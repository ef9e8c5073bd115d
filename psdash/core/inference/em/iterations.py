"""What both EM methods do: iterate from kriging's estimates, notice when the path stops advancing, and conclude."""

from collections.abc import Callable

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.inference.em.complete import CompleteLikelihood
from psdash.core.inference.em.e_step import FieldSampler
from psdash.core.inference.likelihood.estimate import Estimate
from psdash.core.inference.likelihood.grid_fit import grid_fit
from psdash.core.inference.likelihood.importance import LEAST_WEIGHTS_ESS, grown_sample
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood
from psdash.core.inference.likelihood.null import grid_problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.progress import Progress
from psdash.core.numerics.optimise import covariance_from, gradient_and_information, maximise
from psdash.core.posterior.checks import checked
from psdash.core.posterior.fit import Fit
from psdash.core.settings.em import EmSettings

WINDOW = 12
NO_GAIN = 1e-3
MOST_SHORTFALL = 0.15
FINAL_DRAWS = (2000, 8000)
MOST_INFORMATION_ERROR = 0.15


class EmIterations:
    def __init__(self, survey: Survey, settings: EmSettings, report: Callable[[Progress], None]) -> None:
        self.settings = settings
        self.problem, self.null = grid_problem(survey, settings, SearchTrace(report))
        self.likelihood = LaplaceLikelihood(self.problem)
        self.sampler = FieldSampler(self.likelihood, settings)
        self.points = [self.null.start(self.problem, 0)]
        self._information = self.problem.usual_information
        self.problem.trace.stage("Starting", 0.75, 350)

    @property
    def count(self) -> int:
        return len(self.points) - 1

    @property
    def may_go_on(self) -> bool:
        return self.count < self.settings.max_iterations

    def expect(self, draws: int) -> Array:
        whitened, log_likelihood = self.sampler.draw(self.points[-1], draws)
        self.problem.trace.record(self.problem.trace_row(self.points[-1], log_likelihood))
        return whitened

    def maximise(self, whitened: Array) -> None:
        self.problem.trace.say(f"Iteration {self.count + 1}, with {len(whitened):,} fields")
        objective, point = CompleteLikelihood(self.problem, whitened), self.points[-1]
        if (self.count + 1).bit_count() == 1:  # it changes less and less
            self._information = gradient_and_information(objective, point)[1]
        self.points.append(maximise(objective, point, self.problem.space.bounds, self._information, 1e-4, 10).point)

    def gains(self, steps: Array) -> Array:
        """What each step is worth in Q."""
        values, vectors = np.linalg.eigh(self._information)
        return (steps @ vectors) ** 2 @ np.abs(values) / 2

    def recent_steps(self, count: int) -> Array:
        return np.diff(self.points[-count - 1 :], axis=0)

    def is_wandering(self, since: int, window: int = WINDOW) -> bool:
        """Whether the last steps, all made after iteration `since`, add up to no more than random ones would."""
        if self.count - since < window:
            return False
        steps = self.recent_steps(window)
        return bool(self.gains(steps.sum(axis=0)) < max(self.gains(steps).sum(), NO_GAIN))

    def conclude(self, method: str, settled: bool) -> Fit:
        point, settings = self.points[-1], self.settings
        self.problem.trace.stage("Standard errors, by Louis's identity", 0.88, 25)
        score, information, by_louis = self._observed_information()
        simulated = grown_sample(self.likelihood, point, 2000, 8000, 0.02, settings.seed)
        # Collapsed weights would give a worse figure than Laplace's.
        usable = simulated.weights_ess >= LEAST_WEIGHTS_ESS
        log_likelihood = simulated.log_likelihood if usable else self.likelihood(point).value
        estimate = Estimate(self.problem, point, log_likelihood, score, information)
        remarks = [f"After {self.count} iterations the log-likelihood is {estimate.shortfall:.2f} short of its top."]
        if not usable:
            remarks.append("Its value is from Laplace's approximation.")
        if not by_louis:
            remarks.append("Louis's information was too noisy, so the standard errors are Laplace's.")
        remedy = "EM is slow when preference is strong. Raise " + ("draws" if settled else "max_iterations")
        passed = settled and estimate.shortfall < MOST_SHORTFALL
        check = checked("em", passed, " ".join(remarks), f"{remedy}, or use 'laplace'.")
        diagnostics = {"iterations": self.count} | (simulated.diagnostics() if usable else {})
        return grid_fit(method, settings, self.null, estimate, [check], diagnostics=diagnostics)

    def _observed_information(self) -> tuple[Array, Array, bool]:
        """The score, the observed information, and whether that is Louis's.

        His is a small difference of large terms if much is missing, and then Laplace's is used.
        """
        point = self.points[-1]
        inner = np.ix_(*[~self.problem.space.on_bounds(point)] * 2)
        for draws in FINAL_DRAWS:
            louis = CompleteLikelihood(self.problem, self.sampler.draw(point, draws)[0]).louis(point)
            observed = louis.complete - louis.missing
            odds = np.linalg.eigvals(covariance_from(observed[inner]) @ louis.missing[inner]).real.max(initial=0)
            if odds * np.sqrt(2 / draws) <= MOST_INFORMATION_ERROR:
                return louis.score, observed, True
            if odds * np.sqrt(2 / FINAL_DRAWS[-1]) > 2 * MOST_INFORMATION_ERROR:
                break
        return louis.score, gradient_and_information(self.likelihood, point)[1], False
