"""Recording how a survey was read, as plain data that can be saved and shown as code."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from psdash.core.data.geometry.coordinates import crs_as_typed
from psdash.core.data.reading.locating import GEOMETRY
from psdash.core.data.survey import Survey
from psdash.core.data.survey_parts.record import Step


def recorded(result: Survey, function: str, arguments: Mapping[str, Any], start: Survey | None = None) -> Survey:
    """The survey with the call that made it added to its recipe.

    `start` is the survey that it was made from, if any.
    """
    if start is not None and not is_repeatable(start):
        return replace(result, recipe=())
    texts = {
        name: value if isinstance(value, int | dict) else list(value) if isinstance(value, tuple) else str(value)
        for name, value in arguments.items()
        if value is not None
    }
    return replace(result, recipe=(*(start.recipe if start else ()), Step(function, texts, result.fingerprint)))


def is_repeatable(survey: Survey) -> bool:
    """Whether its recipe makes the survey again.

    That fails if it came from memory, or was changed by other means since it was read.
    """
    return bool(survey.recipe) and survey.recipe[-1].gives == survey.fingerprint


def reading_arguments(columns: Mapping[str, str], crs: Any) -> dict[str, str | None]:
    """Detected columns are named too, so that the call does not depend on a later version's guesses."""
    named = {name: columns[name] for name in (["value"] if columns["x"] == GEOMETRY else ["x", "y", "value"])}
    return {**named, "crs": crs_text(crs)}


def crs_text(crs: Any) -> str | None:
    return crs if isinstance(crs, str | None) else crs_as_typed(crs)
