"""The one gate for all input."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import shapely
from pyproj import CRS

from psdash.core.data import coordinates, region
from psdash.core.data.formats import read_boundary, read_points
from psdash.core.data.mixed import note_designed, split_surveys
from psdash.core.data.recipe import reading_arguments, recorded
from psdash.core.data.rows import extract_rows, note_repeats, require_enough_sites, require_modellable
from psdash.core.data.survey import Survey
from psdash.core.data.transforms import transform_named
from psdash.core.errors import InputError, require_known
from psdash.core.units import length_text


def read_survey(
    points: Any,
    boundary: Any = None,
    *,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
    crs: Any = None,
    transform: str | None = None,
    covariates: Sequence[str] = (),
    outside: str = "near",
    designed: str | None = None,
    surveys: str | None = None,
    preferential: str | int | None = None,
) -> Survey:
    """Read measurements, and the region that their sites were chosen from.

    Parameters
    ----------
    points
        A path or open file (CSV, GeoJSON, GeoPackage, zipped shapefile), a DataFrame or a GeoDataFrame.
    boundary
        A path or open file (GeoJSON, GeoPackage, zipped shapefile), a shapely geometry in the points' coordinates,
        a GeoDataFrame, "bbox" or "hull". By default, the convex hull of the sites with a margin.
    x, y, value
        Column names. Detected if not given.
    crs
        The points' coordinate system, such as "EPSG:32629", or "local" for planar coordinates with no known system.
        Detected if not given.
    transform
        None, "log", "log1p" or "sqrt": the scale on which the values are modelled.
    covariates
        Must be empty: no method takes covariates.
    outside
        What to do with sites outside the boundary: "near" keeps those just outside, "keep" all and "drop" none.
        The region is extended to hold those that are kept.
    designed
        Marks rows that were placed at random or by design, and measure the same field as the rest: a column of yes
        and no, or "column=label".
    surveys, preferential
        A column that says which survey each row belongs to, and the label of the one to test and map (by default
        the first). The others are not preferential, and share only tau2, sigma2 and phi with it.

    Everything guessed, dropped or changed is listed in the survey's `notes`. Bad input raises `InputError`.

    >>> table = pd.DataFrame({"east": range(500, 1700, 100), "north": [0, 400, 900] * 4, "zinc": range(1, 13)})
    >>> read_survey(table, "bbox", transform="log")
    <Survey: 12 measurements of 'zinc' at 12 sites, log scale>
    """
    scale = transform_named(transform)
    require_known("rule for outside sites", outside, region.OUTSIDE_RULES, "outside")
    if len(covariates):
        raise InputError("No method takes covariates in this version. Leave them out.", "covariates")
    layer = read_points(points)
    notes = list(layer.notes)
    rows, columns, declared = extract_rows(layer, x, y, value, designed, surveys, notes)
    require_enough_sites(rows, "with a location and a value", "Check the chosen columns, or add sites.", "x")

    outline, outline_crs, from_files = None, None, layer.from_file
    if not region.is_automatic(boundary):
        boundary_layer = read_boundary(boundary)
        notes += boundary_layer.notes
        outline, outline_crs = region.outline_of(boundary_layer, notes), boundary_layer.frame.crs
        boundary, from_files = boundary_layer.name, from_files and boundary_layer.from_file
    source_crs = planar_crs = None
    if not (isinstance(crs, str) and crs.strip().lower() == coordinates.LOCAL):
        rows, outline, source_crs, planar_crs = _onto_one_plane(rows, crs, declared, outline, outline_crs, notes)

    if surveys is not None:
        require_modellable(rows["value"], columns["value"], scale)
    rows, label, others = split_surveys(rows, preferential, notes)
    for name, other in ({label: rows} | others if others else {}).items():
        require_enough_sites(other, f"in survey '{name}'", "Remove its rows, or choose another column.", "surveys")
        require_modellable(other["value"], f"{columns['value']}' of survey '{name}", scale)

    if outline is None:
        outline = region.region_around(rows[["x", "y"]].to_numpy(), boundary, notes)
    rows, outline = region.settle_outside_sites(rows, outline, outside, partial(length_text, crs=planar_crs), notes)
    require_enough_sites(rows, "in the region", "Check the boundary, or keep the sites outside it.", "outside")
    require_modellable(rows["value"], columns["value"], scale)
    note_repeats(rows, notes)
    note_designed(rows, notes)
    table = rows.reset_index(drop=True)
    arguments = {"points": layer.name, "boundary": boundary, **reading_arguments(columns, crs)}
    arguments |= {"transform": scale.name, "outside": None if outside == "near" else outside}
    arguments |= {"designed": designed, "surveys": surveys, "preferential": label}
    survey = Survey(table, outline, scale.name, planar_crs, source_crs, columns, notes, layer.name, label, others)
    return recorded(survey, "read_survey", arguments) if from_files else survey


def with_transform(survey: Survey, transform: str | None) -> Survey:
    """The same survey, modelled on another scale."""
    scale = transform_named(transform)
    if scale.name == survey.transform:
        return survey
    for table in (survey.table, *survey.others.values()):
        require_modellable(table["value"], survey.value_name, scale)
    changed = replace(survey, transform=scale.name)
    return recorded(changed, "with_transform", {"transform": scale.name or "none"}, survey)


def _onto_one_plane(
    rows: pd.DataFrame,
    given: Any,
    declared: CRS | None,
    outline: shapely.Geometry | None,
    outline_crs: CRS | None,
    notes: list[str],
) -> tuple[pd.DataFrame, shapely.Geometry | None, CRS | None, CRS | None]:
    places = rows[["x", "y"]].to_numpy()
    if given is None:
        stated = coordinates.believable_crs(declared, places, "points", notes)
    else:
        stated = coordinates.parse_crs(given)
    if outline is not None:
        outline_crs = coordinates.believable_crs(outline_crs, shapely.get_coordinates(outline), "boundary", notes)
    source = coordinates.system_of_points(places, stated, outline_crs, notes)
    planar = coordinates.planar_system(source, places, notes)
    if outline is not None:
        outline_crs = outline_crs or coordinates.system_of_bare_outline(outline, source)
        outline = region.repaired(coordinates.reproject_outline(outline, outline_crs, planar))
    x, y = coordinates.reproject(places, source, planar).T
    return rows.assign(x=x, y=y), outline, source, planar
