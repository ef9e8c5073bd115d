"""Points on a map. Of many, a random share is sent to the browser, and more of those in view as it zooms in."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from bokeh.events import RangesUpdate

from psdash.components.plots.canvas import Bounds, Canvas
from psdash.components.plots.charts import Kind, Mark, columns_of

# Where the dots are the picture, and where they lie over one.
MOST_DOTS, MOST_DOTS_OVER_A_MAP = 10_000, 2000


def on_view(figure: Any, react: Callable[[Bounds], None]) -> None:
    """Calls `react` with the bounds in view after each pan or zoom, and when the figure is given another's ranges."""

    figure.on_event(RangesUpdate, lambda event: react((event.x0, event.y0, event.x1, event.y1)))
    figure.on_change("y_range", lambda name, old, new: on_present_view(figure, react))


def on_present_view(figure: Any, react: Callable[[Bounds], None]) -> None:
    """Calls `react` with the bounds in view now, if the browser has set them yet."""
    view = figure.x_range.start, figure.y_range.start, figure.x_range.end, figure.y_range.end
    if np.isfinite(np.array(view, float)).all():
        react(view)


def dots(canvas: Canvas, table: pd.DataFrame, most: int, **options: Any) -> Mark:
    """`table` has `x` and `y` in the survey's coordinates, and then the dots' own columns. `options` are the mark's."""
    if is_thinned := len(table) > most:
        table = table.sample(frac=1, random_state=0)
    follows_view = is_thinned and canvas.is_live
    table = table if follows_view else table.head(most)
    table = table.assign(**dict(zip("xy", canvas.place(table[["x", "y"]].to_numpy()).T, strict=True)))
    follow = partial(_follow_view, table, most) if follows_view else None
    return Mark(Kind.POINTS, columns_of(table.head(most), *table), when_drawn=follow, **options)


def _follow_view(table: pd.DataFrame, most: int, figure: Any, source: Any) -> None:
    shown = table.index[:most]

    def refill(view: Bounds) -> None:
        nonlocal shown
        rows = table[table["x"].between(view[0], view[2]) & table["y"].between(view[1], view[3])].head(most)
        if not rows.index.equals(shown):
            shown, source.data = rows.index, columns_of(rows, *rows)

    on_view(figure, refill)
