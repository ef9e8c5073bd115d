"""From a table as it was given to complete rows of x, y and value, and the checks that those rows must pass."""

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from psdash.core.data.columns import choose_axes, choose_value
from psdash.core.data.formats import Layer
from psdash.core.data.mixed import row_marks
from psdash.core.data.notes import Note
from psdash.core.data.numbers import parse_numbers, require_one_decimal_mark, without_missing_codes
from psdash.core.data.survey import group_by_site
from psdash.core.data.transforms import TRANSFORMS, Transform
from psdash.core.errors import InputError, counted, rows_named

FEWEST_SITES = 10
GEOMETRY = "geometry"


def extract_rows(
    layer: Layer,
    x: str | None,
    y: str | None,
    value: str | None,
    designed: str | None,
    surveys: str | None,
    notes: list[str],
) -> tuple[pd.DataFrame, dict[str, str], CRS | None]:
    """The complete rows under their own labels, the columns that they came from, and the system they declare."""
    frame = layer.frame
    places, x, y, crs = extract_places(layer, x, y, notes)
    marks, marking = row_marks(frame, designed, surveys, notes)
    value = choose_value(frame, value, (x, y, *marking), notes)
    values = without_missing_codes(parse_numbers(frame[value], "value", notes), notes)
    require_one_decimal_mark(frame, [value] if x == GEOMETRY else [x, y, value])
    if values.isna().all():
        raise InputError(f"Column '{value}' is empty. Choose another column.", "value")
    rows = pd.DataFrame({"x": places[0], "y": places[1], "value": values.to_numpy(), **marks}, index=frame.index)
    rows = _drop(rows, ~np.isfinite(rows[["x", "y"]]).all(axis=1), "no location", notes)
    rows = _drop(rows, rows["value"].isna(), f"no value of '{value}'", notes)
    return rows, {"x": x, "y": y, "value": value}, crs


def extract_places(
    layer: Layer, x: str | None, y: str | None, notes: list[str]
) -> tuple[list[np.ndarray], str, str, CRS | None]:
    """Each row's x and y, which may be missing; the columns that they came from; and the system they declare."""
    frame = layer.frame
    if frame.empty:
        raise InputError(f"There are no data rows in {layer.name}. Add one row for each site.", "points")
    if has_geometry(frame) and x is None and y is None:
        return point_coordinates(frame.geometry, layer.name), GEOMETRY, GEOMETRY, frame.crs
    x, y = choose_axes(frame, x, y, notes)
    places = [without_missing_codes(parse_numbers(frame[name], "x", notes), notes).to_numpy() for name in (x, y)]
    return places, x, y, None


def has_geometry(frame: pd.DataFrame) -> bool:
    return isinstance(frame, gpd.GeoDataFrame) and bool(frame.active_geometry_name)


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
    n_sites = len(rows[["x", "y"]].drop_duplicates())
    if n_sites < FEWEST_SITES:
        raise InputError(
            f"Too few distinct sites: {n_sites} {stage}, and a fit needs at least {FEWEST_SITES}. {way_out}", option
        )


def require_modellable(values: pd.Series, name: str, transform: Transform) -> None:
    if values.nunique() == 1:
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
    sites = group_by_site(rows[["x", "y"]].to_numpy(), rows["value"].to_numpy())
    if len(sites.places) == len(rows):
        return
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
