"""Histograms, quantile plots, variograms and K functions, as HoloViews objects."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.models import HoverTool, PrintfTickFormatter

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.style import BOKEH, log_ticks, plain, small_plot
from psdash.components.theme import ACCENT, INK, MUTED, SERIES_COLOURS
from psdash.core.data.survey import Survey

HEIGHT = 200
ALARM, MODEL = SERIES_COLOURS[3], SERIES_COLOURS[1]
MOST_DOTS, MOST_BINS_WITH_COUNTS = 3000, 14


def value_label(survey: Survey) -> str:
    if survey.has_link:
        return plain(f"rough {survey.transform} of {survey.value_label}")
    return plain(f"{survey.transform} of {survey.value_label}" if survey.transform else survey.value_label)


def _hover(**columns: str) -> list[HoverTool]:
    tips = [(label.capitalize(), f"@{{{name}}}{{%.6g}}") for label, name in columns.items()]
    return [HoverTool(tooltips=tips, formatters={f"@{{{name}}}": "printf" for name in columns.values()})]


def _band(table: pd.DataFrame, x: str) -> list[hv.Area]:
    if "lower" not in table:
        return []
    return [hv.Area(table, x, ["lower", "upper"]).opts(color=MUTED, alpha=0.17, line_alpha=0, **BOKEH)]


def _guide(x: Any, y: Any) -> hv.Curve:
    return hv.Curve((x, y)).opts(color=MUTED, line_dash="dashed", line_width=1, **BOKEH)


def histogram_plot(histogram: pd.DataFrame, label: str, **options: Any) -> hv.Overlay:
    bars = hv.Histogram((np.append(histogram["from"], histogram["to"].iloc[-1]), histogram["count"]), vdims="count")
    bars = bars.opts(color=ACCENT, line_color="white", alpha=0.85, tools=_hover(values="count"), **BOKEH)
    return small_plot([bars], HEIGHT, xlabel=label, ylabel="measurements", **options)


def quantile_plot(quantiles: pd.DataFrame, label: str, standard: bool = False, **options: Any) -> hv.Overlay:
    """The line is the standard normal's, or else goes through the quartiles."""
    ends, quartiles = quantiles["normal"].iloc[[0, -1]].to_numpy(), np.array([-0.6745, 0.6745])
    line = (
        [1, 0] if standard else np.polyfit(quartiles, np.interp(quartiles, quantiles["normal"], quantiles["value"]), 1)
    )
    table = quantiles.assign(colour=np.where(quantiles.get("outlier", False), ALARM, ACCENT))
    dots = hv.Scatter(table, "normal", ["value", "colour"])
    dots = dots.opts(color="colour", size=5, alpha=0.8, tools=_hover(value="value"), **BOKEH)
    labels = {"xlabel": "normal quantile", "ylabel": label}
    return small_plot([dots, _guide(ends, np.polyval(line, ends))], HEIGHT, padding=0.06, **labels | options)


def variogram_plot(
    table: pd.DataFrame, survey: Survey, top: float | None = None, farthest: float | None = None, **options: Any
) -> hv.Overlay:
    """An empirical variogram, with any envelope and model.

    A dot's area grows with its pairs. `top` and `farthest` end the axes, in the survey's own units.
    """
    units = DisplayUnits.of(survey)
    table = table.drop(columns=["from", "to"]).assign(
        distance=table["distance"] * units.length_factor, size=4 + 7 * np.sqrt(table["pairs"] / table["pairs"].max())
    )
    dots = hv.Scatter(table, "distance", ["gamma", "pairs", "size"])
    elements = [dots.opts(color=ACCENT, size="size", tools=_hover(semivariance="gamma", pairs="pairs"), **BOKEH)]
    if "model" in table:
        elements.insert(0, hv.Curve(table, "distance", "model").opts(color=MODEL, line_width=2, **BOKEH))
    top = top or 1.12 * table.filter(["gamma", "upper", "model"]).max(axis=None) or 1
    if len(table) <= MOST_BINS_WITH_COUNTS:
        counts = [f"{count / 1000:.0f}k" if count >= 1000 else str(count) for count in table["pairs"]]
        labels = hv.Labels((table["distance"], np.full(len(table), 0.04 * top), counts), vdims="pairs")
        elements.append(labels.opts(text_font_size="9px", text_color=MUTED, **BOKEH))
    right = farthest * units.length_factor if farthest else 1.06 * table["distance"].max()
    axes: dict[str, Any] = {"height": HEIGHT, "xlim": (0, right), "ylim": (0, top)}
    axes |= {"xlabel": units.describe("phi", "distance"), "ylabel": "semivariance"}
    return small_plot([*_band(table, "distance"), *elements], **axes | options)


def k_plot(table: pd.DataFrame, survey: Survey, **options: Any) -> hv.Overlay:
    """The K function as Besag's L(r) - r, with L = sqrt(K / pi).

    That is flat for random sites, and has an even spread.
    """
    units = DisplayUnits.of(survey)
    curves = np.sqrt(table.drop(columns="r") / np.pi).sub(table["r"], axis=0).assign(r=table["r"]) * units.length_factor
    line = hv.Curve(curves, "r", "k").opts(color=ACCENT, line_width=2, tools=_hover(r="r", excess="k"), **BOKEH)
    labels = {"xlabel": units.describe("phi", "distance r"), "ylabel": "√(K/π) − r"}
    elements = [*_band(curves, "r"), _guide(curves["r"], curves["expected"]), line]
    return small_plot(elements, HEIGHT, padding=(0, 0.08), **labels | options)


def value_density_plot(table: pd.DataFrame, survey: Survey, **options: Any) -> hv.Overlay:
    """Each site's value against the density of sites, with a line through the means of each fifth of them."""
    units = DisplayUnits.of(survey)
    table = table[["density", "value"]].assign(density=table["density"] * units.factor("lambda_star"))
    fifths = table.groupby(pd.qcut(table["density"].rank(method="first"), 5, labels=False))
    trend = hv.Curve(fifths.agg({"density": "median", "value": "mean"}), "density", "value")
    dots = hv.Scatter(table.sample(min(len(table), MOST_DOTS), random_state=0), "density", "value").opts(
        color=ACCENT, size=5, alpha=0.6 if len(table) < 500 else 0.25, tools=_hover(value="value"), **BOKEH
    )
    axes = {
        "logx": True,
        "xticks": log_ticks(table["density"].min() / 2, table["density"].max() * 2),
        "xformatter": PrintfTickFormatter(format="%g"),
        "xlabel": units.intensity,
        "ylabel": value_label(survey),
    }
    return small_plot([dots, trend.opts(color=INK, line_width=2, **BOKEH)], HEIGHT, padding=0.06, **axes | options)
