"""Sites that lie outside the boundary, or far from all the rest."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely

from psdash.core.arrays import Array
from psdash.core.data.geometry.containment import distances_outside, holds
from psdash.core.data.geometry.coordinates import could_be_degrees
from psdash.core.data.geometry.region import nothing_inside
from psdash.core.data.reading.options import DROP, EXTENDING, KEEP
from psdash.core.errors import InputError, counted, rows_named
from psdash.core.findings import Finding

# As shares of the square root of the region's area.
JUST_OUTSIDE, EXTENSION_RADIUS = 0.1, 0.005
# How far outside each rule keeps a site, in the same measure. The others keep them all.
REACH = {"near": JUST_OUTSIDE, "extend-near": JUST_OUTSIDE, DROP: 0.0}
# As a multiple of the distance from the middle within which most sites lie.
FAR_OFF = 15
# If no site is inside, so many are tried for lying on the edge.
MOST_TRIED = 5000


def without_strays(rows: pd.DataFrame, rule: str | None, has_boundary: bool, notes: list[Finding]) -> pd.DataFrame:
    """Deals with sites far from all the rest, before projecting.

    One slip in a coordinate would stretch a region that is made from the sites, whose empty ground counts as evidence.
    """
    places, keeps = rows[["x", "y"]].to_numpy(), rule in (KEEP, EXTENDING[KEEP])
    at_origin = (places == 0).all(axis=1)
    at_origin &= at_origin.any() and _origin_stands_alone(places)
    far = _are_far(places) & ~at_origin
    if has_boundary and could_be_degrees(places[~far]) == could_be_degrees(places):
        far[:] = False  # the boundary decides
    for which, where in ((at_origin, "at (0, 0), which stands for no location"), (far, "far from all the rest")):
        text = f"{counted(int(which.sum()), 'row')} {where} ({rows_named(rows.index[which])})."
        if which.any() and which is far and rule is None:
            readings = {"Leave them out": "near", "Use them": KEEP}
            notes.append(Finding.doubt("far-sites", f"A coordinate may be wrong in {text}", "outside", readings))
        elif which.any():
            notes.append(Finding.note(f"{'Kept' if keeps else 'Left out'} {text}", "outside"))
    return rows if keeps else rows[~(at_origin | far)]


def _are_far(places: Array, are_planar: bool = False) -> Array:
    offsets = places - np.median(places, axis=0)
    if not are_planar and could_be_degrees(places):
        offsets[:, 0] = (places[:, 0] - np.sort(places[:, 0])[len(places) // 2] + 180) % 360 - 180
    distances = np.hypot(*offsets.T)
    usual = np.quantile(distances, 0.85) or np.inf
    # Sites that thin out from a hot spot reach far too, but leave no such gap.
    ordered = np.sort(distances[distances >= usual])
    gaps = ordered[1:][(ordered[1:] > FAR_OFF * usual) & (ordered[1:] > FAR_OFF / 3 * ordered[:-1])]
    return distances >= gaps.min(initial=np.inf)


def _origin_stands_alone(places: Array) -> bool:
    """Whether (0, 0) is far from the other places. On a local grid it is a place like any other."""
    others = places[(places != 0).any(axis=1)]
    return bool(np.hypot(*others.T).min() > np.hypot(*np.ptp(np.quantile(others, [0.05, 0.95], axis=0), axis=0)))


def settled(
    rows: pd.DataFrame, region: shapely.Geometry, rule: str | None, length: Callable[[float], str], notes: list[Finding]
) -> tuple[pd.DataFrame, shapely.Geometry, Array]:
    """The rows to keep, the region, and whether each of those rows lies in it. `length` words a distance."""
    places, size = rows[["x", "y"]].to_numpy(), np.sqrt(region.area)
    if not holds(region, places).any() and distances_outside(region, places[:MOST_TRIED]).all():
        raise InputError(nothing_inside(places, region), "boundary")
    is_outside = (gaps := distances_outside(region, places)) > 0
    dropped = gaps > REACH.get(rule or KEEP, np.inf) * size
    if rule is None and is_outside.any():  # so far off, they could say nothing of the region
        dropped = (gaps > size) & _are_far(places, are_planar=True)
    kept = is_outside & ~dropped

    def described(which: Array) -> str:
        where = f"outside the boundary by up to {length(gaps[which].max())}"
        return f"{counted(int(which.sum()), 'row')} {where} ({rows_named(rows.index[which])})"

    if dropped.any():
        notes.append(Finding.note(f"Left out {described(dropped)}.", "outside"))
    if kept.any() and rule in EXTENDING.values():
        strips = shapely.buffer(shapely.shortest_line(region, shapely.points(places[kept])), EXTENSION_RADIUS * size)
        notes.append(Finding.note(f"Kept {described(kept)}, and extended the region to hold them.", "outside"))
        return rows[~dropped], shapely.union_all([region, *strips]), np.ones(np.sum(~dropped), bool)
    if kept.any():
        text = f"Kept {described(kept)}. Their values inform the map, and their places are no part of the pattern."
        notes.append(Finding.note(text, "outside"))
    return rows[~dropped], region, ~is_outside[~dropped]
