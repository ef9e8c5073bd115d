"""The choices that a project starts with, from the arguments of a command or a program."""

from collections.abc import Mapping
from typing import Any

from psdash.core.data.families import BINOMIAL
from psdash.core.data.files import load_file
from psdash.core.data.geometry.region import is_automatic
from psdash.core.data.reading.long_tables.where import plain_where
from psdash.core.data.scales.table import SUGGESTED
from psdash.core.data.site_choice import checked_answer
from psdash.projects.state import FROM_FILE, Choices


def choices_of(reading: Mapping[str, Any]) -> Choices | None:
    """`reading` has arguments of `read_survey`. Without points there is nothing to start from."""
    if "points" not in reading:
        return None
    given = {**reading, "points": load_file(reading["points"], "points"), "where": plain_where(reading.get("where"))}
    if is_automatic(boundary := given.pop("boundary", None)):
        given["region"] = boundary
    else:
        given |= {"region": FROM_FILE, "boundary": load_file(boundary, "boundary")}
    given["layers"] = tuple(load_file(path, "layer") for path in given.get("layers", ()))
    given |= {name: tuple(given[name]) for name in ("covariates", "sampling") if name in given}
    if "no_sampling" in given:
        given["no_sampling"] = load_file(given["no_sampling"], "layer")
    given["sites_chosen"] = checked_answer(given.get("sites_chosen"))
    if "trials" in given:
        given |= {"effort": given.pop("trials"), "family": given.get("family", BINOMIAL)}
    for name in ("family", "effort", "below_limit"):
        if given.get(name) == SUGGESTED:
            del given[name]
    return Choices(**given)
