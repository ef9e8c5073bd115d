"""The ground that a design is for, and where on it new sites may go."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from psdash.core.analysis.design.search import SpacingRules
from psdash.core.arrays import Array
from psdash.core.data.extras import read_area, read_places
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, counted, rows_named
from psdash.core.units import length_text

CELLS, MOST_NODES = 2500, 3000
MOST_PLACES = 100_000
# Entries in the covariance of all places with the nodes: 480 MB.
MOST_ENTRIES = 60_000_000
CHECK_SYSTEM = "Check that they are in the survey's coordinate system."


@dataclass(frozen=True, eq=False)
class CandidateSet:
    """The places that a design is scored over and chooses among.

    `places` has the nodes, then the grid's cells unless those are the nodes, then any listed candidates.
    """

    survey: Survey
    grid: Grid  # over the area of interest
    places: Array
    n_nodes: int
    cells: Array
    candidates: Array
    labels: pd.Series | None  # of the listed candidates' rows, by place
    notes: tuple[str, ...]

    @classmethod
    def of(cls, survey: Survey, grid: Any, interest: Any, candidates: Any) -> "CandidateSet":
        area = survey.region if interest is None else _area_of_interest(survey, interest)
        cells = Grid.filling(area, CELLS) if grid is None else Grid.over(area, grid)
        notes: list[str] = []
        listed = None if candidates is None else _listed(survey, area, candidates, notes)
        groups = [cells.centres(cells.inside), np.empty((0, 2)) if listed is None else listed.to_numpy()]
        if (total := sum(map(len, groups))) > MOST_PLACES:
            raise InputError(
                f"There are {total:,} cells and candidates, and a design takes at most {MOST_PLACES:,}. Use a coarser "
                "grid, or a shorter list."
            )
        most_nodes = min(MOST_NODES, MOST_ENTRIES // total)
        if len(groups[0]) > most_nodes:
            coarse = Grid.filling(area, min(CELLS, most_nodes))
            groups.insert(0, coarse.centres(coarse.inside))
        *_, of_cells, of_list = np.split(np.arange(sum(map(len, groups))), np.cumsum([*map(len, groups[:-1])]))
        offered, labels = (of_cells, None) if listed is None else (of_list, pd.Series(listed.index, of_list))
        places = np.vstack(groups)
        if listed is None and not len(offered := offered[survey.covariates.is_open(places[offered])]):
            raise InputError("All of this ground is closed to sampling. Choose other ground, or list candidates.")
        return cls(survey, cells, places, len(groups[0]), of_cells, offered, labels, tuple(notes))

    @property
    def area(self) -> shapely.Geometry:
        return self.grid.region

    def allowed(self, excluded: shapely.Geometry | None, from_old: float) -> Array:
        allowed = self.candidates
        if excluded is not None:
            allowed = allowed[~holds(excluded, self.places[allowed])]
            if not len(allowed):
                raise InputError("The excluded areas cover every candidate. Exclude less, or offer other ground.")
        gaps = KDTree(self.survey.sites.places).query(self.places[allowed])[0]
        if gaps.max() < from_old:
            asked, most = (length_text(each, self.survey.crs) for each in (from_old, gaps.max()))
            raise InputError(
                f"No candidate is {asked} from the old sites; the farthest is {most}. Lower the least distance to them."
            )
        return allowed[gaps >= from_old]

    def room(self, decided: Array, allowed: Array, spacing: float | None, count: int) -> tuple[SpacingRules, list[int]]:
        """The rules on spacing, and one way to fit `count` sites within them.

        An automatic spacing gives way where they would not fit.
        """
        places = np.vstack([self.places, decided])
        room = SpacingRules(places, allowed, list(range(len(self.places), len(places))), 0)
        usual = self._half_the_usual_spacing(len(decided) + count)
        for least in (usual, usual / 2, usual / 4, 0) if spacing is None else (spacing,):
            room = replace(room, spacing=least)
            if len(packing := room.packed(count)) == count:
                return room, packing
        others = "from each other and the decided ones" if len(decided) else "apart"
        apart = f" at least {length_text(spacing, self.survey.crs)} {others}," if spacing else ""
        raise InputError(
            f"There is room for {counted(len(packing), 'new site')}{apart} among the "
            f"{counted(len(allowed), 'allowed candidate')}, and not for {count}. Ask for fewer, "
            f"{'lower the least distance, ' if spacing else ''}or offer more candidates."
        )

    def _half_the_usual_spacing(self, new_sites: int) -> float:
        return math.sqrt(self.area.area / (holds(self.area, self.survey.sites.places).sum() + new_sites)) / 2


def checked_distance(distance: Any, name: str) -> float:
    if not (isinstance(distance, Real) and 0 <= float(distance) < math.inf):
        raise InputError(f"The {name} cannot be {distance!r}. Give a length of zero or more.")
    return float(distance)


def _area_of_interest(survey: Survey, interest: Any) -> shapely.Geometry:
    area = repaired(shapely.intersection(survey.region, read_area(interest, survey, "area of interest")))
    if area.is_empty:
        raise InputError(f"The polygons of the area of interest lie outside the region. {CHECK_SYSTEM}")
    return area


def _listed(survey: Survey, area: shapely.Geometry, candidates: Any, notes: list[str]) -> pd.DataFrame:
    listed = read_places(candidates, survey, "candidates").drop_duplicates()
    inside, name = holds(area, listed.to_numpy()), "region" if area is survey.region else "area of interest"
    if not inside.any():
        raise InputError(f"None of the candidates is in the {name}. {CHECK_SYSTEM}")
    if len(outside := listed.index[~inside]):
        notes.append(f"Left out {counted(len(outside), 'candidate')} outside the {name} ({rows_named(outside)}).")
    return listed[inside]
