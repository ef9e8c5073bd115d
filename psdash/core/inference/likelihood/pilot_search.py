"""A small pilot version of a problem, on which a search can roam; and the short search that then remains."""

from dataclasses import replace

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.patches import patches
from psdash.core.data.sites import Sites
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.numerics.optimise import Objective
from psdash.core.solvers.solver import DENSE, MOST_QUICK_DENSE_SITES

FEWEST_CELLS_TO_HALVE, MOST_PILOT_CELLS = 200, 500
# Enough for a search that only has to find its way to the peaks, or whose every step takes several factorisations.
MOST_PILOT_SITES = 500
PATCH = 4
LEAST_NUGGET = 0.002


def pilot_problem(problem: Problem, most_sites: int = MOST_QUICK_DENSE_SITES) -> Problem:
    """The problem with cells of half the resolution or less, and with few enough sites for dense algebra."""
    pilot, is_thinned = replace(problem, solver=DENSE), problem.n_sites > most_sites
    if is_thinned:
        most_sites = most_sites if problem.rows is None else min(most_sites, MOST_PILOT_SITES)
        others = {label: _thinned(sites, most_sites) for label, sites in problem.others.items()}
        rows = problem.rows and problem.rows.of_sites(_some_of(problem.sites, most_sites))
        pilot = replace(
            pilot, sites=rows.sites if rows else _thinned(problem.sites, most_sites), others=others, rows=rows
        )
    if (pattern := problem.cell_pattern) is None:
        return pilot
    share = min(1, most_sites / max(problem.survey.n_preferential, 1)) if is_thinned else 1
    return replace(pilot, cell_pattern=replace(pattern, cells=_coarser(pattern.cells), share_counted=share))


def _coarser(cells: Cells) -> Cells:
    if len(cells.nodes) >= FEWEST_CELLS_TO_HALVE:
        cells = cells.halved()
    while len(cells.nodes) > MOST_PILOT_CELLS:
        cells = cells.halved()
    return cells


def _thinned(sites: Sites, most: int) -> Sites:
    if len(sites.means) <= most:
        return sites
    return sites.part(_some_of(sites, most))


def _some_of(sites: Sites, count: int) -> Array:
    return np.unique(patches(sites.places, count // PATCH, PATCH, np.random.default_rng(0)))


def taken_over(problem: Problem, objective: Objective, theta: dict[str, float], bounds: Array) -> tuple[Array, Array]:
    """A start for a large problem from its pilot's estimates, and the information there."""
    start = np.clip(problem.space.point(theta | {"tau2": max(theta["tau2"], LEAST_NUGGET)}), *bounds.T)
    values, vectors = np.linalg.eigh(problem.gradient_and_information(objective, start)[1])
    # Away from the peak, a direction that the data hardly fix can curve either way.
    return start, vectors * np.maximum(np.abs(values), 2) @ vectors.T
