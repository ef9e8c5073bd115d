"""A finished fit as HTML: the verdict, the parameters and the checks."""

import pandas as pd

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.summaries.intervals import interval_tracks
from psdash.components.theme import Markup, tag
from psdash.core.analysis.likelihood_text import likelihood_lines
from psdash.core.analysis.verdict import Verdict
from psdash.core.model.parameters import meaning
from psdash.core.posterior.fit import Fit
from psdash.core.units import number_text

DIAGNOSTICS = {
    "ess": ("ESS", "Effective sample size: how many independent draws the chains are worth.", "{:,.0f}"),
    "r_hat": ("R-hat", "1 when the chains agree; above 1.01 they do not yet.", "{:.3f}"),
}


def verdict_card(verdict: Verdict, mean: Markup | None = None) -> Markup:
    """With the regional mean as a chart beside the words or, if it is given so, as a sentence among them."""
    words = tag(
        "div",
        tag("h2", verdict.headline),
        *(tag("p", finding) for finding in [*verdict.findings[:1], *filter(None, [mean]), *verdict.findings[1:]]),
    )
    means = (
        ""
        if mean or len(verdict.means) == 1
        else tag("div", tag("h3", "Regional mean, with 95% intervals", css="section"), means_chart(verdict))
    )
    caveats = [tag("div", *(tag("p", text) for text in verdict.caveats), css="caveats")] * bool(verdict.caveats)
    failed = tag("div", *(tag("div", warning, css="warning") for warning in verdict.warnings), css="failures")
    return tag(
        "div",
        words,
        means,
        *[failed] * bool(verdict.warnings),
        *caveats,
        css="verdict doubtful" if verdict.warnings else "verdict",
    )


def means_chart(verdict: Verdict) -> Markup:
    rows = [
        tag("tr", tag("td", source), tag("td", mean), tag("td", interval, css="hint"), tag("td", track))
        for (source, (mean, interval)), track in zip(
            verdict.mean_texts().items(), interval_tracks(verdict.means), strict=True
        )
    ]
    return tag("table", *rows, css="means")


def details(fit: Fit) -> Markup:
    scale = f", on the {fit.survey.transform} scale" if fit.survey.transform else ""
    likelihood = [tag("p", line, css="hint") for line in likelihood_lines(fit)]
    parameters = tag("div", tag("h3", f"Parameters{scale}", css="section"), _parameter_table(fit), *likelihood)
    checks = tag("div", tag("h3", "Checks", css="section"), tag("div", *_checks(fit), css="checks"))
    return tag("div", parameters, checks, css="details")


def _parameter_table(fit: Fit) -> Markup:
    units, summary = DisplayUnits.of(fit.survey), fit.summary()
    extra = {column: spec for column, spec in DIAGNOSTICS.items() if column in summary}
    header = [tag("th", title) for title in ("", "Estimate", "SD", "95% interval")]
    rows = [tag("tr", *header, *(tag("th", title, title=tip) for title, tip, _ in extra.values()))]
    for name, figures in summary.iterrows():
        shown = figures * units.factor(name)
        estimate, lower, upper = (
            number_text(shown[each], resolution=shown["sd"]) for each in ("estimate", "lower", "upper")
        )
        cells = [estimate, number_text(shown["sd"], digits=2), f"{lower} to {upper}" if pd.notna(shown["sd"]) else "–"]
        if name in fit.settings["fixed"]:
            cells[1:] = "", "fixed"
        cells += ["" if pd.isna(figures[column]) else spec[2].format(figures[column]) for column, spec in extra.items()]
        label = tag(
            "td", tag("b", name), tag("span", units.describe(name, meaning(name, fit.link, fit.survey)), css="hint")
        )
        rows.append(tag("tr", label, *(tag("td", cell) for cell in cells)))
    return tag("table", *rows)


def _checks(fit: Fit) -> list[Markup]:
    marks = {
        True: tag("span", "✓", css="passed", title="Passed"),
        False: tag("span", "✕", css="failed", title="Failed"),
    }
    return [
        tag("div", marks[each.passed], tag("div", each.check, tag("p", each.advice, css="hint")), css="check")
        for each in sorted(fit.findings, key=lambda each: each.passed)
    ]
