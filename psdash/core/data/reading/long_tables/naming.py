"""What a slice of a long table is called in titles and labels."""

import re

from psdash.core.arrays import Array
from psdash.core.data.reading.long_tables.kinds import Kind
from psdash.core.data.reading.long_tables.table import LongTable
from psdash.core.data.reading.long_tables.where import Where, chosen_labels, condition_text
from psdash.core.data.reading.vocabulary import names_a_result

LONGEST_NAME = 60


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


def scope_of(table: LongTable, where: Where) -> str:
    """The conditions but those on the analyte and the units, as in "2021, depth 0.5"."""
    parts = []
    for name, wanted in where.items():
        if (table.kind(name) is Kind.ANALYTE and isinstance(wanted, str)) or name == table.companions.units:
            continue
        text = condition_text(wanted)
        speaks_for_itself = table.kind(name) is Kind.TIME or re.match(r"(?!up to|from )[^\W\d]{3}", text)
        parts.append(text if speaks_for_itself else f"{name} {text}")
    return ", ".join(parts)[: 2 * LONGEST_NAME]
