"""Finding a coordinate system by its name, or by where it puts the sites."""

from functools import cache
from itertools import compress
from typing import Any

import numpy as np
import shapely
from pyproj import Proj
from pyproj.database import CRSInfo, query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from psdash.core.arrays import Array

MOST_TRIED = 250


@cache
def _all_systems() -> list[Any]:
    kinds = [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS]
    return [each for each in query_crs_info("EPSG", kinds) if each.area_of_use]


def _named(systems: list[CRSInfo]) -> dict[str, str]:
    return {f"EPSG:{each.code}": each.name for each in systems}


def search_systems(text: str, most: int = 40) -> dict[str, str]:
    """Names by code, of those that have every word in their code, name or area.

    >>> search_systems("utm 29n wgs 84", most=1)
    {'EPSG:32629': 'WGS 84 / UTM zone 29N'}
    """
    wanted = text.lower().split()

    def lacking(description: str) -> int:
        return sum(word not in description.lower() for word in wanted)

    found = [each for each in _all_systems() if not lacking(f"EPSG:{each.code} {each.name} {each.area_of_use.name}")]
    return _named(sorted(found, key=lambda each: (lacking(f"EPSG:{each.code} {each.name}"), len(each.name)))[:most])


def systems_that_fit(places: Array, ground: shapely.Geometry) -> dict[str, str]:
    """The coordinate systems in which planar `places` lie on `ground`, which is in degrees.

    Their datums are not told apart.
    """
    centre, sample = ground.centroid, places[:: 1 + len(places) // 50]
    projected = [each for each in _all_systems() if each.type == PJType.PROJECTED_CRS]
    areas = shapely.box(*np.array([each.area_of_use.bounds for each in projected]).T)
    nearby = list(compress(projected, shapely.dwithin(areas, centre, 1)))
    nearby.sort(key=lambda each: (not each.name.startswith(("WGS 84 / UTM", "ETRS89 /", "NAD83 /")), -int(each.code)))
    near = ground.envelope.buffer(ground.envelope.length / 40)
    fitting = []
    for each in nearby[:MOST_TRIED]:
        try:
            on_globe = Proj(f"EPSG:{each.code}")(sample[:, 0], sample[:, 1], inverse=True)
        except ProjError:
            continue
        if np.mean(shapely.intersects_xy(near, *on_globe)) > 0.8:
            fitting.append(each)
    return _named(fitting)
