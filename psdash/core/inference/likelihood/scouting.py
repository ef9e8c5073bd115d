"""A small stand-in for a problem, on which a search can roam; and the short search that then remains."""

from dataclasses import replace

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.patches import patches
from psdash.core.data.survey import Sites
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.numerics.optimise import Objective, gradient_and_information
from psdash.core.solvers.solver import DENSE, MOST_QUICK_DENSE_SITES

FEWEST_CELLS_TO_HALVE, MOST_SCOUTED_CELLS = 200, 1100
PATCH = 4
# Where values are not Gaussian, each step takes several factorisations.
MOST_SCOUTED_FOR_ROWS = 500
LEAST_NUGGET = 0.002


def scout_of(problem: Problem) -> Problem:
    """The problem with cells of half the resolution or less, and with few enough sites for dense algebra."""
    scout = replace(problem, solver=DENSE)
    if problem.is_large:
        others = {label: _thinned(sites) for label, sites in problem.others.items()}
        rows = problem.rows and problem.rows.of_sites(_some_of(problem.sites, MOST_SCOUTED_FOR_ROWS))
        scout = replace(scout, sites=rows.sites if rows else _thinned(problem.sites), others=others, rows=rows)
    if (pattern := problem.cell_pattern) is None:
        return scout
    most = MOST_QUICK_DENSE_SITES if problem.rows is None else MOST_SCOUTED_FOR_ROWS
    share = min(1, most / max(problem.survey.n_preferential, 1)) if problem.is_large else 1
    return replace(scout, cell_pattern=replace(pattern, cells=_coarser(pattern.cells), share_counted=share))


def _coarser(cells: Cells) -> Cells:
    if len(cells.nodes) >= FEWEST_CELLS_TO_HALVE:
        cells = cells.halved()
    while len(cells.nodes) > MOST_SCOUTED_CELLS:
        cells = cells.halved()
    return cells


def _thinned(sites: Sites) -> Sites:
    if len(sites.means) <= MOST_QUICK_DENSE_SITES:
        return sites
    return sites.part(_some_of(sites, MOST_QUICK_DENSE_SITES))


def _some_of(sites: Sites, count: int) -> Array:
    return np.unique(patches(sites.places, count // PATCH, PATCH, np.random.default_rng(0)))


def taken_over(problem: Problem, objective: Objective, theta: dict[str, float], bounds: Array) -> tuple[Array, Array]:
    """A start for a large problem from its scout's estimates, and the information there."""
    start = np.clip(problem.space.point(theta | {"tau2": max(theta["tau2"], LEAST_NUGGET)}), *bounds.T)
    values, vectors = np.linalg.eigh(gradient_and_information(objective, start, problem.difference_step)[1])
    # Away from the peak, a direction that the data hardly fix can curve either way.
    return start, vectors * np.maximum(np.abs(values), 2) @ vectors.T
