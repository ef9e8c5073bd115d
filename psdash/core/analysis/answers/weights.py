"""Weights over a region, such as people, as a cloud of weighted points on a survey's plane."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from psdash.core.analysis.answers.total_units import ground_behind, square_metres
from psdash.core.arrays import Array
from psdash.core.data.covariate_layers.rasters import Raster
from psdash.core.data.covariate_layers.sources import Features, Source, read_source
from psdash.core.data.extras import read_places, read_polygons
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.reading.covariate_cells import holds_labels
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.results.companions import Companions
from psdash.core.data.reading.results.missing import without_codes
from psdash.core.data.reading.results.values import read_results
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, quoted, require_known
from psdash.core.findings import Finding

LIKELY_NAME = re.compile(r"pop|people|person|inhab|einw|resid|household|weight|dwelling", re.IGNORECASE)
DENSITY_NAME = re.compile(r"dens|dichte|\bpd\b")
UNLIKELY_NAME = re.compile(r"dens|(^|_)(f?id|code|index)$", re.IGNORECASE)
# A polygon's weight is spread over a lattice of about so many points in the region, and at least this many in it.
LATTICE, FEWEST_IN_A_POLYGON = 40_000, 9


class Weights(NamedTuple):
    """`amounts` are above zero, and their `places` are in the region. `name` is the column's or the band's."""

    places: Array
    amounts: Array
    name: str
    share_in_region: float  # of all the weight that was read
    notes: tuple[str, ...] = ()


def weight_columns(source: Source) -> list[str]:
    """The columns that could be weights, the likeliest first."""
    numeric = [name for name in source.names if not source.holds_labels(name)]
    return sorted(numeric, key=lambda name: (not LIKELY_NAME.search(name), bool(UNLIKELY_NAME.search(name))))


def read_weights(given: Any, survey: Survey, column: str | None = None) -> Weights:
    """Weights from a raster, points or polygons. Each holds a count, unless its name or its units say a density."""
    if isinstance(given, Weights):
        return given
    source, notes = read_source(given), list[Finding]()
    name = _column(source, column)
    if isinstance(source, Raster):
        places, amounts = _of_a_raster(source, name, survey, notes)
    else:
        places, amounts = _of_features(source, name, survey, notes)
    _require_counts(amounts, name)
    used = (amounts > 0) & np.isfinite(places).all(axis=1)
    used[used] = holds(survey.region, places[used])
    if not used.any():
        raise InputError(
            f"None of the weight '{name}' lies in the region. Check its coordinate system, and for zeros.",
            "weights",
        )
    share, said = float(amounts[used].sum() / np.nansum(amounts)), tuple(dict.fromkeys(map(str, notes)))
    return Weights(places[used], amounts[used], name, share, said)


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


def _ground_of_a_density(name: str, units: str | None, survey: Survey, notes: list[Finding]) -> float | None:
    """The area that a density is per, in the square of the survey's unit of length. None for a count."""
    named = name.replace("_", " ").lower()
    ending = re.search(r"(?:/|\bper )([^()\[\]]+)|\b(sq ?km|km[2²])\b", named)
    ground = ground_behind(units or "") or (ending and square_metres(ending[1] or ending[2]))
    if not (ground or DENSITY_NAME.search(named)):
        return None
    per = "" if ground else ", per km²"
    notes.append(Finding.note(f"The weights '{name}' were taken as a density{per}, and multiplied by their areas."))
    return (ground or 1e6) / (survey.crs.axis_info[0].unit_conversion_factor ** 2 if survey.crs else 1)


def _step(survey: Survey) -> float:
    return math.sqrt(survey.region.area / LATTICE)


def _of_a_raster(raster: Raster, name: str, survey: Survey, notes: list[Finding]) -> tuple[Array, Array]:
    ground = _ground_of_a_density(name, raster.bands[raster.names.index(name)].units, survey, notes)
    places, amounts = [np.empty((0, 2))], [np.empty(0)]
    for pieces in raster.pieces_near(name, survey, _step(survey), notes):
        _require_counts(pieces.values, name)
        shares = pieces.areas * survey.area / survey.region.area / ground if ground else 1 / pieces.per_pixel
        places.append(pieces.places)
        amounts.append(pieces.values * shares)
    return np.vstack(places), np.concatenate(amounts)


def _of_features(source: Features, name: str, survey: Survey, notes: list[Finding]) -> tuple[Array, Array]:
    frame = source.layer.frame
    if holds_labels(frame[name]):
        raise InputError(f"Column '{name}' holds text, so it cannot be a weight. Choose a column of numbers.", "column")
    amounts = read_results(NumberReader(frame), name, Companions(), missing=[]).values
    amounts = without_codes(amounts, name, notes, are_counts=True)
    _require_counts(amounts, name)
    if not source.are_polygons:
        return read_places(source.layer, survey, "weights").to_numpy(), amounts
    near, shares_near = read_polygons(source.layer, survey, "weights")
    if ground := _ground_of_a_density(name, source.layer.reading.units.get(name), survey, notes):
        amounts, shares_near = amounts * survey.domain.true_areas(near) / ground, [1.0] * len(near)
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
