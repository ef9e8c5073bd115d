"""The sites as the grid methods see them: a count in each cell."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import Cells, CellValues
from psdash.core.data.survey import Survey
from psdash.core.model.exposure import Exposure
from psdash.core.model.parameters import Theta
from psdash.core.model.sampling.counts import Multinomial
from psdash.core.model.sampling.sampling_model import SamplingModel
from psdash.core.model.standard_units import StandardUnits


@dataclass(frozen=True, eq=False)
class CellPattern:
    """The sites counted in cells. `cells` are in the user's units, and everything else is in standard units."""

    survey: Survey
    cells: Cells
    units: StandardUnits
    share_counted: float = 1.0  # below 1 for a quick first search, which counts a random part of the sites

    @cached_property
    def nodes(self) -> Array:
        return self.units.places(self.cells.nodes)

    @cached_property
    def counts(self) -> Array:
        """The number of preferential sites in each cell."""
        pattern = self.survey.pattern
        counted = np.random.default_rng(0).permutation(len(pattern))[: math.ceil(self.share_counted * len(pattern))]
        return self.cells.count(pattern[counted])

    @cached_property
    def exposure(self) -> Exposure:
        return Exposure(self.survey, self.cells, self.units)

    def likelihood(self, sampling: SamplingModel, theta: Theta) -> Multinomial:
        """The counts' likelihood term, with their total taken as given."""
        return sampling.likelihood_term(self.counts, self.exposure.weights(theta))

    def theta_for_maps(self, theta: dict[str, float]) -> dict[str, float]:
        """The parameters in the user's units, with what a map needs to spread the intensity by the covariates."""
        return self.units.to_user(theta) | self.exposure.normaliser(theta)

    def intensity(self, theta: Theta, expected_counts: Array) -> CellValues:
        """Each cell's sites per unit area, apart from the covariates' weight, which varies within a cell."""
        weights = self.exposure.weights(theta)
        return CellValues(self.cells, expected_counts / (self.cells.areas.sum() * weights / weights.sum()))
