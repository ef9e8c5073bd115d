"""Sites, areas and further measurements that are given beside a survey, brought onto its plane."""

from dataclasses import replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from psdash.core.data.families import EFFORT, amount_units
from psdash.core.data.files import File
from psdash.core.data.geometry.clipping import onto_plane
from psdash.core.data.geometry.coordinates import parse_crs, reproject
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.reading import outside
from psdash.core.data.reading.carried import carried_values
from psdash.core.data.reading.columns import attribute_names, own_name
from psdash.core.data.reading.doubts import weighed
from psdash.core.data.reading.families.choice import FamilyChoice
from psdash.core.data.reading.formats import Layer, has_geometry, read_boundary, read_points
from psdash.core.data.reading.keywords import read_options
from psdash.core.data.reading.locating import Placing, locate
from psdash.core.data.reading.long_tables.kinds import Kind, kind_of
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.options import CENSORED, EVERY_COLUMN, UNASKED, ReadOptions
from psdash.core.data.reading.requirements import require_transformable
from psdash.core.data.reading.rows import (
    Extracted,
    Wanted,
    extract_rows,
    joined_limits,
    table_and_limits,
)
from psdash.core.data.recipe import reading_arguments, recorded
from psdash.core.data.survey import Survey
from psdash.core.data.targets import axis_columns, finite_pairs, system_named, system_of
from psdash.core.errors import InputError, counted, quoted, require_known, rows_named
from psdash.core.findings import Finding
from psdash.core.units import length_text


def places_layer(source: Any, role: str) -> Layer:
    """A layer of points, from a file, a table or an (m, 2) array."""
    if isinstance(source, np.ndarray | list | tuple) and not isinstance(source, File):
        source = pd.DataFrame(finite_pairs(source, role), columns=["x", "y"])
    return read_points(gpd.GeoDataFrame(geometry=source) if isinstance(source, gpd.GeoSeries) else source)


def read_places(source: Any, survey: Survey, role: str) -> pd.DataFrame:
    """`x` and `y` under the rows' own labels."""
    layer = places_layer(source, role)
    places, x, y, declared, _ = locate(layer, Placing(*_axes(layer, survey)), NumberReader(layer.frame))
    labels = layer.frame.index
    if (missing := ~np.isfinite(places).all(axis=1)).any():
        raise InputError(f"The {role} have no location in {rows_named(labels[missing])}. Fill it in, or delete it.")
    system = system_of(places, declared or system_named(x, y, survey), survey)
    return pd.DataFrame(reproject(places, system, survey.crs), labels, ["x", "y"])


def read_area(source: Any, survey: Survey, role: str) -> shapely.Geometry:
    """An area on the survey's plane, from a polygon file, a GeoDataFrame or a geometry."""
    return repaired(np.array(read_polygons(read_boundary(source), survey, role)[0]))


def read_polygons(layer: Layer, survey: Survey, role: str) -> tuple[list[shapely.Geometry], list[float]]:
    """Each feature's polygons near the survey, which may be none; and the share of its area that those are."""
    features = layer.frame.geometry.to_numpy()
    if not np.isfinite(vertices := shapely.get_coordinates(features)).all():
        raise InputError(f"Some vertices of the {role} are not numbers. Export them again.")
    if all(repaired(feature).is_empty for feature in features):
        raise InputError(f"There is no polygon in the {role}. Give polygons: put a buffer around points or lines.")
    return onto_plane(features, system_of(vertices, layer.frame.crs, survey), survey.region, survey.crs)


def add_measurements(
    survey: Survey,
    points: Any,
    *,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
    crs: Any = None,
    where: Any = None,
    **rules: Any,
) -> Survey:
    """A new survey with further measurements of the same field, marked as placed by design.

    A fit uses their values, and takes their places as no evidence of preference. `points` is a file or a table, such
    as a design's sites with the values filled in. Its value column is by default the one named as the survey's, and
    its coordinates are those of `survey.table`, or longitude and latitude, unless it or `crs` says otherwise.

    Values are converted to the survey's units. Of a long table, it takes the rows that `where` chooses: by default,
    those that the survey's own conditions choose, of any date. Further keywords are `read_survey`'s `outside`, and
    those that settle its questions.
    """
    if not isinstance(survey, Survey):
        raise InputError(f"Measurements are added to a Survey, not a {type(survey).__name__}. A fit has `.survey`.")
    for name in rules:
        require_known("option", name, ("outside", *UNASKED))
    layer = read_points(points)
    chosen = read_options({"x": x, "y": y, "value": value, "crs": crs, "where": where, **rules})
    larger, arguments = _with_rows_of(layer, survey, chosen)
    larger = weighed(larger, chosen, lambda other: _with_rows_of(layer, survey, other)[0])
    return (
        recorded(larger, "add_measurements", chosen.not_at_default | arguments, survey) if layer.from_file else larger
    )


def _with_rows_of(layer: Layer, survey: Survey, options: ReadOptions) -> tuple[Survey, dict[str, Any]]:
    """The larger survey, and the arguments that were guessed."""
    found = list(layer.notes)
    new = _new_rows(survey, layer, options, found)
    rows, outline, inside = outside.settled(
        new.rows, survey.region, options.outside, partial(length_text, crs=survey.crs), found
    )
    found += new.pooling.findings(rows, rows, outline)
    old, (rows, limits) = survey.table.assign(designed=survey.table.get("designed", False)), table_and_limits(rows)
    added = Finding.note(f"Added {counted(len(rows), 'measurement')} from {layer.name}, as placed by design.", "added")
    larger = replace(
        survey,
        table=pd.concat([old, rows.assign(designed=True)], ignore_index=True),
        limits=joined_limits([(old, survey.limits), (rows, limits)]),
        region=outline,
        findings=[*survey.findings, added, *(note.in_file(layer.name, "added") for note in found)],
        has_outside_sites=survey.has_outside_sites or not inside.all(),
        recipe=(),
        transform_parameters={},
    )
    return larger, {"points": layer.name, **reading_arguments(new.columns, options.crs), "where": new.where or None}


def read_measurements(survey: Survey, points: Any) -> tuple[pd.DataFrame, str, list[str]]:
    """Rows that the survey does not have, on its plane; the name of their file; and the notes on reading it.

    They are only scored, and change no answer, so their doubts are named and not asked.
    """
    layer, found = read_points(points), list[Finding]()
    new = _new_rows(survey, layer, ReadOptions(), found)
    positions = new.rows["position"].to_numpy()
    pooled = [new.pooling.seen(name, positions) for name in new.pooling.differing(positions)]
    return new.rows.drop(columns="position"), layer.name, [*map(str, [*layer.notes, *found]), *pooled]


def _new_rows(survey: Survey, layer: Layer, options: ReadOptions, found: list[Finding]) -> Extracted:
    placing = Placing(options.x, options.y) if options.x or options.y else Placing(*_axes(layer, survey))
    stated = None if options.crs is None else _stated(options.crs, survey)
    where = options.where or _like_the_survey(layer, survey)
    value = own_name(options.value, attribute_names(layer.frame)) if options.value else _value_column(layer, survey)
    effort = survey.columns[EFFORT] if survey.has_efforts else None
    if effort and effort not in layer.frame:
        raise InputError(
            f"There is no column '{effort}' in {layer.name}. Give each new value its own, under that name."
        )
    units = amount_units(survey.units, survey.value_name, effort) if effort else survey.units
    pool = tuple(name for name in options.pool if name in (EVERY_COLUMN, *layer.frame))  # it may lack the survey's
    options = replace(options, value=value, where=where, units=units, pool=pool)
    options = options.with_one("below_limit", CENSORED if survey.is_censored else "half")
    new = extract_rows(layer, Wanted(options, placing._replace(crs=stated), FamilyChoice(survey.family, effort)), found)
    rows, columns, declared = new[:3]
    if rows.empty:
        raise InputError(f"No row of {layer.name} has both a location and a value. Fill them in.")
    require_transformable(rows["value"], columns["value"], survey.chosen_transform)
    places = rows[["x", "y"]].to_numpy()
    declared = declared or system_named(columns["x"], columns["y"], survey)
    system = stated or system_of(places, declared, survey)
    rows[["x", "y"]] = reproject(places, system, survey.crs)
    own = layer.frame.iloc[rows["position"].to_numpy()]
    for name, values in carried_values(survey.covariates, rows[["x", "y"]].to_numpy(), own).items():
        rows[name] = values
    return new._replace(rows=_not_yet_in(survey, rows, found))


def _like_the_survey(layer: Layer, survey: Survey) -> dict[str, Any]:
    """The survey's conditions on the columns that the new table has too. Further measurements have later dates."""
    shared = [name for name in survey.where if name in attribute_names(layer.frame)]
    return {name: survey.where[name] for name in shared if kind_of(layer.frame[name]) is not Kind.TIME}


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
    for wanted in (survey.value_name.lower(), survey.value_label.lower(), survey.quantity.lower(), "value"):
        if wanted in names:
            return names[wanted]
    raise InputError(
        f"There is no column '{survey.value_name}' in {layer.name}, which has {quoted(names.values())}. Give the new "
        "measurements that name."
    )


def _not_yet_in(survey: Survey, rows: pd.DataFrame, notes: list[Finding]) -> pd.DataFrame:
    columns = ["x", "y", "value"]
    known = pd.MultiIndex.from_frame(rows[columns]).isin(pd.MultiIndex.from_frame(survey.table[columns]))
    if known.all():
        raise InputError("The survey already has every one of these measurements. Give the new ones.")
    if known.any():
        notes.append(Finding.note(f"Left out {counted(int(known.sum()), 'row')} that the survey already has."))
    return rows[~known]
