"""A small likeness of a problem, on which a search can roam; and the short search that then remains."""

from dataclasses import replace

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.patches import patches
from psdash.core.data.survey import Sites
from psdash.core.inference.likelihood.problem import MOST_SCOUTED_SITES, Problem
from psdash.core.numerics.optimise import Objective, gradient_and_information
from psdash.core.solvers.solver import DENSE

FEWEST_CELLS_TO_HALVE, MOST_SCOUTED_CELLS = 200, 1100
PATCH = 4
# In log-likelihood. A large survey's is too big a sum to be right to many more digits.
LEAST_TOLERANCE = 1e-4
LEAST_NUGGET = 0.002


def scout_of(problem: Problem) -> Problem:
    """With cells of half the resolution or less, and few enough sites for dense algebra."""
    cells = problem.cells
    if cells is not None and len(cells.nodes) >= FEWEST_CELLS_TO_HALVE:
        while len((cells := cells.halved()).nodes) > MOST_SCOUTED_CELLS:
            pass
    scout = replace(problem, cells=cells, algebra=DENSE)
    if not problem.is_large:
        return scout
    others = {label: _thinned(sites) for label, sites in problem.others.items()}
    share = min(1, MOST_SCOUTED_SITES / max(problem.survey.n_preferential, 1))
    return replace(scout, sites=_thinned(problem.sites), others=others, share_counted=share)


def _thinned(sites: Sites) -> Sites:
    if len(sites.means) <= MOST_SCOUTED_SITES:
        return sites
    return sites.part(np.unique(patches(sites.places, MOST_SCOUTED_SITES // PATCH, PATCH, np.random.default_rng(0))))


def taken_over(problem: Problem, objective: Objective, theta: dict[str, float], bounds: Array) -> tuple[Array, Array]:
    """From a scout's estimates, a start for a large problem and the information there."""
    start = np.clip(problem.space.point(theta | {"tau2": max(theta["tau2"], LEAST_NUGGET)}), *bounds.T)
    values, vectors = np.linalg.eigh(gradient_and_information(objective, start)[1])
    # Away from the peak, a direction that the data hardly fix can curve either way.
    return start, vectors * np.maximum(np.abs(values), 2) @ vectors.T
