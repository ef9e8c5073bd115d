"""The words that columns of results, and those around them, are named with."""

import re
from functools import lru_cache

from psdash.core.data.measures import split_name
from psdash.core.data.reading.axis_names import words

RESULT_WORDS = set(
    "value values result results measure measurement measured numeric concentration conc report reported reading va "
    "arithmetic mean valor resultado messwert wert ergebnis valeur resultat waarde valore".split()
)
UNIT_WORDS = set("unit units uom munit einheit unidad unidades unite unidade eenheid unita".split())
LIMIT_WORDS = set(
    "limit limits lod loq lor lld llod lloq mdl mrl mql pql eql sql crql rdl dl ql rl nachweisgrenze bestimmungsgrenze "
    "bg nwg limite ld lq".split()
)
QUALIFIER_WORDS = {"qual", "qualifier", "qualifiers"}
# Under another name, letters could be any category.
MARK_WORDS = QUALIFIER_WORDS | {"q", "qflag", "flag", "flags", "remark", "remarque", "prefix", "column"}
DETECTED_WORDS = {"detect", "detects", "detected", "detection", "quantified"}
CENSORED_WORDS = set("censored censor censoring cens cen nondetect nondetects nd bdl bql blod bloq".split())
NEGATING_WORDS = {"below", "under", "less", "lt", "non", "not"}
# With those above, they say what a column is, and not whose.
FILLING_WORDS = set(
    "of de the a is than code cd label name text notation type condition status lab laboratory method reporting rpt "
    "quantitation quantification practical estimated lower instrument sample procedure quality observed interpreted "
    "validator final level deteccion cuantificacion".split()
)
COMMON_WORDS = set().union(
    RESULT_WORDS, UNIT_WORDS, LIMIT_WORDS, MARK_WORDS, DETECTED_WORDS, CENSORED_WORDS, NEGATING_WORDS, FILLING_WORDS
)
ELEMENTS = set(
    "Li Be Na Mg Al Si Cl Ca Sc Ti Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Rb Sr Zr Nb Mo Pd Ag Cd Sn Sb Te Cs Ba La Ce "
    "Pt Au Hg Tl Pb Bi Th Rn Ra".split()
)
SUBSTANCES = set(
    "aluminium aluminum antimony arsenic barium beryllium boron cadmium calcium chromium cobalt copper gold iron lead "
    "lithium magnesium manganese mercury molybdenum nickel potassium selenium silver sodium strontium thallium tin "
    "uranium vanadium zinc nitrate nitrite ammonia ammonium nitrogen phosphate phosphorus sulfate sulphate chloride "
    "fluoride benzene toluene ethylbenzene xylene naphthalene ozone radon ph conductivity turbidity alkalinity "
    "o3 no2 no3 nox so2 so4 nh3 nh4 po4 pm10 pm25 pm2.5 toc doc tds tss bod cod pfos pfoa tce pce".split()
)


@lru_cache(4096)
def own_words(name: str) -> frozenset[str]:
    """The words and numbers of a name that say which measurement it is about.

    >>> [sorted(own_words(name)) for name in ("Lab Qualifier", "Cr6_flag", "Zn (mg/kg)", "Cd_flag", "Units (2)")]
    [[], ['6', 'cr'], ['zn'], ['cd'], []]
    """
    stem = split_name(re.sub(r"^[dD]_| \(\d+\)$|^column \d+$", "", name))[0]
    found = set(words(stem)) - COMMON_WORDS | set(words(stem)[:1]) & {"cd"}  # at the start, cd is cadmium
    return frozenset(found | set(re.findall(r"\d+", stem)) if found else found)


def names_a_result(name: str) -> bool:
    """Whether a name says only that its column holds the results, as that of a long table does."""
    found = set(words(split_name(name)[0]))
    return bool(found & RESULT_WORDS) and found <= RESULT_WORDS | {"sample", "final", "lab", "observed"}


def names_a_measurement(name: str) -> bool:
    stem, unit = split_name(name)
    return stem in ELEMENTS or stem.lower() in SUBSTANCES or (unit is not None and "/" in unit.dimension)
