"""The first part of a report's appendix: the verdict, the maps, the regional mean and the design."""

from collections.abc import Mapping

from psdash.components.plots.as_bokeh import render, render_map
from psdash.components.plots.canvas import Canvas
from psdash.components.plots.charts import MapChart
from psdash.components.plots.design_map import design_map
from psdash.components.plots.dots import MOST_DOTS_OVER_A_MAP
from psdash.components.plots.gain_curve import gain_plot
from psdash.components.plots.layers import EXCEEDANCE, FIELDS, LAYERS, NUGGET, OF_A_THRESHOLD, available_layers
from psdash.components.plots.maps import Threshold, beyond_text, layer_map
from psdash.components.report.sheet import Sheet, section
from psdash.components.summaries.answer_cards import figures_table
from psdash.components.summaries.design_results import sites_table
from psdash.components.summaries.results import means_chart, verdict_card
from psdash.components.summaries.side_by_side import SideBySide
from psdash.components.theme import Markup, tag
from psdash.core.analysis.answers.answers import Answers
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.design.utilities import UTILITIES
from psdash.core.analysis.maps import Maps
from psdash.core.analysis.outcome import Outcome
from psdash.core.analysis.verdict import source_label
from psdash.core.posterior.component import ZERO

# Enough for a map half a page wide. They are most of the file's size.
PIXELS = 300
MAP_WIDTH, MAP_MARGINS = 340, 120
MOST_SITES_BESIDE_THE_MAP = 8
MEANS = (
    "The average over the whole region, with 95% intervals. The raw samples weigh every measurement alike. Kriging "
    "allows for how close the sites lie to each other, but not for why they were chosen."
)
GAIN_KEY = "What these sites gain together as more are added, beside evenly spread and random ones."


def sections(
    sheet: Sheet, outcomes: Mapping[str, Outcome], answers: Answers | None, design: Design | str | None, limits: str
) -> list[Markup]:
    """The report's sections of findings, which the first of the outcomes leads."""
    lead = next(iter(outcomes.values()))
    if lead.maps is None or answers is None:  # the verdict says why there is no map; an earlier survey needs none
        return [section("Verdict", *_verdicts(outcomes))]
    canvas = Canvas(lead.fit.survey, resolution=PIXELS)
    limit = answers.question.limit
    threshold = None if limit is None else Threshold(limit, answers.question.below)
    compared = SideBySide.of(outcomes, outcomes) if len(outcomes) > 1 else None
    means = [compared.headline_table(), *compared.notes()] if compared else [means_chart(lead.verdict)]
    return [
        section("Verdict", *_verdicts(outcomes)),
        *([section("The answers in figures", figures_table(answers), css="whole")] if len(answers.found) > 1 else []),
        _maps(sheet, canvas, {label: each.maps for label, each in outcomes.items() if each.maps}, threshold),
        section(f"Regional mean of {lead.fit.survey.value_label}", tag("p", MEANS), *means, css="whole"),
        *([] if design is None else [_design(sheet, canvas, design, limits)]),
    ]


def map_figure(sheet: Sheet, canvas: Canvas, chart: MapChart, caption: Markup) -> Markup:
    """Half a page wide, and as high as the region's shape needs."""
    west, south, east, north = canvas.region.bounds
    height = min(max(MAP_WIDTH * (north - south) / (east - west) / canvas.aspect, 150), 360)
    figure = render_map(chart)
    figure.update(sizing_mode="stretch_width", height=round(height) + MAP_MARGINS)
    return sheet.figure(figure, caption)


def _verdicts(outcomes: Mapping[str, Outcome]) -> list[Markup]:
    (label, lead), *others = outcomes.items()
    card = verdict_card(lead.verdict)
    if not others:
        return [card]
    rows = [tag("li", tag("b", name), f": {each.verdict.headline}. ", _mean_sentence(each)) for name, each in others]
    lists = tag("ul", *rows, css="notes")
    return [tag("p", "From ", tag("b", label), ", which leads this report:"), card, tag("p", "The other fits:"), lists]


def _mean_sentence(outcome: Outcome) -> Markup:
    if outcome.maps is None:
        return Markup()
    mean, interval = outcome.verdict.mean_texts()[source_label(outcome.fit.method)]
    start = f"The regional mean of {outcome.fit.survey.subject} is "
    return tag("span", start, tag("b", outcome.fit.survey.with_units(mean)), f"; 95% interval {interval}.")


def _maps(sheet: Sheet, canvas: Canvas, maps: Mapping[str, Maps], threshold: Threshold | None) -> Markup:
    """Every fit's prediction on one colour scale, and then the leading fit's other layers."""
    (label, lead), *others = maps.items()
    means = [each.layers["mean"] for each in maps.values()]
    limits = min(float(each.min()) for each in means), max(float(each.max()) for each in means)
    names = ["mean", "sd", *(() if threshold is None else OF_A_THRESHOLD), ZERO, "difference", "intensity", *FIELDS]
    if not sheet.has_sites:  # the others dip or peak at each site
        names = [name for name in names if name in ("mean", EXCEEDANCE, ZERO)]
    drawn = [(label, lead, name) for name in names if name in available_layers(lead)]
    figures = []
    for whose, own, name in [drawn[0], *((whose, own, "mean") for whose, own in others), *drawn[1:]]:
        chart = layer_map(canvas, own, name, threshold, sheet.has_sites, limits if name == "mean" else None)
        title = LAYERS[name].title + (f", {beyond_text(own.survey, threshold)}" if name == EXCEEDANCE else "")
        if others:
            title += f", {whose}"
        figures.append(map_figure(sheet, canvas, chart, tag("span", tag("b", f"{title}. "), LAYERS[name].caption)))
    which = f"a random {MOST_DOTS_OVER_A_MAP:,} of " if len(lead.survey.table) > MOST_DOTS_OVER_A_MAP else ""
    key = tag("p", f"Dots are {which}the sites. " if sheet.has_sites else "", NUGGET[lead.noise])
    pairs = [tag("div", *figures[start : start + 2], css="pair") for start in range(0, len(figures), 2)]
    return section("Maps", key, *pairs)


def _design(sheet: Sheet, canvas: Canvas, design: Design | str, limits: str) -> Markup:
    if isinstance(design, str):
        return section("Where to sample next", tag("div", f"No sites can be proposed. {design}", css="warning"))
    words = tag("p", f"Aim: {UTILITIES[design.utility].aim.lower()}. {design.summary()} {limits}")
    key = tag("span", tag("b", "The new sites, by rank. "), "Dots are the old ones. Darker ground has more to gain.")
    table, short = sites_table(design), len(design.sites) <= MOST_SITES_BESIDE_THE_MAP
    beside = tag("div", sheet.figure(render(gain_plot(design)), GAIN_KEY), table if short else "")
    gains = map_figure(sheet, canvas, design_map(canvas, design), key) if sheet.has_sites else ""
    pair = tag("div", gains, beside, css="pair")
    notes = (tag("div", note, css="warning") for note in design.notes if sheet.has_sites)  # they may quote a check
    return tag("div", section("Where to sample next", words, *notes, pair, css="whole"), "" if short else table)
