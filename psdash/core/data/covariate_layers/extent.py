"""The ground that the layers cover, as a region for a survey that has no boundary."""

import numpy as np
import pandas as pd
import shapely

from psdash.core.arrays import Array
from psdash.core.data.covariate_layers.soundness import MOST_GAPS
from psdash.core.data.covariate_layers.sources import Source, read_sources
from psdash.core.data.covariates.surface import Surface
from psdash.core.data.covariates.terms import Term, listed
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.geometry.region import OF_THE_LAYERS
from psdash.core.data.reading.options import ReadOptions
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.findings import Finding

ROUGH_PIXELS = 10_000
# If fewer of the sites are covered, then the layers are at fault, and not the region.
LEAST_SHARE_OF_SITES = 0.8


def covered_region(
    survey: Survey, kind: str | None, options: ReadOptions, notes: list[Finding]
) -> shapely.Geometry | None:
    """The layers' extent if that is the `kind` of region; or else the survey's own, cut to it; or None."""
    if not (options.covariates or options.sampling or kind == OF_THE_LAYERS):
        return None
    sources = read_sources(options.layers)
    texts = (text for given in (options.covariates, options.sampling) for text in listed(given, sources, "covariates"))
    used = [sources[name] for text in texts if (name := Term.written(text).variable) in sources]
    if kind == OF_THE_LAYERS:
        notes.append(Finding.note("The region is the ground that the layers cover.", "boundary"))
        return _whole_extent(survey, used or list(sources.values()))
    if not used:
        return None
    centres = Surface.blank(survey.region, ROUGH_PIXELS).centres
    share = _are_covered(centres[holds(survey.region, centres)], survey, used).mean()
    if share >= 1 - MOST_GAPS or _are_covered(survey.sites.places, survey, used).mean() < LEAST_SHARE_OF_SITES:
        return None
    text = f"No boundary was given, and the layers cover {share:.0%} of the ground about the sites. That is the region."
    notes.append(
        Finding.note(f"{text} To map all that they cover, choose their extent (boundary='layers').", "boundary")
    )
    return repaired(_covered_part(survey.region, survey, used) & survey.region)


def _whole_extent(survey: Survey, used: list[tuple[Source, str]]) -> shapely.Geometry:
    if not used:
        raise InputError("The region cannot be the layers' extent, since there is no layer. Give one.", "boundary")
    searched = survey.region.envelope.buffer(survey.region.envelope.length / 2, join_style="mitre")
    rough = _covered_part(searched, survey, used)
    if not (rough.area and searched.buffer(-searched.length / 1000).contains(rough)):
        cause = "reach far beyond the sites" if rough.area else "cover no ground near the sites"
        raise InputError(f"The layers {cause}, so their extent is no region. Give a boundary.", "boundary")
    return _covered_part(rough.envelope.buffer(searched.length / 1000, join_style="mitre"), survey, used)


def _covered_part(around: shapely.Geometry, survey: Survey, used: list[tuple[Source, str]]) -> shapely.Geometry:
    blank = Surface.blank(around)
    return blank.outline_of(_are_covered(blank.centres, survey, used))


def _are_covered(places: Array, survey: Survey, used: list[tuple[Source, str]]) -> Array:
    values = (source.at(name, places, survey, source.holds_labels(name), []) for source, name in used)
    return np.all([pd.notna(each) for each in values], axis=0)
