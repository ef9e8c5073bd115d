"""The variogram map, with the ellipse of a fit's practical range."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.models import HoverTool

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.exploring import MODEL
from psdash.components.plots.style import BOKEH, small_plot
from psdash.components.theme import FONT, MUTED
from psdash.core.data.survey import Survey
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.variogram_terms import practical_ranges

SIDE = 290


def variogram_map_plot(cells: xr.Dataset, survey: Survey, fit: Fit | None = None) -> hv.Overlay:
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
    bar = {"width": 10, "major_label_text_font": FONT, "major_label_text_color": MUTED, "title": ""}
    image = hv.Image((lags, lags, gamma, cells["pairs"].to_numpy()), ["east", "north"], ["semivariance", "pairs"])
    elements = [
        image.opts(cmap="viridis", clim=(0, top or 1), colorbar=True, colorbar_opts=bar, tools=[hover], **BOKEH)
    ]
    if fit is not None:
        ellipse = _range_ellipse(fit) * units.length_factor
        elements.append(hv.Path([ellipse]).opts(color=MODEL, line_width=2.5, **BOKEH))
    options: dict[str, Any] = {"xlim": (-reach, reach), "ylim": (-reach, reach), "responsive": False}
    options |= {"xlabel": units.describe("phi", "lag east"), "ylabel": units.describe("phi", "lag north")}
    return small_plot(elements, None, frame_width=SIDE, frame_height=SIDE, **options)


def _range_ellipse(fit: Fit) -> np.ndarray:
    """The (east, north) lags at which the fit's correlation has faded."""
    longest, shortest = practical_ranges(fit.model, fit.parameters, fit.draws)
    azimuth = np.radians(fit.parameters["estimate"]["azimuth"]) if fit.model.covariance.is_anisotropic else 0.0
    angles = np.linspace(0, 2 * np.pi, 241)
    along = np.outer(longest * np.cos(angles), [np.sin(azimuth), np.cos(azimuth)])
    across = np.outer(shortest * np.sin(angles), [np.cos(azimuth), -np.sin(azimuth)])
    return along + across
