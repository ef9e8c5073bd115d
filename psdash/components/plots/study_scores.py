"""A study's measures, method by method, with bars of two Monte Carlo standard errors."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from bokeh.models import CategoricalAxis, ColumnDataSource, FactorRange, HoverTool, NumeralTickFormatter, Range1d, Span

from psdash.components.plots.charts import Chart, Kind, Mark, columns_of, filled, stroked
from psdash.components.plots.style import in_rows, plain, small_axis, small_figure
from psdash.components.theme import INK, MUTED, SERIES_COLOURS
from psdash.core.analysis.baseline import BASELINE
from psdash.core.analysis.study.figures import SHARES, figure_text
from psdash.core.analysis.study.plan import Plan
from psdash.core.analysis.study.result import NOMINAL, Study
from psdash.core.methods.table import METHODS


class Measure(NamedTuple):
    title: str
    meaning: str
    target: float | None = None


def measures(plan: Plan) -> dict[str, Measure]:
    if plan.scenario.favours == "neither":
        power = Measure(
            "False alarms", "The share of surveys in which a preference is found, though there is none.", 0.05
        )
    else:
        power = Measure("Power", "The share of surveys in which the true preference is found.")
    return {
        "bias": Measure("Bias", "The map minus the truth, on average.", 0),
        "rmse": Measure("Map RMSE", "The root mean squared error of the map."),
        "mean_rmse": Measure("RMSE of the mean", "The root mean squared error of the regional mean."),
        "coverage": Measure("Map covered", "The share of the true map within the 95% intervals.", NOMINAL),
        "mean_coverage": Measure(
            "Mean covered", "The share of surveys whose 95% interval holds the true mean.", NOMINAL
        ),
        "power": power,
    }


def method_colours(plan: Plan) -> dict[str, str]:
    corrections = [label for label, entrant in plan.entrants.items() if entrant.method != BASELINE]
    return dict.fromkeys(plan.entrants, INK) | dict(zip(corrections, SERIES_COLOURS * len(METHODS), strict=False))


def _bars(summary: pd.DataFrame, name: str, colours: Mapping[str, str]) -> pd.DataFrame:
    known = summary[summary[name].notna()]
    least, most = (0, 1) if name in SHARES else (-np.inf if name.endswith("bias") else 0, np.inf)
    margin = 2 * known[f"{name}_se"].fillna(0)
    columns = {
        "method": [plain(label) for label in known.index],
        "value": known[name].to_numpy(float),
        "low": (known[name] - margin).clip(least, most).to_numpy(float),
        "high": (known[name] + margin).clip(least, most).to_numpy(float),
        "text": [figure_text(row, name) for _, row in known.iterrows()],
        "colour": [colours[label] for label in known.index],
    }
    return pd.DataFrame(columns)


def measure_plot(study: Study, name: str) -> Chart:
    bars, measure = _bars(study.summary(), name, method_colours(study.plan))[::-1], measures(study.plan)[name]
    ends = columns_of(bars.assign(same=bars["method"]), "low", "method", "high", "same", "colour")
    dots = columns_of(bars, "value", "method", "text", "colour")
    marks = [
        Mark(Kind.POINTS, dots, filled("colour") | {"size": 8}, HoverTool(tooltips="@text")),
        Mark(Kind.SEGMENTS, ends, stroked("colour", 3)),
    ]
    if measure.target is not None:
        marks.append(Mark(Kind.RULE, {"target": measure.target}, stroked(MUTED, 1, "dashed")))
    return Chart(marks, _height(study.plan) + 20, measure.title, padding=(0.1, 0.1))


class LiveScores:
    """The Simulate tab's plots of a study's scores, made once for a plan and then fed data."""

    def __init__(self, study: Study) -> None:
        self.plan, self._colours = study.plan, method_colours(study.plan)
        self._sources = {name: ColumnDataSource(name=f"study {name}") for name in measures(self.plan)}
        self.show(study)
        self.layout = in_rows([self._figure(name, measure) for name, measure in measures(self.plan).items()], 3)

    def _figure(self, name: str, measure: Measure) -> object:
        methods, source = FactorRange(*map(plain, reversed(list(self.plan.entrants)))), self._sources[name]
        names = small_axis(kind=CategoricalAxis)
        plot = small_figure(_height(self.plan), small_axis(), names, title=measure.title, y_range=methods)
        plot.segment("low", "method", "high", "method", source=source, color="colour", line_width=3)
        dots = plot.scatter("value", "method", source=source, color="colour", size=8)
        plot.add_tools(HoverTool(renderers=[dots], tooltips="@method: @text"))
        plot.scatter([measure.target or 0], methods.factors[:1], alpha=0)  # keeps the target, or zero, in view
        if measure.target is not None:
            plot.add_layout(Span(location=measure.target, dimension="height", line_color=MUTED, line_dash="dashed"))
        if name in SHARES:
            plot.xaxis.formatter = NumeralTickFormatter(format="0%")
        if name in ("mean_coverage", "power"):
            plot.x_range, plot.xaxis.ticker = Range1d(-0.04, 1.04), [0, 0.5, 1]
        return plot

    def show(self, study: Study) -> None:
        summary = study.summary()
        for name, source in self._sources.items():
            source.data = _bars(summary, name, self._colours).to_dict("list")


def _height(plan: Plan) -> int:
    return 62 + 24 * len(plan.entrants)
