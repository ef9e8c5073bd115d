"""The variogram map, with the ellipse of a fit's practical range."""

import numpy as np
import xarray as xr
from bokeh.models import HoverTool

from psdash.components.plots.charts import Chart, ColourScale, Kind, Mark, stroked
from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.exploring import MODEL
from psdash.components.plots.layers import VALUE_COLOURS
from psdash.core.data.survey import Survey
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.variogram_terms import practical_ranges

SIDE = 290


def variogram_map_plot(cells: xr.Dataset, survey: Survey, fit: Fit | None = None) -> Chart:
    """The semivariance by lag, in a square frame so that directions on it are true."""
    units = DisplayUnits.of(survey)
    lags = cells["east"].to_numpy() * units.length_factor
    reach, gamma = lags[-1] + (lags[1] - lags[0]) / 2, cells["gamma"].to_numpy()
    # One cell with a few wild pairs must not use up the colours.
    top = np.nanquantile(gamma, 0.95) if np.nanmax(gamma, initial=0) > 0 else 1.0
    hover = HoverTool(
        tooltips=[("Semivariance", "@image{%.4g}"), ("Pairs", "@pairs{%d}")],
        formatters={"@image": "printf", "@pairs": "printf"},
    )
    scale = ColourScale("semivariance", VALUE_COLOURS, 0, top or 1, side="right")
    rasters = {"semivariance": gamma, "pairs": cells["pairs"].to_numpy().astype(float)}
    square = (-reach, -reach, reach, reach)
    marks = [Mark(Kind.IMAGE, rasters, hover=hover, scale=scale, bounds=square, axes=("east", "north"))]
    if fit is not None:
        east, north = _range_ellipse(fit).T.copy() * units.length_factor
        marks.append(Mark(Kind.PATH, {"x": east, "y": north}, stroked(MODEL, 2.5)))
    labels = units.describe("phi", "lag east"), units.describe("phi", "lag north")
    return Chart(marks, None, *labels, x_limits=(-reach, reach), y_limits=(-reach, reach), side=SIDE)


def _range_ellipse(fit: Fit) -> np.ndarray:
    """The (east, north) lags at which the fit's correlation has faded."""
    longest, shortest = practical_ranges(fit.model, fit.parameters, fit.draws)
    azimuth = np.radians(fit.parameters["estimate"]["azimuth"]) if fit.model.covariance.is_anisotropic else 0.0
    angles = np.linspace(0, 2 * np.pi, 241)
    along = np.outer(longest * np.cos(angles), [np.sin(azimuth), np.cos(azimuth)])
    across = np.outer(shortest * np.sin(angles), [np.cos(azimuth), -np.sin(azimuth)])
    return along + across
