"""A layer's shapes as one valid outline."""

import numpy as np
import shapely
from shapely import Geometry, GeometryType

from psdash.core.arrays import Array
from psdash.core.data.geometry.coordinates import could_be_degrees
from psdash.core.errors import InputError
from psdash.core.findings import Finding

MOST_LOOSE_LINES = 2000


def outline_of(shapes: Array, name: str, notes: list[Finding], may_be_degrees: bool) -> Geometry:
    """`name` is that of the shapes' file, for messages."""
    vertices = shapely.get_coordinates(shapes)
    if not np.isfinite(vertices).all():
        raise InputError(f"Some vertices of {name} are not numbers. Export it again.", "boundary")
    if may_be_degrees and len(vertices) and could_be_degrees(vertices) and jumps_the_date_line(shapes):
        shapes = from_greenwich(shapes)
        notes.append(Finding.note("The boundary was taken to cross the date line.", "boundary"))
    if len(polygons := _parts(shapes, GeometryType.POLYGON)):
        if not shapely.is_valid(polygons).all():
            notes.append(
                Finding.note("The boundary crossed itself or was otherwise invalid, and was repaired.", "boundary")
            )
        if len(shapes) > 1:
            notes.append(
                Finding.note(f"The polygons of all {len(shapes)} features were merged into one region.", "boundary")
            )
        outline = repaired(polygons)
    else:
        outline = _enclosed(_parts(shapes, GeometryType.LINESTRING, GeometryType.LINEARRING), notes)
    if outline.is_empty:
        raise InputError(
            f"There is no polygon with an area in {name}, and no line around one. If these are the sites, give "
            "them as the points.",
            "boundary",
        )
    return outline


def repaired(geometries: Geometry | Array) -> Geometry:
    return shapely.union_all(_parts(shapely.make_valid(geometries), GeometryType.POLYGON))


def _parts(geometries: Geometry | Array, *kinds: GeometryType) -> Array:
    parts = shapely.force_2d(shapely.get_parts(shapely.get_parts(geometries)))
    return parts[np.isin(shapely.get_type_id(parts), kinds) & ~shapely.is_empty(parts)]


def from_greenwich(shapes: Geometry | Array) -> Geometry | Array:
    """The shapes with longitudes from 0 to 360, in which the date line is no edge."""
    return shapely.transform(shapes, lambda places: np.column_stack([places[:, 0] % 360, places[:, 1]]))


def jumps_the_date_line(shapes: Array) -> bool:
    """An edge from 179 to -179 goes the short way. One from 180 to -180 goes around the world."""
    rings = shapely.get_rings(_parts(shapes, GeometryType.POLYGON))
    vertices, line = shapely.get_coordinates([*rings, *_parts(shapes, GeometryType.LINESTRING)], return_index=True)
    steps = np.abs(np.diff(vertices[:, 0]))[np.diff(line) == 0]
    return bool(((steps > 270) & (steps < 360 - 1e-3)).any())


def _enclosed(lines: Array, notes: list[Finding]) -> Geometry:
    """The ground that some rings enclose. A ring inside another is a hole."""
    if not len(lines):
        return shapely.Polygon()
    pieces = shapely.get_parts(shapely.line_merge(shapely.union_all(lines)))
    loose = pieces[~shapely.is_closed(pieces)]
    outline = repaired(shapely.build_area(shapely.multilinestrings(pieces)))
    closing = ""
    # Lines that divide an area also end loosely, but they lie within what the others enclose.
    if 0 < len(loose := loose[~shapely.covers(outline, loose)]) <= MOST_LOOSE_LINES:
        chained = _chained([shapely.get_coordinates(each) for each in loose])
        if len(chained) > 2 and (joined := repaired(shapely.Polygon(chained))).area > outline.area / 100:
            holes = joined.contains(outline)
            outline, closing = joined - outline if holes else joined | outline, ", with their loose ends joined"
    notes.append(Finding.note(f"The region is what the boundary's lines enclose{closing}.", "boundary"))
    return outline


def _chained(lines: list[Array]) -> Array:
    """Each line is followed by the one that starts or ends nearest."""
    chain = [lines.pop(0)]
    while lines:
        gaps = np.linalg.norm(np.array([line[[0, -1]] for line in lines]) - chain[-1][-1], axis=2)
        nearest, backwards = divmod(int(gaps.argmin()), 2)
        chain.append(lines.pop(nearest)[:: -1 if backwards else 1])
    return np.vstack(chain)
