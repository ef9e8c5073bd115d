"""The settings that the grid methods share, and the grid that follows from them."""

import math
import re
from typing import Any

import numpy as np
import param

from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.methods.settings import Settings, Written
from psdash.core.model.cells import Cells
from psdash.core.model.grid import Grid

MOST_CELLS = 4000
FEWEST_DEFAULT_CELLS = 400
CELLS_PER_RANGE = 3


class GridSize(Written):
    example = "automatic; or 30, or 30x20"
    takes = "a whole number, or two"

    def parse(self, text: str) -> Any:
        if not (match := re.fullmatch(r"\s*\(?(\d+)(?:\s*[x×,]\s*(\d+))?\)?\s*", text)):
            raise InputError(f"The grid cannot be '{text}'. Give a number of cells, such as 30, or two, such as 30x20.")
        return (int(match[1]), int(match[2])) if match[2] else int(match[1])


class GridSettings(Settings):
    corrects_for_preference = True
    takes_sampling_covariates = True
    most_default_cells = 1000

    grid = GridSize(
        None,
        doc="Cells along the longer side of the region, or across and up, such as 30x20. By default it follows from "
        "the number of sites and the range that kriging finds. Time grows with the cube of the number of cells.",
    )
    snap = param.Boolean(
        False,
        label="Snap sites to cells",
        doc="Move the measurements to their cells' centres, as the papers do. It inflates the nugget.",
    )

    def require_suited_to(self, survey: Survey) -> None:
        super().require_suited_to(survey)
        if (count := self.rough_cells(survey)) > MOST_CELLS:
            raise InputError(
                f"That grid puts about {count:,.0f} cells in the region, and the most is {MOST_CELLS:,}. "
                "Choose a coarser one, or fit a part of the region."
            )
        if self.snap and survey.covariates:
            raise InputError("Snapped sites would lose their own covariates. Turn snap off.")
        if self.snap and self.fixed.get("tau2") == 0:
            raise InputError("tau2 cannot be fixed at 0 when sites are snapped together. Free it, or turn snap off.")

    def rough_cells(self, survey: Survey) -> float:
        """Before the range is known."""
        if self.grid is None:
            return self._wanted_cells(survey, math.sqrt(survey.region.area / 70))
        grid = Grid.over(survey.region, self.grid)
        return grid.nx * grid.ny * survey.region.area / survey.region.envelope.area

    def rough_work(self, survey: Survey) -> float:
        """The cost of one evaluation, relative to that with 1,000 cells and few sites."""
        return ((self.rough_cells(survey) + 0.7 * survey.n_sites) / 1000) ** 2.6

    def rough_rows(self, survey: Survey) -> float:
        """Of the largest matrices."""
        return (self.most_default_cells if self.grid is None else self.rough_cells(survey)) + survey.n_sites

    def _wanted_cells(self, survey: Survey, reach: float) -> float:
        wanted = max(4 * survey.n_preferential, survey.region.area * (CELLS_PER_RANGE / reach) ** 2)
        return float(np.clip(wanted, FEWEST_DEFAULT_CELLS, self.most_default_cells))

    def cells_for(self, survey: Survey, phi: float) -> Cells:
        """`phi` is a first estimate of the range."""
        if self.grid is not None:
            cells = Cells.of(Grid.over(survey.region, self.grid))
        else:
            wanted = whole = self._wanted_cells(survey, phi * math.sqrt(2 * self.kappa))
            # A cell that the outline cuts costs as much as a whole one.
            while len((cells := Cells.of(Grid.filling(survey.region, round(whole)))).nodes) > 1.1 * wanted:
                whole *= min(0.95, wanted / len(cells.nodes))
        if len(cells.nodes) > 1.5 * MOST_CELLS:
            raise InputError(f"The outline touches {len(cells.nodes):,} cells, which is too many. Use a coarser grid.")
        return cells
