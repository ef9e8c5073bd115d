"""The error for refused input, and the wording that refusals share."""

import difflib
from collections.abc import Collection, Iterable
from itertools import islice

from psdash.core.findings import Finding


class InputError(ValueError):
    """Input that psdash refuses. The message names the cause and the way out.

    `option` is the `read_survey` argument that would put it right, where there is one. If the input can be read in
    ways that give different answers, `question` is the `Finding`, whose `remedies` are the choices.
    """

    def __init__(self, message: str, option: str | None = None, question: Finding | None = None) -> None:
        super().__init__(message)
        self.option, self.question = option, question


def listing(items: Iterable[object], most: int = 8) -> str:
    """
    >>> listing(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def quoted(names: Iterable[object], most: int = 12) -> str:
    return listing((f"'{name}'" for name in names), most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rows_named(labels: Collection[object]) -> str:
    more = f" and {len(labels) - 8} more" if len(labels) > 8 else ""
    return f"{'row' if len(labels) == 1 else 'rows'} {listing(islice(labels, 8))}{more}"


def require_known(kind: str, name: object, known: Collection[str], option: str | None = None) -> None:
    """Refuse a name that is not among `known`, and suggest the nearest one that is."""
    if isinstance(name, str) and name in known:
        return
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
    raise InputError(f"There is no {kind} '{name}'.{hint} Choose from {quoted(known, most=20)}.", option)
