"""The one gate for all input."""

import inspect
import textwrap
from dataclasses import replace
from functools import partial
from typing import Any

from psdash.core.data.assembling import assembled
from psdash.core.data.covariate_layers.sources import read_layers
from psdash.core.data.families import EFFORT
from psdash.core.data.geometry import region
from psdash.core.data.reading.doubts import weighed
from psdash.core.data.reading.families.choice import NO_EXPOSURE
from psdash.core.data.reading.formats import read_boundary, read_points
from psdash.core.data.reading.keywords import read_options
from psdash.core.data.reading.options import DEFAULTS, EVERY_COLUMN, OPTIONS, ReadOptions
from psdash.core.data.reading.read_state import FileOptions
from psdash.core.data.survey import Survey


def read_survey(points: Any, boundary: Any = None, *, sheet: str | None = None, **options: Any) -> Survey:
    """Read measurements, and the region that their sites were chosen from.

    Everything guessed, dropped or changed is listed in the survey's `notes`. Bad input raises `InputError`. So does a
    file that can be read in ways that give different answers, with the figure and the argument for each.

    Parameters
    ----------
    points
        A path or open file in one of the formats that docs/data.md lists, a DataFrame or a GeoDataFrame.
    boundary
        A path or open file of polygons, lines or vertices, a shapely geometry in the points' coordinates, a
        (Geo)DataFrame, "bbox", "hull", or "layers" for the ground that those cover. By default, the convex hull of
        the sites with a margin.
    sheet
        Another name for `layer`.
    OPTIONS

    >>> import pandas as pd
    >>> table = pd.DataFrame({"east": range(500, 1700, 100), "north": [0, 400, 900] * 4, "zinc": range(1, 13)})
    >>> read_survey(table, "bbox", transform="log")
    <Survey: 12 measurements of 'zinc' at 12 sites, log scale>
    """
    chosen = read_options(options | ({"layer": sheet} if sheet else {}))
    source = read_points(points, chosen.of_the_file, chosen.value)
    outline = boundary if region.is_automatic(boundary) else read_boundary(boundary, FileOptions(chosen.boundary_layer))
    if chosen.layers is not None and (chosen.covariates or chosen.sampling or outline == region.OF_THE_LAYERS):
        chosen = chosen.with_one("layers", read_layers(chosen.layers))
    survey = assembled(source, outline, chosen)
    return weighed(survey, chosen, partial(_rival, survey, partial(assembled, source, outline)))


def _rival(survey: Survey, read: Any, options: ReadOptions) -> Survey:
    """The same rows and family under another reading. It needs no transform, and its slices need not agree."""
    exposure: dict[str, Any] = {"effort": NO_EXPOSURE, "trials": None}
    exposure |= {str(survey.value_family.exposure): survey.columns[EFFORT]} if survey.has_efforts else {}
    fixed: dict[str, Any] = {"where": survey.where, "family": survey.family, "transform": "none", **exposure}
    return read(replace(options, **fixed, pool=(*options.pool, EVERY_COLUMN)))


def _show_the_options() -> None:
    """In the signature and the docstring, where `help` and the reference page look for them."""
    own = list(inspect.signature(read_survey).parameters.values())[:-1]
    keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS[name]) for name in OPTIONS]
    read_survey.__signature__ = inspect.Signature([*own, *keywords])  # type: ignore[attr-defined]
    entries = []
    for name, option in OPTIONS.items():
        choices = ", ".join(f'"{each}"' for each in option.choices)
        text = f"{option.doc} One of {choices}." if choices else option.doc
        entries.append(f"{name}\n{textwrap.indent(textwrap.fill(text, 112), '    ')}")
    read_survey.__doc__ = inspect.cleandoc(read_survey.__doc__ or "").replace("OPTIONS", "\n".join(entries))


_show_the_options()
