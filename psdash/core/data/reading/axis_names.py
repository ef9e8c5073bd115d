"""The names that coordinates go by."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

# Pairs of x and y, surest first. Planar names lead: where a file has both kinds, they need no projection.
PLANAR = [
    ("x", "y"),
    ("easting eastings east utme", "northing northings north utmn"),
    ("xcoord xcoor xloc xlocation xutm utmx xpos xkoord", "ycoord ycoor yloc ylocation yutm utmy ypos ykoord"),
    ("este leste est ost oost ostwert rechtswert rechts rw", "norte nord noord nordwert hochwert hoch hw"),
    ("abscisse abscisa ostlig itainen восток 东坐标", "ordonnee ordenada nordlig pohjoinen север 北坐标"),
]
DEGREES = [
    ("longitude lon long lng longdd londd", "latitude lat latdd"),
    ("longitud longitudine lange laenge langengrad laengengrad", "latitud latitudine breite breitengrad"),
    ("lengtegraad lengdegrad dlugosc długosc boylam delka", "breedtegraad breddegrad szerokosc enlem sirka"),
    ("долгота довгота 经度 經度 経度 경도 bujur", "широта 纬度 緯度 위도 lintang"),
]
LETTERS = [("e", "n")]
LETTER_RANK = len(PLANAR) + len(DEGREES)
RANKS = {
    axis: {
        unicodedata.normalize("NFKD", name): rank
        for rank, pair in enumerate([*PLANAR, *DEGREES, *LETTERS])
        for name in pair[side].split()
    }
    for side, axis in enumerate("xy")
}
FILLERS = set(
    "coord coords coordinate coordinates coordenada coordenadas coordonnee coordinata koordinate koord utm point pos "
    "position location loc site station sample collar centroid gps decimal dec wgs etrs nad gda osgb bng lambert rd gk "
    "lv epsg zone geo geographic geografische geographische geogr geograficzna proj projected grid map local de in "
    "m km ft feet deg degree degrees grad grados d dd dms metres meters metre meter measure va".split()
)
# Beside an axis's name, these make it the name of something else.
NOT_A_POSITION = set(
    "error err sd std stdev sigma accuracy uncertainty precision min max minutes sec seconds ppm ppb pct velocity vel "
    "speed accel acceleration offset size wind slope gradient current flux dist distance dir direction hem ref".split()
)
SP_NAMES = {"coords.x1": "x", "coords.x2": "y", "coords_x1": "x", "coords_x2": "y"}  # as R's package sp exports them
HEMISPHERES = {"x": {"e": 1, "east": 1, "w": -1, "west": -1}, "y": {"n": 1, "north": 1, "s": -1, "south": -1}}
UNIT = r"[(\[]?(?:%|‰|pp[mbt]|[a-zA-Zµμ]{1,4}/[a-zA-Z]{1,3}[23²³]?)(?: \w+)?[)\]]?"
LENGTHS = {"m": "m", "km": "km", "cm": "cm", "ft": "ft", "feet": "ft", "metres": "m", "meters": "m"}
GEOMETRY_NAMES = {"wkt", "geometry", "geom", "thegeom", "wktgeom", "shape", "geometrywkt"}


def words(name: str) -> list[str]:
    """A name's words, in lower case and without accents.

    >>> words("decimalLatitude (WGS84)"), words("Länge")
    (['decimal', 'latitude', 'wgs'], ['lange'])
    """
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


@lru_cache(4096)
def axis_rank(name: str, axis: str) -> int | None:
    """How well a column's name suits an axis, as a rank. None if it is no name for that axis.

    >>> [axis_rank(name, "x") is not None for name in ("X_UTM29N", "Longitude (°W)", "x error", "lon_min")]
    [True, True, False, False]
    """
    if name.lower() in SP_NAMES:
        return 0 if SP_NAMES[name.lower()] == axis else None
    bare = re.sub(r"(?i)(?<=\d\d)[NS](?![a-z])", "", name.replace("º", "°"))  # the letter of a UTM zone
    # Y in ppm is yttrium, but "Easting (Irish grid)" is an easting.
    unbracketed = re.sub(r"[(\[].*", "", bare)
    for text in (bare, unbracketed) if len(unbracketed.strip()) > 2 else (bare,):
        kept = [word for word in words(text) if word not in FILLERS]
        ranks = [RANKS[axis].get(word) for word in kept]
        for stem in ("".join(words(text)), "".join(kept)):
            if stem in RANKS[axis]:
                return RANKS[axis][stem]
        if len(kept) == 2 and ranks[0] is not None and (ranks[1] is not None or kept[1] in HEMISPHERES[axis]):
            return ranks[0]
    return None


@lru_cache(4096)
def _among_other_words(name: str, axis: str) -> tuple[int, tuple[str, ...]] | None:
    """The rank of the one word in a name that is an axis's, and the words around it."""
    found = words(name)
    own = [word for word in found if RANKS[axis].get(word, LETTER_RANK) < LETTER_RANK]
    if len(own) != 1 or NOT_A_POSITION & set(found):
        return None
    return RANKS[axis][own[0]], tuple("" if word == own[0] else word for word in found)


def paired_axes(names: Sequence[str]) -> list[tuple[str, str]]:
    """Names that are alike but for the axis, whatever else they say. The surest pair comes first.

    >>> paired_axes(["web_x", "web_y", "x error", "y error", "MGA94_50_Northing", "MGA94_50_Easting", "sex"])
    [('web_x', 'web_y'), ('MGA94_50_Easting', 'MGA94_50_Northing')]
    """
    xs, ys = ({found: name for name in names[::-1] if (found := _among_other_words(name, axis))} for axis in "xy")
    pairs = [(found[0], names.index(x), x, ys[found]) for found, x in xs.items() if found in ys]
    return [(x, y) for *_, x, y in sorted(pairs)]


def _rank_of_any_kind(name: str, axis: str) -> int | None:
    if (rank := axis_rank(name, axis)) is None and (found := _among_other_words(name, axis)):
        return found[0]
    return rank


def hints_at_an_axis(name: str) -> bool:
    return any(_rank_of_any_kind(name, axis) is not None for axis in "xy")


def names_degrees(name: str, axis: str) -> bool:
    return _rank_of_any_kind(name, axis) in range(len(PLANAR), LETTER_RANK)


def names_length(name: str) -> bool:
    return len(words(name)) > 1 and words(name)[-1] in LENGTHS and not any(names_degrees(name, axis) for axis in "xy")


def length_named(x: str, y: str) -> str | None:
    """The unit of length that the names of both axes end in."""
    units = {LENGTHS[words(name)[-1]] if names_length(name) else None for name in (x, y)}
    return units.pop() if len(units) == 1 else None


def is_geometry_name(name: str) -> bool:
    return "".join(words(name)) in GEOMETRY_NAMES


def find_axes(names: Sequence[str]) -> tuple[str | None, str | None]:
    """A pair of one kind is preferred, so that a latitude is not matched with an easting."""
    xs, ys = (
        sorted(
            (name for name in names if axis_rank(name, axis) is not None), key=lambda name: axis_rank(name, axis) or 0
        )
        for axis in "xy"
    )
    pairs = [(x, y) for x in xs for y in ys if _kind(x, "x") == _kind(y, "y")] or paired_axes(names)
    return next(iter(pairs), (xs[0] if xs else None, ys[0] if ys else None))


def degree_axes(names: Sequence[str]) -> tuple[str, str] | None:
    """The longitude and the latitude, of a table that may have planar coordinates too."""
    x, y = find_axes([name for name in names if names_degrees(name, "x") or names_degrees(name, "y")])
    return (x, y) if x and y else None


def _kind(name: str, axis: str) -> str:
    rank = axis_rank(name, axis) or 0
    return (
        "xy" if rank == 0 else "planar" if rank < len(PLANAR) else "degrees" if names_degrees(name, axis) else "letter"
    )
