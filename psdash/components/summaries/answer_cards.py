"""Answers to a client's question as HTML, for the Answers tab and the report."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from psdash.components.summaries.intervals import interval_tracks
from psdash.components.theme import Markup, tag
from psdash.core.analysis.answers import question as keys
from psdash.core.analysis.answers.answers import Answers
from psdash.core.analysis.answers.question import Answer
from psdash.core.analysis.answers.rounding import limit_text
from psdash.core.analysis.figures.layers import PrintLayer
from psdash.core.analysis.figures.overlays import read_overlay
from psdash.core.data.reading.columns import attribute_names
from psdash.core.data.reading.labels import labels_of
from psdash.core.data.reading.numbers import looks_numeric
from psdash.core.posterior.fit import Fit

MOST_ZONES_SHOWN, MOST_ZONE_COLUMNS = 200, 5
DPI = 150


def answer_card(answers: Answers) -> Markup:
    lead, *rest = answers.sentences
    return tag("div", tag("p", lead, css="lead"), tag("p", " ".join(rest)) if rest else "", css="answers")


def picture(layer: PrintLayer, overlay: Any, breaks: Any, tallest: float, has_sites: bool = True) -> Markup:
    """A printed map, held in the page itself. `tallest` is its greatest height in inches."""
    from psdash.core.analysis.figures.drawing import Look, figure_bytes  # Matplotlib is slow to import

    look = Look(None, breaks, None if overlay is None else read_overlay(overlay, layer.survey), has_sites, DPI, tallest)
    source = f"data:image/svg+xml;base64,{base64.b64encode(figure_bytes(layer, look, 'svg')).decode()}"
    return tag("figure", tag("img", src=source, alt=layer.title), css="print")


def figures_table(answers: Answers) -> Markup:
    """Each figure with its interval, beside kriging's."""
    header = ["", "Estimate", "95% interval", *(["Kriging", "95% interval", ""] if answers.kriged else [])]
    rows = []
    for key, each in answers.found.items():
        cells = [tag("td", each.label), *_cells(each)]
        if kriged := answers.kriged.get(key):
            ours, theirs = interval_tracks(pd.DataFrame([each.figures, kriged.figures]))
            cells += [*_cells(kriged, "hint"), tag("td", tag("div", ours, css="own"), theirs)]
        rows.append(tag("tr", *cells))
    return tag("table", tag("tr", *(tag("th", title) for title in header)), *rows, css="figures")


def _cells(answer: Answer, css: str = "own") -> list[Markup]:
    estimate, interval = answer.texts()
    return [tag("td", estimate, css=css), tag("td", interval, css="hint")]


def _stacked(answer: Answer | None, figures: pd.Series | None = None) -> Markup:
    if answer is None or (figures is not None and pd.isna(figures["estimate"])):
        return tag("td", "–")
    estimate, interval = answer.texts() if figures is None else answer.texts_of(figures)
    return tag("td", estimate, tag("div", interval, css="hint"))


def zone_table(answers: Answers) -> Markup:
    """The zones that overlap the region. Of very many, those with the highest of the chief figure."""
    assert answers.zones is not None
    found = [(each, each.zones) for each in answers.found.values() if each.zones is not None][:MOST_ZONE_COLUMNS]
    shown, names, more = answers.zones.inside.index, _zone_names(answers.zones.layer.frame), ""
    if len(shown) > MOST_ZONES_SHOWN:
        more = f"These are the {MOST_ZONES_SHOWN} highest of {len(shown):,} zones. The table as CSV has them all."
        shown = found[0][1]["estimate"].reindex(shown).sort_values(ascending=False).index[:MOST_ZONES_SHOWN]
    tables = [(each, table.reindex(shown)) for each, table in found]
    rows = [
        tag(
            "tr",
            tag("td", names[zone]),
            tag("td", answers.zones.facts["sites"][zone]),
            *(_stacked(each, table.loc[zone]) for each, table in tables),
        )
        for zone in shown
    ]
    header = tag("tr", *(tag("th", title) for title in ("Zone", "Sites", *(each.label for each, _ in found))))
    return tag("div", tag("table", header, *rows, css="stacked"), tag("p", more, css="hint") if more else "")


def _zone_names(frame: pd.DataFrame) -> list[str]:
    """From the column that is likeliest to name the zones: one of text, with many different labels."""
    labels = {name: labels_of(frame[name]) for name in attribute_names(frame)}

    def likelihood(name: str) -> tuple[bool, bool, bool]:
        return labels[name].nunique() > len(frame) / 2, not looks_numeric(frame[name]), "nam" in name.lower()

    best = labels[max(labels, key=likelihood)] if labels else [""] * len(frame)
    return [label or f"Zone {number}" for number, label in enumerate(best, 1)]


def screening_table(answered: Sequence[Answers], labels: Mapping[Fit, str]) -> Markup:
    """A row for each quantity, with whichever figures any of them has. `labels` name the fits."""
    titles = {
        keys.PERCENT_CHANGE: "Change",
        keys.AREA: "Area beyond the limit",
        keys.SHARE: "Share of the region",
        keys.WEIGHTED_MEAN: "Weighted mean",
        keys.TOTAL: "Total",
        keys.MEAN: "Mean",
    }
    titles = {key: title for key, title in titles.items() if any(key in each.found for each in answered)}
    subjects, rows = [each.fit.survey.subject for each in answered], []
    for each in answered:
        survey, question = each.fit.survey, each.question
        name = survey.subject if subjects.count(survey.subject) == 1 else f"{survey.subject} in {survey.name}"
        limit = "–" if question.limit is None else f"{question.side} {limit_text(survey, question.limit)}"
        label = labels[each.fit] if each.fit.method in labels[each.fit] else f"{labels[each.fit]}, {each.fit.method}"
        cells = [
            tag("td", tag("b", name), tag("div", label, css="hint")),
            *([tag("td", limit)] if keys.AREA in titles else []),
        ]
        rows.append(tag("tr", *cells, *(_stacked(each.found.get(key)) for key in titles)))
    header = ["", *(["Limit"] if keys.AREA in titles else []), *titles.values()]
    key = tag("p", "Under each figure is its 95% interval.", css="hint")
    return tag("div", tag("table", tag("tr", *(tag("th", title) for title in header)), *rows, css="stacked"), key)
