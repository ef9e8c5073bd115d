"""Recording how a survey was read, as plain data that can be saved and shown as code."""

from collections.abc import Mapping
from typing import Any

from pyproj import CRS

from psdash.core.data.rows import GEOMETRY
from psdash.core.data.survey import Step


def step(function: str, arguments: Mapping[str, Any]) -> Step:
    return Step(function, {name: str(value) for name, value in arguments.items() if value is not None})


def reading_arguments(columns: Mapping[str, str], crs: Any) -> dict[str, str | None]:
    """Detected columns are named too, so that the call does not depend on a later version's guesses."""
    named = {"value": columns["value"]} if columns["x"] == GEOMETRY else columns
    return {**named, "crs": crs if isinstance(crs, str | None) else CRS.from_user_input(crs).to_string()}
