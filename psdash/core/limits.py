"""How large an input may be. docs/hosting.md states the same figures."""

from typing import NamedTuple

from psdash.core.errors import InputError


class Limit(NamedTuple):
    most: int
    unit: str
    way_out: str
    per_unit: int = 1

    def require(self, amount: float, subject: str, option: str | None = None) -> None:
        if amount > self.most * self.per_unit:
            raise InputError(f"{subject} is past the limit of {self.most:,} {self.unit}. {self.way_out}", option)


FEWER = "Keep only the rows and columns that you need, or simplify the outline in a GIS."
FILE_SIZE = Limit(200, "MB", FEWER, 10**6)
UNPACKED_SIZE = Limit(500, "MB when unpacked", FEWER, 10**6)
ROWS = Limit(3_000_000, "rows", "Keep a part of the region, or a random share of the sites.")
COLUMNS = Limit(2000, "columns", "Give each site a row, and keep only the columns that you need.")
TABLE_CELLS = Limit(40_000_000, "cells in a table", "Keep only the columns that you need.")
VERTICES = Limit(2_000_000, "vertices", "Simplify the outline in a GIS.")
MAP_CELLS = Limit(4_000_000, "cells", "Choose a coarser grid.")
SIMULATED_VALUES = Limit(100_000_000, "simulated values", "Ask for fewer simulations, or a coarser grid.")
WAITING_FITS = Limit(20, "fits queued or running", "Wait for one to end, or cancel one.")
SIMULATED_SITES = Limit(1_000_000, "simulated sites", "No method takes more, so ask for fewer.")
STUDY_FITS = Limit(100_000, "fits in a study", "Ask for fewer surveys or methods.")
