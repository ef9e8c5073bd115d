"""Whether the sites can tell the fitted range."""

import math

import numpy as np
from scipy.spatial import KDTree

from psdash.core.data.survey import Survey
from psdash.core.model.parameters import diameter
from psdash.core.posterior.fit import Check
from psdash.core.units import length_text


def range_check(survey: Survey, phi: float, kappa: float) -> Check:
    places = survey.sites.places
    reach = 3 * phi * math.sqrt(2 * kappa)  # where correlation has fallen to about 0.05
    spacing = float(np.median(KDTree(places).query(places, k=2)[0][:, 1]))
    advice = (
        "That is less than the gap between sites, so the map is nearly flat between them. Add closer sites."
        if reach < spacing
        else "That is far beyond the survey, so phi and sigma2 are poorly known and the values may follow a trend. "
        "Rely on the map only near the sites, or fix phi."
    )
    return Check.of(
        "The sites can resolve the range",
        spacing <= reach <= 6 * diameter(places),
        f"Correlation fades over about {length_text(reach, survey.crs)}; neighbouring sites are typically "
        f"{length_text(spacing, survey.crs)} apart.",
        advice,
    )
