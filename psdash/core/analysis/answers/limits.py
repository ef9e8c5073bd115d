"""How much ground is above or below a limit, and which ground."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from contourpy import contour_generator

from psdash.core.analysis.answers.areas import FIGURES, by_zone, over_the_region, read_zones
from psdash.core.analysis.answers.question import side_of
from psdash.core.analysis.maps import Maps, compute_maps
from psdash.core.data.geometry.outlines import repaired
from psdash.core.errors import InputError
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.posterior.quantities import Exceedance

AREAS = ["area", "area_sd", "area_lower", "area_upper"]
LIKELY = 0.8


def area_above(
    fit: Fit, limit: float, zones: Any = None, *, noise: bool = True, below: bool = False, progress: ShowProgress = None
) -> Any:
    """The share of the region where a measurement would be above `limit`, or with `below` at or under it.

    The result is a Series, or with `zones` (a polygon file or a GeoDataFrame) a table with a row for each. `estimate`,
    `sd`, `lower` and `upper` are shares. `area`, `area_sd`, `area_lower` and `area_upper` are the same as areas, out
    of `whole_area`, in the square of the survey's unit of length.

    `noise=False` takes the nugget as measurement error, and asks where the signal itself is above the limit.
    """
    survey = require_fit(fit).survey
    quantity = Exceedance(fit.measured_scale.threshold(limit), noise)
    with progress_bar("Area over the limit", progress) as report:
        if zones is None:
            shares = over_the_region(fit, quantity, report).to_frame().T
            return _with_areas(shares, survey.area, below).iloc[0].rename(survey.value_name)
        found = read_zones(zones, survey)
        return found.table(_with_areas(by_zone(fit, found, quantity, report), found.inside["area"], below))


def _with_areas(shares: pd.DataFrame, whole: Any, below: bool) -> pd.DataFrame:
    shares = shares.clip(0, 1)
    # A tiny expected share can come from so few draws that the central 95% of them are all zero.
    shares["lower"], shares["upper"] = (
        shares[["lower", "estimate"]].min(axis=1),
        shares[["upper", "estimate"]].max(axis=1),
    )
    if below:
        shares = complement(shares)
    areas = shares[FIGURES].mul(whole, axis=0).set_axis(AREAS, axis=1)
    return shares.join(areas).assign(whole_area=whole)


def complement(shares: Any) -> Any:
    """The shares on the other side of the limit, for a Series or a table."""
    other = shares.copy()
    other["estimate"], other["lower"], other["upper"] = 1 - shares["estimate"], 1 - shares["upper"], 1 - shares["lower"]
    return other


def limit_areas(
    fit: Fit,
    limit: float,
    *,
    noise: bool = True,
    below: bool = False,
    likely: float = LIKELY,
    progress: ShowProgress = None,
) -> gpd.GeoDataFrame:
    """The region in three parts, by `chance` that the limit is passed there: "likely", "doubtful" and "unlikely".

    It is likely where the chance is at least `likely`, and unlikely where it is at most 1 less that. Each part has its
    `chance_from`, `chance_to`, `area`, `share`, `side` and `limit`. `noise` and `below` are as for `area_above`.
    """
    require_fit(fit).survey.model_scale.threshold(limit)
    with progress_bar("Mapping", progress) as report:
        return classes_of(compute_maps(fit, report, noise=noise), limit, below, likely)


def classes_of(maps: Maps, limit: float, below: bool, likely: float = LIKELY) -> gpd.GeoDataFrame:
    if not (isinstance(likely, float) and 0.5 < likely < 1):
        raise InputError(f"The chance that counts as likely cannot be {likely!r}. Give one between 0.5 and 1.")
    chances, region = maps.chance_beyond(limit, below), maps.survey.region
    sure, possible = (repaired(_at_least(maps, chances, level) & region) for level in (likely, 1 - likely))
    parts = [sure, repaired(possible - sure), repaired(region - possible)]
    columns = {
        "chance": ["likely", "doubtful", "unlikely"],
        "chance_from": np.round([likely, 1 - likely, 0], 9),
        "chance_to": np.round([1, likely, 1 - likely], 9),
        "area": (areas := maps.survey.domain.true_areas(parts)),
        "share": areas / maps.survey.area,
        "side": side_of(below),
        "limit": limit,
    }
    return gpd.GeoDataFrame(columns, geometry=parts, crs=maps.survey.crs if maps.survey.is_on_the_globe else None)


def _at_least(maps: Maps, values: Any, level: float) -> shapely.Geometry:
    """The ground where a layer reaches a level, with smooth edges."""
    contours: Any = contour_generator(*maps.padded_image(values), fill_type="OuterOffset")
    points, offsets = contours.filled(level, np.inf)
    polygons = [np.split(each, ends[1:-1]) for each, ends in zip(points, offsets, strict=True)]
    usable = [[ring for ring in rings if len(ring) > 3] for rings in polygons if len(rings[0]) > 3]
    return repaired(np.array([shapely.Polygon(rings[0], rings[1:]) for rings in usable] or [shapely.Polygon()]))
