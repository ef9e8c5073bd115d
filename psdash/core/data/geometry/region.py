"""The study region: one made from the sites, and the sites that fall outside it or far from the rest."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry

from psdash.core.arrays import Array
from psdash.core.data.geometry.coordinates import could_be_degrees
from psdash.core.data.notes import Note, warning
from psdash.core.data.survey import count_places
from psdash.core.errors import InputError, counted, rows_named

AUTOMATIC = {"bbox": "the bounding box of the sites", "hull": "the convex hull of the sites"}
OUTSIDE_RULES = {
    "near": "Keep those just outside",
    "keep": "Keep them all",
    "drop": "Leave them all out",
}
SWAPPED = (
    "x and y look swapped in one of the two files. Exchange the columns of the one that has the latitude or northing "
    "as x. A list of vertices with no names is read as x, then y."
)
# As shares of the square root of the region's area.
JUST_OUTSIDE = 0.1
EXTENSION_RADIUS = 0.005
ON_THE_EDGE = 1e-7
MOST_SITES_TO_REACH_FOR = 5000
# As a multiple of the distance from the middle within which most sites lie.
FAR_OFF = 15
LEAST_SHARE_SPANNED = 0.02


def is_automatic(boundary: object) -> bool:
    """Whether `read_survey`'s boundary asks for a region made from the sites."""
    return boundary is None or (isinstance(boundary, str) and boundary in AUTOMATIC)


def region_around(places: Array, kind: str | None, notes: list[str]) -> Geometry:
    """A region made from the sites: one of `AUTOMATIC`, or by default a hull widened by half the usual spacing."""
    hull = shapely.linestrings(places).convex_hull
    if kind is None:
        n_sites = count_places(places)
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


def without_strays(rows: pd.DataFrame, rule: str, has_boundary: bool, notes: list[str]) -> pd.DataFrame:
    """Deals with sites far from all the rest, before projecting.

    One slip in a coordinate would stretch the region, whose empty ground counts as evidence.
    """
    places = rows[["x", "y"]].to_numpy()
    offsets = places - np.median(places, axis=0)
    if could_be_degrees(places):
        offsets[:, 0] = (places[:, 0] - np.sort(places[:, 0])[len(places) // 2] + 180) % 360 - 180
    distances = np.hypot(*offsets.T)
    usual = np.quantile(distances, 0.85) or np.inf
    at_origin = (places == 0).all(axis=1)
    at_origin &= at_origin.any() and _origin_stands_alone(places)
    # Sites that thin out from a hot spot reach far too, but leave no such gap.
    ordered = np.sort(distances[distances >= usual])
    gaps = ordered[1:][(ordered[1:] > FAR_OFF * usual) & (ordered[1:] > FAR_OFF / 3 * ordered[:-1])]
    far = (distances >= gaps.min(initial=np.inf)) & ~at_origin
    if has_boundary and could_be_degrees(places[~far]) == could_be_degrees(places):
        far[:] = False  # the boundary decides
    for which, where in ((at_origin, "at (0, 0), which stands for no location"), (far, "far from all the rest")):
        if which.any():
            text = f"{counted(int(which.sum()), 'row')} {where} ({rows_named(rows.index[which])})."
            kept = warning(f"Kept {text} Check the coordinates.", "outside")
            notes.append(kept if rule == "keep" else Note(f"Left out {text}", "outside"))
    return rows if rule == "keep" else rows[~(at_origin | far)]


def _origin_stands_alone(places: Array) -> bool:
    """Whether (0, 0) is far from the other places. On a local grid it is a place like any other."""
    others = places[(places != 0).any(axis=1)]
    return bool(np.hypot(*others.T).min() > np.hypot(*np.ptp(np.quantile(others, [0.05, 0.95], axis=0), axis=0)))


def settle_outside_sites(
    rows: pd.DataFrame, region: Geometry, rule: str, length: Callable[[float], str], notes: list[str]
) -> tuple[pd.DataFrame, Geometry]:
    """The rows to keep under one of `OUTSIDE_RULES`, and a region that holds them. `length` words a distance."""
    places, size, gaps = rows[["x", "y"]].to_numpy(), np.sqrt(region.area), np.zeros(len(rows))
    shapely.prepare(indexed := shapely.from_wkb(region.wkb))
    beyond = ~shapely.intersects_xy(indexed, *places.T)
    if beyond.all() and len(rows) > MOST_SITES_TO_REACH_FOR:
        raise InputError(_nothing_inside(rows, region), "boundary")
    gaps[beyond] = shapely.length(shapely.shortest_line(indexed, shapely.points(places[beyond])))
    outside = gaps > ON_THE_EDGE * size
    if outside.all():
        raise InputError(_nothing_inside(rows, region), "boundary")
    dropped = outside & (gaps > {"near": JUST_OUTSIDE * size, "keep": np.inf, "drop": 0}[rule])
    kept = outside & ~dropped

    def described(which: Array) -> str:
        where = f"outside the boundary by up to {length(gaps[which].max())}"
        return f"{counted(int(which.sum()), 'row')} {where} ({rows_named(rows.index[which])})"

    if dropped.any():
        notes.append((warning if dropped.mean() > 0.5 else Note)(f"Left out {described(dropped)}.", "outside"))
    if kept.sum() > MOST_SITES_TO_REACH_FOR:
        message = f"The region cannot be extended to {described(kept)}."
        raise InputError(f"{message} Give a boundary that holds them, or leave them all out.", "outside")
    if kept.any():
        strips = shapely.buffer(shapely.shortest_line(indexed, shapely.points(places[kept])), EXTENSION_RADIUS * size)
        extended = shapely.union_all([region, *strips])
        growth = f"{100 * (extended.area / region.area - 1):.2g}%"
        notes.append(Note(f"Kept {described(kept)}, and extended the region by {growth} to hold them.", "outside"))
        region = extended
    return rows[~dropped], region


def note_tiny_span(rows: pd.DataFrame, region: Geometry, notes: list[str]) -> None:
    share = np.ptp(rows[["x", "y"]].to_numpy(), axis=0).max() / np.ptp(np.reshape(region.bounds, (2, 2)), axis=0).max()
    if share < LEAST_SHARE_SPANNED:
        text = f"The sites span only {share:.2%} of the boundary's width. Their units may be 1000 times apart"
        notes.append(warning(f"{text}, or the boundary far larger than the ground that was sampled.", "boundary"))


def require_unswapped(places: Array, outline: Geometry) -> None:
    """Refuses degrees whose two axes were swapped, which no longer shows once they are projected."""
    x, y = places[:: 1 + len(places) // 1000].T
    if not shapely.intersects_xy(outline, x, y).any() and shapely.intersects_xy(outline, y, x).mean() > 0.5:
        raise InputError(f"No site is inside the boundary. {SWAPPED}", "x")


def _nothing_inside(rows: pd.DataFrame, region: Geometry) -> str:
    x, y = rows[["x", "y"]].to_numpy()[:: 1 + len(rows) // 1000].T
    suspects = {
        SWAPPED: (y, x),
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
