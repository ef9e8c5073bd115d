"""An allowance for the preference that a grid cannot see: sites also favour the peaks within their cells.

docs/methods.md gives the formula and its grounds. Each `Component` applies its own.
"""

from dataclasses import replace

import numpy as np

from psdash.core.data.geometry.cells import Cells
from psdash.core.data.survey import Survey
from psdash.core.model.kernels.kernel import Kernel
from psdash.core.posterior.component import Component, WithinCells
from psdash.core.posterior.posterior import Posterior
from psdash.core.settings.grid import GridSettings

# Simulated maps keep from 1 to 2.2 times the formula's bias. So the components take this multiple of it, made larger
# and smaller in turn by this share.
SIMULATED_MULTIPLE, DOUBT = 1.4, 0.35
# The gaps along one side between two places in a cell, as shares of that side.
GAPS = (np.arange(-12, 12) + 0.5) / 12


def share_within(width: float, height: float, kernel: Kernel) -> float:
    """The share of the field's variance within one cell: 1 - the mean correlation of two random places in it."""
    lags = np.stack(np.meshgrid(width * GAPS, height * GAPS), axis=-1).reshape(-1, 2)
    chances = np.outer(1 - np.abs(GAPS), 1 - np.abs(GAPS)).ravel()
    return float(1 - np.average(kernel.at_lags(lags), weights=chances))


def with_allowance(posterior: Posterior, survey: Survey, settings: GridSettings, cells: Cells) -> Posterior:
    """Gives each of a posterior's equally weighted components its allowance, if the settings ask for one."""
    if not settings.allows_within_cells or settings.fixed.get("beta") == 0:
        return posterior

    def allowed(number: int, component: Component) -> Component:
        multiple = SIMULATED_MULTIPLE * (1 + DOUBT * (-1) ** number) * survey.n_preferential / survey.n_sites
        slope = multiple * component.model.sampling.mean_slope(component.theta)
        variance = component.variance * share_within(*cells.sides, component.kernel)
        return replace(component, within_cells=WithinCells(slope, variance))

    components = posterior.components
    if len(components) == 1:  # it takes two to carry the doubt
        components = [components[0], components[0]]
    return Posterior.of(allowed(number, component) for number, component in enumerate(components))
