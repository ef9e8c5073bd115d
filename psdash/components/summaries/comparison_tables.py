"""A comparison as HTML: each figure with its interval, drawn on the scale of its column."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.summaries.intervals import interval_tracks
from psdash.components.theme import Markup, tag
from psdash.core.analysis.comparison import Comparison
from psdash.core.data.survey import Survey
from psdash.core.posterior.variogram_terms import INTERVAL, RANGE
from psdash.core.units import number_text

MOST_COLUMNS = 4
Column = dict[str, Markup]  # cells, by the label of their fit


def headline_table(comparison: Comparison, colours: Mapping[str, str], samples: pd.Series) -> Markup:
    """`samples` is the raw samples' mean."""
    declustered = comparison.declustered.drop("raw").add_prefix("Declustered, ").add_suffix("s").to_frame("estimate")
    means = pd.concat([comparison.means, declustered, samples.to_frame("Raw samples").T])
    ratios = comparison.density_ratios
    columns = {
        comparison.survey.labelled("Regional mean"): _column(means, interval_tracks(means), means["sd"].min()),
        "Sampling density, high (+1 sd) over low (−1 sd)": _column(
            ratios, interval_tracks(ratios, np.log, 0), digits=2
        ),
    }
    return _table(list(means.index), columns, colours, "compared wide")


def parameter_table(comparison: Comparison, colours: Mapping[str, str], survey: Survey) -> Markup:
    units, parameters, columns = DisplayUnits.of(survey), comparison.parameters, {}
    for name in ("mu", "tau2", "sigma2"):
        rows = parameters.loc[name] * units.factor(name)
        tracks = interval_tracks(rows, np.log if name == "sigma2" else None)
        columns[units.title(name)] = _column(rows, tracks, rows["sd"].median(), digits=2)
    # Unlike phi, the practical range compares between families. Under anisotropy it is the long axis's.
    terms = {label: fit.variogram_terms().filter(like=RANGE, axis=0) for label, fit in comparison.fits.items()}
    rows = pd.DataFrame({label: each[INTERVAL].iloc[0] for label, each in terms.items()}).T * units.length_factor
    title = f"{RANGE}, long axis" if any(len(each) > 1 for each in terms.values()) else RANGE
    columns[units.describe("phi", title)] = _column(rows, interval_tracks(rows, np.log), digits=2)
    for link, labels in comparison.labels_by_link.items():
        rows = parameters.loc["beta"].loc[labels]
        columns[f"beta, {link} link"] = _column(rows, interval_tracks(rows, mark=0))
    return _table(list(comparison.fits), columns, colours, "compared")


def coefficient_tables(comparison: Comparison, colours: Mapping[str, str]) -> list[Markup]:
    """The coefficients and any anisotropy, a few to a table, so that none is too wide."""
    tables, parameters, names = [], comparison.parameters, [*comparison.anisotropy_rows, *comparison.coefficients]
    marks = {"azimuth": None, "ratio": 1} if comparison.anisotropy_rows else {}
    for start in range(0, len(names), MOST_COLUMNS):
        rows = {name: parameters.loc[name] for name in names[start : start + MOST_COLUMNS]}
        columns = {name: _column(each, interval_tracks(each, mark=marks.get(name, 0))) for name, each in rows.items()}
        labels = [label for label in comparison.fits if any(label in cells for cells in columns.values())]
        tables.append(_table(labels, columns, colours, "compared"))
    return tables


def _column(rows: pd.DataFrame, tracks: list[Markup], resolution: float | None = None, digits: int = 3) -> Column:
    cells = {}
    for (label, row), track in zip(rows.iterrows(), tracks, strict=True):
        estimate = number_text(row["estimate"], digits, resolution)
        lower, upper = (
            number_text(row[end], min(digits, 2), resolution and 5 * resolution) for end in ("lower", "upper")
        )
        interval = "fixed" if row["lower"] == row["upper"] else "" if pd.isna(row["lower"]) else f"{lower} to {upper}"
        cells[str(label)] = tag("div", tag("div", estimate, tag("span", interval, css="hint")), track)
    return cells


def _table(labels: list[str], columns: Mapping[str, Column], colours: Mapping[str, str], css: str) -> Markup:
    shown = {title: cells for title, cells in columns.items() if cells}
    rows = [
        tag(
            "tr",
            tag("td", label),
            *(tag("td", cells.get(label, "")) for cells in shown.values()),
            style=f"--series: {colours[label]}" if label in colours else "",
        )
        for label in labels
    ]
    return tag("table", tag("tr", *(tag("th", title) for title in ("", *shown))), *rows, css=css)
