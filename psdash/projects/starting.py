"""The choices that a project starts with, from the arguments of a command or a program."""

from collections.abc import Mapping
from typing import Any

from psdash.core.data.files import load_file
from psdash.core.data.geometry.region import is_automatic
from psdash.core.data.reading.keywords import read_options
from psdash.core.data.reading.options import OPTIONS
from psdash.projects.state import FROM_FILE, Choices


def choices_of(reading: Mapping[str, Any]) -> Choices | None:
    """`reading` has arguments of `read_survey`. Without points there is nothing to start from."""
    if "points" not in reading:
        return None
    given = read_options({name: each for name, each in reading.items() if name in OPTIONS}).not_at_default
    given["points"] = load_file(reading["points"], "points")
    if is_automatic(boundary := reading.get("boundary")):
        given["region"] = boundary
    else:
        given |= {"region": FROM_FILE, "boundary": load_file(boundary, "boundary")}
    given["layers"] = tuple(load_file(path, "layer") for path in given.get("layers", ()))
    if "no_sampling" in given:
        given["no_sampling"] = load_file(given["no_sampling"], "layer")
    return Choices(**given)
