"""From a table as it was given to complete rows of x, y and value, and the checks that those rows must pass."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from psdash.core.data.notes import Note
from psdash.core.data.reading.axis_names import names_degrees
from psdash.core.data.reading.columns import choose_axes, choose_value
from psdash.core.data.reading.formats import Layer, has_geometry
from psdash.core.data.reading.mixed import row_marks
from psdash.core.data.reading.mixtures import require_one_kind, without_row_of_means
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.places import axis_numbers
from psdash.core.data.reading.values import read_values
from psdash.core.data.survey import count_places, group_by_site
from psdash.core.data.transforms import TRANSFORMS, Transform
from psdash.core.errors import InputError, counted, rows_named

FEWEST_SITES = 10
GEOMETRY = "geometry"


class Wanted(NamedTuple):
    """What to take from a table, as in `read_survey`."""

    x: str | None = None
    y: str | None = None
    value: str | None = None
    designed: str | None = None
    surveys: str | None = None
    decimal: str | None = None
    below_limit: str = "half"
    missing: list[str] | None = None
    explaining: tuple[str, ...] = ()  # covariates, which are not to be guessed as the value
    positions: bool = False  # adds a column with each row's position in the table


def extract_rows(layer: Layer, wanted: Wanted, notes: list[str]) -> tuple[pd.DataFrame, dict[str, str], CRS | None]:
    """The complete rows under their own labels, the columns that they came from, and the system they declare."""
    frame, reader = layer.frame, NumberReader(layer.frame, wanted.decimal, notes)
    places, x, y, crs = extract_places(layer, wanted.x, wanted.y, reader)
    marks, marking = row_marks(frame, wanted.designed, wanted.surveys, notes)
    value = choose_value(frame, wanted.value, (x, y, *marking, *wanted.explaining), notes)
    values = read_values(reader, value, wanted.below_limit, wanted.missing)
    if np.isnan(values).all():
        raise InputError(f"Column '{value}' is empty. Choose another column.", "value")
    rows = pd.DataFrame({"x": places[0], "y": places[1], "value": values, **marks}, index=frame.index)
    require_one_kind(frame.drop(columns=[x, y, value, *marking], errors="ignore"), rows, notes)
    rows = rows.assign(position=np.arange(len(rows))) if wanted.positions else rows
    rows = _drop(rows, ~np.isfinite(rows[["x", "y"]]).all(axis=1), "no location", notes)
    rows = _drop(rows, rows["value"].isna(), f"no value of '{value}'", notes)
    return without_row_of_means(rows, notes), {"x": x, "y": y, "value": value}, crs


def extract_places(
    layer: Layer, x: str | None, y: str | None, reader: NumberReader
) -> tuple[list[np.ndarray], str, str, CRS | None]:
    """Each row's x and y, which may be missing; the columns that they came from; and the system they declare."""
    frame, guessed = layer.frame, x is None and y is None
    if frame.empty:
        raise InputError(f"There are no data rows in {layer.name}. Add one row for each site.", "points")
    if has_geometry(frame) and guessed:
        return point_coordinates(frame.geometry, layer.name), GEOMETRY, GEOMETRY, frame.crs
    x, y = choose_axes(frame, x, y, reader.notes)
    places = [axis_numbers(reader, x, "x"), axis_numbers(reader, y, "y")]
    if names_degrees(x, "x") and names_degrees(y, "y"):
        across, up = (np.median(np.abs(each[np.isfinite(each)])) if np.isfinite(each).any() else 0 for each in places)
        if guessed and across <= 90 < up <= 180:
            reader.notes.append(Note(f"'{y}' lies beyond 90°, so it was taken as the longitude after all.", "x"))
            return places[::-1], y, x, None
        if max(across, up) > 360:
            reader.notes.append(Note(f"'{x}' and '{y}' are too large for degrees, so they are planar.", "crs"))
    return places, x, y, None


def point_coordinates(geometry: gpd.GeoSeries, name: str) -> list[np.ndarray]:
    present = geometry[~(geometry.isna() | geometry.is_empty)]
    others = present[~present.geom_type.isin(["Point", "MultiPoint"]) | (present.count_geometries() > 1)]
    if len(others):
        raise InputError(
            f"The points must be single points, but {name} has a {others.geom_type.iloc[0]} in "
            f"{rows_named(others.index)}. If this is the outline of the region, give it as the boundary.",
            "points",
        )
    return [geometry.bounds["minx"].to_numpy(), geometry.bounds["miny"].to_numpy()]


def _drop(rows: pd.DataFrame, unusable: pd.Series, reason: str, notes: list[str]) -> pd.DataFrame:
    if unusable.any():
        labels = rows.index[unusable.to_numpy()]
        notes.append(Note(f"Left out {counted(len(labels), 'row')} with {reason} ({rows_named(labels)}).", "points"))
    return rows[~unusable.to_numpy()]


def require_enough_sites(rows: pd.DataFrame, stage: str, way_out: str, option: str) -> None:
    n_sites = count_places(rows[["x", "y"]].to_numpy())
    if n_sites < FEWEST_SITES:
        raise InputError(
            f"Too few distinct sites: {n_sites} {stage}, and a fit needs at least {FEWEST_SITES}. {way_out}", option
        )


def require_modellable(values: pd.Series, name: str, transform: Transform) -> None:
    if values.min() == values.max():
        raise InputError(
            f"Every value in column '{name}' is the same ({values.iloc[0]:g}), so there is no variation to map. "
            "Choose another column.",
            "value",
        )
    require_transformable(values, name, transform)


def require_transformable(values: pd.Series, name: str, transform: Transform) -> None:
    refused = values[~transform.accepts(values.to_numpy())]
    if len(refused):
        usable = [other.name for other in TRANSFORMS.values() if other.name and other.accepts(values.to_numpy()).all()]
        raise InputError(
            f"Column '{name}' has {counted(len(refused), 'value')} {transform.refused} ({rows_named(refused.index)}), "
            f"so it cannot take the {transform.name} transform. Choose {' or '.join([*usable, 'no transform'])}.",
            "transform",
        )


def note_repeats(rows: pd.DataFrame, notes: list[str]) -> None:
    if count_places(places := rows[["x", "y"]].to_numpy()) == len(rows):
        return
    sites = group_by_site(places, rows["value"].to_numpy())
    repeats = rows.index[rows.duplicated(["x", "y"]).to_numpy()]
    treatment = (
        "Each place is one site with several measurements."
        if sites.scatter > 0
        else "They repeat its value too, so the fit takes them for copies and counts each once."
    )
    notes.append(
        Note(
            f"{counted(len(rows), 'measurement')} lie at {counted(len(sites.places), 'site')}: an earlier location is "
            f"repeated in {rows_named(repeats)}. {treatment}",
            "points",
        )
    )
