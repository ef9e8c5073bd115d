"""What a plot shows, apart from the library that draws it.

The page and the reports draw charts with Bokeh (`as_bokeh`). `psdash.plots` gives them as HoloViews objects
(`as_holoviews`), which are easier to combine and ten times as slow to draw.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from bokeh.models import HoverTool

from psdash.components.plots.canvas import Canvas

Limits = tuple[float | None, float | None]


class Kind(Enum):
    """Each is given the columns that its comment names, in that order, and then any others."""

    LINE = auto()  # x, y
    PATH = auto()  # x, y, broken by NaN
    DOTS = auto()  # x, and the y that depends on it
    POINTS = auto()  # x, y
    LABELS = auto()  # x, y, text
    BAND = auto()  # x, lower, upper
    BARS = auto()  # left, right, height
    SEGMENTS = auto()  # x and y of one end, and of the other
    RULE = auto()  # the one x of an upright line
    AREAS = auto()  # Shapely polygons
    IMAGE = auto()  # a raster whose first row is the southernmost


@dataclass(frozen=True)
class ColourScale:
    """Colours a mark by one of its columns, and gives it a bar. `names` stand on the bar in the place of numbers."""

    column: str
    colours: Sequence[str]
    low: float
    high: float
    title: str = ""
    is_log: bool = False
    below_low: str | None = None  # a colour
    names: Mapping[int, str] | None = None
    side: str = "below"


@dataclass(frozen=True)
class Mark:
    """One layer of a chart. `look` has Bokeh's line, fill and text properties, as values or as names of columns."""

    kind: Kind
    columns: Mapping[str, Any]
    look: Mapping[str, Any] = field(default_factory=dict)
    hover: HoverTool | None = None
    scale: ColourScale | None = None
    label: str = ""  # in the legend
    bounds: tuple[float, float, float, float] = (0, 0, 1, 1)  # of an image
    axes: tuple[str, str] = ("x", "y")  # of an image
    when_drawn: Callable[[Any, Any], None] | None = None  # gets the page's figure and this mark's data source


@dataclass(frozen=True)
class Chart:
    """A small plot. `padding` is the share of each axis that is left free at either end."""

    marks: Sequence[Mark]
    height: int | None
    x_label: str = ""
    y_label: str | None = ""  # None leaves the axis out
    title: str = ""
    x_limits: Limits = (None, None)
    y_limits: Limits = (None, None)
    padding: tuple[float, float] = (0, 0.1)
    log_ticks: Sequence[float] = ()  # they make the x axis logarithmic
    has_legend: bool = False
    side: int | None = None  # of a square frame, in pixels


@dataclass(frozen=True)
class MapChart:
    """A map, which keeps its aspect and can be zoomed."""

    canvas: Canvas
    marks: Sequence[Mark]
    title: str = ""


def columns_of(table: Any, *names: str) -> dict[str, Any]:
    return {name: table[name].to_numpy() for name in names}


def filled(colour: str, alpha: float = 1.0) -> dict[str, Any]:
    return {"fill_color": colour, "line_color": colour, "fill_alpha": alpha, "line_alpha": alpha}


def stroked(colour: str, width: float = 2, dash: str = "solid", alpha: float = 1.0) -> dict[str, Any]:
    return {"line_color": colour, "line_width": width, "line_dash": dash, "line_alpha": alpha}
