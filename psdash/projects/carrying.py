"""Which choices still apply after a file has changed, and the words for those that do not."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.files import File
from psdash.core.data.reading.locating import Placing, locate
from psdash.core.data.reading.long_tables.where import condition_text
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.options import OPTIONS, default_of
from psdash.core.errors import InputError, listing
from psdash.projects.reader import DataReader
from psdash.projects.state import Choices

WORDS = {
    "given": "the survey", "points": "the points file", "boundary": "the boundary", "drawn": "the drawn outline",
    "region": "the outline", "added": "the further measurements", "left_out": "the left-out values",
    "is_unasked": "how its doubts are read",
} | {name: option.words for name, option in OPTIONS.items()}  # fmt: skip
DEFAULTS = {each.name: default_of(each) for each in fields(Choices)}
OF_THE_BOUNDARY = ("boundary", "region", "boundary_layer", "boundary_crs")
OF_THE_GROUND = ("crs", "layers", "no_sampling", "outside")
OF_THE_QUANTITY = (
    "value",
    "transform",
    "covariates",
    "sampling",
    "trend",
    "below_limit",
    "family",
    "effort",
    "trials",
    "quantity",
)
# The choices to give up, by the argument that a refusal points to, where that is not just the one of its name.
AT_FAULT = {
    "x": ("x", "y", "header", "separator"),
    "value": ("value", "missing", "header"),
    "points": ("encoding", "separator", "header", "layer"),
    "surveys": ("preferential", "surveys"),
    "layers": ("sampling", "covariates"),
    "trials": ("trials", "family"),
    "effort": ("effort", "family"),
    "boundary": (),
    "boundary_crs": (),
}


def without(choices: Choices, *names: str) -> Choices:
    return replace(choices, **{name: DEFAULTS[name] for name in names})


def copied(source: Choices, target: Choices, names: tuple[str, ...]) -> Choices:
    return replace(target, **{name: getattr(source, name) for name in names})


def still_applying(choices: Choices, reader: DataReader, keep: tuple[str, ...] = ()) -> Choices | None:
    """The choices without those that stand in the way of a survey. None if giving some up does not bring one."""
    while (error := reader.read(choices).error) and not error.question:  # a question is for the analyst to settle
        suspects = AT_FAULT.get(error.option or "", (error.option,))
        name = next(
            (each for each in suspects if each in DEFAULTS and each not in keep and _is_set(choices, each)), None
        )
        if name is None:
            return None
        choices = _fewer(choices, name, reader)
    return choices


def _is_set(choices: Choices, name: Any) -> bool:
    return getattr(choices, name) != DEFAULTS[name]


def _fewer(choices: Choices, name: str, reader: DataReader) -> Choices:
    """The choices with only those of several covariates, files or conditions that do no harm."""
    given = getattr(choices, name)
    if not isinstance(given, tuple | dict) or isinstance(given, File) or len(given) < 2:
        return without(choices, name, *(("y",) if name == "x" else ()))
    kept = without(choices, name)
    for item in given.items() if isinstance(given, dict) else given:
        more = kept.with_one(name, kept.where | dict([item]) if name == "where" else (*getattr(kept, name), item))
        error = reader.read(more).error
        kept = kept if error and name in AT_FAULT.get(error.option or "", (error.option,)) else more
    return kept if kept != choices else without(choices, name)


def differences(before: Choices, after: Choices, but: tuple[str, ...] = ()) -> str:
    """The choices of `before` that `after` lacks, in words."""
    lost = []
    for name in (name for name in DEFAULTS if name not in (*but, "is_unasked", "is_empty") and _is_set(before, name)):
        old, new = getattr(before, name), getattr(after, name)
        if isinstance(old, dict):
            old, new = ([f"{key} {condition_text(each or 'all')}" for key, each in both.items()] for both in (old, new))
        if isinstance(old, tuple | list) and not isinstance(old, File):
            old = [item for item in old if item not in new] or new
        if old != new:
            lost.append(WORDS[name] + ("" if name in ("drawn", "left_out", "region") else f" ({_text(old)})"))
    return listing(lost, most=20)


def _text(value: Any) -> str:
    if isinstance(value, File):
        return value.name
    return listing(map(_text, value)) if isinstance(value, list | tuple) else str(value)


def places_in(choices: Choices, reader: DataReader) -> Array | None:
    """The places of all rows of the points file, as it has them. None if they cannot be read."""
    if (table := reader.read(choices).table) is None:
        return None
    try:
        places = locate(table, Placing(choices.x, choices.y), NumberReader(table.frame)).places
    except InputError:
        return None
    return places[np.isfinite(places).all(axis=1)]


def is_a_new_version(old: Array | None, new: Array | None) -> bool:
    """Whether two files are of the same sites, as after a correction or with rows added."""
    if old is None or new is None or not (len(old) and len(new)):
        return False
    first, second = (pd.Index(pd.unique(each[:, 0] + 1j * each[:, 1])) for each in (old, new))
    return bool(second.isin(first).sum() >= min(len(first), len(second)) / 2)


def is_the_same_ground(old: Array | None, new: Array | None) -> bool:
    if old is None or new is None or not (len(old) and len(new)):
        return False
    middle = np.median(new, axis=0)
    return bool(((old.min(axis=0) <= middle) & (middle <= old.max(axis=0))).all())
