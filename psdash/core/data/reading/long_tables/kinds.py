"""What a column says of its rows, as far as its name and its cells show."""

import re
from enum import Enum

import numpy as np
import pandas as pd

from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.labels import Labels
from psdash.core.data.reading.long_tables.dates import could_be_dates, read_dates
from psdash.core.data.reading.numbers import looks_numeric, sampled
from psdash.core.data.reading.vocabulary import ELEMENTS, SUBSTANCES, names_a_measurement

SAMPLE = 300


class Kind(Enum):
    """In the order in which an analyst narrows a table down. Each value says what differs."""

    ANALYTE = "things"
    MEDIUM = "media"
    TIME = "times"
    DEPTH = "depths"
    OTHER = "kinds"


ANALYTE_WORDS = set(
    "analyte analytes parameter param parm determinand determinant characteristic element compound substance "
    "pollutant contaminant constituent chemical chem variable measurand parametro parametre analito analyt stoff stof "
    "polluant contaminante inquinante schadstoff messgroße kenngroße characteristicname chemname parametername".split()
)
CODE_WORDS = set("code cd id no nr number notation cas".split())
MEDIUM_WORDS = set("matrix matrx matriz matrice medium media compartment milieu".split())
# Other things that make results incomparable, though a survey may well mix them on purpose.
VARIANT_WORDS = set(
    "standard fraction basis statistic duration metric horizon layer species speciation filtered dissolved".split()
)
DEPTH_WORDS = set("depth tiefe teufe profundidad profundidade profondeur profondita diepte".split())
TOP_WORDS = set("from top upper start begin von desde".split())
YEAR_WORDS = set("year yr yyyy jahr ano anio anno annee jaar".split())
DATE_WORDS = set("date period datetime time timestamp dt day datum fecha data dia sampled collected taken".split())
# Dates of the paperwork, which stand for that of the sample only where there is no other.
LATER_WORDS = set(
    "analysis analysed analyzed analyse prep prepared preparation extraction extracted received report reported end "
    "lab".split()
)
# Dates of other events.
EVENT_WORDS = set(
    "modified updated update change changed created edited entered drilled installed established built completion "
    "completed construction planting planted birth max min".split()
)


def kind_of(column: pd.Series) -> Kind | None:
    """None leaves it to the table's structure to show whether the column makes rows differ."""
    name = str(column.name)
    named = set(words(name))
    if _holds_decimals(column) and not (named & (DEPTH_WORDS | TOP_WORDS) or names_a_date(name)):
        return None  # most columns of a wide table, which are spared the rest
    sample = Labels.of(column.iloc[:: 1 + len(column) // SAMPLE])
    texts = sample.texts[sample.is_filled]
    if not len(texts):
        return None
    if _are_dates(name, texts, len(sample.codes)):
        return Kind.TIME
    if named & DEPTH_WORDS or named == {"from"}:
        return Kind.DEPTH
    if sample.numbers is not None:
        # "Chemical oxygen demand" is a measurement, but "parameter_cd" is a code for the analyte.
        is_code = named & ANALYTE_WORDS and named <= ANALYTE_WORDS | CODE_WORDS and not np.nansum(sample.numbers % 1)
        return Kind.ANALYTE if is_code else None
    if named & VARIANT_WORDS and not named & {"exceeds", "exceeded", "meets"}:
        return Kind.OTHER
    if named & MEDIUM_WORDS:
        return Kind.MEDIUM
    return Kind.ANALYTE if named & ANALYTE_WORDS or _are_substances(texts) else None


def _holds_decimals(column: pd.Series) -> bool:
    return any(re.fullmatch(r"[-<]?\d*[.,]\d*[1-9]\d*", cell) for cell in sampled(column, 5)) and looks_numeric(column)


def names_a_date(name: str) -> bool:
    return bool(set(words(name)) & DATE_WORDS) or "date" in name.lower()


def _are_dates(name: str, texts: np.ndarray, rows: int) -> bool:
    if not (names_a_date(name) or could_be_dates(texts)):
        return False
    dates = read_dates(name, texts, names_a_date(name))
    if np.isfinite(dates.years).mean() < 0.6:
        return False
    if not dates.are_years or set(words(name)) & (YEAR_WORDS | DATE_WORDS):
        return True
    # With no such name, numbers near 2000 could be heights, or the numbers of sites. Years come again and again.
    return (
        bool(np.isfinite(dates.years).all())
        and len(texts) <= rows / 2.5
        and not (names_a_site(name) or names_a_measurement(name))
    )


def names_a_site(name: str) -> bool:
    return bool(
        set(words(name))
        & {"id", "site", "station", "well", "hole", "plot", "location", "elev", "elevation", "altitude"}
    )


def _are_substances(texts: np.ndarray) -> bool:
    first_words = [text.replace(",", " ").replace("_", " ").split()[:1] or [""] for text in texts]
    known = sum(word in ELEMENTS or word.lower() in SUBSTANCES for (word,) in first_words)
    return known >= max(2, 0.6 * len(texts))
