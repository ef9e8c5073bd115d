"""Bringing the points and the boundary into one planar coordinate system."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from psdash.core.arrays import Array
from psdash.core.data.cautions import caution
from psdash.core.data.geometry.systems import systems_that_fit
from psdash.core.errors import InputError
from psdash.core.findings import Finding

LOCAL = "local"
UNKNOWN_UNITS = "The coordinates were taken as planar, in unknown units."
LONGITUDE_LATITUDE = CRS("EPSG:4326")
ROUNDING = 1e-6  # of the degrees at a world map's edge
# Datums whose ellipsoids are this close, in metres, are nearly always the same to a metre or two.
SAME_ELLIPSOID = 1
# PROJ would open these.
NAMES_A_FILE = re.compile(r"grids\s*=\s*(?!@null\b)|init\s*=\s*(?!epsg:)|file\s*=|PARAMETERFILE", re.IGNORECASE)


def could_be_degrees(places: Array) -> bool:
    x, y = places.T
    return bool(x.min() >= -180 - ROUNDING and x.max() <= 360 + ROUNDING and np.abs(y).max() <= 90 + ROUNDING)


def parse_crs(crs: Any, option: str = "crs") -> CRS:
    try:
        if isinstance(crs, str) and NAMES_A_FILE.search(crs):
            raise CRSError("it names a file")
        parsed = CRS.from_user_input(crs)
    except CRSError as error:
        raise InputError(
            f"'{crs}' is not a coordinate system that psdash knows. Give a code such as EPSG:32629, or 'local' for "
            "planar coordinates with no known system.",
            option,
        ) from error
    if not (parsed.is_projected or parsed.is_geographic):
        raise InputError(
            f"'{parsed.name}' is not a map system. Give a projected or geographic one, or 'local'.", option
        )
    return parsed


class MissingSystem(InputError):
    """A refusal for want of a coordinate system.

    `suggestions` has the names, by code, of systems that would put the sites and the boundary together.
    """

    def __init__(self, message: str, option: str, places: Array, ground: shapely.Geometry) -> None:
        self.suggestions = systems_that_fit(places, ground)
        named = [f"{code} ({name})" for code, name in self.suggestions.items()][:2]
        if named:
            message += f" They would fit together in {' or '.join(named)}."
        super().__init__(message, option)

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (str(self), self.option)


def believable_crs(declared: CRS | None, places: Array, what: str, notes: list[Finding]) -> CRS | None:
    """What a file declares, unless the numbers contradict it: GeoJSON claims degrees whatever it holds."""
    if declared is None or not (declared.is_projected or declared.is_geographic):
        return None
    if declared.is_bound and NAMES_A_FILE.search(declared.to_wkt()):
        declared = declared.source_crs or declared
    if NAMES_A_FILE.search(declared.to_wkt()):
        notes.append(
            Finding.note(f"The coordinate system of the {what} refers to another file, and was not used.", "crs")
        )
        return None
    if declared.is_geographic and not could_be_degrees(places):
        text = f"The coordinates of the {what} are too large to be the degrees that their file implies"
        notes.append(Finding.note(f"{text}, so they were read as planar.", "crs"))
        return None
    return declared


def system_of_points(
    places: Array, stated: CRS | None, outline: shapely.Geometry | None, of_boundary: CRS | None, notes: list[Finding]
) -> CRS | None:
    """The system that the points are in. None means planar, with no known system."""
    if stated is not None:
        if stated.is_geographic and not could_be_degrees(places):
            raise InputError(
                f"The points cannot be in {stated.name}: x runs from {places[:, 0].min():g} to {places[:, 0].max():g} "
                f"and y from {places[:, 1].min():g} to {places[:, 1].max():g}, which are not longitudes and "
                "latitudes. Check that x is the longitude, or give the projected system that they are in.",
                "crs",
            )
        return stated
    if could_be_degrees(places):
        text = "The coordinates look like degrees, so they were taken as longitude and latitude (WGS 84)."
        notes.append(Finding.note(f"{text} If they are planar, set the coordinate system to 'local'.", "crs"))
        return LONGITUDE_LATITUDE
    if of_boundary is None:
        notes.append(Finding.note(UNKNOWN_UNITS, "crs"))
    elif of_boundary.is_geographic:
        raise MissingSystem(
            "The boundary is in longitude and latitude, but the points are not, and they name no coordinate system. "
            "Give the coordinate system of the points.",
            "crs",
            places,
            outline,
        )
    else:
        notes.append(Finding.note(f"The points were taken to be in the boundary's system, {of_boundary.name}.", "crs"))
    return of_boundary


def crs_as_typed(crs: Any) -> str:
    """A system as text that `parse_crs` reads back: its code, if it has one."""
    return CRS.from_user_input(crs).to_string()


def system_name(crs: CRS) -> str:
    """A system's name, or its projection's if it has none."""
    if crs.name.lower() not in ("unknown", "unnamed", "undefined"):
        return crs.name
    return f"a custom {crs.coordinate_operation.method_name} system" if crs.coordinate_operation else "a custom system"


def transformer(source: CRS, target: CRS) -> Transformer:
    return _transformer(source, target)[0]


@lru_cache(32)
def _transformer(source: CRS, target: CRS) -> tuple[Transformer, bool]:
    """With whether the shift between the two datums is known.

    Left to itself, PROJ drops that shift at each point outside the area that it was measured for, such as offshore.
    """
    try:
        return Transformer.from_crs(source, target, always_xy=True, allow_ballpark=False), True
    except ProjError:
        return Transformer.from_crs(source, target, always_xy=True), False


def note_unknown_datum_shift(of_points: CRS | None, other: CRS | None, what: str, notes: list[Finding]) -> None:
    if not (of_points and other and of_points.ellipsoid and other.ellipsoid) or of_points == other:
        return
    is_alike = abs(of_points.ellipsoid.semi_major_metre - other.ellipsoid.semi_major_metre) < SAME_ELLIPSOID
    if not (is_alike or _transformer(other, of_points)[1]):
        text = (
            f"No shift is known between the datum of the points ({system_name(of_points)}) and that of the {what} "
            f"({system_name(other)}), so the two may lie some hundreds of metres apart."
        )
        notes.append(caution("places", text, "Give both systems by their EPSG codes.", "crs"))


def reproject(places: Array, source: CRS | None, target: CRS | None) -> Array:
    if source is None or target is None or source == target:
        return places
    projected = np.column_stack(transformer(source, target).transform(*places.T))
    if not np.isfinite(projected).all():
        raise InputError(
            f"Some coordinates lie outside the area that {system_name(source)} covers. Check the coordinate "
            "system, and that x and y are not swapped.",
            "crs",
        )
    return projected


def reproject_outline(outline: shapely.Geometry, source: CRS | None, target: CRS | None) -> shapely.Geometry:
    if source is None or target is None or source == target:
        return outline
    # An edge that is straight in one system is curved in another.
    dense = shapely.segmentize(outline, outline.envelope.length / 400)
    return shapely.transform(dense, lambda places: reproject(places, source, target))


def system_of_bare_outline(outline: shapely.Geometry, places: Array, of_points: CRS | None) -> CRS | None:
    """A boundary that names no system is in that of the points, or in degrees if that is where they lie."""
    vertices = shapely.get_coordinates(outline)
    if of_points is None:
        return None
    if of_points.is_projected:
        on_globe = could_be_degrees(vertices) and reproject(places[:200], of_points, LONGITUDE_LATITUDE)
        inside = on_globe is not False and shapely.intersects_xy(outline, *np.transpose(on_globe)).any()
        return LONGITUDE_LATITUDE if inside else of_points
    if not could_be_degrees(vertices):
        around = shapely.linestrings(places).envelope
        raise MissingSystem(
            "The points look like longitude and latitude, but the boundary does not, and it names no coordinate "
            "system (a shapefile needs its .prj). Give the coordinate system of the boundary, or set that of the "
            "points to 'local' if both are planar.",
            "boundary_crs",
            shapely.get_coordinates(outline.centroid),
            around.buffer(around.length / 8),
        )
    return of_points
