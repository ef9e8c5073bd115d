"""Finished fits of one survey side by side, as the Compare tab and the report show them."""

from collections.abc import Collection, Mapping
from itertools import cycle
from typing import Any, NamedTuple

import pandas as pd

from psdash.components.plots.as_bokeh import render
from psdash.components.plots.curves import density_plot
from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.style import in_rows
from psdash.components.summaries.comparison_tables import coefficient_tables, headline_table, parameter_table
from psdash.components.theme import INK, SERIES_COLOURS, Markup, tag
from psdash.core.analysis.baseline import BASELINE
from psdash.core.analysis.comparison import Comparison, on_one_scale
from psdash.core.analysis.maps import Maps
from psdash.core.analysis.outcome import Outcome
from psdash.core.analysis.verdict import SAMPLES
from psdash.core.data.survey import Survey
from psdash.core.model.parameters import KRIGING_NAMES
from psdash.core.posterior.fit import Fit

DENSITY_KEY = "Solid: posterior densities. Dashed: the approximate sampling densities of likelihood fits."


def series_colours(fits: Mapping[str, Fit]) -> dict[str, str]:
    corrections = [label for label, fit in fits.items() if fit.method != BASELINE]
    return dict.fromkeys(fits, INK) | dict(zip(corrections, cycle(SERIES_COLOURS)))


class SideBySide(NamedTuple):
    survey: Survey
    comparison: Comparison
    maps: dict[str, Maps]
    colours: dict[str, str]
    samples: pd.Series
    lead: str

    @classmethod
    def of(cls, outcomes: Mapping[str, Outcome], shown: Collection[str], lead: str | None = None) -> "SideBySide":
        """The fit that leads, by default the first, always has the kriging of its own scale and covariates beside it.

        Krigings come last. A fit's colour does not depend on which are `shown`.
        """
        lead = lead or min(outcomes, key=lambda label: outcomes[label].fit.tail.is_withheld)
        chosen = sorted(
            (label for label in outcomes if label in shown), key=lambda x: outcomes[x].fit.method == BASELINE
        )
        entries = {label: (outcomes[label], outcomes[label].fit, outcomes[label].maps) for label in chosen}
        first = outcomes[lead]
        if not any(fit.method == BASELINE and fit.survey.same_as(first.fit.survey) for _, fit, _ in entries.values()):
            name = lead if first.baseline is first.fit else f"{BASELINE}, as for {lead}"
            entries[name] = first, first.baseline, first.baseline_maps
        fits = {label: fit for label, (_, fit, _) in entries.items()}
        means = {
            label: outcome.verdict.means.loc[fit.method] for label, (outcome, fit, maps) in entries.items() if maps
        }
        return cls(
            first.fit.survey,
            Comparison(fits, pd.DataFrame(means, first.verdict.means.columns).T),
            {label: maps for label, (_, _, maps) in entries.items() if maps},
            series_colours({label: outcome.fit for label, outcome in outcomes.items()} | fits),
            first.verdict.means.loc[SAMPLES],
            lead,
        )

    def headline_table(self) -> Markup:
        return headline_table(self.comparison, self.colours, self.samples)

    def parameter_table(self) -> list[Markup]:
        scale = f", on the {self.survey.transform} scale" if self.survey.transform else ""
        scale = scale if on_one_scale(self.comparison.fits.values()) else ", each on its own scale"
        title = tag("h3", f"Parameters{scale}, with 95% intervals", css="section")
        return [
            title,
            parameter_table(self.comparison, self.colours, self.survey),
            *coefficient_tables(self.comparison, self.colours),
        ]

    def notes(self) -> list[Markup]:
        return [tag("div", note, css="warning") for note in self.comparison.notes]

    def densities(self) -> Any:
        """Every parameter's densities, with a line for each fit, as a Bokeh layout."""
        fits, units = self.comparison.fits, DisplayUnits.of(self.survey)
        panels = [(name, units.title(name), fits) for name in KRIGING_NAMES]
        panels += [
            ("beta", f"beta, {link} link", {label: fits[label] for label in labels})
            for link, labels in self.comparison.labels_by_link.items()
        ]
        panels += [
            (name, name, {label: fit for label, fit in fits.items() if name in fit.parameters.index})
            for name in (*self.comparison.anisotropy_rows, *self.comparison.coefficients)
        ]
        plots = [density_plot(shown, name, self.colours, title=title) for name, title, shown in panels]
        figures = [render(plot) for plot in plots if plot is not None]
        for figure in figures:
            figure.min_border_left = 12
        return in_rows(figures, 2 if len(figures) == 4 else 3)
