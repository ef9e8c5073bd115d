"""Weights over a region, such as people, as a cloud of weighted points on a survey's plane."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from psdash.core.arrays import Array
from psdash.core.data.covariates.cells import holds_labels, read_column
from psdash.core.data.covariates.rasters import Raster
from psdash.core.data.covariates.sources import Features, Source, read_source
from psdash.core.data.extras import read_places, read_polygons
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, quoted, require_known

LIKELY_NAME = re.compile(r"pop|people|person|inhab|einw|resid|household|weight|dwelling", re.IGNORECASE)
UNLIKELY_NAME = re.compile(r"dens|(^|_)(f?id|code|index)$", re.IGNORECASE)
# A polygon's weight is spread over a lattice of about so many points in the region, and at least this many in it.
LATTICE, FEWEST_IN_A_POLYGON = 40_000, 9
# Pixels larger than the lattice's step are split, so that a coarse raster still covers the ground evenly.
MOST_SPLITS = 64


class Weights(NamedTuple):
    """`amounts` are above zero, and their `places` are in the region. `name` is the column's or the band's."""

    places: Array
    amounts: Array
    name: str
    share_in_region: float  # of all the weight that was read


def weight_columns(source: Source) -> list[str]:
    """Those that could be weights, the likeliest first."""
    numeric = [name for name in source.names if not source.holds_labels(name)]
    return sorted(numeric, key=lambda name: (not LIKELY_NAME.search(name), bool(UNLIKELY_NAME.search(name))))


def read_weights(given: Any, survey: Survey, column: str | None = None) -> Weights:
    """Weights from a raster, points or polygons. Each pixel, point or polygon holds a count, and not a density."""
    if isinstance(given, Weights):
        return given
    if isinstance(given, xr.DataArray):
        name, (places, amounts) = str(given.name or "weight"), _of_an_array(given, survey)
    else:
        source = read_source(given)
        name = _column(source, column)
        places, amounts = (
            _of_a_raster(source, name, survey) if isinstance(source, Raster) else _of_features(source, name, survey)
        )
    _require_counts(amounts, name)
    used = (amounts > 0) & np.isfinite(places).all(axis=1)
    used[used] = holds(survey.region, places[used])
    if not used.any():
        raise InputError(
            f"None of the weight '{name}' lies in the region. Check its coordinate system, and for zeros.",
            "weights",
        )
    return Weights(places[used], amounts[used], name, float(amounts[used].sum() / np.nansum(amounts)))


def _require_counts(amounts: Array, name: str) -> None:
    if (amounts < 0).any() or np.isinf(amounts).any():
        raise InputError(
            f"The weights '{name}' go down to {np.nanmin(amounts):g} and up to {np.nanmax(amounts):g}. Weights must be "
            "finite and not negative: choose another column, or mark a missing code as no data.",
            "weights",
        )


def _column(source: Source, column: str | None) -> str:
    if column is not None:
        require_known("column of weights", column, source.names, "column")
        return column
    names = weight_columns(source)
    likely = [name for name in names if LIKELY_NAME.search(name) and not UNLIKELY_NAME.search(name)]
    if len(likely or names) == 1:
        return (likely or names)[0]
    if not names:
        raise InputError(f"{source.name} has no column of numbers to weight by. Add one, such as people.", "weights")
    raise InputError(f"Say which column of {source.name} holds the weights: {quoted(names)}.", "column")


def _of_an_array(array: xr.DataArray, survey: Survey) -> tuple[Array, Array]:
    if set(array.dims) != {"x", "y"} or not {"x", "y"} <= set(array.coords):
        raise InputError("An array of weights needs the dimensions and coordinates x and y. Rename them.", "weights")
    rows = array.to_series().rename("weight").reset_index()
    return read_places(rows[["x", "y"]], survey, "weights").to_numpy(), rows["weight"].to_numpy(float)


def _step(survey: Survey) -> float:
    return math.sqrt(survey.region.area / LATTICE)


def _of_a_raster(raster: Raster, name: str, survey: Survey) -> tuple[Array, Array]:
    places, amounts, sides = raster.pixels_near(name, survey)
    _require_counts(amounts, name)
    splits = min(MOST_SPLITS, math.ceil(np.linalg.norm(sides, axis=1).max() / _step(survey))) if len(places) else 1
    offsets = ((np.indices((splits, splits)).reshape(2, -1).T + 0.5) / splits - 0.5) @ sides
    return (places[:, None] + offsets).reshape(-1, 2), np.repeat(amounts / splits**2, splits**2)


def _of_features(source: Features, name: str, survey: Survey) -> tuple[Array, Array]:
    frame = source.layer.frame
    if holds_labels(frame[name]):
        raise InputError(f"Column '{name}' holds text, so it cannot be a weight. Choose a column of numbers.", "column")
    amounts = read_column(NumberReader(frame), name, False)
    _require_counts(amounts, name)
    if not source.are_polygons:
        return read_places(source.layer, survey, "weights").to_numpy(), amounts
    near, shares_near = read_polygons(source.layer, survey, "weights")
    places, spread = [np.full((1, 2), np.nan)], [np.zeros(1)]
    for polygon, share, amount in zip(near, shares_near, amounts, strict=True):
        part = polygon if shapely.contains(survey.region, polygon) else repaired(polygon & survey.region)
        within = amount * share * part.area / polygon.area if part.area else 0.0
        spread[0] += np.nan_to_num(amount - within)  # what lies outside the region has no place
        if within and not pd.isna(within):
            places.append(_lattice(part, survey))
            spread.append(np.full(len(places[-1]), within / len(places[-1])))
    spread[0] = np.abs(spread[0])
    return np.vstack(places), np.concatenate(spread)


def _lattice(polygon: shapely.Geometry, survey: Survey) -> Array:
    grid = Grid.filling(polygon, max(FEWEST_IN_A_POLYGON, round(polygon.area / _step(survey) ** 2)))
    return grid.centres(grid.inside) if grid.inside.any() else shapely.get_coordinates(polygon.point_on_surface())
