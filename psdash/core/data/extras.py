"""Sites, areas and further measurements that are given beside a survey, brought onto its plane."""

from dataclasses import replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from psdash.core.data.covariates.carried import carried_values
from psdash.core.data.files import File
from psdash.core.data.geometry import region
from psdash.core.data.geometry.coordinates import parse_crs, reproject, reproject_outline
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.notes import Note
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.formats import Layer, has_geometry, read_boundary, read_points
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.rows import Wanted, extract_places, extract_rows, require_transformable
from psdash.core.data.recipe import reading_arguments, recorded
from psdash.core.data.survey import Survey
from psdash.core.data.targets import axis_columns, finite_pairs, system_named, system_of
from psdash.core.errors import InputError, counted, quoted, rows_named
from psdash.core.units import length_text


def places_layer(source: Any, role: str) -> Layer:
    """A layer of points, from a file, a table or an (m, 2) array."""
    if isinstance(source, np.ndarray | list | tuple) and not isinstance(source, File):
        source = pd.DataFrame(finite_pairs(source, role), columns=["x", "y"])
    return read_points(gpd.GeoDataFrame(geometry=source) if isinstance(source, gpd.GeoSeries) else source)


def read_places(source: Any, survey: Survey, role: str) -> pd.DataFrame:
    """`x` and `y` under the rows' own labels."""
    layer = places_layer(source, role)
    coordinates, x, y, declared = extract_places(layer, *_axes(layer, survey), NumberReader(layer.frame))
    places, labels = np.column_stack(coordinates), layer.frame.index
    if (missing := ~np.isfinite(places).all(axis=1)).any():
        raise InputError(f"The {role} have no location in {rows_named(labels[missing])}. Fill it in, or delete it.")
    system = system_of(places, declared or system_named(x, y, survey), survey)
    return pd.DataFrame(reproject(places, system, survey.crs), labels, ["x", "y"])


def read_area(source: Any, survey: Survey, role: str) -> shapely.Geometry:
    """An area on the survey's plane, from a polygon file, a GeoDataFrame or a geometry."""
    return repaired(np.array(read_polygons(read_boundary(source), survey, role)))


def read_polygons(layer: Layer, survey: Survey, role: str) -> list[shapely.Geometry]:
    """Each feature's, which is empty if it has none."""
    features = layer.frame.geometry.to_numpy()
    if not np.isfinite(vertices := shapely.get_coordinates(features)).all():
        raise InputError(f"Some vertices of the {role} are not numbers. Export them again.")
    polygons = [repaired(feature) for feature in features]
    if all(each.is_empty for each in polygons):
        raise InputError(f"There is no polygon in the {role}. Give polygons: put a buffer around points or lines.")
    system = system_of(vertices, layer.frame.crs, survey)
    return [each if each.is_empty else repaired(reproject_outline(each, system, survey.crs)) for each in polygons]


def add_measurements(
    survey: Survey,
    points: Any,
    *,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
    crs: Any = None,
) -> Survey:
    """A new survey with further measurements of the same field, marked as placed by design.

    A fit uses their values, and takes their places as no evidence of preference. `points` is a file or a table, such
    as a design's sites with the values filled in. Its value column is by default the one named as the survey's, and
    its coordinates are those of `survey.table`, or longitude and latitude, unless it or `crs` says otherwise.
    """
    if not isinstance(survey, Survey):
        raise InputError(f"Measurements are added to a Survey, not a {type(survey).__name__}. A fit has `.survey`.")
    layer, found = read_points(points), list[str]()
    rows, columns = _new_rows(survey, layer, Wanted(x, y, value), crs, found)
    rows, outline = region.settle_outside_sites(
        rows, survey.region, "near", partial(length_text, crs=survey.crs), found
    )
    old = survey.table.assign(designed=survey.table.get("designed", False))
    table = pd.concat([old, rows.assign(designed=True)], ignore_index=True)
    added = f"Added {counted(len(rows), 'measurement')} from {layer.name}, as placed by design."
    notes = [added, *(f"In {layer.name}: {note}" for note in (*layer.notes, *found))]
    all_notes = [*survey.notes, *(Note(note, "added") for note in notes)]
    larger = replace(survey, table=table, region=outline, notes=all_notes, recipe=())
    arguments = {"points": layer.name, **reading_arguments(columns, crs)}
    return recorded(larger, "add_measurements", arguments, survey) if layer.from_file else larger


def read_measurements(survey: Survey, points: Any) -> tuple[pd.DataFrame, str, list[str]]:
    """Rows that the survey does not have, on its plane; the name of their file; and the notes on reading it."""
    layer, found = read_points(points), list[str]()
    return _new_rows(survey, layer, Wanted(), None, found)[0], layer.name, [*layer.notes, *found]


def _new_rows(
    survey: Survey, layer: Layer, wanted: Wanted, crs: Any, found: list[str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    x, y, value = wanted[:3]
    axes = _axes(layer, survey) if x is None and y is None else (x, y)
    wanted = Wanted(*axes, value or _value_column(layer, survey), positions=True)
    rows, columns, declared = extract_rows(layer, wanted, found)
    if rows.empty:
        raise InputError(f"No row of {layer.name} has both a location and a value. Fill them in.")
    require_transformable(rows["value"], columns["value"], survey.model_scale)
    places = rows[["x", "y"]].to_numpy()
    declared = declared or system_named(columns["x"], columns["y"], survey)
    system = system_of(places, declared, survey) if crs is None else _stated(crs, survey)
    rows[["x", "y"]] = reproject(places, system, survey.crs)
    own = layer.frame.iloc[rows.pop("position").to_numpy()]
    for name, values in carried_values(survey.covariates, rows[["x", "y"]].to_numpy(), own).items():
        rows[name] = values
    return _not_yet_in(survey, rows, found), columns


def _stated(crs: Any, survey: Survey) -> CRS:
    if not survey.is_on_the_globe:
        raise InputError("The survey's own coordinate system is unknown. Give that to read_survey, or leave crs out.")
    return parse_crs(crs)


def _axes(layer: Layer, survey: Survey) -> tuple[str | None, str | None]:
    x, y = (not has_geometry(layer.frame) and axis_columns(layer.frame, survey)) or (None, None)
    return x, y


def _value_column(layer: Layer, survey: Survey) -> str:
    """The column of further measurements.

    It is never guessed: a design's own columns, such as its gain, are numbers too.
    """
    names = {name.lstrip("'").lower(): name for name in attribute_names(layer.frame)}
    for wanted in (survey.value_name.lower(), "value"):
        if wanted in names:
            return names[wanted]
    raise InputError(
        f"There is no column '{survey.value_name}' in {layer.name}, which has {quoted(names.values())}. Give the new "
        "measurements that name."
    )


def _not_yet_in(survey: Survey, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    columns = ["x", "y", "value"]
    known = pd.MultiIndex.from_frame(rows[columns]).isin(pd.MultiIndex.from_frame(survey.table[columns]))
    if known.all():
        raise InputError("The survey already has every one of these measurements. Give the new ones.")
    if known.any():
        notes.append(f"Left out {counted(int(known.sum()), 'row')} that the survey already has.")
    return rows[~known]
