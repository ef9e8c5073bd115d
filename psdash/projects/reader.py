"""From a project's files and choices to a survey. Each file is parsed again only when it has to be."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import geopandas as gpd
import shapely

from psdash.core.data.cautions import caution
from psdash.core.data.covariate_layers.attaching import OF_COVARIATES, with_covariates
from psdash.core.data.covariate_layers.sources import Source, read_source
from psdash.core.data.extras import add_measurements
from psdash.core.data.files import File
from psdash.core.data.geometry.region import AUTOMATIC
from psdash.core.data.leaving_out import leave_out
from psdash.core.data.read_survey import read_survey
from psdash.core.data.reading.formats import Layer, read_layer
from psdash.core.data.reading.long_tables.opening import OpenSlice
from psdash.core.data.reading.options import EXTENDING, UNASKED
from psdash.core.data.reading.read_state import FileOptions, ReadState
from psdash.core.data.remodelling import with_sites_chosen, with_transform
from psdash.core.data.scales.table import SUGGESTED
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.simulation.example import example_survey
from psdash.projects.places import rows_of
from psdash.projects.state import DRAWN, FROM_FILE, Choices

DRAWN_NAME = "the drawn outline"
# Beyond this, reading would hold up the page, and every other user's.
MOST_BYTES_READ_AT_ONCE = 1_500_000


class Attempt(NamedTuple):
    """One try at reading a project's files.

    `readings` are of the "points" and the "boundary", and `table` is the points' own, if those were parsed. `slice`
    has what there was to choose from among its rows. `sources` are the covariates' layers.
    """

    result: Survey | InputError
    readings: Mapping[str, ReadState] = {}
    table: Layer | None = None
    sources: Sequence[Source] = ()
    slice: OpenSlice = OpenSlice()

    @property
    def survey(self) -> Survey | None:
        return self.result if isinstance(self.result, Survey) else None

    @property
    def error(self) -> InputError | None:
        return self.result if isinstance(self.result, InputError) else None

    @property
    def layer_names(self) -> list[str]:
        return [name for source in self.sources for name in source.names]


def is_slow(choices: Choices, *more: File | None) -> bool:
    """Archives and workbooks unpack to many times their size."""
    contents = [file.content for file in (choices.points, choices.boundary, *choices.added, *more) if file]
    sizes = (len(each) * (15 if each.startswith((b"PK", b"PAR", b"\x1f")) else 1) for each in contents)
    return sum(sizes) > MOST_BYTES_READ_AT_ONCE or bool(choices.layers or choices.no_sampling)


class DataReader:
    def __init__(self) -> None:
        self._parsed: dict[tuple[File, str, FileOptions], tuple[ReadState, Layer | InputError]] = {}
        self._sources: dict[File, Source | InputError] = {}
        self._last: tuple[Choices, Attempt] | None = None

    def read(self, choices: Choices) -> Attempt:
        if self._last is None or self._last[0] != choices:
            self._last = choices, self._read(choices)
        return self._last[1]

    def keep_only(self, choices: Choices) -> None:
        """Lets go of what was parsed for other choices."""
        files = (choices.points, choices.boundary, choices.no_sampling, *choices.added, *choices.layers)
        options = (choices.of_the_file, FileOptions(choices.boundary_layer), FileOptions())
        self._parsed = {key: each for key, each in self._parsed.items() if key[0] in files and key[2] in options}
        self._sources = {file: source for file, source in self._sources.items() if file in files}

    def source(self, file: File) -> Source | InputError:
        if file not in self._sources:
            self._sources[file] = or_refusal(read_source, file)
        return self._sources[file]

    def parse(
        self, file: File, role: str, options: FileOptions, value: str | None = None
    ) -> tuple[ReadState, Layer | InputError]:
        if (file, role, options) not in self._parsed:
            reading = ReadState(role, options, wanted_column=value)
            self._parsed[file, role, options] = reading, or_refusal(read_layer, file, reading)
        return self._parsed[file, role, options]

    def _read(self, choices: Choices) -> Attempt:
        parsed = {}
        if choices.points:
            parsed["points"] = self.parse(choices.points, "points", choices.of_the_file, choices.value)
        if choices.boundary:
            parsed["boundary"] = self.parse(choices.boundary, "boundary", FileOptions(choices.boundary_layer))
        layers, where = {role: each[1] for role, each in parsed.items()}, OpenSlice(choices.where, choices.is_unasked)
        table, readings = layers.get("points"), {role: each[0] for role, each in parsed.items()}
        sources = [source for source in map(self.source, choices.layers) if not isinstance(source, InputError)]
        result = or_refusal(self._survey, choices, layers, where)
        return Attempt(result, readings, table if isinstance(table, Layer) else None, sources, where)

    def _survey(self, choices: Choices, layers: Mapping[str, Layer | InputError], where: OpenSlice) -> Survey:
        if choices.is_empty:
            raise InputError("This project has no points yet. Upload them in the sidebar.", "points")
        options = _options(choices)
        options["layers"] = tuple(_or_raise(self.source(file)) for file in choices.layers)
        options["no_sampling"] = choices.no_sampling and _or_raise(self.source(choices.no_sampling))
        if choices.points:
            options |= {"where": where, "boundary_crs": choices.boundary_crs if choices.region == FROM_FILE else None}
            survey = read_survey(_or_raise(layers["points"]), _outline(choices, layers), **options)
        else:
            survey = with_sites_chosen(choices.given or example_survey(), choices.sites_chosen)
            survey = with_transform(survey, choices.transform)
            if choices.covariates or choices.trend or choices.sampling or choices.no_sampling:
                names = (*OF_COVARIATES, "layer_repeats", "pending_edits")
                survey = with_covariates(survey, **{name: options[name] for name in names if name in options})
        # Rows that are added or left out have a say in which transform is suggested, so then that comes last.
        if is_suggested_last := choices.transform == SUGGESTED and bool(choices.added or choices.left_out):
            survey = with_transform(survey, None)
        rules = {name: options[name] for name in UNASKED if name in options}
        rules["outside"] = EXTENDING[None] if choices.is_unasked else choices.outside
        for file in choices.added:
            try:
                survey = add_measurements(survey, _or_raise(self.parse(file, "points", FileOptions())[1]), **rules)
            except InputError as error:
                message = f"The further measurements in {file.name} cannot be added. {error} Or remove that file."
                raise InputError(message, "added", error.question) from error
        survey = _without_left_out(survey, choices)
        return with_transform(survey, SUGGESTED) if is_suggested_last else survey


def _options(choices: Choices) -> dict[str, Any]:
    given = choices.not_at_default
    if not choices.is_unasked:
        return given
    return UNASKED | given | {"outside": EXTENDING.get(choices.outside, choices.outside)}


def _outline(choices: Choices, layers: Mapping[str, Layer | InputError]) -> Layer | str | None:
    """The boundary as `read_survey` takes it. Any other text would be taken for a path, so it is never passed on."""
    if choices.region == FROM_FILE and choices.boundary:
        return _or_raise(layers["boundary"])
    if choices.region == DRAWN and len(choices.drawn) > 3:
        # Without a system it goes with the points, whichever they turn out to be in.
        return Layer(gpd.GeoDataFrame(geometry=[shapely.Polygon(choices.drawn)]), DRAWN_NAME)
    return choices.region if choices.region in AUTOMATIC else None


def _without_left_out(survey: Survey, choices: Choices) -> Survey:
    if not choices.left_out:
        return survey
    smaller = or_refusal(leave_out, survey, rows_of(survey, choices.left_out))
    if isinstance(smaller, InputError):  # the button that would put them back needs a survey to be shown
        return replace(
            survey,
            findings=[*survey.findings, caution("not-left-out", "No outlier was left out.", str(smaller), "left_out")],
        )
    return smaller


def _or_raise(result: Any) -> Any:
    if isinstance(result, InputError):
        raise result.with_traceback(None)
    return result


def or_refusal(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    try:
        return function(*arguments, **options)
    except InputError as error:
        return error
