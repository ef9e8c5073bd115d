"""The plane that a survey is fitted on: the points' own, unless that has none or a distorted one."""

import numpy as np
import shapely
from pyproj import CRS

from psdash.core.arrays import Array
from psdash.core.data.cautions import caution
from psdash.core.data.geometry.coordinates import LONGITUDE_LATITUDE, reproject, system_name
from psdash.core.data.geometry.true_sizes import distortions, landmarks
from psdash.core.errors import InputError
from psdash.core.findings import Finding

# Short of these, a plane is kept: areas are made true on it, and so little does not move a mean.
NOTABLE_AREA_DISTORTION, NOTABLE_LENGTH_DISTORTION = 0.04, 0.03
DEGREES_BEYOND_A_SYSTEMS_AREA = 10
LOCAL_UNITS = {"m": ("metre", 1), "km": ("kilometre", 1000), "cm": ("centimetre", 0.01), "ft": ("foot", 0.3048)}


def planar_system(source: CRS | None, places: Array, notes: list[Finding]) -> CRS | None:
    if source is None:
        return None
    if source.is_geographic:
        plane, centre = _equal_area_plane(places, source)
        notes.append(Finding.note(f"Longitude and latitude were projected to metres, on {centre}.", "crs"))
        return plane
    _require_its_own_units(source, places)
    _note_if_outside_its_area(source, places, notes)
    probes = landmarks(shapely.multipoints(places[:: 1 + len(places) // 2000]))
    of_areas, of_lengths = distortions(source, probes)
    if of_areas <= NOTABLE_AREA_DISTORTION and of_lengths <= NOTABLE_LENGTH_DISTORTION:
        return source
    plane, centre = _equal_area_plane(places, source)
    if of_areas <= NOTABLE_AREA_DISTORTION and distortions(plane, reproject(probes, source, plane))[1] > of_lengths / 2:
        return source  # the region is so large that no plane is much better
    text = f"In {system_name(source)}, areas here are wrong by up to {of_areas:.0%} and lengths by {of_lengths:.0%}."
    notes.append(Finding.note(f"{text} So the fit is made in metres, on {centre}.", "crs"))
    return plane


def _equal_area_plane(places: Array, source: CRS) -> tuple[CRS, str]:
    """One that is centred on the places, and a few words on it."""
    longitudes, latitudes = reproject(places, source, LONGITUDE_LATITUDE).T
    # A circular mean, so that a survey across the date line is centred on it.
    longitude, latitude = np.degrees(np.angle(np.exp(1j * np.radians(longitudes)).mean())), latitudes.mean()
    centre = f"+lat_0={latitude:.2f} +lon_0={longitude:.2f}"
    if source.is_projected and np.abs(np.median(places, axis=0)).max() < 10 * np.ptp(places, axis=0).max():
        centre += " +x_0=100000000"  # or a bare x and y could belong to either plane
    words = f"an equal-area map centred at latitude {latitude:.2f}, longitude {longitude:.2f}"
    return CRS(f"+proj=laea {centre} +datum=WGS84 +units=m +type=crs"), words


def local_plane(unit: str) -> CRS:
    """A plane that lies nowhere on the globe, but whose unit of length is known."""
    name, metres = LOCAL_UNITS[unit]
    return CRS(f'LOCAL_CS["Local grid",UNIT["{name}",{metres}],AXIS["Easting",EAST],AXIS["Northing",NORTH]]')


def in_kilometres(crs: CRS) -> CRS:
    """The same projection, with coordinates in kilometres."""
    described = {name: each for name, each in crs.to_2d().to_json_dict().items() if name != "id"}
    for axis in described.get("coordinate_system", {}).get("axis", []):
        axis["unit"] = {"type": "LinearUnit", "name": "kilometre", "conversion_factor": 1000}
    return CRS.from_json_dict(described)


def _require_its_own_units(crs: CRS, places: Array) -> None:
    """Refuses numbers in metres under a system in kilometres, which would lie far beyond the globe."""
    in_metres = crs.axis_info[0].unit_conversion_factor
    if in_metres >= 1000 and np.abs(np.median(places, axis=0)).max() * in_metres > 1e8:
        raise InputError(
            f"The declared system, {system_name(crs)}, is in kilometres, but the coordinates look like metres: they "
            f"reach {np.abs(places).max():,.0f}. Give the system that they are in, or 'local'.",
            "crs",
        )


def _note_if_outside_its_area(crs: CRS, places: Array, notes: list[Finding]) -> None:
    longitude, latitude = reproject(np.median(places, axis=0)[None], crs, LONGITUDE_LATITUDE)[0]
    if area := crs.area_of_use:
        beyond = (longitude - area.west + DEGREES_BEYOND_A_SYSTEMS_AREA) % 360 - (area.east - area.west) % 360
        sideways = beyond > 2 * DEGREES_BEYOND_A_SYSTEMS_AREA and area.east - area.west < 360
        if sideways or max(area.south - latitude, latitude - area.north) > DEGREES_BEYOND_A_SYSTEMS_AREA:
            text = f"{crs.name} puts the sites at latitude {latitude:.1f}, longitude {longitude:.1f}, outside its area."
            way_out = "Check the system and the units, and that x and y are not swapped."
            notes.append(caution("places", text, way_out, "crs"))


def note_curvature(region: shapely.Geometry, crs: CRS | None, notes: list[Finding]) -> None:
    if crs and crs.is_projected and (worst := distortions(crs, landmarks(region))[1]) > NOTABLE_LENGTH_DISTORTION:
        text = f"The region is too large for one plane: distances at its edges are wrong by up to {worst:.0%}."
        notes.append(caution("distortion", text, "Fit it in parts.", "crs"))
