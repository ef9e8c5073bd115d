"""One covariate as the user wrote it, such as sqrt(dist), and the columns that it gives a regression."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.errors import InputError, require_known

CATEGORY, CATCHABILITY = "category", "catchability"
FUNCTIONS = {"log": np.log, "log1p": np.log1p, "sqrt": np.sqrt}
TRENDS = ("linear", "quadratic")
POWERS = {"x": (1, 0), "y": (0, 1), "x²": (2, 0), "xy": (1, 1), "y²": (0, 2)}


class Term(NamedTuple):
    """A category has `levels`, and each after the first is compared with that."""

    variable: str
    function: str | None = None
    levels: tuple[str, ...] = ()

    @classmethod
    def written(cls, text: str) -> "Term":
        """
        >>> Term.written("sqrt( dist )").names
        ['sqrt(dist)']
        """
        call = re.fullmatch(rf"({'|'.join([*FUNCTIONS, CATEGORY])})\((.+)\)", text)
        return cls(call[2].strip(), call[1]) if call else cls(text)

    @classmethod
    def parse(cls, text: str, known: Collection[str], option: str) -> "Term":
        term = cls(text) if text in known else cls.written(text)
        if not known:
            raise InputError(f"There is no column or layer '{term.variable}'. Give a layer that has it.", option)
        require_known("column or layer", term.variable, known, option)
        return term

    @property
    def names(self) -> list[str]:
        if self.levels:
            return [f"{self.variable} = {level}" for level in self.levels[1:]]
        return [f"{self.function}({self.variable})" if self.function else self.variable]

    def columns(self, values: Array) -> Array:
        """The term's columns in a regression.

        They are not finite where a value is missing, or is one that the term cannot take.
        """
        if self.levels:
            matches = values[:, None] == np.array(self.levels, object)
            return np.where(matches.any(axis=1, keepdims=True), matches[:, 1:], np.nan)
        with np.errstate(all="ignore"):
            return FUNCTIONS.get(self.function or "", np.asarray)(values.astype(float))[:, None]


class Trend(NamedTuple):
    """A polynomial in the distances east and north of `origin`, which are counted in steps of `length`."""

    kind: str
    origin: tuple[float, float]
    length: float
    unit: str | None

    @property
    def _powers(self) -> dict[str, tuple[int, int]]:
        return {name: each for name, each in POWERS.items() if sum(each) <= TRENDS.index(self.kind) + 1}

    @property
    def names(self) -> list[str]:
        units = [f" ({self.unit}{'²' if sum(each) > 1 else ''})" if self.unit else "" for each in self._powers.values()]
        return [f"trend in {name}{unit}" for name, unit in zip(self._powers, units, strict=True)]

    def columns(self, places: Array) -> Array:
        east, north = ((places - self.origin) / self.length).T
        return np.column_stack([east**i * north**j for i, j in self._powers.values()])


def listed(given: Any, known: Collection[str], option: str) -> list[str]:
    """Text may hold several, with semicolons between."""
    if isinstance(given, str):
        return [given] if given in known else [part.strip() for part in given.split(";") if part.strip()]
    if not isinstance(given, Collection | None):
        raise InputError(f"{option} cannot be {given!r}. Give a list of names, such as ['dist'].", option)
    return [] if given is None else [str(each) for each in given]
