"""A column that gives each row's coordinate system, as an EPSG code or a UTM zone."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion
from pyproj.exceptions import CRSError

from psdash.core.arrays import Array
from psdash.core.data.cautions import caution
from psdash.core.data.geometry.coordinates import LONGITUDE_LATITUDE, could_be_degrees, reproject
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.labels import Labels
from psdash.core.errors import InputError, listing, rows_named
from psdash.core.findings import Finding

CODE_WORDS = {"epsg", "srid", "crs", "srs", "wkid"}
ZONE_WORDS = {"zone", "zona", "huso", "fuso", "fuseau"}
UTM_WORDS = {"utm", "mga", "amg", "huso", "fuso", "fuseau"}
CODE = re.compile(r"(?:epsg\W*)?(\d{4,6})", re.IGNORECASE)
ZONE = re.compile(r"(?:utm|mga)? ?(?:zone)? ?([0-5]?\d|60) ?([c-hj-np-x]|north|south)?", re.IGNORECASE)
NORTHINGS_OF_BAND_S = (3.54e6, 4.44e6)
# In one plane, a zone's eastings would all lie beyond those of the zone to its west.
OVERLAP_OF_ZONES = 100_000
# One zone's plane serves its neighbours, but no ground further off.
MOST_DEGREES_IN_ONE_PLANE = 12


class RowSystems(NamedTuple):
    """The system of each label of a column. `guess` says what had to be assumed."""

    labels: Labels
    systems: list[CRS | None]
    kind: str
    guess: str = ""


def in_one_system(
    frame: pd.DataFrame, places: Array, given: CRS | None, is_local: bool, notes: list[Finding]
) -> tuple[Array, CRS | None, str | None]:
    """The places in one system; that system, if a column names it; and that column."""
    is_placed = np.isfinite(places[:, 0]) & np.isfinite(places[:, 1])
    if not is_placed.any():
        return places, None, None
    found = _codes(frame, is_placed) or _zones(frame, places, is_placed, given, notes)
    if found is None:
        return places, None, None
    labels, used = found.labels, found.labels.among(is_placed)
    systems = {code: system for code in used if (system := found.systems[code]) is not None}
    in_degrees = [system.is_geographic for system in systems.values()]
    if all(in_degrees) != could_be_degrees(places[is_placed]):
        return places, None, labels.name  # it describes other coordinates, such as those that these were made from
    if len(set(systems.values())) == 1:
        system = next(iter(systems.values()))
        if given is None and not is_local:
            notes.append(Finding.note(f"Column '{labels.name}' gives the coordinate system, {system.name}.", "crs"))
        return places, system, labels.name
    differing = f"Column '{labels.name}' puts the sites in different {found.kind} ({listing(labels.sorted(used))})"
    if is_local:
        notes.append(caution("places", f"{differing}, but they were all placed in one local plane.", "", "crs"))
        return places, None, labels.name
    if len(systems) < len(used):
        rows = rows_named(frame.index[is_placed & ~np.isin(labels.codes, list(systems))])
        raise InputError(f"{differing}, and names none in {rows}. Fill it in.", "crs")

    def all_in(target: CRS) -> Array:
        moved = places.copy()
        for code, system in systems.items():
            rows = is_placed & (labels.codes == code)
            if system.is_geographic != could_be_degrees(places[rows]):
                raise InputError(
                    f"{differing}, but the coordinates in {rows_named(frame.index[rows])} cannot be in {system.name}. "
                    "If they are all in one system already, delete that column.",
                    "crs",
                )
            moved[rows] = reproject(places[rows], system, target)
        return moved

    target = given or systems[int(np.bincount(labels.codes[is_placed]).argmax())]
    if given is None and np.ptp(all_in(LONGITUDE_LATITUDE)[is_placed, 0]) > MOST_DEGREES_IN_ONE_PLANE:
        target = LONGITUDE_LATITUDE
    text = f"{differing}. Each row was converted from its own to {target.name}.{found.guess}"
    notes.append(
        Finding.note(text, "crs")
        if given
        else caution("converted-places", text, "Check the map, or give the system to use.", "crs")
    )
    return all_in(target), target, labels.name


def _named(frame: pd.DataFrame, wanted: set[str], pattern: re.Pattern[str], is_placed: Array) -> Labels | None:
    """The first column that has one of the words in its name, and only such labels."""
    for name in attribute_names(frame):
        if wanted & set(words(name)):
            labels = Labels.of(frame[name])
            codes = labels.among(is_placed)
            texts = labels.texts[codes[labels.is_filled[codes]]]
            if 0 < len(texts) <= 120 and all(map(pattern.fullmatch, texts)):
                return labels
    return None


def _codes(frame: pd.DataFrame, is_placed: Array) -> RowSystems | None:
    if (labels := _named(frame, CODE_WORDS, CODE, is_placed)) is None:
        return None
    systems = [_coded(int(found[1])) if (found := CODE.fullmatch(text)) else None for text in labels.texts]
    return RowSystems(labels, systems, "systems") if any(systems[code] for code in labels.among(is_placed)) else None


def _coded(code: int) -> CRS | None:
    try:
        system = CRS.from_epsg(code)
    except CRSError:
        return None
    return system if system.is_projected or system.is_geographic else None


def _zones(
    frame: pd.DataFrame, places: Array, is_placed: Array, given: CRS | None, notes: list[Finding]
) -> RowSystems | None:
    """Zones may also be those of a farm or a mine, or be listed beside coordinates that are all in one already."""
    labels = _named(frame, ZONE_WORDS | {"utm"}, ZONE, is_placed)
    x, y = places[is_placed].T
    if labels is None or not ((x > 1e5) & (x < 9e5) & (y >= 0) & (y <= 1e7)).all():
        return None
    parts = [found.groups("") if (found := ZONE.fullmatch(text)) else ("0", "") for text in labels.texts]
    numbers, letters = np.array([int(number) for number, _ in parts]), [letter.lower() for _, letter in parts]
    spans = pd.Series(x).groupby(numbers[labels.codes[is_placed]]).agg(["min", "max"]).drop(0, errors="ignore")
    is_south = _is_south(labels.name, letters, y, given, frame)
    has_two_hemispheres = len({is_south[code] for code in labels.among(is_placed)}) > 1 and np.ptp(y) > 5e6
    if not ((spans["min"] + OVERLAP_OF_ZONES < spans["max"].shift()).any() or has_two_hemispheres):
        return None
    # Sites on both sides of a zone's edge have the highest eastings to its west, and the lowest to its east.
    meet_at_an_edge = len(spans) == 2 and np.ptp(spans.index) == 1 and spans.iloc[0, 0] > 5e5 > spans.iloc[1, 1]
    is_utm = any(letters) or UTM_WORDS & set(words(labels.name)) or _zone_of(given) in spans.index
    if not (is_utm or meet_at_an_edge):
        text = f"Column '{labels.name}' seems to put the sites in different UTM zones, but they were all placed in one."
        notes.append(caution("places", text, "If so, give one of those zones as the coordinate system.", "crs"))
        return None
    systems = [_utm(number, south, given) if number else None for number, south in zip(numbers, is_south, strict=True)]
    unsaid = "WGS 84" if any(letters) or any(is_south) else "WGS 84, north of the equator"
    return RowSystems(labels, systems, "UTM zones", "" if given else f" The zones were taken to be on {unsaid}.")


def _zone_of(system: CRS | None) -> int | None:
    """The UTM zone that a system is, under whatever name: MGA zone 55 is one."""
    operation = system.coordinate_operation if system is not None and system.is_projected else None
    values = {each.name: each.value for each in operation.params} if operation else {}
    is_utm = values.get("Scale factor at natural origin") == 0.9996 and values.get("False easting") == 5e5
    return round((float(values["Longitude of natural origin"]) + 183) / 6) if is_utm else None


def _is_south(name: str, letters: list[str], northings: Array, given: CRS | None, frame: pd.DataFrame) -> list[bool]:
    """For each label. A letter is a band of latitude or a hemisphere, and S can be either."""
    if given is not None and given.area_of_use:
        usual = given.area_of_use.south + given.area_of_use.north < 0
    else:
        named = [Labels.of(frame[each]).texts for each in frame if "hemi" in each.lower()]
        usual = bool({"mga", "amg"} & set(words(name))) or any(texts[0][0] in "Ss" for texts in named)
    low, high = NORTHINGS_OF_BAND_S
    is_band = not usual and bool(((northings > low) & (northings < high)).any())
    meanings = {"": usual, "north": False, "south": True, "s": not is_band}
    return [meanings.get(letter, letter < "n") for letter in letters]


def _utm(zone: int, is_south: bool, given: CRS | None) -> CRS:
    """A zone's system, on the datum of the given one."""
    if given is None or given.geodetic_crs is None:
        return CRS.from_epsg((32700 if is_south else 32600) + zone)
    conversion = UTMConversion(str(zone), "S" if is_south else "N")
    return CRS(ProjectedCRS(conversion, f"UTM zone {zone}", geodetic_crs=given.geodetic_crs).to_wkt())
