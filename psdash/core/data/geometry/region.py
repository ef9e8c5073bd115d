"""The study region: one made from the sites, and signs that a given one does not go with them."""

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry

from psdash.core.arrays import Array
from psdash.core.data.cautions import caution
from psdash.core.data.geometry.containment import ON_THE_EDGE
from psdash.core.data.geometry.distinct import count_places
from psdash.core.errors import InputError
from psdash.core.findings import Finding

OF_THE_LAYERS = "layers"
AUTOMATIC = {
    "bbox": "the bounding box of the sites",
    "hull": "the convex hull of the sites",
    OF_THE_LAYERS: "the extent of the layers",
}
SWAPPED = (
    "x and y look swapped in one of the two files. Exchange the columns of the one that has the latitude or northing "
    "as x. A list of vertices with no names is read as x, then y."
)
# The sites reach their convex hull, and this share of their own extent beyond it.
REACH_BEYOND_SITES, LEAST_SHARE_REACHED = 0.05, 0.25
LEAST_SHARE_SPANNED = 0.02


def is_automatic(boundary: object) -> bool:
    """Whether `read_survey`'s boundary asks for a region made from the sites."""
    return boundary is None or (isinstance(boundary, str) and boundary in AUTOMATIC)


def region_around(places: Array, kind: str | None, notes: list[Finding]) -> Geometry:
    """A region made from the sites: one of `AUTOMATIC`, or by default a hull widened by half the usual spacing."""
    hull = shapely.linestrings(places).convex_hull
    if kind in (None, OF_THE_LAYERS):  # the layers are searched from here
        n_sites = count_places(places)
        region = hull.buffer(max(np.sqrt(hull.area / n_sites), hull.length / n_sites / 2) / 2)
        notes.append(
            Finding.note(
                "No boundary was given, so the region is the convex hull of the sites with a margin. Unsampled ground "
                "is evidence in a preferential fit: give the real boundary if you have it.",
                "boundary",
            )
        )
        return region
    region = hull if kind == "hull" else hull.envelope
    if region.area <= ON_THE_EDGE * region.length**2:
        raise InputError(f"The sites lie on one line, so {AUTOMATIC[kind]} has no area. Give a boundary.", "boundary")
    notes.append(Finding.note(f"The region is {AUTOMATIC[kind]}.", "boundary"))
    return region


def note_tiny_span(rows: pd.DataFrame, region: Geometry, notes: list[Finding]) -> None:
    share = np.ptp(rows[["x", "y"]].to_numpy(), axis=0).max() / np.ptp(np.reshape(region.bounds, (2, 2)), axis=0).max()
    if share < LEAST_SHARE_SPANNED:
        text = f"The sites span only {share:.2%} of the boundary's width."
        causes = "Their units may be 1000 times apart, or the boundary far larger than the ground that was sampled."
        notes.append(caution("small-span", text, causes, "boundary"))
    elif (reached := _share_reached(rows[["x", "y"]].to_numpy(), region)) < LEAST_SHARE_REACHED:
        text = f"Most of the region is unsampled: the sites reach at most {max(reached, 0.01):.0%} of it."
        way_out = "Figures for the rest come from the model alone. Trim the boundary, or add sites."
        notes.append(caution("unsampled", text, way_out, "boundary"))


def _share_reached(places: Array, region: Geometry) -> float:
    hull = shapely.multipoints(places[:: 1 + len(places) // 5000]).convex_hull
    return float(hull.buffer(REACH_BEYOND_SITES * np.ptp(places, axis=0).max()).intersection(region).area / region.area)


def require_unswapped(places: Array, outline: Geometry) -> None:
    """Refuses degrees whose two axes were swapped, which no longer shows once they are projected."""
    x, y = places[:: 1 + len(places) // 1000].T
    if not shapely.intersects_xy(outline, x, y).any() and shapely.intersects_xy(outline, y, x).mean() > 0.5:
        raise InputError(f"No site is inside the boundary. {SWAPPED}", "x")


def nothing_inside(places: Array, region: Geometry) -> str:
    """The refusal of a boundary that holds no site, with its likeliest cause."""
    x, y = places[:: 1 + len(places) // 1000].T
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
