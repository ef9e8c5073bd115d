"""A layer as a finished map: a title, a key, the outline, the sites, and the furniture."""

import io
import textwrap
import threading
import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import shapely
from matplotlib import colors, patheffects, style, ticker
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from psdash.core.analysis.figures.furniture import INK, add_north_arrow, add_scale_bar, add_ticks
from psdash.core.analysis.figures.layers import PrintLayer
from psdash.core.analysis.figures.overlays import Overlay
from psdash.core.analysis.maps import interpolate
from psdash.core.arrays import Array
from psdash.core.data.geometry.grid import Grid
from psdash.core.errors import InputError

# In inches. The width suits A4 and US Letter.
WIDTH, STRIP, TALLEST = 6.7, 0.45, 6.0
LEGEND, BAR_AND_LEGEND, TICKS = 0.58, 0.95, 0.2
PIXELS, MOST_CLASSES, MOST_DOTS = 700, 20, 5000
OVERLAY_COLOUR = "#3f4650"
# Text stays text: in the file, and when it holds a dollar sign.
STYLE: Any = {
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "font.size": 9,
    "svg.hashsalt": "psdash",
}
# Matplotlib's settings and its fonts are shared by all threads.
_lock = threading.Lock()


class Look(NamedTuple):
    """`breaks` are the classes' bounds, or their number. `tallest` is the most inches for the map itself."""

    title: str | None = None
    breaks: int | Sequence[float] | None = None
    overlay: Overlay | None = None
    sites: bool = True
    dpi: int = 300
    tallest: float = TALLEST


def figure_bytes(layer: PrintLayer, look: Look, kind: str) -> bytes:
    """`kind` is "png", "svg" or "pdf"."""
    with _lock, style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        content = io.BytesIO()
        drawn(layer, look).savefig(content, format=kind, dpi=look.dpi)
        return content.getvalue()


def drawn(layer: PrintLayer, look: Look) -> Figure:
    title = textwrap.fill(layer.title if look.title is None else look.title, 66)
    figure, axes, strip = _framed(layer.region, look.tallest, title, LEGEND if layer.classes else BAR_AND_LEGEND)
    outline = PathPatch(_path(layer.region), facecolor="none", edgecolor=INK, lw=0.7, zorder=4)
    axes.add_patch(outline)
    keys = _add_image(figure, axes, layer, look.breaks, outline)
    if layer.contour and layer.contour[0].min() < layer.contour[1] < layer.contour[0].max():
        image, level, words = layer.contour
        colour = "#e4002b" if layer.colours == "viridis" else INK
        axes.contour(layer.x, layer.y, image, [level], colors=colour, linewidths=1.0).set_clip_path(outline)
        keys.append(Line2D([], [], color=colour, lw=1.0, label=words))
    if look.overlay:
        axes.add_collection(LineCollection(look.overlay.lines, colors=OVERLAY_COLOUR, linewidths=0.5, zorder=3), False)
        axes.plot(*look.overlay.points.T, "^", color=OVERLAY_COLOUR, ms=4, zorder=3, scalex=False, scaley=False)
        drawn_as: Any = {"ls": "-" if look.overlay.lines else "", "marker": "^" if len(look.overlay.points) else ""}
        keys.append(Line2D([], [], color=OVERLAY_COLOUR, lw=0.5, ms=4, label=look.overlay.name[:24], **drawn_as))
    if look.sites:
        keys += _add_sites(axes, layer.survey.sites.places)
    add_scale_bar(axes, layer.survey, strip / 2)
    add_north_arrow(axes, layer.survey, strip / 2)
    add_ticks(axes, layer.survey)
    if keys:
        heading = layer.key if layer.classes else None
        figure.legend(
            handles=keys,
            loc="lower center",
            ncols=4 if len(keys) < 5 else 5,
            fontsize=9 if len(keys) < 5 else 7.5,
            frameon=False,
            title=heading,
            columnspacing=1.2,
            handlelength=1.4,
        )
    return figure


def _framed(region: shapely.Geometry, tallest: float, title: str, below: float) -> tuple[Figure, Any, float]:
    """A figure with one frame at true aspect; and the share of that frame which is the strip below the region."""
    west, south, east, north = region.bounds
    below += TICKS
    frame_width, above = WIDTH - 0.2 - TICKS, 0.2 + 0.22 * (title.count("\n") + 1) * bool(title)
    inch = 1.06 * max((east - west) / frame_width, (north - south) / tallest)  # the ground under one
    map_height = max(1.06 * (north - south) / inch, 1.0)
    height = above + map_height + STRIP + below
    figure = Figure((WIDTH, height))
    axes = figure.add_axes(((0.1 + TICKS) / WIDTH, below / height, frame_width / WIDTH, (map_height + STRIP) / height))
    x, y = (west + east) / 2, (south + north) / 2
    axes.set(xlim=(x - frame_width * inch / 2, x + frame_width * inch / 2), xticks=[], yticks=[], autoscale_on=False)
    axes.set_ylim(y - (map_height / 2 + STRIP) * inch, y + map_height * inch / 2)
    axes.spines[:].set_color("#c5ccd4")
    axes.set_title(title, loc="left", size=12, weight="bold", color=INK)
    return figure, axes, STRIP / (map_height + STRIP)


def _path(region: shapely.Geometry) -> Path:
    rings = shapely.get_rings(
        shapely.orient_polygons(shapely.get_parts(region.simplify(region.envelope.length / 20_000)))
    )
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))


def _add_image(figure: Figure, axes: Any, layer: PrintLayer, breaks: Any, outline: PathPatch) -> list[Any]:
    """Draws the colours and their bar. Gives the entries of the legend, for classes that have names."""
    pixels = Grid.over(layer.region, PIXELS)
    places = pixels.centres(np.ones((pixels.ny, pixels.nx), bool))
    image = interpolate(layer.image, layer.x, layer.y, places).reshape(pixels.ny, pixels.nx)
    seen = image[pixels.inside] if pixels.inside.any() else image
    palette, norm = _colouring(layer, float(seen.min()), float(seen.max()), layer.breaks or breaks)
    west, south, east, north = layer.region.bounds
    shown = axes.imshow(
        image, palette, norm, aspect="auto", interpolation="nearest", origin="lower", extent=(west, east, south, north)
    )
    shown.set_clip_path(outline)
    if layer.classes:
        return [
            Patch(facecolor=colour, edgecolor=INK, lw=0.4, label=name)
            for colour, name in zip(layer.colours, layer.classes, strict=True)
        ][::-1]
    height = figure.get_figheight()
    is_cut_off = layer.scale == "percent change" and seen.max() > 100 and not isinstance(norm, colors.BoundaryNorm)
    extend = "max" if is_cut_off else None
    bar = figure.colorbar(
        shown, figure.add_axes((0.15, 0.73 / height, 0.7, 0.12 / height)), orientation="horizontal", extend=extend
    )
    bar.set_label(layer.key)
    unit = "%" if layer.scale == "percent" else ""
    bar.formatter = ticker.FuncFormatter(lambda value, position: f"{value:,.10g}{unit}".replace("-", "−"))
    if isinstance(norm, colors.BoundaryNorm):
        bar.set_ticks(list(norm.boundaries))
    elif layer.scale == "log":
        bar.locator = ticker.LogLocator(subs=(1, 2, 5) if seen.max() < 1000 * seen.min() else (1,))
    bar.minorticks_off()
    return []


def _colouring(layer: PrintLayer, low: float, high: float, breaks: Any) -> tuple[colors.Colormap, colors.Normalize]:
    palette = mpl.colormaps[layer.colours] if isinstance(layer.colours, str) else colors.ListedColormap(layer.colours)
    if layer.scale == "about zero":
        low, high = -(reach := max(-low, high) or 1.0), reach
    elif layer.scale == "percent change":  # nothing falls by more than all of it
        low, high = -(reach := min(max(-low, high), 100) or 1.0), reach
    elif layer.scale == "percent":
        low, high = 0, 100
    if breaks is None or (not isinstance(breaks, Integral) and not np.size(breaks)):
        return palette, (colors.LogNorm if layer.scale == "log" else colors.Normalize)(low, high)
    bounds = _bounds(breaks, low, high)
    if layer.scale == "percent" and bounds.max() < 1:  # they were given as chances
        bounds = 100 * bounds
    if len(bounds) == 1:  # Matplotlib's classes need two bounds
        return palette.resampled(2), colors.BoundaryNorm(
            [min(low, bounds[0] - 1), bounds[0], max(high, bounds[0] + 1)], 2
        )
    return palette, colors.BoundaryNorm(bounds, palette.N, extend="both")


def _bounds(breaks: Any, low: float, high: float) -> Array:
    """The bounds between the classes. The outer classes are open."""
    if isinstance(breaks, Integral) and 2 <= int(breaks) <= MOST_CLASSES:
        round_values = np.array(ticker.MaxNLocator(int(breaks), steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
        inner = round_values[(low < round_values) & (round_values < high)]
        return inner if len(inner) else np.array([(low + high) / 2])
    try:
        bounds = np.array(breaks, float)
    except (TypeError, ValueError):
        bounds = np.array(np.nan)
    if (
        bounds.ndim != 1
        or len(bounds) >= MOST_CLASSES
        or not (np.isfinite(bounds).all() and (np.diff(bounds) > 0).all())
    ):
        raise InputError(
            f"The class breaks cannot be {breaks!r}. Give rising numbers, such as 100, 200, 500; or a number of "
            f"classes, from 2 to {MOST_CLASSES}."
        )
    return bounds


def _add_sites(axes: Any, places: Array) -> list[Any]:
    words = "Sites"
    if len(places) > MOST_DOTS:
        words = f"{MOST_DOTS:,} of {len(places):,} sites"
        places = np.random.default_rng(0).choice(places, MOST_DOTS, replace=False)
    size, edge = (3, 0.5) if len(places) < 300 else (2, 0.35) if len(places) < 1500 else (0.9, 0.3)
    # Rings, so that a patch as small as a site shows through. The white rim sets them off from dark ground.
    rim = [patheffects.withStroke(linewidth=2 * edge, foreground="white")]
    return axes.plot(*places.T, "o", ms=size, mfc="none", mec=INK, mew=edge, zorder=5, label=words, path_effects=rim)
