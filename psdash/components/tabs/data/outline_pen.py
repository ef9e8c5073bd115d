"""Drawing a boundary on the Data tab's map, corner by corner."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn
import shapely
from bokeh.events import DoubleTap, Tap
from bokeh.models import ColumnDataSource

from psdash.components.plots.canvas import Canvas
from psdash.components.stores.store import Store
from psdash.components.theme import ACCENT, button, in_one_message, reveal, row, tag, text_pane


class OutlinePen(pn.viewable.Viewer):
    """A pen that draws the boundary. `start` goes among the region's choices, and the pen itself above the map."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.help = store, text_pane(align="center")
        self.start = button("Draw the outline on the map", lambda: self._set([]))
        self.finish = button("Use it", self._finish, 76, color="primary")
        undo = button("Undo", lambda: self._set((self._corners or [])[:-1]), 70)
        self.bar = row(self.help, self.finish, undo, button("Stop", lambda: self._set(None), 66), gap=6)
        self._corners: list[tuple[float, float]] | None = None
        self._source = ColumnDataSource()
        self._canvas: Canvas | None = None
        self._set(None)

    def attach(self, figure: Any, canvas: Canvas) -> None:
        """Lets the pen draw on a new map. It must be called before the map goes on the page."""
        self._source, self._canvas = ColumnDataSource(name="drawn corners"), canvas
        self._set(None)
        drawn = [
            figure.patch("x", "y", source=self._source, color=ACCENT, fill_alpha=0.12, line_width=2),
            figure.scatter("x", "y", source=self._source, color="white", line_color=ACCENT, line_width=2, size=8),
        ]
        # So that the map holds still under the pen.
        steady = [each for each in figure.renderers if each not in drawn and hasattr(each, "glyph")]
        figure.x_range.renderers = figure.y_range.renderers = steady
        # Bokeh reports any quick second click as a double one, however far from the first.
        for kind in (Tap, DoubleTap):
            figure.on_event(kind, self._tapped)

    def _tapped(self, event: Any) -> None:
        if self._corners is not None and (event.x, event.y) not in self._corners[-1:]:
            with in_one_message():
                self._set([*self._corners, (event.x, event.y)])

    def _set(self, corners: list[tuple[float, float]] | None) -> None:
        self._corners, count = corners, len(corners or [])
        self._source.data = dict(zip("xy", np.reshape(corners or [], (-1, 2)).T, strict=True))
        self.help.object = tag("p", f"Click each corner in turn: {count} so far. Scroll to zoom.", css="hint")
        self.finish.disabled = count < 3
        reveal(self.bar, corners is not None)

    def _finish(self) -> None:
        data, corners = self.store.data, self._corners
        self._set(None)
        if corners and data.survey and self._canvas:
            ring = shapely.LinearRing(corners)  # its edges are straight as drawn, which need not be so on the plane
            dense = ring.segmentize(ring.length / 100) if self._canvas.system else ring
            data.step(partial(data.editor.draw, data.survey, self._canvas.on_the_plane(shapely.get_coordinates(dense))))

    def __panel__(self) -> pn.Row:
        return self.bar
