"""The one rule for data that can be read in several ways.

A rough mean is worked out under each reading. If they agree, the likelier is taken, with a note. If not, it is a
question, and there is no survey until an option settles it.
"""

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from psdash.core.data.reading.options import ReadOptions
from psdash.core.data.rough_mean import AGREEMENT, RoughMean, rough_mean
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.findings import Finding, Remedy, Severity
from psdash.core.units import number_text

MATTERS = "The answer depends on it."


def weighed(survey: Survey, options: ReadOptions, read: Callable[[ReadOptions], Survey]) -> Survey:
    """The survey with each of its doubts made a note, or else an `InputError` that asks about the first that matters.

    `read` reads it under other options.
    """
    settled = (
        _weighed(each, survey, options, read) if each.severity is Severity.DOUBT else each for each in survey.findings
    )
    return replace(survey, findings=list(settled))


def _weighed(doubt: Finding, survey: Survey, options: ReadOptions, read: Callable[[ReadOptions], Survey]) -> Finding:
    taken, *others = doubt.remedies
    if (chosen := getattr(options, taken.change)) is not None:
        return _noted(doubt, next((each for each in doubt.remedies if each.to == chosen), taken), "As chosen")
    if not others:  # the other reading is not at hand
        raise question(doubt)
    readings, means = [taken], [rough_mean(survey)]
    for other in others:
        with suppress(InputError):  # a reading that makes no survey is no rival
            means.append(rough_mean(read(options.with_one(other.change, other.to))))
            readings.append(other)
    return judged(doubt, readings, means, max(means[0].gap_to(each) for each in means))


def judged(doubt: Finding, readings: Sequence[Remedy], means: Sequence[RoughMean], gap: float) -> Finding:
    """The note on the first reading, if the `gap` between their means is small. Otherwise it raises the question."""
    if gap <= AGREEMENT:
        return replace(_noted(doubt, readings[0], "It hardly changes the mean"), effect=gap)
    error = min(each.error for each in means)
    figures = (number_text(each.estimate, resolution=error or None) for each in means)
    remedies = tuple(each._replace(figure=figure) for each, figure in zip(readings, figures, strict=True))
    raise question(replace(doubt, way_out=MATTERS, effect=gap, remedies=remedies))


def _noted(doubt: Finding, taken: Remedy, why: str) -> Finding:
    way_out = f"{why}: {taken.label[0].lower()}{taken.label[1:]}."
    return replace(doubt, severity=Severity.NOTE, way_out=way_out, remedies=(taken,))


def question(doubt: Finding) -> InputError:
    return InputError(worded(doubt, as_argument), doubt.option, doubt)


def worded(doubt: Finding, argument: Callable[[str, Any], str]) -> str:
    """A question with each choice's figure. `argument` writes an option and its value as the reader would type them."""
    lines = [
        f"  {each.label}{each.figure and f' (mean about {each.figure})'}: {argument(each.change, each.to)}"
        for each in doubt.remedies
    ]
    return "\n".join([f"{doubt.advice} Choose:", *lines])


def as_argument(name: str, value: Any) -> str:
    """
    >>> print(as_argument("where", {"Parameter": "Lead", "Year": "2021"}), as_argument("pool", ("year",)))
    where={"Parameter": "Lead", "Year": 2021} pool="year"
    """
    if isinstance(value, dict):
        value = {key: int(each) if re.fullmatch(r"0|[1-9]\d{0,3}", str(each)) else each for key, each in value.items()}
    return (
        f"{name}={json.dumps(value[0] if isinstance(value, tuple) and len(value) == 1 else value, ensure_ascii=False)}"
    )


def as_flags(name: str, value: Any) -> str:
    """
    >>> print(as_flags("where", {"Parameter": ["Pb", "Zn"]}), as_flags("no_limit", "drop"))
    --where="Parameter=Pb" --where="Parameter=Zn" --no-limit=drop
    """
    if isinstance(value, dict):
        value = [f"{column}={each}" for column, wanted in value.items() for each in np.atleast_1d(wanted)]
    texts = (each if re.fullmatch(r"[\w-]+", each) else f'"{each}"' for each in map(str, np.atleast_1d(value)))
    return " ".join(f"--{name.replace('_', '-')}={text}" for text in texts)
