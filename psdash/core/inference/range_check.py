"""Whether the sites can tell the fitted range."""

import math

from psdash.core.data.geometry.spacing import diameter, median_neighbour_distance
from psdash.core.data.survey import Survey
from psdash.core.model.kernels.kernel import FieldKernel
from psdash.core.posterior.fit import Check
from psdash.core.units import length_text


def range_check(survey: Survey, kernel: FieldKernel) -> Check:
    """`kernel` is the fitted one, in the user's units."""
    places, practical = survey.sites.places, kernel.phi * kernel.family.practical_range
    longest = practical * math.sqrt(kernel.anisotropy.ratio)
    spacing = median_neighbour_distance(places)
    finding = f"The practical range is about {length_text(longest, survey.crs)}"
    if longest > practical:
        finding += f" along the long axis and {length_text(practical**2 / longest, survey.crs)} across it"
    if practical < spacing:
        advice = "That is less than the gap between sites, so the map is nearly flat between them. Add closer sites."
    else:
        advice = (
            "That is far beyond the survey, so phi and sigma2 are poorly known and the values may follow a trend. "
            "Rely on the map only near the sites, or fix phi."
        )
    return Check.of(
        "The sites can resolve the range",
        spacing <= practical and longest <= 6 * diameter(places),
        f"{finding}; neighbouring sites are typically {length_text(spacing, survey.crs)} apart.",
        advice,
    )
