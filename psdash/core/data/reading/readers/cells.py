"""A file's rows of text before any of them is known to be names or data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from psdash.core import limits
from psdash.core.arrays import Array
from psdash.core.data.reading.numbers import TEXT

ROWS_AT_ONCE = 20_000


class Row(NamedTuple):
    number: int
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Cells:
    """`frame` has a column for each position, and is indexed by row number. `widths` counts each row's own cells.

    >>> Cells.of([Row(1, ["x", " y"]), Row(2, [""]), Row(4, ["7"])], "it").trimmed().rows()
    [Row(number=1, cells=['x', 'y']), Row(number=4, cells=['7'])]
    """

    frame: pd.DataFrame
    widths: Array

    @classmethod
    def of(cls, rows: Iterable[Row], subject: str) -> "Cells":
        """Made in pieces, since Python's own strings take ten times the memory."""
        pieces, remaining = [cls(pd.DataFrame({0: pd.array([], TEXT)}, np.empty(0, int)), np.empty(0, int))], iter(rows)
        while some := list(islice(remaining, ROWS_AT_ONCE)):
            widths = np.array([len(row.cells) for row in some])
            limits.COLUMNS.require(widths.max(), subject)
            columns = enumerate(zip_longest(*(row.cells for row in some), fillvalue=""))
            frame = pd.DataFrame({at: pd.array(each, TEXT) for at, each in columns}, [row.number for row in some])
            pieces.append(cls(frame, widths))
        return cls.joined(pieces, subject)

    @classmethod
    def joined(cls, pieces: Sequence["Cells"], subject: str) -> "Cells":
        """The pieces as one table, with its rows in the order of their numbers in the file."""
        if len(pieces := [each for each in pieces if len(each)] or pieces[:1]) == 1:
            return pieces[0]
        limits.TABLE_CELLS.require(sum(map(len, pieces)) * max(each.frame.shape[1] for each in pieces), subject)
        frame = pd.concat([each.frame for each in pieces]).astype(TEXT).fillna("")
        whole = cls(frame, np.concatenate([each.widths for each in pieces]))
        return whole if frame.index.is_monotonic_increasing else whole[np.argsort(frame.index)]

    def __len__(self) -> int:
        return len(self.widths)

    def __getitem__(self, positions: slice | Array) -> "Cells":
        return Cells(self.frame.iloc[positions], self.widths[positions])

    def without(self, positions: Array) -> "Cells":
        return self[np.delete(np.arange(len(self)), positions)] if len(positions) else self

    @property
    def numbers(self) -> Array:
        return self.frame.index.to_numpy()

    def rows(self) -> list[Row]:
        listed = zip(self.numbers.tolist(), self.frame.to_numpy(object).tolist(), self.widths, strict=True)
        return [Row(number, cells[:width]) for number, cells, width in listed]

    def trimmed(self) -> "Cells":
        """Without the spaces around cells, and without empty rows."""
        frame = pd.DataFrame({at: column.str.strip() for at, column in self.frame.items()}, copy=False)
        empty = np.ones(len(self), bool)
        for _, column in frame.items():
            if not (empty := empty & (column == "").to_numpy(bool)).any():
                break
        return Cells(frame, self.widths).without(np.flatnonzero(empty))
