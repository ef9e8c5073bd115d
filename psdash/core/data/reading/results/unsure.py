"""Results that may not be what they seem: rejected ones, codes, negative values, and non-detects with no limit.

Each function reads them as the options say, or else in the likelier way, and records a doubt to be weighed.
"""

import re

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.options import DROP, KEEP, ReadOptions, doubt
from psdash.core.data.reading.results.codes import ABOVE, BELOW, WITHIN
from psdash.core.data.reading.results.companions import Companions
from psdash.core.data.reading.results.missing import USUAL
from psdash.core.data.reading.results.qualifiers import rejected_rows, unknown_codes
from psdash.core.data.reading.results.values import SHARES_OF_THE_LIMIT, Results, values_named
from psdash.core.errors import quoted
from psdash.core.findings import Finding

FEWEST_OTHER_VALUES, MOST_NEGATIVE_LIMITS = 5, 3


def without_unsure_numbers(
    results: Results, frame: pd.DataFrame, name: str, companions: Companions, options: ReadOptions, notes: list[Finding]
) -> Results:
    """`results` are in the file's own units, in which its codes are written."""
    if (rejected := rejected_rows(frame, companions.marks) & np.isfinite(results.values)).any():
        notes.append(doubt("rejected", f"The laboratory rejected {values_named(frame, name, rejected)}."))
        results = results if options.rejected == KEEP else _without(results, rejected)

    codes = unknown_codes(frame, companions.marks)
    if (unknown := (codes != "") & (results.signs == WITHIN) & np.isfinite(results.values)).any():
        named = f"{quoted(pd.unique(codes[unknown]), most=5)}, beside {values_named(frame, name, unknown)}"
        notes.append(doubt("unknown_codes", f"No list that psdash knows has the laboratory's code {named}."))
        results = _as_chosen(results, unknown, results.values, options.unknown_codes, options)

    measured = results.values[(results.signs == WITHIN) & np.isfinite(results.values)]
    if _has_limits_as_negatives(measured):
        negative = results.values < 0
        seen = f"A few equal negative numbers may mean below a limit: {values_named(frame, name, negative)}."
        notes.append(doubt("negatives", seen))
        return _as_chosen(results, negative, -results.values, options.negatives, options)
    if options.missing is None and (likely := _likely_codes(measured)):
        is_code, texts = np.isin(results.values, likely), [f"{code:g}" for code in likely]
        seen = f"{' and '.join(texts)} may be a code for missing: {values_named(frame, name, is_code)}."
        readings = {"Leave them out": "; ".join([USUAL, *texts]), "Take them as measured": USUAL}
        notes.append(Finding.doubt("missing-code", seen, "missing", readings))
        return _without(results, is_code)
    return results


def with_unlimited_non_detects(
    results: Results, frame: pd.DataFrame, name: str, options: ReadOptions, notes: list[Finding]
) -> Results:
    """`results` are in one unit by now, so that the lowest of them can be found."""
    if not results.lacks_a_limit.any() or options.below_limit == DROP:
        return results
    named = values_named(frame, name, results.lacks_a_limit)
    seen = f"These may be non-detects, but are not given as below a number: {named}."
    notes.append(doubt("no_limit", seen))
    known = results.limits[(results.signs == BELOW) & (results.limits > 0)]
    known = known if len(known) else results.values[results.values > 0]
    if options.no_limit != "lowest" or not len(known):
        return results
    own = results.limits > 0  # as for an empty cell beside a limit
    return _below(results, results.lacks_a_limit, np.where(own, results.limits, known.min()), options)


def with_unlimited_high_values(results: Results, frame: pd.DataFrame, name: str, notes: list[Finding]) -> Results:
    """A result above an upper limit that is not given lies above all those that could be measured."""
    if not (unlimited := (results.signs == ABOVE) & np.isnan(results.limits)).any():
        return results
    highest, named = np.nanmax(results.values), values_named(frame, name, unlimited)
    notes.append(Finding.note(f"Above a limit that is not given, and so above {highest:g}: {named}.", "below_limit"))
    return results._replace(
        values=np.where(unlimited, highest, results.values), limits=np.where(unlimited, highest, results.limits)
    )


def _as_chosen(results: Results, which: Array, limits: Array, rule: str | None, options: ReadOptions) -> Results:
    if rule == "limit":
        return _below(results, which, limits, options)
    return _without(results, which) if rule == DROP else results


def _without(results: Results, which: Array) -> Results:
    return results._replace(values=np.where(which, np.nan, results.values))


def _below(results: Results, which: Array, limits: Array, options: ReadOptions) -> Results:
    return results._replace(
        values=np.where(which, SHARES_OF_THE_LIMIT[options.below_limit] * limits, results.values),
        limits=np.where(which, limits, results.limits),
        signs=np.where(which, BELOW, results.signs),
    )


def _has_limits_as_negatives(values: Array) -> bool:
    negative, positive = values[values < 0], values[values > 0]
    are_few_and_alike = len(np.unique(negative)) <= min(MOST_NEGATIVE_LIMITS, len(negative) / 2)
    return bool(0 < len(negative) < len(positive) and are_few_and_alike and -negative.min() <= positive.min())


def _likely_codes(values: Array) -> list[float]:
    """The least or the greatest value, if it is repeated and stands apart from the rest.

    It does so if the gap is wider than all the rest span, if it alone is negative, or if it is written in nines.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= FEWEST_OTHER_VALUES:
        return []
    span, step, codes = distinct[-2] - distinct[1], np.median(np.diff(distinct)), []
    for end, beside in ((0, 1), (-1, -2)):
        value, gap = distinct[end], abs(distinct[end] - distinct[beside])
        is_nines = bool(re.fullmatch(r"-?9\.?9[9.]*|-9", f"{value:g}"))
        is_lone_negative = end == 0 and value < 0 <= distinct[beside]
        stands_apart = gap > span or is_lone_negative or (is_nines and gap > 3 * step)
        if counts[end] > 1 and (value % 1 == 0 or is_nines) and stands_apart:
            codes.append(float(value))
    return codes
