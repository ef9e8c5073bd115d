"""Cross-validation scores as HTML."""

import math
from collections.abc import Mapping

from psdash.components.theme import Markup, tag
from psdash.core.analysis.validation.result import LEVELS, Validation
from psdash.core.units import number_text

COLUMNS = {
    "mae": ("MAE", "Mean absolute error. Lower is better."),
    "rmse": ("RMSE", "Root mean squared error. Lower is better."),
    "log_score": ("Log score", "Mean log density of the held-out values. Higher is better."),
    "crps": ("CRPS", "Continuous ranked probability score, which judges mean and spread together. Lower is better."),
}


def validation_table(result: Validation, colours: Mapping[str, str], transform: str | None) -> Markup:
    scores, gaps = result.scores, result.differences()

    def cell(label: str, name: str) -> Markup:
        gap, error = gaps[f"{name}_difference"][label], gaps[f"{name}_se"][label]
        size = number_text(abs(gap), 2)
        difference = (
            ""
            if label == result.baseline or math.isnan(gap)
            else f"{'−' if gap < 0 else '+'}{size} ± {number_text(error, 2)}"
        )
        return tag("td", number_text(scores[name][label]), tag("div", difference, css="hint"))

    header = [tag("th", title, title=tip) for title, tip in COLUMNS.values()]
    header += [tag("th", f"In {level}%", title=f"The share of values in their {level}% intervals.") for level in LEVELS]
    rows = [
        tag(
            "tr",
            tag("td", label),
            *(cell(label, name) for name in COLUMNS),
            *(tag("td", f"{scores[f'coverage_{level}'][label]:.0%}") for level in LEVELS),
            style=f"--series: {colours[label]}" if label in colours else "",
        )
        for label in scores.index
    ]
    scale = f"Scores are on the {transform} scale. " if transform else ""
    key = f"{scale}Under each is its difference from kriging's, with the standard error of that difference."
    return tag(
        "div",
        tag("p", tag("b", result.finding)),
        tag("table", tag("tr", tag("th"), *header), *rows, css="compared scores"),
        tag("p", key, css="hint"),
        tag("ul", *(tag("li", note) for note in result.notes), css="notes hint"),
    )
