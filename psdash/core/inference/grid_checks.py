"""Whether a grid's cells were fine enough for what the fit found."""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.survey import Survey
from psdash.core.findings import Finding
from psdash.core.model.kernels.kernel import FieldKernel
from psdash.core.posterior.checks import checked
from psdash.core.settings.grid import CELLS_PER_RANGE, MOST_CELLS, MOST_SPARSE_CELLS, GridSettings
from psdash.core.units import length_text

LEAST_CORRELATION_ACROSS_A_CELL = 0.6
# The mean distance from a square's centre to a point in it, in sides.
TO_THE_NODE = 0.3826
# A site lifts its own value by beta sigma2 (1 - rho) more than its node shows. Simulated maps keep 1.5 times that.
SIMULATED_EXCESS = 1.5
# In sds of the field. A regional mean's own sd is seldom much larger with so many sites, and shrinks with more.
MOST_BIAS_LEFT, USUAL_SITES = 0.15, 100
MOST_ALLOWED_FOR = 0.2


def cell_check(survey: Survey, settings: GridSettings, cells: Cells, kernel: FieldKernel) -> Finding:
    """`kernel` is that of the field that draws the sites, in the user's units."""
    across = _correlations(np.array([cells.side]), kernel)[0]
    reach = kernel.averaged_over_directions().phi * kernel.function.reach
    finer = math.ceil(max(cells.shape) * cells.side * CELLS_PER_RANGE / reach)
    return checked(
        "cells",
        across >= LEAST_CORRELATION_ACROSS_A_CELL,
        f"The grid is {cells.shape[0]} × {cells.shape[1]}, with {len(cells.nodes):,} cells of "
        f"{length_text(cells.side, survey.crs)}; the correlation across one is {across:.2f}.",
        f"Cells this coarse for the range correct too little. {_way_out(settings, cells, finer)}",
    )


def bias_check(survey: Survey, settings: GridSettings, cells: Cells, kernel: FieldKernel, strength: float) -> Finding:
    """`strength` is beta sigma under the log link. Sites also favour the peaks within a cell, unseen by a grid."""
    sizes = max(cells.shape) + np.arange(MOST_CELLS)
    unseen = 1 - _correlations(TO_THE_NODE * cells.side * sizes[0] / sizes, kernel)
    left = SIMULATED_EXCESS * abs(strength) * survey.n_preferential / len(survey.table) * unseen
    side, way_out = "high" if strength > 0 else "low", "The intervals do not allow for that, least of all the mean's."
    finding = f"Preference within cells may leave the map too {side} by about {left[0]:.2g} sd of the field."
    most = MOST_BIAS_LEFT * min(1, math.sqrt(USUAL_SITES / survey.n_sites))
    if settings.allows_within_cells:
        finding = f"Preference within cells is worth up to {left[0]:.2g} sd of the field, and the map allows for it."
        most, way_out = MOST_ALLOWED_FOR, "So large an allowance is rough, and the mean's interval may be too sure."
    # With a margin, since a finer grid tends to find a shorter range and a stronger preference.
    finer = int(sizes[min(np.sum(left > 0.85 * most), len(sizes) - 1)])
    remedy = f"{way_out} {_way_out(settings, cells, finer)}"
    return checked("grid-bias", left[0] <= most, finding, remedy)


def _correlations(distances: Array, kernel: FieldKernel) -> Array:
    return kernel.averaged_over_directions().at_lags(np.column_stack([distances, np.zeros(len(distances))]))


def _way_out(settings: GridSettings, cells: Cells, finer: int) -> str:
    needed = len(cells.nodes) * (finer / max(cells.shape)) ** 2
    if needed <= settings.most_cells:
        return f"Set grid to {finer}."
    if settings.has_quicker_relatives and needed <= MOST_SPARSE_CELLS:
        return f"Use 'laplace' with a grid of {finer}."
    return "No grid within the limit is fine enough: use 'robust', which does not rely on fine cells."
