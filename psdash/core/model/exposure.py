"""How many sites each cell would draw if the field played no part: its area, weighted by the sampling covariates.

The covariates are not averaged over a cell, so a road narrower than one keeps its whole effect.
"""

import math
from collections.abc import Mapping

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import LOG_MEAN_WEIGHT
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.survey import Survey
from psdash.core.model.standard_units import StandardUnits

PIXELS = 30_000
# The nodes and the sites count as faint pixels, so that no cell has none and no site lies on ground of no weight.
FAINT = 0.02
LEAST_SHARE = 1e-9


class Exposure:
    """The cells' weights, in standard units.

    The covariates are centred on the sites, so the sites' own terms sum to zero.
    """

    def __init__(self, survey: Survey, cells: Cells, units: StandardUnits) -> None:
        covariates, self._areas = survey.covariates, cells.areas / cells.areas.sum()
        self.names, self.is_even = covariates.sampling_names, not covariates.shape_sampling
        if self.is_even:
            return
        grid = Grid.filling(survey.region, PIXELS)
        places = np.vstack([grid.centres(grid.inside), cells.nodes, survey.pattern])
        weights = np.where(np.arange(len(places)) < grid.inside.sum(), 1, FAINT)
        cell = cells.holding(places)
        weights *= (self._areas / np.bincount(cell, weights))[cell]
        is_open, scales = covariates.is_open(places), [units.coefficients[name] for name in self.names]
        self._cell, self._weights = cell[is_open], weights[is_open]
        self._centre = covariates.sampling_design(survey.pattern).mean(axis=0) * scales
        self._design = covariates.sampling_design(places[is_open]) * scales - self._centre

    def _of_pixels(self, theta: Mapping[str, float]) -> Array:
        return self._weights * np.exp(np.clip(self._design @ [theta[name] for name in self.names], -300, 300))

    def _summed(self, of_pixels: Array) -> Array:
        return np.bincount(self._cell, of_pixels, len(self._areas))

    def weights(self, theta: Mapping[str, float]) -> Array:
        """Each cell's weight. Without covariates they sum to 1."""
        if self.is_even:
            return self._areas
        weights = self._summed(self._of_pixels(theta))
        return np.maximum(weights, LEAST_SHARE * weights.sum() * self._areas)

    def slopes(self, theta: Mapping[str, float]) -> Array:
        """The derivatives of the weights' logarithms, with a row for each coefficient."""
        of_pixels = self._of_pixels(theta)
        return np.array([self._summed(of_pixels * column) for column in self._design.T]) / self.weights(theta)

    def normaliser(self, theta: Mapping[str, float]) -> dict[str, float]:
        """The constant that a component needs among its parameters, to spread its intensity by the covariates."""
        if self.is_even:
            return {}
        at_centre = float(self._centre @ [theta[name] for name in self.names])
        return {LOG_MEAN_WEIGHT: math.log(self.weights(theta).sum()) + at_centre}
