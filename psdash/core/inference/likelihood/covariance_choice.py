"""What kriging settles before a method runs: the covariance under "auto", and roughly the kernel's distance."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from psdash.core.data.survey import Survey
from psdash.core.inference.likelihood.kriging_search import anisotropic_maximum, kriging_maximum, kriging_objective
from psdash.core.inference.likelihood.pilot_search import MOST_PILOT_SITES, pilot_problem
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.progress import Progress
from psdash.core.model.covariance import Covariance
from psdash.core.model.kernels.anisotropy import Anisotropy
from psdash.core.model.kernels.correlation_function import CorrelationFunction
from psdash.core.parallel import parallel_map
from psdash.core.settings.base import AUTO, Settings
from psdash.core.solvers.solver import MOST_QUICK_DENSE_SITES
from psdash.core.solvers.vecchia.layout import extent_on_the_map

# In log-likelihood. BIC is read to one decimal place.
TOLERANCE = 1e-3


class Candidate(NamedTuple):
    covariance: Covariance
    bic: float
    anisotropy: Anisotropy | None


def needs_kriging_first(settings: Settings) -> bool:
    return settings.covariance == AUTO or settings.needs_kriged_anisotropy or _needs_axis_lengths(settings)


def _needs_axis_lengths(settings: Settings) -> bool:
    return bool(settings.axes and settings.solver.neighbours)


def rough_settling_seconds(survey: Survey, settings: Settings) -> float:
    """Roughly how long `settle_covariance` takes on two cores."""
    if not needs_kriging_first(settings):
        return 0.0
    searches = 5 if settings.covariance == AUTO else 1
    return searches * (0.05 + 1.2 * (min(survey.n_sites, MOST_QUICK_DENSE_SITES) / 1000) ** 2.4)


def settle_covariance(survey: Survey, settings: Settings, report: Callable[[Progress], None]) -> list[str]:
    """Changes the settings so that they name one covariance. Returns what the user should be told of that."""
    trace = SearchTrace(report)
    whole = Problem.of(survey, settings, trace).ignoring_sites().by_laplace()
    notes = []
    if settings.covariance == AUTO:
        trace.stage("Choosing the covariance", 1, 300)
        notes.append(_choose(pilot_problem(whole), whole, settings))
        whole = Problem.of(survey, settings, trace).ignoring_sites().by_laplace()

    is_held = settings.anisotropy is True and not settings.can_estimate_anisotropy
    # An estimate from a part of the sites will do to lay out neighbours, but not to be held as the truth.
    if settings.needs_kriged_anisotropy and (settings.kriged_anisotropy is None or is_held):
        trace.stage("Estimating the anisotropy", 1, 100)
        free = Covariance(settings.function, estimates_anisotropy=True)
        problem = (whole if is_held else pilot_problem(whole)).with_covariance(free)
        settings.kriged_anisotropy = free.anisotropy(problem.space.theta(kriging_maximum(problem).point))
    if _needs_axis_lengths(settings):
        trace.stage("Estimating the ranges", 1, 100)
        settings.axis_lengths = _axis_lengths(whole)
    if is_held and (held := settings.kriged_anisotropy):
        notes.append(
            f"The anisotropy is kriging's estimate (azimuth {held.azimuth:.0f}°, ratio {held.ratio:.3g}). This method "
            "holds it there, so the intervals leave out its uncertainty."
        )
    return notes


def _axis_lengths(whole: Problem) -> tuple[tuple[str, float], ...]:
    """A step along an axis is worth the distance on the map over which the kernel fades as much."""
    pilot = pilot_problem(whole, MOST_PILOT_SITES)
    theta = pilot.space.theta(kriging_maximum(pilot, tolerance=TOLERANCE).point)
    on_the_map = theta["phi"] * whole.model.covariance.function.reach / extent_on_the_map(whole.sites.locations)
    return tuple((axis, on_the_map / reach) for axis, reach in whole.model.kernel(theta).axis_ranges.items())


def _choose(problem: Problem, whole: Problem, settings: Settings) -> str:
    """Takes the candidate with the lowest BIC, which charges log(the number of sites) for each parameter."""
    n_sites = sum(len(sites.means) for sites in (problem.sites, *problem.others.values()))

    def candidates_of(function: CorrelationFunction) -> list[Candidate]:
        held = Covariance(function, settings.given_anisotropy)
        plain = problem.with_covariance(held)
        optimum = kriging_maximum(plain, tolerance=TOLERANCE)
        found = [] if settings.anisotropy is True else [Candidate(held, -2 * optimum.value, None)]
        if settings.anisotropy in (None, True):
            free = replace(held, estimates_anisotropy=True)
            stretched = problem.with_covariance(free)
            start = plain.space.theta(optimum.point)
            best = anisotropic_maximum(stretched, start, kriging_objective(stretched), TOLERANCE)
            bic = -2 * best.value + len(free.parameters) * math.log(n_sites)
            found.append(Candidate(free, bic, free.anisotropy(stretched.space.theta(best.point))))
        return found

    by_function = parallel_map(candidates_of, settings.functions_to_try, problem.trace.repeat)
    ranked = sorted((candidate for found in by_function for candidate in found), key=lambda candidate: candidate.bic)
    best, may_choose_anisotropy = ranked[0], settings.anisotropy is None
    settings.covariance, settings.kappa = best.covariance.function.name, best.covariance.function.kappa
    settings.kriged_anisotropy = best.anisotropy
    if may_choose_anisotropy:
        settings.anisotropy = best.covariance.estimates_anisotropy

    on_part = f" on {n_sites:,} of the sites" if whole.is_large else ""
    isotropic = ", with no anisotropy" if may_choose_anisotropy and best.anisotropy is None else ""
    said = (
        f"Covariance 'auto' picked the {best.covariance} model{isotropic}. Of the {len(ranked)} models that kriging "
        f"fitted{on_part}, it has the lowest Bayesian information criterion (BIC)."
    )
    if len(ranked) > 1:
        gap = ranked[1].bic - best.bic
        said += f" The {ranked[1].covariance} model comes next, {gap:.1f} higher"
        said += ", which is too little to tell them apart." if gap < 2 else "."
    return said
