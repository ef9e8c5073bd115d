"""From the files and choices on a page to a survey. Each file is parsed again only when it has to be."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from psdash.core.data.covariates.attaching import with_covariates
from psdash.core.data.covariates.sources import Source, read_source
from psdash.core.data.extras import add_measurements
from psdash.core.data.files import File
from psdash.core.data.leaving_out import leave_out
from psdash.core.data.notes import warning
from psdash.core.data.reading.formats import Layer, read_layer
from psdash.core.data.reading.long_tables.opening import OpenSlice
from psdash.core.data.reading.read_survey import read_survey, with_sites_chosen, with_transform
from psdash.core.data.reading.readers.options import FileOptions, Reading
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError

FROM_FILE = "file"
FILES = ("points", "boundary", "added")
# The choices that belong to one file.
OF_THE_SLICE = ("repeats", "dates", "units", "hidden_rows")
OF_THE_TABLE = ("x", "y", "value", "crs", "designed", "surveys", "preferential", "decimal", "missing", *OF_THE_SLICE)
OF_THE_POINTS = (*OF_THE_TABLE, "where", *FileOptions._fields)
OF_THE_BOUNDARY = ("boundary_layer", "boundary_crs")
OF_THE_ROWS = ("transform", "sites_chosen", "outside", "below_limit", "left_out")
NO_COVARIATES = {"covariates": (), "trend": None, "sampling": (), "layers": (), "no_sampling": None}
CHOICES = ("given", *FILES, *NO_COVARIATES, "region", *OF_THE_ROWS, *OF_THE_POINTS, *OF_THE_BOUNDARY)
# Beyond this, reading would hold up the page, and every other user's.
MOST_BYTES_READ_AT_ONCE = 1_500_000


class Attempt(NamedTuple):
    """One try at reading the page's files.

    `readings` are by the name of the file's choice, and `table` is the points' own, if those were parsed.
    `slice` has what there was to choose from among its rows.
    """

    result: Survey | InputError
    readings: Mapping[str, Reading]
    table: Layer | None
    sources: Sequence[Source] = ()  # of the covariates' layers
    slice: OpenSlice = OpenSlice()

    @property
    def layer_names(self) -> list[str]:
        return [name for source in self.sources for name in source.names]


def is_slow(choices: Mapping[str, Any]) -> bool:
    """Archives and workbooks unpack to many times their size."""
    contents = [getattr(choices[name], "content", b"") for name in FILES]
    sizes = (len(each) * (15 if each.startswith((b"PK", b"PAR", b"\x1f")) else 1) for each in contents)
    return sum(sizes) > MOST_BYTES_READ_AT_ONCE or bool(choices["layers"] or choices["no_sampling"])


class DataReader:
    def __init__(self) -> None:
        self._parsed: dict[str, tuple[object, Reading, Layer | InputError]] = {}
        self._sources: dict[File, Source | InputError] = {}

    def read(self, choices: Mapping[str, Any]) -> Attempt:
        options = {
            "points": FileOptions(*(choices[name] for name in FileOptions._fields)),
            "boundary": FileOptions(choices["boundary_layer"]),
            "added": FileOptions(),
        }
        given = [name for name in FILES if choices[name] is not None]
        layers = {name: self._layer(name, choices[name], options[name], choices["value"]) for name in given}
        table = layers.get("points")
        readings = {name: self._parsed[name][1] for name in given}
        files = [*choices["layers"], *filter(None, [choices["no_sampling"]])]
        self._sources = sources = {file: self._sources.get(file) or or_refusal(read_source, file) for file in files}
        read = {
            "layers": [sources[file] for file in choices["layers"]],
            "no_sampling": sources.get(choices["no_sampling"]),
        }
        unread = [each for each in sources.values() if isinstance(each, InputError)]
        where = OpenSlice(choices["where"] or {})
        survey = unread[0] if unread else _survey(layers, {**choices, **read, "where": where})
        survey = _without(survey, choices["left_out"])
        offered = [source for file in choices["layers"] if not isinstance(source := sources[file], InputError)]
        return Attempt(survey, readings, table if isinstance(table, Layer) else None, offered, where)

    def _layer(self, name: str, source: Any, options: FileOptions, value: str | None) -> Layer | InputError:
        parsed = self._parsed.get(name)
        if not (parsed and parsed[0] is source and parsed[1].options == options):
            reading = Reading("boundary" if name == "boundary" else "points", options, wanted_column=value)
            parsed = self._parsed[name] = source, reading, or_refusal(read_layer, source, reading)
        return parsed[2]


def _survey(layers: Mapping[str, Layer | InputError], choices: Mapping[str, Any]) -> Survey | InputError:
    boundary = layers.get("boundary") if choices["region"] == FROM_FILE else choices["region"]
    if unread := [each for each in (layers.get("points"), boundary) if isinstance(each, InputError)]:
        return unread[0]
    covariates = {name: choices[name] for name in NO_COVARIATES if choices[name]}
    if "points" in layers:
        names = (*OF_THE_TABLE, "where", "transform", "sites_chosen", "outside", "below_limit", "boundary_crs")
        chosen = {name: choices[name] for name in names if choices[name] is not None}
        survey = or_refusal(read_survey, layers["points"], boundary, **chosen, **covariates)
    else:
        survey = or_refusal(
            with_transform, with_sites_chosen(choices["given"], choices["sites_chosen"]), choices["transform"]
        )
        if covariates.keys() - {"layers"} and isinstance(survey, Survey):
            survey = or_refusal(with_covariates, survey, **covariates)
    if "added" not in layers or isinstance(survey, InputError):
        return survey
    added = layers["added"]
    larger = added if isinstance(added, InputError) else or_refusal(add_measurements, survey, added)
    if isinstance(larger, InputError):
        return InputError(f"The further measurements cannot be added. {larger} Or remove their file.", "added")
    return larger


def _without(survey: Survey | InputError, rows: tuple[tuple[float, ...], ...]) -> Survey | InputError:
    if isinstance(survey, InputError) or not rows:
        return survey
    named = pd.MultiIndex.from_frame(survey.table[["x", "y", "value"]]).isin(rows)
    smaller = or_refusal(leave_out, survey, np.flatnonzero(named))
    if isinstance(smaller, InputError):  # the button that would put them back needs a survey to be shown
        return replace(survey, notes=[*survey.notes, warning(f"No outlier was left out. {smaller}", "left_out")])
    return smaller


def or_refusal(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    try:
        return function(*arguments, **options)
    except InputError as error:
        return error
