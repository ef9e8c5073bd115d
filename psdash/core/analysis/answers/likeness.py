"""Whether two surveys are of one quantity, and which came first, as far as their names show."""

import re

from psdash.core.data.reading.vocabulary import ELEMENTS, SUBSTANCES, own_words

YEAR = r"(?<!\d)(?:19|20)\d\d(?!\d)"
STAGES = {"baseline": 0, "before": 0, "pre": 0, "during": 1, "after": 2, "post": 2}
FORMULAS = dict(
    pair.split(":")
    for pair in (
        "aluminium:al aluminum:al antimony:sb arsenic:as barium:ba beryllium:be boron:b cadmium:cd calcium:ca "
        "chromium:cr cobalt:co copper:cu gold:au iron:fe lead:pb lithium:li magnesium:mg manganese:mn mercury:hg "
        "molybdenum:mo nickel:ni potassium:k selenium:se silver:ag sodium:na strontium:sr thallium:tl tin:sn "
        "uranium:u vanadium:v zinc:zn radon:rn nitrate:no3 nitrite:no2 ammonia:nh3 ammonium:nh4 phosphate:po4 "
        "sulfate:so4 sulphate:so4 ozone:o3 chloride:cl pm2.5:pm25"
    ).split()
)
KNOWN = {FORMULAS.get(name, name) for name in SUBSTANCES} | {symbol.lower() for symbol in ELEMENTS}


def _words(quantity: str) -> set[str]:
    """The words that say what was measured, and not when or in what."""
    name = re.sub(rf"{YEAR}| \(.*\)$", "", quantity).strip(" _-")
    found = {name.lower()} if name.lower() in FORMULAS or name.lower() in KNOWN else own_words(name) - STAGES.keys()
    return {FORMULAS.get(word, word) for word in found}


def are_alike(first: str, second: str) -> bool:
    """Whether two names are of one quantity. One that says nothing, such as "Result", is like any other.

    >>> are_alike("Pb_1997", "lead (2000)"), are_alike("Result", "zinc"), are_alike("catch", "depth")
    (True, True, False)
    """
    one, other = _words(first), _words(second)
    return one <= other or other <= one


def are_different_substances(first: str, second: str) -> bool:
    """
    >>> are_different_substances("Zn_ppm", "lead"), are_different_substances("Blei", "lead")
    (True, False)
    """
    one, other = (_words(name) & KNOWN for name in (first, second))
    return bool(one and other and one.isdisjoint(other))


def year_in(*names: str | None) -> int | None:
    """The year of the first name that holds just one."""
    return next((int(years[0]) for name in names if len(years := re.findall(YEAR, name or "")) == 1), None)


def is_later(year: int | None, than: int | None) -> bool:
    return year is not None and than is not None and year > than
