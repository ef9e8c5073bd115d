"""The study region: its outline, and the sites that fall outside it."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry

from psdash.core.arrays import Array
from psdash.core.data.formats import Layer
from psdash.core.data.notes import Note
from psdash.core.errors import InputError, counted, rows_named

AUTOMATIC = {"bbox": "the bounding box of the sites", "hull": "the convex hull of the sites"}
OUTSIDE_RULES = {
    "near": "Keep those just outside",
    "keep": "Keep them all",
    "drop": "Leave them all out",
}
# As shares of the square root of the region's area.
JUST_OUTSIDE = 0.1
EXTENSION_RADIUS = 0.005
ON_THE_EDGE = 1e-7


def is_automatic(boundary: object) -> bool:
    """Whether `read_survey`'s boundary asks for a region made from the sites."""
    return boundary is None or (isinstance(boundary, str) and boundary in AUTOMATIC)


def outline_of(layer: Layer, notes: list[str]) -> Geometry:
    """All of a layer's polygons as one valid geometry."""
    parts = _polygons(layer.frame.geometry.to_numpy())
    if not np.isfinite(shapely.get_coordinates(parts)).all():
        raise InputError(f"Some vertices of {layer.name} are not numbers. Export it again.", "boundary")
    if not shapely.is_valid(parts).all():
        notes.append(Note("The boundary crossed itself or was otherwise invalid, and was repaired.", "boundary"))
    outline = repaired(parts)
    if outline.is_empty:
        raise InputError(
            f"There is no polygon with an area in {layer.name}. The boundary must be one or more polygons, not "
            "points or lines.",
            "boundary",
        )
    if len(layer.frame) > 1:
        notes.append(Note(f"The polygons of all {len(layer.frame)} features were merged into one region.", "boundary"))
    return outline


def repaired(geometries: Geometry | Array) -> Geometry:
    return shapely.union_all(_polygons(shapely.make_valid(geometries)))


def _polygons(geometries: Geometry | Array) -> Array:
    parts = shapely.force_2d(shapely.get_parts(shapely.get_parts(geometries)))
    return parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]


def region_around(places: Array, kind: str | None, notes: list[str]) -> Geometry:
    """A region made from the sites: one of `AUTOMATIC`, or by default a hull widened by half the usual spacing."""
    hull = shapely.MultiPoint(places).convex_hull
    if kind is None:
        n_sites = len(np.unique(places, axis=0))
        region = hull.buffer(max(np.sqrt(hull.area / n_sites), hull.length / n_sites / 2) / 2)
        notes.append(
            Note(
                "No boundary was given, so the region is the convex hull of the sites with a margin. Unsampled ground "
                "is evidence in a preferential fit: give the real boundary if you have it.",
                "boundary",
            )
        )
        return region
    region = hull if kind == "hull" else hull.envelope
    if region.area <= ON_THE_EDGE * region.length**2:
        raise InputError(f"The sites lie on one line, so {AUTOMATIC[kind]} has no area. Give a boundary.", "boundary")
    notes.append(Note(f"The region is {AUTOMATIC[kind]}.", "boundary"))
    return region


def settle_outside_sites(
    rows: pd.DataFrame, region: Geometry, rule: str, length: Callable[[float], str], notes: list[str]
) -> tuple[pd.DataFrame, Geometry]:
    """The rows to keep under one of `OUTSIDE_RULES`, and a region that holds them. `length` words a distance."""
    points = shapely.points(rows[["x", "y"]].to_numpy())
    size = np.sqrt(region.area)
    gaps = np.zeros(len(rows))
    beyond = ~shapely.intersects(region, points)
    gaps[beyond] = shapely.length(shapely.shortest_line(region, points[beyond]))
    outside = gaps > ON_THE_EDGE * size
    if outside.all():
        raise InputError(_nothing_inside(rows, region), "boundary")
    dropped = outside & (gaps > {"near": JUST_OUTSIDE * size, "keep": np.inf, "drop": 0}[rule])
    kept = outside & ~dropped

    def described(which: Array) -> str:
        where = f"outside the boundary by up to {length(gaps[which].max())}"
        return f"{counted(int(which.sum()), 'row')} {where} ({rows_named(rows.index[which])})"

    if dropped.any():
        notes.append(Note(f"Left out {described(dropped)}.", "outside"))
    if kept.any():
        strips = shapely.buffer(shapely.shortest_line(region, points[kept]), EXTENSION_RADIUS * size)
        extended = shapely.union_all([region, *strips])
        growth = f"{100 * (extended.area / region.area - 1):.2g}%"
        notes.append(Note(f"Kept {described(kept)}, and extended the region by {growth} to hold them.", "outside"))
        region = extended
    return rows[~dropped], region


def _nothing_inside(rows: pd.DataFrame, region: Geometry) -> str:
    x, y = rows["x"].to_numpy(), rows["y"].to_numpy()
    suspects = {
        "x and y look swapped: exchange the two columns.": (y, x),
        "Their units look 1000 times apart: put both in metres.": (x / 1000, y / 1000),
        "Their units look 1000 times apart: put both in metres, or both in kilometres.": (x * 1000, y * 1000),
    }
    way_out = next(
        (advice for advice, places in suspects.items() if shapely.intersects_xy(region, *places).mean() > 0.5),
        "Check that the two files cover the same area, that the coordinate system is right, and that x and y are "
        "not swapped.",
    )
    west, south, east, north = region.bounds
    return (
        f"No site is inside the boundary. The sites span x {x.min():.7g} to {x.max():.7g} and y {y.min():.7g} to "
        f"{y.max():.7g}; the boundary spans x {west:.7g} to {east:.7g} and y {south:.7g} to {north:.7g}. {way_out}"
    )
