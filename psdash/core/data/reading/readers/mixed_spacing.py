"""Tables between tabs in which some rows have spaces for a tab, as when a long name has used up its column."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice, pairwise
from statistics import mode

from psdash.core.data.reading.numbers import MISSING_WORDS, NUMBER_LIKE
from psdash.core.data.reading.readers.headers import Row, is_data, names_places
from psdash.core.data.reading.readers.options import Reading
from psdash.core.errors import InputError, counted, rows_named

SAMPLE_ROWS = 1000
MOST_WAYS_TRIED = 300
Span = tuple[float, float] | None  # the numbers that a column could hold, or None for a column of text


def with_spaces_as_tabs(rows: Iterator[Row], name: str, reading: Reading) -> Iterator[Row]:
    """A short row is cut at its spaces if its cells then suit their columns better than they do as they stand."""
    sample = list(islice(rows, SAMPLE_ROWS))
    data = [row.cells for row in sample if is_data(row.cells) and not names_places(row.cells)]
    header = next((row for row in sample if names_places(row.cells)), None)
    if not data:
        yield from chain(sample, rows)
        return
    width = mode(map(len, data))
    if header and len(header.cells) > width and any(len(cells) == len(header.cells) for cells in data):
        width = len(header.cells)
    elif header and len(header.cells) < width == len(" ".join(header.cells).split()):
        header.cells[:] = " ".join(header.cells).split()
    spans = [_span(column) for column in zip(*(cells for cells in data if len(cells) == width), strict=True)]
    mended = []
    for row in chain(sample, rows):
        if len(row.cells) != width and row is not header and (cells := _mended(row, spans, name)) is not row.cells:
            mended.append(row.number)
            row = Row(row.number, cells)
        yield row
    if mended:
        text = f"In {counted(len(mended), 'row')} ({rows_named(mended)}), spaces or a second tab stand between cells"
        reading.note(f"{text}. They were put into the columns that their numbers suit.", "separator")


def _number(cell: str) -> float | None:
    try:
        return float(cell.strip().lstrip("<>").replace(",", "."))
    except ValueError:
        return None


def _span(cells: Sequence[str]) -> Span:
    filled = [cell for cell in cells if cell.strip().lower() not in MISSING_WORDS]
    numbers = [number for cell in filled if (number := _number(cell)) is not None]
    if len(numbers) <= len(filled) / 2:
        return None
    margin = 3 * (max(numbers) - min(numbers)) or abs(numbers[0])
    return min(numbers) - margin, max(numbers) + margin


def _misfits(cells: Sequence[str], spans: Sequence[Span]) -> int:
    """The number of cells that do not look like the others of their column."""

    def suits(cell: str, span: Span) -> bool:
        if cell.strip().lower() in MISSING_WORDS or span is None:
            return span is not None or _number(cell) is None
        if (number := _number(cell)) is None:
            return " " not in cell.strip() and not cell.strip().isalpha()
        return span[0] <= number <= span[1]

    return sum(not suits(cell, span) for cell, span in zip(cells, spans, strict=False)) + max(
        0, len(cells) - len(spans)
    )


def _mended(row: Row, spans: Sequence[Span], name: str) -> list[str]:
    """The row's own cells, if they stand best as they are: a row may simply end early."""
    cells, width = row.cells, len(spans)
    if len(cells) > width:
        filled = [cell for cell in cells if cell.strip()]
        return (
            filled if len(filled) == width and "".join(cells[width:]).strip() and not _misfits(filled, spans) else cells
        )
    line = "\t".join(cell.strip() for cell in cells)
    gaps = [gap.span() for gap in re.finditer(" +", line)]
    if len(gaps) < width - len(cells) or not is_data(line.split()) or line.startswith("#"):
        return cells
    ways = [_cut(line, at) for at in islice(combinations(gaps, width - len(cells)), MOST_WAYS_TRIED)]
    scores = [_misfits(way, spans) for way in ways]
    best, as_it_is = min(scores), _misfits(cells, spans)
    ends_in_a_number = any(
        re.fullmatch(NUMBER_LIKE, word) for cell in cells if " " in cell.strip() for word in cell.split()
    )
    if best > as_it_is or (best == as_it_is and not ends_in_a_number) or (best > 0 and not is_data(cells)):
        return cells
    if best == as_it_is or scores.count(best) > 1:
        raise InputError(
            f"Row {row.number} of '{name}' has {len(cells)} cells between tabs where the others have {width}, and "
            "spaces that may stand for tabs, so its columns cannot be told apart. Put a tab between all of its cells.",
            "separator",
        )
    return ways[scores.index(best)]


def _cut(line: str, gaps: Sequence[tuple[int, int]]) -> list[str]:
    edges = [(0, 0), *gaps, (len(line), len(line))]
    return "\t".join(line[start:end] for (_, start), (end, _) in pairwise(edges)).split("\t")
