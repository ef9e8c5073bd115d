"""Traces and densities that follow a running fit. They are made once, and then fed data."""

from itertools import cycle
from typing import Any

import numpy as np
from bokeh.layouts import column
from bokeh.models import BoxAnnotation, ColumnDataSource, DataRange1d, Line, VArea

from psdash.components.plots.charts import stroked
from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.style import in_rows, plain, small_axis, small_figure
from psdash.components.theme import ACCENT, MUTED, SERIES_COLOURS
from psdash.core.analysis.densities import parameter_density, posterior_density
from psdash.core.data.survey import Survey
from psdash.core.inference.progress import LOG_LIKELIHOOD, Progress
from psdash.core.posterior.fit import Fit

FEWEST_DRAWS_FOR_DENSITY = 40


class ParameterPlots:
    def __init__(self, survey: Survey, progress: Progress, fit: Fit | None) -> None:
        self.units, self.sampled = DisplayUnits.of(survey), progress.warmup is not None
        self.title = (
            "Traces and posterior densities" if self.sampled else "Search path and approximate sampling densities"
        )
        warmup = "with the warm-up shaded" if progress.warmup else "after its warm-up"
        self.key = (
            f"Above: a line for each chain, {warmup}. Below: the posterior, and the prior in grey."
            if self.sampled
            else "Above: the estimate, step by step. Below: a curve through its 95% interval, which is not a posterior."
        )
        self.traces = {name: ColumnDataSource(name=f"trace {name}") for name in progress.traces}
        self.densities = {
            name: ColumnDataSource({"x": [], "posterior": [], "prior": []}, name=f"density {name}")
            for name in progress.traces
            if name != LOG_LIKELIHOOD
        }
        self._shown: tuple[object, object] = (None, None)
        self.update(progress, fit)
        cells = [
            column(self._trace(name, progress), *self._density(name), sizing_mode="stretch_width")
            for name in progress.traces
        ]
        self.layout = in_rows(cells, 2 if len(cells) == 4 else 3)

    def update(self, progress: Progress, fit: Fit | None) -> None:
        if progress.traces is self._shown[0] and fit is self._shown[1]:
            return
        self._shown = progress.traces, fit
        for name, chains in progress.traces.items():
            factor = self.units.factor(name)
            lines = {f"chain {number}": chain * factor for number, chain in enumerate(chains)}
            self.traces[name].data = {"iteration": progress.iterations.astype(np.int32), **lines}
            if name not in self.densities:
                continue
            x, posterior = self._curve(name, progress, fit)
            if not len(x):  # an empty plot still needs an axis
                x, posterior = np.linspace(chains.min(), chains.max(), 50), np.zeros(50)
            prior = progress.priors[name].distribution().pdf(x) if name in progress.priors else np.zeros(len(x))
            self.densities[name].data = {"x": x * factor, "posterior": posterior / factor, "prior": prior / factor}

    def _curve(self, name: str, progress: Progress, fit: Fit | None) -> tuple[Any, Any]:
        if fit is not None:
            return parameter_density(fit, name)
        draws = progress.traces[name][:, progress.iterations > (progress.warmup or np.inf)]
        return posterior_density(name, draws) if draws.size >= FEWEST_DRAWS_FOR_DENSITY else (np.empty(0), np.empty(0))

    def _trace(self, name: str, progress: Progress) -> Any:
        title, whole = plain(self.units.title(name)), DataRange1d(range_padding=0)
        plot = small_figure(150, small_axis(), small_axis(), title=title, x_range=whole)
        for number, colour in zip(range(len(progress.traces[name])), cycle(SERIES_COLOURS)):
            look = stroked(colour, 1 if self.sampled else 2, alpha=0.7)
            plot.add_glyph(self.traces[name], Line(x="iteration", y=f"chain {number}", **look))
        if progress.warmup:
            plot.add_layout(BoxAnnotation(right=progress.warmup, fill_color=MUTED, fill_alpha=0.12, line_alpha=0))
        return plot

    def _density(self, name: str) -> list[Any]:
        if name not in self.densities:
            return []
        ranges = {"x_range": DataRange1d(range_padding=0), "y_range": DataRange1d(start=0, range_padding=0.2)}
        plot, source = small_figure(104, small_axis(), None, **ranges), self.densities[name]
        if self.sampled:
            plot.add_glyph(source, VArea(x="x", y1=0, y2="prior", fill_color=MUTED, fill_alpha=0.3))
        plot.add_glyph(source, VArea(x="x", y1=0, y2="posterior", fill_color=ACCENT, fill_alpha=0.25))
        plot.y_range.renderers = [plot.add_glyph(source, Line(x="x", y="posterior", **stroked(ACCENT)))]
        return [plot]
