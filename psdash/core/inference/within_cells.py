"""An allowance for the preference that a grid cannot see: sites also favour the peaks within their cells.

docs/grid-methods.md gives the formula and its grounds. `Component` applies it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from psdash.core.data.geometry.cells import Cells
from psdash.core.data.survey import Survey
from psdash.core.model.kernels.tabulated import cross_correlation
from psdash.core.posterior.component import UNSEEN_SLOPE, UNSEEN_VARIANCE, Component
from psdash.core.settings.grid import GridSettings

# Simulated maps keep from 1 to 2.2 times the formula's bias. So the components take this multiple of it, made larger
# and smaller in turn by this share.
SIMULATED_MULTIPLE, DOUBT = 1.4, 0.35
GAPS = (np.arange(12) + 0.5) / 12


def share_within(width: float, height: float, phi: float, kappa: float) -> float:
    """Of the field's variance, in a cell of this size: 1 - the mean correlation between two random places in it."""
    lags = np.stack(np.meshgrid(width * GAPS, height * GAPS), axis=-1).reshape(-1, 2)
    correlations = cross_correlation(lags, np.zeros((1, 2)), phi, kappa)[:, 0]
    return float(1 - np.average(correlations, weights=np.outer(1 - GAPS, 1 - GAPS).ravel()))


def mean_slope(theta: Mapping[str, float], link: str) -> float:
    """Of the log density of sites against the field, averaged over the sites."""
    beta = theta["beta"]
    return beta if link == "log" else beta * math.sqrt(2 / (math.pi * (1 + beta**2) * theta["sigma2"]))


def with_allowance(
    fields: Sequence[Component], survey: Survey, settings: GridSettings, cells: Cells
) -> Sequence[Component]:
    if not settings.allows_within_cells or settings.fixed.get("beta") == 0:
        return fields
    preferential, allowed = survey.n_preferential / survey.n_sites, []
    for number, field in enumerate([*fields] * (2 if len(fields) == 1 else 1)):
        theta, slope = dict(field.theta), mean_slope(field.theta, settings.link)
        theta[UNSEEN_SLOPE] = SIMULATED_MULTIPLE * preferential * slope * (1 + DOUBT * (-1) ** number)
        theta[UNSEEN_VARIANCE] = theta["sigma2"] * share_within(*cells.sides, theta["phi"], field.kappa)
        allowed.append(replace(field, theta=theta))
    return allowed
