"""A map's ticks, scale bar and north arrow. The last two stand in a strip below it, so that they cover nothing."""

import math
from typing import Any

import numpy as np

from psdash.core.data.geometry.coordinates import LONGITUDE_LATITUDE, reproject, system_name
from psdash.core.data.geometry.true_sizes import true_length_along_x
from psdash.core.data.survey import Survey
from psdash.core.units import length_unit

INK, MUTED = "#1c2733", "#5d6b7a"
# The bar is the longest round length within this share of the frame's width.
BAR_SHARE = 0.25


def round_length(most: float) -> float:
    """
    >>> round_length(740), round_length(0.26)
    (500.0, 0.2)
    """
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most)


def add_scale_bar(axes: Any, survey: Survey, height: float) -> None:
    """`height` is a share of the frame's."""
    (west, east), unit = axes.get_xlim(), length_unit(survey.crs) or "units"
    on_the_ground = true_length_along_x(survey.region, survey.crs)
    length = round_length(BAR_SHARE * (east - west) * on_the_ground)
    share = length / on_the_ground / (east - west)
    text = f"{length / 1000:,g} km" if unit == "m" and length >= 1000 else f"{length:,g} {unit}"
    ends = [0.03, 0.03 + share]
    axes.plot(ends, [height] * 2, color=INK, lw=1.4, marker="|", ms=6, mew=1.4, transform=axes.transAxes)
    axes.annotate(text, (ends[1], height), (6, 0), "axes fraction", "offset points", va="center", size=9, color=INK)


def north_direction(survey: Survey) -> tuple[float, float]:
    """True north at the region's middle, as a unit vector. Where the system is unknown it is up."""
    if not survey.is_on_the_globe:
        return 0.0, 1.0
    longitude, latitude = reproject(np.array(survey.region.centroid.coords), survey.crs, LONGITUDE_LATITUDE)[0]
    meridian = [[longitude, max(latitude - 0.01, -90)], [longitude, min(latitude + 0.01, 90)]]
    step = np.diff(reproject(np.array(meridian), LONGITUDE_LATITUDE, survey.crs), axis=0)[0]
    return float(step[0] / np.hypot(*step)), float(step[1] / np.hypot(*step))


def add_north_arrow(axes: Any, survey: Survey, height: float) -> None:
    from matplotlib.transforms import offset_copy

    east, north = north_direction(survey)
    tip = offset_copy(axes.transAxes, axes.figure, 11 * east, 11 * north, "points")
    arrow = {"arrowstyle": "-|>", "color": INK, "lw": 1.2, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (0.96, height), (-22 * east, -22 * north), tip, "offset points", arrowprops=arrow)
    axes.annotate("N", (0.96, height), (-17, 0), "axes fraction", "offset points", va="center", size=10, weight="bold")


def add_ticks(axes: Any, survey: Survey) -> None:
    """Marks where round values of the file's own coordinates cross the bottom and the left edge, and names them."""
    from matplotlib.ticker import MaxNLocator

    corner = axes.get_xlim()[0], axes.get_ylim()[0]
    for number, axis in enumerate((axes.xaxis, axes.yaxis)):
        edge = np.tile(corner, (200, 1))
        start, end = axis.get_view_interval()
        edge[:, number] = np.linspace(start, end, len(edge))
        own = reproject(edge, survey.crs, survey.source_crs)[:, number]
        own = np.unwrap(own, period=360) if survey.came_in_degrees else own
        if not (np.diff(own) > 0).all():  # as round a pole
            continue
        ticks = [each for each in MaxNLocator(5).tick_values(own[0], own[-1]) if own[0] <= each <= own[-1]]
        labels = [_degrees(each, ("EW", "NS")[number]) if survey.came_in_degrees else f"{each:,.10g}" for each in ticks]
        axis.set_ticks(np.interp(ticks, own, edge[:, number]), labels)
    axes.tick_params(labelsize=7, length=2.5, pad=2, colors=MUTED)
    axes.tick_params("y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")
    if survey.crs and survey.is_on_the_globe:
        system = system_name(survey.source_crs or survey.crs)[:40]
        axes.annotate(system, (0.91, 0), (0, 4), "axes fraction", "offset points", ha="right", size=7, color=MUTED)


def _degrees(angle: float, sides: str) -> str:
    """
    >>> _degrees(185, "EW"), _degrees(42.5, "NS")
    ('175°W', '42.5°N')
    """
    angle = round((angle + 180) % 360 - 180, 8)
    return f"{abs(angle):.10g}°{sides[int(angle < 0)] if angle % 180 else ''}"
