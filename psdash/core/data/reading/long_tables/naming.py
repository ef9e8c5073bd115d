"""What a slice of a long table is called in titles and labels."""

import re

from psdash.core.arrays import Array
from psdash.core.data.reading.axis_names import words
from psdash.core.data.reading.long_tables.kinds import Kind
from psdash.core.data.reading.long_tables.table import LongTable
from psdash.core.data.reading.long_tables.where import Where, chosen_labels, condition_text
from psdash.core.data.reading.vocabulary import names_a_result

LONGEST_NAME, LONGEST_LABEL = 60, 20
FILTER_WORDS = set("event events poc standard status qc qa flag valid validity completeness".split())


def analyte_of(table: LongTable, rows: Array, where: Where) -> str | None:
    """The one analyte that the rows name, unless the value's own column says what it holds."""
    naming = [name for name in table.other_names if table.kind(name) is Kind.ANALYTE]
    keys = [key.name for key in table.keys if key.kind is Kind.ANALYTE and key.is_crossed]
    if not (names_a_result(table.value) or keys or set(naming) & set(where)):
        return None
    # A name says more than a code, and one that was chosen by is the analyst's own word for it.
    naming.sort(key=lambda name: (table.labels(name).numbers is not None, name not in where, name not in keys))
    for labels in map(table.labels, naming[:1]):
        codes = labels.among(rows)
        if isinstance(chosen := where.get(labels.name), str):  # some rows may spell it a little differently
            codes = codes[chosen_labels(table, labels.name, chosen, None)[codes]]
        if len(codes) == 1 and labels.is_filled[codes[0]]:
            return str(labels.texts[codes[0]])[:LONGEST_NAME]
    return None


def short_name(table: LongTable, analyte: str | None) -> str | None:
    """A long analyte's name up to its dash, as in "PM2.5 - Local Conditions", if no other analyte starts so."""
    if not analyte or len(analyte) <= LONGEST_LABEL or " - " not in analyte:
        return None
    start = analyte.partition(" - ")[0]
    columns = [table.labels(name).texts for name in table.other_names if table.kind(name) is Kind.ANALYTE]
    return start if all(sum(text.partition(" - ")[0] == start for text in texts) <= 1 for texts in columns) else None


def scope_of(table: LongTable, where: Where) -> str:
    """The conditions that say which survey it is, as in "2021, depth 0.5". Mere filters are left to the notes."""
    parts = []
    for name, wanted in where.items():
        kind, text = table.kind(name), condition_text(wanted)
        if (kind is Kind.ANALYTE and isinstance(wanted, str)) or name == table.companions.units:
            continue
        speaks_for_itself = kind is Kind.TIME or re.match(r"(?!up to|from )[^\W\d]{3}", text)
        text = text if speaks_for_itself else f"{name} {text}"
        is_a_filter = len(text) > LONGEST_LABEL or FILTER_WORDS & set(words(name))
        if kind in (Kind.ANALYTE, Kind.TIME, Kind.DEPTH) or not is_a_filter:
            parts.append(text)
    return ", ".join(parts)[:LONGEST_NAME]
