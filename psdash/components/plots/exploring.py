"""Histograms, quantile plots, variograms and K functions."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import HoverTool

from psdash.components.plots.charts import Chart, Kind, Mark, columns_of, filled, stroked
from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.style import log_ticks, plain
from psdash.components.theme import ACCENT, INK, MUTED, SERIES_COLOURS
from psdash.core.data.survey import Survey

HEIGHT = 200
ALARM, MODEL = SERIES_COLOURS[3], SERIES_COLOURS[1]
MOST_DOTS, MOST_BINS_WITH_COUNTS = 3000, 14


def value_label(survey: Survey) -> str:
    if survey.has_link:
        return plain(f"rough {survey.transform} of {survey.value_label}")
    return plain(f"{survey.transform} of {survey.value_label}" if survey.transform else survey.value_label)


def _hover(**columns: str) -> HoverTool:
    tips = [(label.capitalize(), f"@{{{name}}}{{%.6g}}") for label, name in columns.items()]
    return HoverTool(tooltips=tips, formatters={f"@{{{name}}}": "printf" for name in columns.values()})


def _band(table: pd.DataFrame, x: str) -> list[Mark]:
    if "lower" not in table:
        return []
    return [Mark(Kind.BAND, columns_of(table, x, "lower", "upper"), {"fill_color": MUTED, "fill_alpha": 0.17})]


def _guide(x: Any, y: Any) -> Mark:
    return Mark(Kind.LINE, {"x": np.asarray(x), "y": np.asarray(y)}, stroked(MUTED, 1, "dashed"))


def histogram_plot(histogram: pd.DataFrame, label: str) -> Chart:
    look = filled(ACCENT, 0.85) | {"line_color": "white"}
    bars = Mark(Kind.BARS, columns_of(histogram, "from", "to", "count"), look, _hover(values="count"))
    return Chart([bars], HEIGHT, label, "measurements", y_limits=(0, None), padding=(0.05, 0.05))


def quantile_plot(quantiles: pd.DataFrame, label: str, standard: bool = False, title: str = "") -> Chart:
    """The line is the standard normal's, or else goes through the quartiles."""
    ends, quartiles = quantiles["normal"].iloc[[0, -1]].to_numpy(), np.array([-0.6745, 0.6745])
    line = (
        [1, 0] if standard else np.polyfit(quartiles, np.interp(quartiles, quantiles["normal"], quantiles["value"]), 1)
    )
    table = quantiles.assign(colour=np.where(quantiles.get("outlier", False), ALARM, ACCENT))
    look = filled("colour", 0.8) | {"size": 5}
    dots = Mark(Kind.DOTS, columns_of(table, "normal", "value", "colour"), look, _hover(value="value"))
    marks = [dots, _guide(ends, np.polyval(line, ends))]
    return Chart(marks, HEIGHT, "normal quantile", label, title, padding=(0.06, 0.06))


def variogram_plot(
    table: pd.DataFrame, survey: Survey, top: float | None = None, farthest: float | None = None, **options: Any
) -> Chart:
    """An empirical variogram, with any envelope and model.

    A dot's area grows with its pairs. `top` and `farthest` end the axes, in the survey's own units.
    """
    units = DisplayUnits.of(survey)
    table = table.assign(
        distance=table["distance"] * units.length_factor, size=4 + 7 * np.sqrt(table["pairs"] / table["pairs"].max())
    )
    marks = _band(table, "distance")
    if "model" in table:
        marks.append(Mark(Kind.LINE, columns_of(table, "distance", "model"), stroked(MODEL)))
    dots, hover = columns_of(table, "distance", "gamma", "pairs", "size"), _hover(semivariance="gamma", pairs="pairs")
    marks.append(Mark(Kind.DOTS, dots, filled(ACCENT) | {"size": "size"}, hover))
    top = top or 1.12 * table.filter(["gamma", "upper", "model"]).max(axis=None) or 1
    if len(table) <= MOST_BINS_WITH_COUNTS and not farthest:  # side by side, there is no room for them
        counts = [f"{count / 1000:.0f}k" if count >= 1000 else str(count) for count in table["pairs"]]
        labels = {"x": dots["distance"], "y": np.full(len(table), 0.04 * top), "pairs": counts}
        marks.append(Mark(Kind.LABELS, labels, {"text_font_size": "9px", "text_color": MUTED}))
    right = farthest * units.length_factor if farthest else 1.06 * table["distance"].max()
    chart = Chart(marks, HEIGHT, units.describe("phi", "distance"), "semivariance")
    return replace(chart, x_limits=(0, right), y_limits=(0, top), **options)


def k_plot(table: pd.DataFrame, survey: Survey, title: str = "") -> Chart:
    """The K function as Besag's L(r) - r, with L = sqrt(K / pi).

    That is flat for random sites, and has an even spread.
    """
    units = DisplayUnits.of(survey)
    curves = np.sqrt(table.drop(columns="r") / np.pi).sub(table["r"], axis=0).assign(r=table["r"]) * units.length_factor
    line = Mark(Kind.LINE, columns_of(curves, "r", "k"), stroked(ACCENT), _hover(r="r", excess="k"))
    marks = [*_band(curves, "r"), _guide(curves["r"], curves["expected"]), line]
    return Chart(marks, HEIGHT, units.describe("phi", "distance r"), "√(K/π) − r", title, padding=(0, 0.08))


def value_density_plot(table: pd.DataFrame, survey: Survey) -> Chart:
    """Each site's value against the density of sites, with a line through the means of each fifth of them."""
    units = DisplayUnits.of(survey)
    table = table[["density", "value"]].assign(density=table["density"] * units.factor("lambda_star"))
    fifths = table.groupby(pd.qcut(table["density"].rank(method="first"), 5, labels=False))
    trend = columns_of(fifths.agg({"density": "median", "value": "mean"}), "density", "value")
    dots = columns_of(table.sample(min(len(table), MOST_DOTS), random_state=0), "density", "value")
    look = filled(ACCENT, 0.6 if len(table) < 500 else 0.25) | {"size": 5}
    marks = [Mark(Kind.DOTS, dots, look, _hover(value="value")), Mark(Kind.LINE, trend, stroked(INK))]
    ticks = log_ticks(table["density"].min() / 2, table["density"].max() * 2)
    return Chart(marks, HEIGHT, units.intensity, value_label(survey), padding=(0.06, 0.06), log_ticks=ticks)
