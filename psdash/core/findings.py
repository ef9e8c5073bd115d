"""What psdash found in the data or in a fit. The verdict, the client's page, the exports and the buttons word these."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple


class Severity(StrEnum):
    PASSED = "passed"
    NOTE = "note"  # it changes little or nothing
    CAUTION = "caution"  # it may change the answer
    DOUBT = "doubt"  # the data can be read in several ways. Once weighed, it is a note or else a question.


class Remedy(NamedTuple):
    """One way on: `change` names an option, and `to` is its new value. `figure` is the mean that it leads to."""

    label: str
    change: str
    to: Any
    figure: str = ""


@dataclass(frozen=True)
class Finding:
    """One thing that was guessed, doubted or checked.

    `code` says what kind of thing it is, and never changes with the wording. `seen` is what was found, and `way_out`
    what to do about it. `meaning` is what it does to the answer, in a client's words, and is empty if it does nothing.
    `effect` is roughly how far it could move the answer, in standard errors. `option` is the argument of `read_survey`
    that it concerns, and `check` the claim that a check tested.
    """

    code: str
    severity: Severity
    seen: str
    way_out: str = ""
    meaning: str = ""
    effect: float = 0.0
    option: str | None = None
    check: str = ""
    remedies: tuple[Remedy, ...] = ()

    @classmethod
    def note(cls, seen: str, option: str | None = None) -> "Finding":
        """Something that was guessed, dropped or changed while reading."""
        return cls(option or "reading", Severity.NOTE, seen, option=option)

    @classmethod
    def doubt(cls, code: str, seen: str, option: str, readings: dict[str, Any]) -> "Finding":
        """`readings` are the option's possible values, by their labels. The first is the likelier, and was taken."""
        remedies = tuple(Remedy(label, option, to) for label, to in readings.items())
        return cls(code, Severity.DOUBT, seen, option=option, remedies=remedies)

    @property
    def passed(self) -> bool:
        return self.severity is Severity.PASSED

    @property
    def is_caution(self) -> bool:
        return self.severity is Severity.CAUTION

    @property
    def advice(self) -> str:
        """What was found, and what to do about it."""
        return f"{self.seen} {self.way_out}".strip()

    def in_file(self, name: str, option: str) -> "Finding":
        """The same finding, made in a further file that `option` brings in."""
        return replace(self, seen=f"In {name}: {self.seen}", option=option)

    def __str__(self) -> str:
        return f"Warning: {self.advice}" if self.is_caution else self.advice


def cautions_among(findings: Iterable[Finding]) -> list[Finding]:
    """The findings that may change the answer, the gravest first."""
    return sorted((each for each in findings if each.is_caution), key=lambda each: -each.effect)
