"""Units of measurement as laboratories spell them, and conversion between those of one dimension.

A general units library does not suit: to it "MG/L" is megagauss per litre, "pH" is a picohenry, and mg/l as N equals
mg/l as NO3.
"""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from psdash.core.arrays import Array


class Unit(NamedTuple):
    """A number in this unit is `factor * number + offset` in the base unit of its `dimension`.

    `basis` is what follows the unit, such as "dry" or "as N". A unit that is not known is a dimension of its own.
    """

    symbol: str
    dimension: str
    factor: float = 1.0
    offset: float = 0.0
    basis: str = ""
    is_known: bool = True

    def __str__(self) -> str:
        return f"{self.symbol} {self.basis}".strip()

    def converts_to(self, other: "Unit") -> bool:
        bases = {_plain_basis(each.basis) for each in (self, other)} - {""}
        return self.dimension == other.dimension and len(bases) < 2

    def convert(self, numbers: Array, other: "Unit") -> Array:
        """
        >>> parse_unit("ug/l").convert(2500, parse_unit("mg/L"))
        2.5
        """
        # Rounded, so that 1e-6 / 1e-3 is the same factor as 1e-3.
        factor = float(f"{self.factor / other.factor:.14g}")
        return numbers * factor + (self.offset - other.offset) / other.factor


PREFIXES = {"k": 1e3, "": 1.0, "d": 0.1, "c": 0.01, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12}
PREFIX_WORDS = {"kilo": "k", "deci": "d", "centi": "c", "milli": "m", "micro": "u", "nano": "n", "pico": "p"}
# Each has its dimension, its size, and the prefixes that it is written with.
ROOTS = {
    "g": ("mass", 1.0, "kmµnp"),
    "t": ("mass", 1e6, "d"),
    "lb": ("mass", 453.59237, ""),
    "L": ("volume", 1e-3, "kdmµ"),
    "100 mL": ("volume", 1e-4, ""),
    "100 g": ("mass", 100.0, ""),
    "m³": ("volume", 1.0, ""),
    "dm³": ("volume", 1e-3, ""),
    "cm³": ("volume", 1e-6, ""),
    "m": ("length", 1.0, "kcmµ"),
    "ft": ("length", 0.3048, ""),
    "in": ("length", 0.0254, ""),
    "m²": ("area", 1.0, ""),
    "cm²": ("area", 1e-4, ""),
    "km²": ("area", 1e6, ""),
    "ha": ("area", 1e4, ""),
    "acre": ("area", 4046.8564224, ""),
    "ft²": ("area", 0.09290304, ""),
    "mi²": ("area", 1609.344**2, ""),
    "nmi²": ("area", 1852.0**2, ""),
    "mol": ("amount", 1.0, "cmµn"),
    "eq": ("charge", 1.0, "mµ"),
    "Bq": ("activity", 1.0, "km"),
    "Ci": ("activity", 3.7e10, "µnp"),
    "Sv": ("dose", 1.0, "mµn"),
    "Gy": ("absorbed dose", 1.0, "mµn"),
    "S": ("conductance", 1.0, "dmµ"),
    "min": ("time", 60.0, ""),
    "h": ("time", 3600.0, ""),
    "day": ("time", 86_400.0, ""),
    "yr": ("time", 31_557_600.0, ""),
    "cfu": ("colonies", 1.0, ""),
    "MPN": ("most probable number", 1.0, ""),
}
# Small letters of these would be a billion times less, so the capital is never dropped.
LARGE = re.compile(r"(?P<prefix>[MGTP])(?P<root>Bq|L|J|Wh?|Pa|g)")
LARGE_PREFIXES = {"M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
SECOND = Unit("s", "time")
# The dimension of what is only counted, such as trees or bushels, starts so.
COUNTED = "number of "
SHARES = {"fraction": 1.0, "%": 1e-2, "‰": 1e-3, "ppm": 1e-6, "ppb": 1e-9}
ON_THEIR_OWN = "pH NTU FNU PSU SU dB hPa kPa mV ppt counts".split()
SYNONYMS = {
    "parts per million": "ppm",
    "parts per billion": "ppb",
    "wt ?\\.?%|per ?cent|pct|perc": "%",
    "deg(?:rees?)?[ ._]*(?=[cf]\\b|cel|fah)": "°",
    "°? ?(?:celsius|centigrade)": "°c",
    "°? ?fahrenheit": "°f",
    "cubic (\\w*met(?:er|re))s?": "\\g<1>3",
    "sq(?:uare|\\.)? ?(k?m|ft|mi)\\b": "\\g<1>2",
    "square (\\w*met(?:er|re))s?": "\\g<1>2",
    "met(?:er|re)s?": "m",
    "lit(?:er|re)s?": "l",
    "gram(?:me)?s?": "g",
    "tonnes?": "t",
    "f(?:ee|oo)t": "ft",
    "inch(?:es)?": "in",
    "mhos?": "s",
    "mcg": "ug",
    "gpt": "g/t",
    r"\bhectares?\b": "ha",
    r"\bac(?:res)?\b": "acre",
    r"\blbs\b": "lb",
    r"\b(?:hours?|hrs?)\b": "h",
    r"\bmin(?:utes?|s)\b": "min",
    r"\bsec(?:ond)?s?\b": "sec",
    r"\bdays\b": "day",
    r"\b(?:years?|yrs)\b": "yr",
    " per ": "/",
    **PREFIX_WORDS,
}


def _simple_units() -> dict[str, Unit]:
    units = [Unit(symbol, "mass/mass", factor) for symbol, factor in SHARES.items()]
    units += [Unit(symbol, symbol) for symbol in ON_THEIR_OWN]
    units += [Unit("ppmv", "volume/volume", 1e-6), Unit("ppbv", "volume/volume", 1e-9)]
    units += [Unit("°C", "temperature"), Unit("°F", "temperature", 5 / 9, -160 / 9)]
    units += [Unit("K", "temperature", 1.0, -273.15)]
    for root, (dimension, size, prefixes) in ROOTS.items():
        units += [Unit(prefix + root, dimension, PREFIXES[prefix] * size) for prefix in ("", *prefixes)]
    return {_spelled(unit.symbol).replace(" ", ""): unit for unit in units} | {"sec": SECOND}


def _spelled(text: str) -> str:
    """One spelling for a unit's text: lower case, ASCII where it can be, and a slash for "per"."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("μ", "u").replace("−", "-")
    for pattern, replacement in SYNONYMS.items():
        text = re.sub(pattern, replacement, text)
    text = re.sub(r"[ ._·*]+([a-z]+)\^?-([123])", r"/\1\2", text)  # as in mg kg-1
    text = re.sub(r"(?<=[a-z])1\b|\^", "", text)
    return re.sub(r" ?/ ?|(?<=°) ", lambda found: found[0].strip(), re.sub(r"100 (?=ml|g)", "100", text)).strip()


SIMPLE = _simple_units()


@lru_cache(4096)
def parse_unit(text: str) -> Unit:
    """
    >>> [str(parse_unit(text)) for text in ("UG/L", "mg kg-1 dry", "Micrograms/cubic meter (LC)", "deg C", "hauls")]
    ['µg/L', 'mg/kg dry', 'µg/m³ (LC)', '°C', 'hauls']
    """
    text = re.sub(r"(?i)(?<=\w)(-(?=dry|wet)|(?=\())", " ", text)
    text = re.sub(r"^([mnuµμ]?g) ?((?:NO[23]|NH4|PO4|CaCO3|N|P|C|S)(?:-[NP])?)(/\S+)$", r"\1\3 as \2", text)
    text = re.sub(r"^([mnuµμ])M\b", r"\1mol/L", text)  # molar, which only its capital tells from a length
    given = text.split()
    for count in range(min(len(given), 5), 0, -1):
        if unit := _known(" ".join(given[:count])):
            unit = unit._replace(basis=" ".join(given[count:]))
            is_of_a_mass = unit.symbol != "%" or _is_whole(unit) or "w" in unit.basis.lower().split("/")
            return (
                unit if is_of_a_mass else unit._replace(dimension=f"% {unit.basis.lower()[:3]}")
            )  # such as saturation
    symbol = " ".join(given)
    return Unit(symbol, f"unknown {symbol if LARGE.match(symbol) else _spelled(symbol)}", is_known=False)


def _known(text: str) -> Unit | None:
    over, *unders = _spelled(text).split("/")
    divisors = [each for each in map(_divisor, unders, range(len(unders))) if each]
    if len(divisors) < len(unders):
        return None
    amount = re.split(r"(?i) ?/| per |[ ._·*]+[a-z]+\^?[-−⁻]", text)[0]
    if (top := _amount(amount, over, divisors)) is None:
        return None
    if text.endswith("/ML") and top.symbol in ("kg", "t"):  # a river's load
        divisors[-1] = Unit("ML", "volume", 1e3)
    parts, is_counted = [top, *divisors], top.dimension.startswith(COUNTED)
    return top._replace(
        symbol=text if is_counted else "/".join(each.symbol for each in parts),
        dimension="/".join(each.dimension for each in parts),
        factor=top.factor / math.prod(each.factor for each in divisors),
        offset=0.0 if divisors else top.offset,
        is_known=not is_counted or any(each.dimension == "area" for each in divisors),
    )


def _divisor(spelled: str, position: int) -> Unit | None:
    """Nothing is per siemens. After another divisor, a single letter may be a year or a day."""
    if spelled == "s":
        return SECOND
    if (sized := re.fullmatch(r"(\d*\.?\d+) ?(k?m2|ha)", spelled)) and float(sized[1]):
        return Unit(f"{sized[1]} {SIMPLE[sized[2]]}", "area", float(sized[1]) * SIMPLE[sized[2]].factor)
    return SIMPLE.get({"a": "yr", "y": "yr", "d": "day"}.get(spelled, spelled) if position else spelled)


def _amount(given: str, spelled: str, divisors: list[Unit]) -> Unit | None:
    """What stands before the first slash, as it was `given` and as it is `spelled`."""
    per = divisors[0] if divisors else None
    if large := LARGE.fullmatch(given):
        root = SIMPLE.get(large["root"].lower(), Unit(large["root"], large["root"]))
        # Laboratories write Mg/L and ML/L for milli. Stocks, flows and bulk densities are what is meant to be large.
        if root.symbol not in "gL" or (
            per and (per.dimension in ("area", "time") or (given, per.symbol) == ("Mg", "m³"))
        ):
            return Unit(given, root.dimension, LARGE_PREFIXES[large["prefix"]] * root.factor)
        if per is None:
            return None
    if given == "s" or spelled in SIMPLE:
        return SECOND if given == "s" else SIMPLE[spelled]
    first, *rest = given.split() or [""]
    if per and len(rest) == 1 and (unit := SIMPLE.get(_spelled(first))) and unit.dimension == "mass":  # as in t C/ha
        return Unit(f"{unit} {rest[0]}", f"mass of {rest[0].lower()}", unit.factor)
    return Unit(given, COUNTED + spelled) if per and re.fullmatch(r"#|[^\W\d][\w.]*", given) else None


def _plain_basis(basis: str) -> str:
    words = re.sub(r"\W+", " ", basis.lower()).strip()
    words = re.sub(r"^(dw|d w|dry\b.*|ds|dm|tm|ts)$", "dry", words)
    return re.sub(r"^(ww|w w|fw|wet\b.*|fresh\b.*)$", "wet", words).removeprefix("as ")


def is_plainly_a_unit(text: str) -> bool:
    """Whether a text is a unit wherever it stands. "M", "K" and "in" are as likely to be other things."""
    unit = parse_unit(text)
    is_plain = "/" in unit.symbol or unit.symbol in ("%", "‰", "ppm", "ppb", "ppmv", "ppbv", "°C", "°F", "NTU")
    return unit.is_known and (is_plain or text in ("ft", "feet", "metres", "meters", "cm", "mm", "km"))


def split_name(name: str) -> tuple[str, Unit | None]:
    """A column's name without the unit at its end, and that unit.

    >>> [(stem, str(unit)) for stem, unit in map(split_name, ("Zn (µg/g)", "NO3_mg_l", "Cu_pct", "depth_m", "Mg"))]
    [('Zn', 'µg/g'), ('NO3', 'mg/L'), ('Cu', '%'), ('depth', 'm'), ('Mg', 'None')]
    """
    if bracketed := re.fullmatch(r"(.+?)[ _,]*[(\[（](?:in )?([^()\[\]]{1,40})[)\]）]", name):
        stem, text = bracketed.groups()
        if is_plainly_a_unit(text) or text in ("m", "g", "kg", "t"):
            return stem, parse_unit(text)
    for gap in list(re.finditer(r"(?:[ _,.]+in)?[ _,.]+|(?=%)", name))[-4:]:
        stem, ending = name[: gap.start()], name[gap.end() :]
        texts = (
            ending,
            _with_slashes(ending),
            re.sub(r"(?i)^([muµn]g)(?=\w)", r"\1/", ending),
        )
        for text in texts:
            # A word after the unit may be anything, as in "PM10 ppm error".
            if stem and (is_plainly_a_unit(text) or text == "m") and _is_whole(parse_unit(text)):
                return stem, parse_unit(text)
    if is_plainly_a_unit(whole := _with_slashes(name)) and parse_unit(whole).dimension.startswith(COUNTED):
        return whole.partition("/")[0].partition(" per ")[0], parse_unit(whole)  # as in trees_per_ha
    return name, None


def _with_slashes(ending: str) -> str:
    """In a column's name, an underscore may stand for "per". But area_ha is an area, and ppm_min a minimum."""
    if re.search(r"[_.]per[_.]", ending):
        return re.sub(r"[_.]per[_.]", "/", ending)
    slashed = re.sub(r"[_.]", "/", ending)
    is_no_ratio = parse_unit(slashed).dimension.startswith(COUNTED) or re.search(r"(?i)/(min|[ady])$", slashed)
    return ending if is_no_ratio else slashed


def _is_whole(unit: Unit) -> bool:
    return _plain_basis(unit.basis) in ("", "dry", "wet") or unit.basis.startswith("as ")
