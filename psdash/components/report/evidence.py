"""The second part of a report's appendix: the data, the parameters, the traces and the checks."""

from collections.abc import Mapping

from psdash.components.plots.canvas import Canvas
from psdash.components.plots.maps import sites_map
from psdash.components.plots.model_checks import KEY, check_plots
from psdash.components.plots.parameters import ParameterPlots
from psdash.components.report.findings import map_figure
from psdash.components.report.sheet import Sheet, section
from psdash.components.summaries.results import details
from psdash.components.summaries.side_by_side import DENSITY_KEY, SideBySide
from psdash.components.summaries.survey_facts import survey_facts
from psdash.components.theme import Markup, tag
from psdash.core.analysis.outcome import Outcome
from psdash.core.data.geometry.coordinates import system_name
from psdash.core.data.survey import Survey
from psdash.core.methods.method import Progress
from psdash.core.posterior.fit import Fit

WITHOUT_SITES = "The sites and their values are left out of this report, with all that would give them away."


def sections(sheet: Sheet, outcomes: Mapping[str, Outcome]) -> list[Markup]:
    parts = [_data(sheet, next(iter(outcomes.values())).fit.survey)]
    if several := len(outcomes) > 1:
        compared = SideBySide.of(outcomes, outcomes)
        densities = sheet.figure(compared.densities(), f"In the colours of the table. {DENSITY_KEY}")
        parts.append(section("The fits side by side", *compared.parameter_table(), densities, css="whole"))
    for label, outcome in outcomes.items():
        title = f"Parameters and checks: {label}" if several else "Parameters and checks"
        parts.append(
            section(
                title,
                details(outcome.fit, sheet.not_yet_said, has_advice=sheet.has_sites),
                _behind_checks(sheet, outcome.fit) if sheet.has_sites else "",
                _traces(sheet, outcome.fit),
            )
        )
    return parts


def _data(sheet: Sheet, survey: Survey) -> Markup:
    if not sheet.has_sites:  # the notes quote rows
        return section("The data", survey_facts(survey, has_sites=False), tag("p", WITHOUT_SITES))
    canvas = Canvas(survey)
    caption = tag("span", tag("b", "The measurements. "), "The shaded ground is the region.")
    system = system_name(survey.source_crs or survey.crs) if survey.crs and survey.is_on_the_globe else "unknown"
    warnings = sheet.not_yet_said(str(each) for each in survey.findings if each.is_caution)
    notes = [tag("li", tag("b", note)) for note in warnings]
    notes += [tag("li", note) for note in survey.findings if not note.is_caution]
    if not warnings and any(each.is_caution for each in survey.findings):
        notes.insert(0, tag("li", tag("b", "The warnings about the data in an earlier chapter hold here too.")))
    words = tag(
        "div",
        survey_facts(survey),
        tag("p", f"Coordinate system: {system}.", css="hint"),
        tag("h3", "What was guessed, left out or changed", css="section"),
        tag("ul", *(notes or [tag("li", "Nothing.")]), css="notes"),
    )
    return section("The data", tag("div", map_figure(sheet, canvas, sites_map(canvas), caption), words, css="pair"))


def _behind_checks(sheet: Sheet, fit: Fit) -> Markup:
    if (layout := check_plots(fit)) is None:
        return Markup()
    return tag("div", tag("h3", "Behind the checks", css="section"), sheet.figure(layout, KEY), css="whole")


def _traces(sheet: Sheet, fit: Fit) -> Markup:
    progress = Progress.of_finished(fit)
    if not progress.traces:
        return Markup()
    plots = ParameterPlots(fit.survey, progress, fit)
    return tag("div", tag("h3", plots.title, css="section"), sheet.figure(plots.layout, plots.key), css="whole")
