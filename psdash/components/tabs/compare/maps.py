"""The Compare tab's maps: any two fits on one colour scale, and their difference."""

from collections.abc import Mapping

import panel as pn

from psdash.components.plots.as_bokeh import linked_ranges, render_map
from psdash.components.plots.canvas import Canvas
from psdash.components.plots.maps import layer_map, surface_map
from psdash.components.theme import control, heading, row, tag, text_pane
from psdash.core.analysis.maps import Maps


class CompareMaps(pn.viewable.Viewer):
    def __init__(self) -> None:
        super().__init__()
        tip = "All the chosen fits share one colour scale, and the three maps zoom together."
        self.picks = [
            control(pn.widgets.Select, label=label, description=tip, height=52) for label in ("First map", "Second map")
        ]
        self.caption = text_pane(height=52, margin=(4, 0), styles={"padding-top": "26px"})
        self.plots = [pn.Column(sizing_mode="stretch_width", height=360) for _ in range(3)]
        self._maps: Mapping[str, Maps] = {}
        self._drawn: tuple[object, ...] = ()
        self._lead = ""
        for pick in self.picks:
            pick.param.watch(lambda event: self._draw(), "value")

    def show(self, maps: Mapping[str, Maps], lead: str) -> None:
        """It opens on the fit that leads, beside the last of the krigings on its scale."""
        self._maps, labels = {}, list(maps)  # the lists are about to change, and must not each redraw
        first, second = (pick.value for pick in self.picks)
        if first == second or not {first, second} <= set(labels) or lead != self._lead:
            self._lead, first = lead, lead if lead in maps else labels[0]
            others = [label for label in labels[::-1] if label != first] or labels
            second = max(others, key=lambda label: maps[label].survey.same_as(maps[first].survey))
        for pick, value in zip(self.picks, (first, second), strict=True):
            pick.param.update(options=labels, value=value)
        self._maps = maps
        self._draw()

    def _draw(self) -> None:
        if not self._maps:
            return
        first, second = (self._maps[pick.value] for pick in self.picks)
        means = [maps.layers["mean"] for maps in self._maps.values()]
        limits = min(float(each.min()) for each in means), max(float(each.max()) for each in means)
        if self._drawn == (drawn := (first, second, limits)):
            return
        for holder in self.plots:  # or an old map would stand beside the new ones until its turn came
            holder.objects = []
        self._drawn, canvas = drawn, Canvas(first.survey, is_live=True)
        charts = [layer_map(canvas, maps, "mean", None, False, limits) for maps in (first, second)]
        charts.append(surface_map(canvas, first, "difference", first.layers["mean"] - second.layers["mean"], True))
        ranges = linked_ranges()
        for holder, chart in zip(self.plots, charts, strict=True):
            figure = render_map(chart, ranges)
            figure.toolbar.active_scroll = None  # the wheel scrolls this long page
            holder.objects = [pn.pane.Bokeh(figure, sizing_mode="stretch_both", margin=0)]
        self.caption.object = tag("p", "First minus second: red where the first is higher.", css="hint")

    def __panel__(self) -> pn.Column:
        tops = (*self.picks, self.caption)
        thirds = [
            pn.Column(top, plot, sizing_mode="stretch_width", styles={"min-width": "0"})
            for top, plot in zip(tops, self.plots, strict=True)
        ]
        return pn.Column(heading("Predictions"), row(*thirds), sizing_mode="stretch_width")
