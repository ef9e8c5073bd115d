"""Ground that is mapped, but where no site could have been put."""

from typing import Any

import numpy as np
import shapely

from psdash.core.data.covariate_layers.sources import Features, Source, read_source
from psdash.core.data.covariates.surface import Surface
from psdash.core.data.extras import read_area
from psdash.core.data.geometry.containment import holds
from psdash.core.data.geometry.outlines import repaired
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, counted, quoted
from psdash.core.findings import Finding

OPTION, ROLE = "no_sampling", "ground closed to sampling"


def closed_ground(survey: Survey, given: Any, notes: list[Finding]) -> tuple[Any, shapely.Geometry]:
    """What was read, and the ground: polygons, or where the values of a raster or a table are not zero."""
    try:
        source = given if isinstance(given, shapely.Geometry) else read_source(given)
        if isinstance(source, shapely.Geometry):
            area = read_area(source, survey, ROLE)
        elif isinstance(source, Features) and source.are_polygons:
            area = read_area(source.layer, survey, ROLE)
        else:
            area = _where_not_zero(survey, source)
    except InputError as error:
        raise InputError(str(error), OPTION) from error
    area = repaired(area.intersection(survey.region))
    if not area.area:
        raise InputError(f"None of the {ROLE} is in the region. Check its coordinate system, or remove it.", OPTION)
    if len(inside := survey.pattern[holds(area, survey.pattern)]):
        raise InputError(
            f"The {ROLE} holds {counted(len(inside), 'site')}, such as {survey.place_text(*inside[0])}. "
            "Trim it, or mark those sites as placed by design.",
            OPTION,
        )
    share = area.area / survey.region.area
    notes.append(
        Finding.note(f"{share:.1%} of the region was closed to sampling. It is mapped, but is no evidence.", OPTION)
    )
    return source, area


def _where_not_zero(survey: Survey, source: Source) -> shapely.Geometry:
    if len(source.names) != 1:
        raise InputError(f"'{source.name}' has {quoted(source.names) or 'no values'}. Give one, with 1 where closed.")
    blank = Surface.blank(survey.region)
    values = source.at(source.names[0], blank.centres, survey, False, [])
    area = blank.outline_of(np.nan_to_num(values) != 0)
    # A site on open ground may share a pixel with closed ground.
    at_sites = np.nan_to_num(source.at(source.names[0], survey.pattern, survey, False, []))
    caught = survey.pattern[(at_sites == 0) & holds(area, survey.pattern)]
    return area.difference(shapely.multipoints(caught).buffer(blank.pixel.max())) if len(caught) else area
