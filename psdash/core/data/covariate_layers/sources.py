"""Where layers come from: a raster, polygons with attributes, or a table of grid or scattered points."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from psdash.core.arrays import Array
from psdash.core.data.covariate_layers.raster_formats import RasterArray, RasterFile
from psdash.core.data.covariate_layers.rasters import Raster
from psdash.core.data.extras import read_places, read_polygons
from psdash.core.data.files import File, load_file
from psdash.core.data.reading.axis_names import find_axes
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.covariate_cells import holds_labels, read_column, unknown
from psdash.core.data.reading.formats import Layer, has_geometry, read_points
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.options import doubt
from psdash.core.data.reading.readers.raster_files import is_raster
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, quoted
from psdash.core.findings import Finding, Severity

# How far a point speaks for the ground around it, in spacings: to a cell's corner on a grid, and further otherwise.
GRID_REACH, SCATTERED_REACH = 0.75, 3.0
MOST_POINTS_TO_TRIANGULATE = 200_000
MOST_SHARE_REPEATED = 0.1


class Features:
    """Points or polygons, whose columns are the covariates."""

    def __init__(self, layer: Layer) -> None:
        self.layer, self.name, self.from_file, frame = layer, layer.name, layer.from_file, layer.frame
        self.are_polygons = has_geometry(frame) and bool((shapely.get_dimensions(frame.geometry.array) == 2).any())
        axes = () if has_geometry(frame) else find_axes(attribute_names(frame))
        self.names = [name for name in attribute_names(frame) if name not in axes]

    def holds_labels(self, name: str) -> bool:
        return holds_labels(self.layer.frame[name])

    def at(
        self,
        name: str,
        places: Array,
        survey: Survey,
        as_labels: bool,
        notes: list[Finding],
        codes: Sequence[str] = (),
        repeats: str | None = None,
    ) -> Array:
        """The source's value at each place, which is missing where it has none. `repeats` is as `layer_repeats`."""
        values = read_column(NumberReader(self.layer.frame, None, notes), name, as_labels, codes)
        notes += [note for note in self.layer.notes if note.severity is not Severity.NOTE]
        found, filled = unknown(len(places), as_labels), ~pd.isna(values)
        if self.are_polygons:
            polygons = np.array(read_polygons(self.layer, survey, f"layer {self.name}")[0])[filled]
            polygon, place = shapely.STRtree(shapely.points(places)).query(polygons, "intersects")
            order = np.argsort(-shapely.area(polygons)[polygon], kind="stable")  # where they overlap, the smaller wins
            found[place[order]] = values[filled][polygon[order]]
        elif filled.sum() > 1:
            points = read_places(self.layer, survey, f"points of {self.name}").to_numpy()
            found = _between_points(
                *_one_at_each_place(name, points[filled], values[filled], repeats, notes), places, found
            )
        return found


def _one_at_each_place(
    name: str, points: Array, values: Array, rule: str | None, notes: list[Finding]
) -> tuple[Array, Array]:
    rows = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "value": values})
    if rows.drop_duplicates().duplicated(["x", "y"]).mean() <= MOST_SHARE_REPEATED:
        return points, values
    notes.append(doubt("layer_repeats", f"'{name}' has several values at one place, as for several dates."))
    rule = "first" if values.dtype == object and rule != "last" else rule or "mean"  # labels have no mean
    one = rows.groupby(["x", "y"])["value"].agg(rule).reset_index()
    return one[["x", "y"]].to_numpy(), one["value"].to_numpy(values.dtype)


def _between_points(points: Array, values: Array, places: Array, found: Array) -> Array:
    """A grid's cells and all labels take the nearest point's value. Scattered numbers are interpolated linearly."""
    points, first = np.unique(points, axis=0, return_index=True)
    tree, values = KDTree(points), values[first]
    gaps = tree.query(points[:: 1 + len(points) // 20_000], k=4)[0]
    near, across = gaps[:, 1], np.median(gaps[:, 3])
    is_grid = np.mean(np.abs(near / np.median(near) - 1) < 0.15) > 0.9
    reach = GRID_REACH * across if is_grid else SCATTERED_REACH * np.quantile(near, 0.9)
    distances, nearest = tree.query(places)
    reached = distances <= reach
    found[reached] = values[nearest[reached]]
    if is_grid or values.dtype == object or len(points) > MOST_POINTS_TO_TRIANGULATE:
        return found
    try:
        linear = LinearNDInterpolator(points - points[0], values)(places - points[0])
    except QhullError:  # they lie in a line
        return found
    return np.where(reached & np.isfinite(linear), linear, found)


Source = Raster | Features


def read_source(given: Any) -> Source:
    if isinstance(given, Source):
        return given
    try:
        if isinstance(given, pd.DataFrame):
            return Features(replace(read_points(given), name="the layer's table"))
        if isinstance(given, xr.DataArray):
            return RasterArray(given)
        file = load_file(given, "layer")
        return RasterFile(file) if is_raster(file.content) else Features(read_points(file))
    except InputError as error:
        raise InputError(str(error), "layers") from error


def read_layers(layers: Any) -> Any:
    """`read_survey`'s layers with each file parsed: a dict of sources by name, or else a tuple of them."""
    if isinstance(layers, Mapping):
        return {str(name): read_source(given) for name, given in layers.items()}
    if isinstance(layers, str) and ";" in layers and not Path(layers).exists():
        layers = [part.strip() for part in layers.split(";")]
    several = isinstance(layers, list | tuple) and not isinstance(layers, File)
    return tuple(read_source(each) for each in (layers if several else [] if layers is None else [layers]))


def read_sources(layers: Any) -> dict[str, tuple[Source, str]]:
    """The source of each name on offer, and what it is called there. Of two with one name, the later counts."""
    if isinstance(sources := read_layers(layers), Mapping):
        return {name: _named(name, source) for name, source in sources.items()}
    return {name: (source, name) for source in sources for name in source.names}


def _named(name: str, source: Source) -> tuple[Source, str]:
    if name not in source.names and len(source.names) != 1:
        raise InputError(f"'{source.name}' has no '{name}'. Use one of its names: {quoted(source.names)}.", "layers")
    return source, name if name in source.names else source.names[0]
