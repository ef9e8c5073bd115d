"""Bringing the points and the boundary into one planar coordinate system."""

import re
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import CRSError

from psdash.core.arrays import Array
from psdash.core.data.geometry.systems import systems_that_fit
from psdash.core.data.notes import Note, warning
from psdash.core.errors import InputError

LOCAL = "local"
LONGITUDE_LATITUDE = CRS("EPSG:4326")
NOTABLE_AREA_DISTORTION = 0.05
NOTABLE_LENGTH_DISTORTION = 0.03
DEGREES_BEYOND_A_SYSTEMS_AREA = 10
# PROJ would open these.
NAMES_A_FILE = re.compile(r"grids\s*=\s*(?!@null\b)|init\s*=\s*(?!epsg:)|file\s*=|PARAMETERFILE", re.IGNORECASE)


def could_be_degrees(places: Array) -> bool:
    x, y = places.T
    return bool(x.min() >= -180 and x.max() <= 360 and np.abs(y).max() <= 90)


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


def believable_crs(declared: CRS | None, places: Array, what: str, notes: list[str]) -> CRS | None:
    """What a file declares, unless the numbers contradict it: GeoJSON claims degrees whatever it holds."""
    if declared is None or not (declared.is_projected or declared.is_geographic):
        return None
    if declared.is_bound and NAMES_A_FILE.search(declared.to_wkt()):
        declared = declared.source_crs or declared
    if NAMES_A_FILE.search(declared.to_wkt()):
        notes.append(Note(f"The coordinate system of the {what} refers to another file, and was not used.", "crs"))
        return None
    if declared.is_geographic and not could_be_degrees(places):
        text = f"The coordinates of the {what} are too large to be the degrees that their file implies"
        notes.append(Note(f"{text}, so they were read as planar.", "crs"))
        return None
    return declared


def system_of_points(
    places: Array, stated: CRS | None, outline: shapely.Geometry | None, of_boundary: CRS | None, notes: list[str]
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
        notes.append(Note(f"{text} If they are planar, set the coordinate system to 'local'.", "crs"))
        return LONGITUDE_LATITUDE
    if of_boundary is None:
        notes.append(Note("The coordinates were taken as planar, in unknown units.", "crs"))
    elif of_boundary.is_geographic:
        raise MissingSystem(
            "The boundary is in longitude and latitude, but the points are not, and they name no coordinate system. "
            "Give the coordinate system of the points.",
            "crs",
            places,
            outline,
        )
    else:
        notes.append(Note(f"The points were taken to be in the boundary's system, {of_boundary.name}.", "crs"))
    return of_boundary


def planar_system(source: CRS | None, places: Array, notes: list[str]) -> CRS | None:
    """The system to work in: the points' own, or an equal-area one centred on them if they are in degrees."""
    if source is None:
        return None
    if source.is_projected:
        _note_distortion(source, places, notes)
        return source
    longitudes, latitudes = reproject(places, source, LONGITUDE_LATITUDE).T
    # A circular mean, so that a survey across the date line is centred on it.
    longitude = np.degrees(np.angle(np.exp(1j * np.radians(longitudes)).mean()))
    centre = f"+lat_0={latitudes.mean():.2f} +lon_0={longitude:.2f}"
    notes.append(
        Note(
            f"Longitude and latitude were projected to metres, on an equal-area map centred at latitude "
            f"{latitudes.mean():.2f}, longitude {longitude:.2f}.",
            "crs",
        )
    )
    return CRS(f"+proj=laea {centre} +datum=WGS84 +units=m +type=crs")


def _note_distortion(crs: CRS, places: Array, notes: list[str]) -> None:
    longitude, latitude = reproject(np.median(places, axis=0)[None], crs, LONGITUDE_LATITUDE)[0]
    scale = Proj(crs).get_factors(longitude, latitude).areal_scale
    if np.isfinite(scale) and abs(scale - 1) > NOTABLE_AREA_DISTORTION:
        text = f"{crs.name} shows areas here at {scale:.2f} times their true size, so ranges and areas are distorted."
        notes.append(warning(f"{text} Check the system, or give the points in longitude and latitude.", "crs"))
    elif area := crs.area_of_use:
        beyond = (longitude - area.west + DEGREES_BEYOND_A_SYSTEMS_AREA) % 360 - (area.east - area.west) % 360
        sideways = beyond > 2 * DEGREES_BEYOND_A_SYSTEMS_AREA and area.east - area.west < 360
        if sideways or max(area.south - latitude, latitude - area.north) > DEGREES_BEYOND_A_SYSTEMS_AREA:
            text = f"{crs.name} puts the sites at latitude {latitude:.1f}, longitude {longitude:.1f}, outside its area."
            notes.append(warning(f"{text} Check the system and the units, and that x and y are not swapped.", "crs"))


def note_curvature(region: shapely.Geometry, crs: CRS | None, notes: list[str]) -> None:
    """Whether one plane can hold the region: how much the scale differs between its middle and its edges."""
    if crs is None or not crs.is_projected:
        return
    places = np.vstack([shapely.get_coordinates(each) for each in (region.centroid, region.convex_hull)])
    projection = Proj(crs)
    factors = projection.get_factors(*projection(places[:, 0], places[:, 1], inverse=True))
    scales = np.array([factors.tissot_semimajor, factors.tissot_semiminor])
    if not np.isfinite(scales[:, 0]).all():
        return
    worst = np.abs(scales[:, np.isfinite(scales).all(axis=0)] / scales[:, 0].mean() - 1).max()
    if worst > NOTABLE_LENGTH_DISTORTION:
        text = f"The region is too large for one plane: distances at its edges are wrong by up to {worst:.0%}."
        notes.append(warning(f"{text} Fit it in parts.", "crs"))


def reproject(places: Array, source: CRS | None, target: CRS | None) -> Array:
    if source is None or target is None or source == target:
        return places
    projected = np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*places.T))
    if not np.isfinite(projected).all():
        raise InputError(
            f"Some coordinates lie outside the area that {source.name} covers. Check the coordinate system, and that "
            "x and y are not swapped.",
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
