"""A column as labels that sort its rows into groups."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.reading.numbers import ODD_SPACES, TEXT, matching, text_of

BLANK = "(blank)"
NO_LABEL = {"", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "<Null>", "nan", "NaN", "None", "-"}


def labels_of(column: pd.Series) -> pd.Series:
    """A column as text, with 1997.0 as 1997 and missing cells empty."""
    return text_of(column).str.replace(r"^(-?\d+)\.0$", r"\1", regex=True)


def folded(texts: pd.Series) -> pd.Series:
    """Labels that differ only in letter case or spacing are one label. But CO is not cobalt."""
    spaced = texts.str.replace(r"\s+", " ", regex=True)
    return spaced.where((spaced == "CO").to_numpy(bool), spaced.str.lower())


def loosely(texts: pd.Series) -> pd.Series:
    """Labels without what a reader would not see as a difference: full stops, widths, and the forms of accents.

    >>> loosely(pd.Series(["Gadus sp.", "\uff30\uff42", "PM2.5"])).tolist()
    ['gadus sp', 'pb', 'pm2.5']
    """
    return folded(texts.map(lambda text: re.sub(r"\.(?!\d)", "", unicodedata.normalize("NFKC", text))).astype(TEXT))


def as_numbers(texts: pd.Series) -> Array:
    """Plain numbers with either decimal mark, and NaN for any other text."""
    plain = texts.astype(TEXT).str.replace(",", ".", regex=False).str.lstrip("+")
    is_number = matching(plain.fillna(""), r"-?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|inf)")
    return plain.where(is_number, "nan").astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)


@dataclass(frozen=True, eq=False)
class Labels:
    """`texts` are a column's distinct labels as they are first spelled, and `codes` each row's position among them.

    >>> Labels.of(pd.Series(["Lead", "zinc", "LEAD ", None])).codes.tolist()
    [0, 1, 0, 2]
    """

    name: str
    codes: Array
    texts: Array

    @classmethod
    def of(cls, column: pd.Series) -> "Labels":
        try:
            codes, cells = pd.factorize(column, use_na_sentinel=False)
        except (TypeError, NotImplementedError):  # cells of JSON and Parquet can be lists
            codes, cells = pd.factorize(column.map(str))
        texts = labels_of(pd.Series(cells)).str.replace(ODD_SPACES, " ", regex=True)
        texts = texts.mask(texts.isin(NO_LABEL), BLANK)
        # 0.5 and 0,50 are one depth. Long whole numbers are identifiers, which a float would round.
        is_short_number = matching(texts, rf"-?[0-9]{{1,12}}(?:[.,][0-9]+)?|{re.escape(BLANK)}")
        merged = pd.factorize(as_numbers(texts) if is_short_number.all() else folded(texts), use_na_sentinel=False)[0]
        first = np.unique(merged, return_index=True)[1]
        return cls(str(column.name), merged.astype(np.int32)[codes], texts.to_numpy(object)[first])

    def __len__(self) -> int:
        return len(self.texts)

    def at(self, rows: Array) -> "Labels":
        """The same labels, for some of the rows."""
        return Labels(self.name, self.codes[rows], self.texts)

    @cached_property
    def folded(self) -> Array:
        return folded(pd.Series(self.texts, dtype=TEXT)).to_numpy(object)

    @cached_property
    def loosely(self) -> Array:
        return loosely(pd.Series(self.texts, dtype=TEXT)).to_numpy(str)

    @cached_property
    def is_filled(self) -> Array:
        return self.texts != BLANK

    @cached_property
    def numbers(self) -> Array | None:
        """Each label as a number, or None unless they all are."""
        numbers = as_numbers(pd.Series(self.texts, dtype=object))
        return numbers if self.is_filled.any() and np.isfinite(numbers[self.is_filled]).all() else None

    def among(self, rows: Array) -> Array:
        """The codes that these rows have, the first in the file first."""
        return np.flatnonzero(np.bincount(self.codes[rows], minlength=len(self)))

    def sorted(self, codes: Array) -> list[str]:
        """The labels of some codes, with numbers in order of size, and 5-10 before 10-20."""
        if self.numbers is not None:
            return self.texts[codes[np.argsort(self.numbers[codes])]].tolist()
        return sorted(self.texts[codes], key=_natural_order)


def _natural_order(text: str) -> tuple[bool, list[str | float]]:
    pieces = re.split(r"(\d+(?:\.\d+)?)", text.lower())
    return text == BLANK, [float(piece) if position % 2 else piece for position, piece in enumerate(pieces)]
