"""Numbers and words that stand for a missing value."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from psdash.core.arrays import Array
from psdash.core.errors import counted, listing
from psdash.core.findings import Finding

USUAL = "usual"
LOW_CODES = (
    -99,
    -99.9,
    -99.99,
    -999,
    -999.25,
    -999.9,
    -999.99,
    -9999,
    -9999.9,
    -9999.99,
    -32768,
    -99999,
    -999999,
    -(2**31),
)
HIGH_CODES = (999, 999.9, 9999, 9999.9, 99999, 999999, 2**31 - 1, 2**32 - 1)
LARGEST_REAL_NUMBER = 1e20  # beyond it lie only no-data codes, such as 1e31 and -3.4e38


def missing_codes(missing: Any) -> list[str] | None:
    """
    >>> missing_codes("-1; lost"), missing_codes([-1, 0.5]), missing_codes("none"), missing_codes(None)
    (['-1', 'lost'], ['-1', '0.5'], [], None)
    """
    if missing is None:
        return None
    given = missing.replace(", ", ";").split(";") if isinstance(missing, str) else missing
    codes = [str(each).strip() for each in (given if isinstance(given, Iterable) else [given])]
    return [code for code in codes if code.lower() not in ("", "none")]


def without_codes(
    values: Array,
    name: str,
    notes: list[Finding],
    missing: list[str] | None = None,
    suspects: Sequence[str] = (),
    are_counts: bool = False,
) -> Array:
    """Codes such as -999 become NaN, unless real values come near them.

    `missing` takes the place of the usual codes, unless USUAL is among them. `suspects` are added to the usual ones.
    Among values that `are_counts` of people or the like, a lone 9999 is one large town.
    """
    is_code = np.abs(values) >= LARGEST_REAL_NUMBER
    is_code |= is_among(values, _numbers_among(missing or ()))
    if missing is None or USUAL in missing:
        more = _numbers_among(suspects)
        low = is_among(values, [*LOW_CODES, *(code for code in more if code < 0)])
        high = is_among(values, [*HIGH_CODES, *(code for code in more if code > 0)])
        if are_counts and high.sum() == 1:
            high &= values >= 2**31 - 1
        if len(rest := values[~(low | high | is_code | np.isnan(values))]):
            is_code |= (low & (values < 2 * rest.min())) | (high & (values > 10 * np.abs(rest).max()))
    if is_code.any():
        codes = listing(
            dict.fromkeys(
                f"{code:.{6 if code % 1 or abs(code) > 1e10 else 10}g}" for code in np.unique(values[is_code])
            )
        )
        text = f"In column '{name}', {codes} was taken as a code for missing ({counted(int(is_code.sum()), 'cell')})."
        notes.append(Finding.note(text, "missing"))
    return np.where(is_code, np.nan, values)


def ends_of_its_type(values: Array, dtype: str) -> list[str]:
    """The ends of a type of whole numbers, which rasters use for no data without saying so. 0 is always a value.

    >>> ends_of_its_type(np.array([1, 255]), "uint8"), ends_of_its_type(np.array([250, 255]), "uint8")
    (['255'], [])
    """
    if "int" not in dtype or dtype.startswith("complex"):
        return []
    whole = np.iinfo(dtype)
    furthest = np.abs(values[(whole.min < values) & (values < whole.max)]).max(initial=0)
    return [str(end) for end in (whole.min, whole.max) if abs(end) > 2 * furthest > 0]


def is_among(values: Array, codes: Sequence[float]) -> Array:
    """Compares in single precision, because a -999.9 that was ever stored in it has become -999.90002."""
    with np.errstate(over="ignore"):
        return np.isin(values.astype(np.float32), np.array(codes, np.float32))


def _numbers_among(codes: Sequence[str]) -> list[float]:
    numbers = []
    for code in codes:
        with suppress(ValueError):
            numbers.append(float(code.replace(",", ".")))
    return numbers
