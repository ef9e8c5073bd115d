"""Whether the sites can tell the fitted range."""

import math
from collections.abc import Mapping

import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.geometry.spacing import diameter, median_neighbour_distance
from psdash.core.data.survey import Survey
from psdash.core.findings import Finding
from psdash.core.model.model import Model
from psdash.core.posterior.checks import checked
from psdash.core.posterior.variogram_terms import practical_ranges
from psdash.core.units import length_text


def range_check(
    survey: Survey, model: Model, summary: pd.DataFrame, draws: Mapping[str, Array] | None = None
) -> Finding:
    """It judges the very figures that the results give as the practical range."""
    places, (longest, shortest) = survey.sites.places, practical_ranges(model, summary, draws or {})
    practical = math.sqrt(longest * shortest)
    spacing = median_neighbour_distance(places)
    finding = f"The practical range is about {length_text(longest, survey.crs)}"
    if longest > shortest:
        finding += f" along the long axis and {length_text(shortest, survey.crs)} across it"
    if practical < spacing:
        advice = "That is less than the gap between sites, so the map is nearly flat between them. Add closer sites."
    else:
        advice = (
            "That is far beyond the survey, so phi and sigma2 are poorly known and the values may follow a trend. "
            "Rely on the map only near the sites, or fix phi."
        )
    return checked(
        "range",
        spacing <= practical and longest <= 6 * diameter(places),
        f"{finding}; neighbouring sites are typically {length_text(spacing, survey.crs)} apart.",
        advice,
    )
