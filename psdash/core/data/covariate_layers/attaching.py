"""Giving a survey its covariates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from psdash.core.arrays import Array
from psdash.core.data.covariate_layers import soundness
from psdash.core.data.covariate_layers.closed_ground import closed_ground
from psdash.core.data.covariate_layers.sources import Source, read_layers, read_sources
from psdash.core.data.covariates.covariate_set import NO_COVARIATES, Covariates
from psdash.core.data.covariates.surface import Surface
from psdash.core.data.covariates.terms import CATEGORY, TRENDS, Term, Trend, listed
from psdash.core.data.families import EFFORT
from psdash.core.data.geometry.containment import holds
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.covariate_cells import holds_labels, read_column, unknown
from psdash.core.data.reading.doubts import weighed
from psdash.core.data.reading.numbers import NumberReader
from psdash.core.data.reading.options import ReadOptions
from psdash.core.data.reading.requirements import require_enough_sites, require_modellable
from psdash.core.data.reading.results.missing import missing_codes
from psdash.core.data.recipe import recorded
from psdash.core.data.survey import OWN_COLUMNS, Survey, require_survey
from psdash.core.errors import InputError, counted, require_known, rows_named
from psdash.core.findings import Finding
from psdash.core.units import length_unit

PIXELS_OF_A_PREVIEW = 40_000
OF_COVARIATES = ("covariates", "trend", "sampling", "layers", "no_sampling")


def with_covariates(
    survey: Survey,
    covariates: Any = (),
    *,
    trend: str | None = None,
    sampling: Any = (),
    layers: Any = None,
    no_sampling: Any = None,
    layer_repeats: str | None = None,
    pending_edits: str | None = None,
) -> Survey:
    """A copy of the survey with these covariates in the place of any that it had. The arguments are `read_survey`'s.

    Each covariate is a further column of `survey.table`, or is in one of the layers.
    """
    table = require_survey(survey).table.drop(columns=_own_columns(survey), errors="ignore")
    rules: dict[str, Any] = {"layer_repeats": layer_repeats, "pending_edits": pending_edits}
    chosen = {"covariates": covariates, "trend": trend, "sampling": sampling, "no_sampling": no_sampling}
    options = ReadOptions(layers=read_layers(layers), **chosen, **rules).checked()
    result, arguments = attach(survey, NumberReader(table), options)
    result = weighed(result, options, lambda other: attach(survey, NumberReader(table), other)[0])
    return (
        replace(result, recipe=())
        if arguments is None
        else recorded(result, "with_covariates", arguments | rules, survey)
    )


def attach(survey: Survey, reader: NumberReader, options: ReadOptions) -> tuple[Survey, dict[str, Any] | None]:
    """`reader` has a row for each of the survey's. With the arguments as text, unless a layer came from memory."""
    mean, trend, sampling, layers, no_sampling = (getattr(options, name) for name in OF_COVARIATES)
    sources = read_sources(layers)
    known = list(dict.fromkeys([*attribute_names(reader.frame), *sources]))
    texts = {option: listed(given, known, option) for option, given in (("covariates", mean), ("sampling", sampling))}
    terms = {option: [Term.parse(text, known, option) for text in dict.fromkeys(texts[option])] for option in texts}
    if trend is not None:
        require_known("trend", trend, TRENDS, "trend")
    if survey.others and (any(terms.values()) or trend or no_sampling is not None):
        raise InputError("Covariates cannot be shared between surveys. Keep only one survey's rows.", "covariates")

    work = _Attachment(survey, reader, sources, options)
    work.read_variables(terms["covariates"], terms["sampling"])
    mask, closed = (None, None) if no_sampling is None else closed_ground(work.survey, no_sampling, work.notes)
    result = work.finish(Covariates((), _trend(survey, trend), (), work.layers, closed), **terms)

    files = list(dict.fromkeys(sources[name][0] for name in work.layers))
    mask = mask if isinstance(mask, Source) and mask.from_file else None
    is_renamed = any(sources[name][1] != name for name in work.layers)
    if is_renamed or not all(each.from_file for each in files) or (closed is not None and mask is None):
        return result, None
    arguments = {option: "; ".join(each) or None for option, each in texts.items()}
    names = "; ".join(each.name for each in files) or None
    return result, arguments | {"trend": trend, "layers": names, "no_sampling": mask.name if mask else None}


def layer_over(survey: Survey, sources: Sequence[Source], name: str) -> Surface:
    """A layer's pixels over the survey's region, whether or not it is in use."""
    if name in survey.covariates.layers:
        return survey.covariates.layers[name]
    source = next(source for source in sources[::-1] if name in source.names)
    blank = Surface.blank(survey.region, PIXELS_OF_A_PREVIEW)
    values = source.at(name, blank.centres, survey, source.holds_labels(name), [])
    if pd.isna(values).all():
        raise InputError(
            f"'{name}' has no value in the region. Check the coordinate system of {source.name}.", "layers"
        )
    return blank.holding(values)


def _own_columns(survey: Survey) -> list[str]:
    return [*OWN_COLUMNS, *[EFFORT] * survey.has_efforts, *survey.covariates.of_sources.variables]


def _trend(survey: Survey, kind: str | None) -> Trend | None:
    unit, centre = length_unit(survey.crs), survey.region.centroid
    length, unit = (1000.0, "km") if unit == "m" else (1.0, unit)
    return Trend(kind, (centre.x, centre.y), length, unit) if kind else None


class _Attachment:
    def __init__(
        self, survey: Survey, reader: NumberReader, sources: dict[str, tuple[Source, str]], options: ReadOptions
    ) -> None:
        self._own_columns, self._of_sources = _own_columns(survey), survey.covariates.of_sources
        own = survey.table[[name for name in survey.table if name in self._own_columns]]
        self.notes = [note for note in survey.findings if note.option not in OF_COVARIATES]
        self.survey = replace(survey, table=own, covariates=NO_COVARIATES, findings=self.notes)
        self.reader, self.sources, self.codes = reader, sources, missing_codes(options.missing) or []
        self._repeats = options.layer_repeats
        self.layers: dict[str, Surface] = {}
        self._blank = Surface.blank(survey.region)
        self._inside = holds(survey.region, self._blank.centres) if sources else np.empty(0, bool)

    def read_variables(self, mean: list[Term], sampling: list[Term]) -> None:
        columns = {}
        for name in dict.fromkeys(term.variable for term in (*mean, *sampling)):
            in_mean = any(term.variable == name for term in mean)
            self._require_usable(name, in_mean, any(term.variable == name for term in sampling))
            as_labels = self._is_a_category([term for term in (*mean, *sampling) if term.variable == name])
            mapped = self._read_layer(name, as_labels) if name in self.sources else None
            if in_mean:
                columns[name] = self._at_rows(name, as_labels, mapped)
        table = pd.concat([self.survey.table, pd.DataFrame(columns, self.survey.table.index)], axis=1)
        for name in columns:
            if len(rows := self.reader.frame.index[pd.isna(columns[name])]):
                text = f"Left out {counted(len(rows), 'row')} with no value of '{name}' ({rows_named(rows)})."
                self.notes.append(Finding.note(text, "covariates"))
        self.survey = replace(self.survey, table=table).rows_at(table.notna().all(axis=1).to_numpy())
        require_enough_sites(self.survey.table, "with every covariate", "Fill them in, or give a layer.", "covariates")
        require_modellable(self.survey.table["value"], self.survey.value_name, self.survey.chosen_transform)

    def _require_usable(self, name: str, in_mean: bool, in_sampling: bool) -> None:
        if in_mean and name == self.survey.value_name:
            raise InputError(f"'{name}' is the value itself. Choose another covariate.", "covariates")
        if name in self._of_sources.variables:
            raise InputError(f"'{name}' already sets the catchability. Leave it out of the covariates.", "covariates")
        if in_mean and name in self._own_columns:
            way_out = "Choose a trend instead." if name in ("x", "y") else "Rename that column."
            raise InputError(f"A covariate cannot be called '{name}'. {way_out}", "covariates")
        if in_sampling and name not in self.sources:
            raise InputError(
                f"To explain where the sites are, '{name}' must be known where they are not. Give a layer that has it.",
                "sampling",
            )

    def _is_a_category(self, terms: list[Term]) -> bool:
        name, functions = terms[0].variable, {term.function for term in terms}
        is_text = name in self.reader.frame and holds_labels(self.reader.frame[name])
        is_text = is_text or (name in self.sources and self.sources[name][0].holds_labels(self.sources[name][1]))
        if is_text and functions <= {None, CATEGORY}:
            return True
        if is_text or (CATEGORY in functions and len(functions) > 1):
            raise InputError(f"'{name}' is used both as numbers and as categories. Choose one.", "covariates")
        return CATEGORY in functions

    def _read_layer(self, name: str, as_labels: bool) -> Array:
        """Keeps it as pixels, and gives its values at the rows as the source itself has them."""
        (source, own_name), places, found = self.sources[name], self.survey.places, list[Finding]()
        centres, inside = self._blank.centres, self._inside
        values = source.at(
            own_name, np.vstack([places, centres[inside]]), self.survey, as_labels, found, self.codes, self._repeats
        )
        pixels, at_rows = unknown(len(centres), as_labels), values[: len(places)]
        pixels[inside] = values[len(places) :]
        soundness.note_gaps(name, source.name, float(pd.isna(pixels[inside]).mean()), self.notes)
        self.notes += [note.in_file(source.name, "layers") for note in found]
        # A rim is filled from within: just outside, the source may hold values that no site has, such as the sea's.
        with_rim = ndimage.binary_dilation(inside.reshape(self._blank.values.shape), iterations=2).ravel()
        pixels[with_rim] = self._blank.holding(pixels).at(centres[with_rim])
        self.layers[name] = self._blank.holding(pixels)
        return np.where(pd.isna(at_rows), self.layers[name].at(places), at_rows)

    def _at_rows(self, name: str, as_labels: bool, mapped: Array | None) -> Array:
        has_column = name in self.reader.frame
        count = len(self.survey.table)
        own = read_column(self.reader, name, as_labels, self.codes) if has_column else unknown(count, as_labels)
        self.notes += [replace(note, option="covariates") for note in self.reader.notes]
        self.reader.notes.clear()
        if mapped is None:
            return own
        if (missing := pd.isna(own)).any():
            self.notes.append(
                Finding.note(f"'{name}' was read from its layer for {counted(missing.sum(), 'row')}.", "layers")
            )
        if not missing.all():
            soundness.note_disagreement(name, own[~missing], mapped[~missing], self.notes)
        return np.where(missing, mapped, own)

    def finish(self, rest: Covariates, covariates: list[Term], sampling: list[Term]) -> Survey:
        survey, ground = self.survey, self._blank.centres[self._inside] if self.layers else np.empty((0, 2))
        mean = [self._settled(term, self._at_sites(term.variable), ground, "covariates") for term in covariates]
        open_ground = ground[rest.is_open(ground)]
        of_sites = [
            self._settled(term, self.layers[term.variable].at(survey.pattern), open_ground, "sampling")
            for term in sampling
        ]
        rest = replace(rest, mean=(*mean, *self._of_sources.mean), layers={**rest.layers, **self._of_sources.layers})
        result = replace(survey, covariates=replace(rest, sampling=tuple(of_sites)))
        require_distinct_covariates(result)
        if rest.trend:
            east, north = rest.trend.origin
            self.notes.append(
                Finding.note(f"The trend counts from the region's centre, ({east:.7g}, {north:.7g}).", "trend")
            )
        if result.covariates.why_no_map:
            self.notes.append(Finding.note(result.covariates.why_no_map, "layers"))
        return result

    def _at_sites(self, name: str) -> Array:
        by_site = self.survey.table[name].groupby(self.survey.site_of_rows)
        if (varying := by_site.nunique().to_numpy() > 1).any():
            x, y = self.survey.sites.places[varying][0]
            raise InputError(
                f"'{name}' differs between the measurements at {self.survey.place_text(x, y)}. A covariate "
                "describes a place: make them agree, or leave it out.",
                "covariates",
            )
        return by_site.first().to_numpy()

    def _settled(self, term: Term, at_sites: Array, ground: Array, option: str) -> Term:
        mapped = self.layers[term.variable].at(ground) if term.variable in self.layers else None
        if at_sites.dtype == object:
            if mapped is not None and (rare := soundness.rare_labels(term.variable, at_sites, mapped, self.notes)):
                self.layers[term.variable] = self.layers[term.variable].without(rare)
                mapped = self.layers[term.variable].at(ground)
            term = Term(term.variable, CATEGORY, soundness.levels_of(term.variable, at_sites, mapped, option))
            self.notes.append(
                Finding.note(f"The categories of '{term.variable}' are set against '{term.levels[0]}'.", option)
            )
            return term
        soundness.require_takes(term, at_sites, "at some sites", option)
        if mapped is not None:
            pixels = self.layers[term.variable].values
            soundness.require_takes(term, pixels[~np.isnan(pixels)], "on part of its layer", option)
            if option == "covariates":
                soundness.note_extrapolation(term, at_sites, mapped, self.notes)
        return term


def require_distinct_covariates(survey: Survey) -> None:
    covariates = survey.covariates
    soundness.require_distinct(survey.sites.design, covariates.mean_names, "covariates")
    if covariates.sampling:
        soundness.require_distinct(covariates.sampling_design(survey.pattern), covariates.sampling_names, "sampling")
