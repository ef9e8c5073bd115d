"""The settings that the grid methods share, and the grid that follows from them."""

import math
import re
from typing import Any

import numpy as np
import param

from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.memory import matrix_bytes, sparse_bytes
from psdash.core.model.kernels.kernel import FieldKernel
from psdash.core.settings.algebra import AlgebraSettings
from psdash.core.settings.written import Written

# With the nodes' covariance written out, and with only their sparse precision.
MOST_CELLS, MOST_SPARSE_CELLS = 4000, 70_000
FEWEST_SPARSE_CELLS = 1500
MOST_DEFAULT_SPARSE_CELLS = 128**2
FEWEST_DEFAULT_CELLS = 400
CELLS_PER_RANGE = 3


class GridSize(Written):
    example = "automatic; or 30, or 30x20"
    takes = "a whole number, or two"

    def parse(self, text: str) -> Any:
        if not (match := re.fullmatch(r"\s*\(?(\d+)(?:\s*[x×,]\s*(\d+))?\)?\s*", text)):
            raise InputError(f"The grid cannot be '{text}'. Give a number of cells, such as 30, or two, such as 30x20.")
        return (int(match[1]), int(match[2])) if match[2] else int(match[1])


class CellSettings(AlgebraSettings):
    """For a method that counts the sites in cells."""

    corrects_for_preference = True
    takes_sampling_covariates = True
    has_quicker_relatives = True  # whether 'laplace' can stand in for it where its grid is too coarse
    most_default_cells = 1000
    most_dense_sites = 3000

    grid = GridSize(
        None,
        doc="Cells along the longer side of the region, or across and up, such as 30x20. By default it follows from "
        "the number of sites and the range that kriging finds; 'robust' takes about 400 cells.",
    )

    @property
    def most_cells(self) -> int:
        """The most cells that the method takes, under whichever algebra takes more."""
        return MOST_CELLS if self.draws_fields else MOST_SPARSE_CELLS

    def prefers_sparse(self, survey: Survey) -> bool:
        has_many_cells = not self.draws_fields and self.rough_cells(survey) > FEWEST_SPARSE_CELLS
        return has_many_cells or super().prefers_sparse(survey)

    def require_suited_to(self, survey: Survey) -> None:
        super().require_suited_to(survey)
        if (count := self.rough_cells(survey)) > (most := self.most_cells if self.is_sparse else MOST_CELLS):
            sparse = "set algebra to 'sparse'" if count <= self.most_cells else "use 'laplace'"
            raise InputError(
                f"That grid puts about {count:,.0f} cells in the region, and the most is {most:,}. "
                f"Choose a coarser one, or {sparse if count <= MOST_SPARSE_CELLS else 'fit a part of the region'}."
            )

    def rough_cells(self, survey: Survey) -> float:
        """Roughly how many cells the grid will have, before the range is known."""
        if self.grid is None:
            return self._wanted_cells(survey, math.sqrt(survey.region.area / 70))
        grid = Grid.over(survey.region, self.grid)
        return grid.nx * grid.ny * survey.region.area / survey.region.envelope.area

    def rough_work(self, survey: Survey) -> float:
        """The cost of one evaluation, relative to a dense one with 1,000 cells and few sites."""
        cells = self.rough_cells(survey) / 1000
        if not self.is_sparse:
            return (cells + 0.7 * survey.n_sites / 1000) ** 2.6
        return 0.25 * survey.n_sites / 1000 + (cells**2.6 if self.draws_fields else 0.3 * cells**1.2)

    def rough_bytes(self, survey: Survey, matrices: float) -> float:
        """The fit's memory at its peak, given how many of its largest dense matrices the method holds at once."""
        cells = self.default_cell_range(survey)[1] if self.grid is None else self.rough_cells(survey)
        if not self.is_sparse:
            return matrix_bytes(matrices, cells + survey.n_sites)
        of_cells = matrix_bytes(matrices, cells) if self.draws_fields else matrix_bytes(0, 0) + 60_000 * cells
        return of_cells + sparse_bytes(survey.n_sites, self.neighbours)

    def default_cell_range(self, survey: Survey) -> tuple[int, int]:
        """The fewest and most cells of a default grid.

        They do not depend on the algebra, so that forcing either leaves the grid as it is.
        """
        by_sites = 0 if self.draws_fields else min(survey.n_preferential, MOST_DEFAULT_SPARSE_CELLS)
        return FEWEST_DEFAULT_CELLS, max(self.most_default_cells, by_sites)

    def _wanted_cells(self, survey: Survey, reach: float) -> float:
        wanted = max(4 * survey.n_preferential, survey.region.area * (CELLS_PER_RANGE / reach) ** 2)
        return float(np.clip(wanted, *self.default_cell_range(survey)))

    def cells_for(self, survey: Survey, kernel: FieldKernel | None) -> Cells:
        """The cells to fit on. Without a `grid` they follow from the sites and any `kernel`, which is kriging's."""
        if self.grid is not None:
            cells = Cells.of(Grid.over(survey.region, self.grid))
        else:
            reach = math.inf if kernel is None else kernel.averaged_over_directions().phi * kernel.function.reach
            wanted = whole = self._wanted_cells(survey, reach)
            cells = Cells.of(Grid.filling(survey.region, round(whole)))
            # A cell that the outline cuts costs as much as a whole one.
            while len(cells.nodes) > 1.1 * wanted:
                whole *= min(0.95, wanted / len(cells.nodes))
                cells = Cells.of(Grid.filling(survey.region, round(whole)))
        if len(cells.nodes) > 1.5 * (self.most_cells if self.is_sparse else MOST_CELLS):
            raise InputError(f"The outline touches {len(cells.nodes):,} cells, which is too many. Use a coarser grid.")
        return cells


class GridSettings(CellSettings):
    """For the papers' grid methods, which may also move the measurements to the cells."""

    snap = param.Boolean(
        False,
        label="Snap sites to cells",
        doc="Move the measurements to their cells' centres, as the papers do. It inflates the nugget.",
    )

    @property
    def allows_within_cells(self) -> bool:
        return False

    def require_suited_to(self, survey: Survey) -> None:
        super().require_suited_to(survey)
        if self.snap and not survey.is_gaussian:
            raise InputError("Only Gaussian values, none of them censored, can be snapped to cells. Turn snap off.")
        if self.snap and survey.covariates:
            raise InputError("Snapped sites would lose their own covariates. Turn snap off.")
        if self.snap and self.fixed.get("tau2") == 0:
            raise InputError("tau2 cannot be fixed at 0 when sites are snapped together. Free it, or turn snap off.")


class OneFieldGridSettings(GridSettings):
    within_cells = param.Boolean(
        True,
        label="Allow for preference within cells",
        doc="Adjust the map by an estimate of the preference that is finer than the grid. Without it, or with snap, "
        "the map is the grid model's own.",
    )

    @property
    def allows_within_cells(self) -> bool:
        return self.within_cells and not self.snap
