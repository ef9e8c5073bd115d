"""A map that stands beside words on a page that scrolls."""

import panel as pn

from psdash.components.plots.as_bokeh import render_map
from psdash.components.plots.charts import MapChart
from psdash.components.theme import reveal

HEIGHT = "clamp(320px, 100vh - 290px, 680px)"


class SideMap(pn.viewable.Viewer):
    def __init__(self, flex: str) -> None:
        """`flex` is its share of a row, as CSS writes it."""
        super().__init__()
        styles = {"flex": flex, "min-width": "0", "max-height": "none", "padding-top": "6px"}
        self.view = pn.Column(sizing_mode="stretch_width", styles=styles)
        self.show(None)

    def show(self, chart: MapChart | None) -> None:
        reveal(self.view, chart is not None)
        if chart is None:
            self.view.objects = []
            return
        figure = render_map(chart)
        figure.sizing_mode, figure.toolbar.active_scroll = "stretch_width", None  # the wheel scrolls the page
        figure.styles = {"height": HEIGHT, "flex": "none"}
        self.view.objects = [pn.pane.Bokeh(figure, sizing_mode="stretch_width", margin=0)]

    def __panel__(self) -> pn.Column:
        return self.view
