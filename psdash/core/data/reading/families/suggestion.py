"""Which family suits a column, from its values and the columns beside it.

Most columns are measurements, and whole numbers alone prove nothing: zinc is often reported in whole mg/kg. So it takes
a name, a column of effort or many zeros to suggest any family but the Gaussian.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data import families
from psdash.core.data.measures import parse_unit, split_name
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.columns import attribute_names, is_coordinate
from psdash.core.data.reading.families.efforts import why_no_effort
from psdash.core.data.reading.numbers import cells_of, holds_numbers, looks_numeric, matching, tidied
from psdash.core.data.reading.vocabulary import names_a_measurement
from psdash.core.findings import Finding

TRIALS_WORDS = set(
    "examined exam trials tested tests screened sampled inspected checked surveyed denominator examinados untersucht "
    "ntested nexamined ntrials samplesize".split()
)
# These are trials only beside a column that is named as positives.
VAGUE_TRIALS_WORDS = set("n total size people persons individuals plants trees children".split())
POSITIVE_WORDS = set("positive positives pos npos infected diseased affected successes cases dead positivos".split())
EFFORT_WORDS = set(
    "effort exposure duration hours hrs seconds secs minutes mins days nights swept hooks traps trapnights population "
    "pop esfuerzo aufwand".split()
)
# With "time" or "area", they name an effort: "soak time", "area searched".
TIMED_WORDS = set("count counting live soak tow trawl search searched fishing fished sampled plot quadrat".split())
COUNT_WORDS = set(
    "count counts number num abundance individuals catch caught cases eggs larvae nests sightings anzahl nombre".split()
)
AMOUNT_WORDS = COUNT_WORDS | {"weight", "biomass", "landings", "landed", "yield", "harvest"}
RATE_WORDS = set("density rate per cpue lpue wpue index mean average ratio".split())
DENSITY_WORDS = {"density", "biomass", "abundance", "catch", "cpue"}
SHARE_WORDS = set("percent percentage pct cover prevalence proportion fraction share".split())
# Shares of zeros. Below the first, whole numbers may be rounded measurements. Below the second, a transform copes.
ZEROS_OF_COUNTS, ZEROS_OF_AMOUNTS = 0.05, 0.1
# Of variance over mean. Zeros beside counts that vary this much come from clumping, and not from bad luck.
CLUMPED = 10
MOST_ABOVE_THEIR_TRIALS = 0.1
IN_THOUSANDS = r"[1-9]\d{0,2}(?:[.,]\d{3})+"


class Suggestion(NamedTuple):
    """`exposure` is the column of effort or trials, and `reason` completes "suggested because"."""

    family: str
    exposure: str | None = None
    reason: str = ""


def exposure_names(frame: pd.DataFrame) -> list[str]:
    """The columns of numbers that are plainly named as effort or trials."""
    named = (name for name in attribute_names(frame) if _names_effort(name) or _names_trials(name))
    return [name for name in named if looks_numeric(frame[name])]


def effort_column(frame: pd.DataFrame, value: str, values: Array, notes: list[Finding]) -> str | None:
    """The first that is named as an effort, and that the values bear out. A value that is named as a rate has none."""
    if RATE_WORDS & set(words(value)) or "/" in value:
        return None
    for name in (name for name in exposure_names(frame) if name != value and _names_effort(name)):
        if np.mean((efforts := _numbers(frame[name])) > 0) <= 0.5:
            continue
        if (why := why_no_effort(name, efforts, values)) is None:
            return name
        notes.append(Finding.note(f"Column '{name}' was not taken as the effort, because {why}.", "effort"))
    return None


def trials_column(frame: pd.DataFrame, value: str, values: Array) -> str | None:
    """A few values above their trials do not rule a column out: they are errors, which should be refused by row."""
    is_positives = bool(POSITIVE_WORDS & set(words(value)))
    names = [name for name in attribute_names(frame) if name != value and looks_numeric(frame[name])]
    vague = [name for name in names if is_positives and VAGUE_TRIALS_WORDS & set(words(name)[-1:])]
    for name in [*filter(_names_trials, names), *vague]:
        trials = _numbers(frame[name])
        is_whole = np.mean(trials % 1 == 0) > 0.5
        if is_whole and np.nanmax(trials) > 1 and np.mean(values > trials) <= MOST_ABOVE_THEIR_TRIALS:
            return name
    return None


def suggested_family(
    frame: pd.DataFrame,
    value: str,
    values: Array,
    units: str | None,
    names: Sequence[str],
    effort: str | None,
    notes: list[Finding],
) -> Suggestion:
    """`frame` has a row for each of `values`. `names` are what the values are called: their column, and any analyte.

    An `effort` that the analyst has named settles that they are counts or amounts.
    """
    named = {word for name in names for word in words(name)}
    is_whole, zeros = not (values % 1).any(), float(np.mean(values == 0))
    is_an_amount = effort is not None or bool(AMOUNT_WORDS & named)
    if effort is None:
        dimension = parse_unit(units).dimension if units else ""
        is_density = dimension.endswith("/area") or bool(DENSITY_WORDS & named)
        is_measured = dimension.endswith(("/mass", "/volume")) or any(map(names_a_measurement, names))
        is_concentration = is_measured and not (is_density and zeros >= ZEROS_OF_AMOUNTS)
        if values.min() < 0 or is_concentration or units == "%" or SHARE_WORDS & named:
            return Suggestion(families.GAUSSIAN)
        if is_whole and (trials := trials_column(frame, value, values)):
            return Suggestion(families.BINOMIAL, trials, f"the values are whole numbers, out of those in '{trials}'")
        if is_whole and values.max() == 1:
            return Suggestion(families.PRESENCE, None, "every value is a yes or a no")
        # A temperature beside a column of days has no effort.
        could_have_effort = (is_an_amount or zeros > 0) and "/" not in (units or "")
        effort = effort_column(frame, value, values, notes) if could_have_effort else None

    beside = f", and '{effort}' is their effort" if effort else ""
    could_be_counts = is_whole and not units and not RATE_WORDS & named
    if could_be_counts and (effort or COUNT_WORDS & named or zeros >= ZEROS_OF_COUNTS):
        if zeros >= ZEROS_OF_COUNTS and values.var() > CLUMPED * values.mean():
            reason = f"the values look like clumped counts: {zeros:.0%} are zero, and others reach {values.max():,.0f}"
            return Suggestion(families.NEGATIVE_BINOMIAL, effort, reason + beside)
        return Suggestion(families.POISSON, effort, f"the values look like counts{beside}")
    if zeros >= ZEROS_OF_AMOUNTS or (effort and zeros):
        family = families.TWO_PART if _are_too_even_for_their_zeros(values) else families.TWEEDIE
        even = ", and the others are seldom small" if family == families.TWO_PART else ""
        return Suggestion(family, effort, f"the values are amounts, of which {zeros:.0%} are zero{even}{beside}")
    if effort:
        return Suggestion(families.GAMMA, effort, f"the values are amounts above zero{beside}")
    return Suggestion(families.GAUSSIAN)


def _are_too_even_for_their_zeros(values: Array) -> bool:
    """A Tweedie amount is a sum of a Poisson number of lumps, and a share p of zeros means -log(p) lumps.

    Even if all lumps were equal, that would make the variance at least mean² / -log(p). With less, a Tweedie could fit
    only through a field of huge variance.
    """
    return bool(0 < values.var() * -np.log(np.mean(values == 0)) < values.mean() ** 2)


def _names_effort(name: str) -> bool:
    named = set(words(split_name(name)[0]))
    is_timed = bool(named & {"time", "area"} and named & TIMED_WORDS)
    return bool(EFFORT_WORDS & named or is_timed) and not (RATE_WORDS & named or is_coordinate(name))


def _names_trials(name: str) -> bool:
    named = words(name)
    is_a_number_of = bool(TRIALS_WORDS & set(named)) or named[-2:] == ["sample", "size"]
    return is_a_number_of and not {"date", "year", "time", "area", "depth", *POSITIVE_WORDS} & set(named)


def _numbers(column: pd.Series) -> Array:
    """Roughly, and refusing nothing. The column that is chosen is then read with all the usual care."""
    if holds_numbers(column):
        return column.to_numpy(float, na_value=np.nan)
    cells = tidied(cells_of(column))
    cells = cells.mask(matching(cells, IN_THOUSANDS), cells.str.replace("[.,]", "", regex=True))
    return pd.to_numeric(cells.str.replace(",", ".").str.extract(r"(-?[\d.]+)")[0], "coerce").to_numpy(
        float, na_value=np.nan
    )
