"""The pages of a report that are for the client: the answer, one map, and how far to trust it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from psdash.components.report.sheet import Sheet, section
from psdash.components.summaries.answer_cards import answer_card, picture, screening_table, zone_table
from psdash.components.theme import Markup, tag
from psdash.core.analysis.answers import question as keys
from psdash.core.analysis.answers.answers import Answers
from psdash.core.analysis.answers.trust import ALLOWED_FOR, INTERVALS
from psdash.core.analysis.figures.layers import PrintLayer, chief_layer, fit_layer
from psdash.core.analysis.maps import Maps
from psdash.core.errors import listing
from psdash.core.posterior.fit import Fit

TRUST = "How far to trust it"
DETAILS = "The appendix has the details."
# In inches: the most that leaves room for the words on one page, with one answer and with a table of them.
MAP_HEIGHT, SMALL_MAP_HEIGHT = 4.6, 3.2


class MapLook(NamedTuple):
    """What the printed maps show besides their layer, and where their classes break."""

    overlay: Any
    breaks: int | Sequence[float] | None
    has_sites: bool


def first_page(sheet: Sheet, answers: Answers, maps: Maps, look: MapLook) -> list[Markup]:
    cautions = [tag("div", text, " ", DETAILS, css="warning") for text in sheet.not_yet_said(answers.cautions)]
    if len(cautions) < len(answers.cautions):
        cautions.append(tag("p", tag("b", "What page one says to beware of holds here.")))
    height = MAP_HEIGHT - 0.25 * max(len(answers.sentences) + 2 * len(cautions) - 4, 0)
    return [
        answer_card(answers),
        _picture(chief_layer(answers, maps), answers, look, max(height, 2.0)),
        section(TRUST, *cautions, *(tag("p", text) for text in answers.trust), css="trust"),
    ]


def summary_page(
    sheet: Sheet, chapters: Sequence[tuple[Answers, Maps]], look: MapLook, labels: Mapping[Fit, str]
) -> list[Markup]:
    """Several quantities in one table, with the map of the one that is most often beyond its limit."""
    answered = [answers for answers, _ in chapters]
    worst, maps = max(chapters, key=lambda pair: _share_beyond(pair[0]))
    lead = tag("p", worst.sentences[0] if worst.question.limit is None else _worst(worst, answered), css="lead")
    cautions = []
    for text in sheet.not_yet_said([text for each in answered for text in each.cautions]):
        whose = listing(dict.fromkeys(each.fit.survey.subject for each in answered if text in each.cautions))
        cautions.append(tag("div", tag("b", f"For {whose}: "), text, " ", DETAILS, css="warning"))
    shared = [text for text in answered[0].trust if all(text in each.trust for each in answered)]
    shared = shared if any(INTERVALS in text for text in shared) else [INTERVALS, *shared]
    if all(each.fit.model.sampling.allows_every_choice for each in answered) and ALLOWED_FOR not in " ".join(shared):
        shared.append(ALLOWED_FOR)
    shared.append("Each has a page of its own after this one, with its map and what its figures rest on.")
    return [
        tag("div", lead, screening_table(answered, labels), css="answers"),
        _picture(chief_layer(worst, maps), worst, look, SMALL_MAP_HEIGHT + 0.15 * (6 - min(len(answered), 10))),
        section(TRUST, *cautions, *(tag("p", text) for text in shared), css="trust"),
    ]


def _share_beyond(answers: Answers) -> float:
    return answers.found[keys.SHARE].figures["estimate"] if keys.SHARE in answers.found else -1.0


def _worst(worst: Answers, answered: Sequence[Answers]) -> str:
    area, interval = worst.found[keys.AREA].texts()
    start = (
        "The largest area beyond a limit is"
        if sum(keys.AREA in each.found for each in answered) > 1
        else "The area beyond the limit is"
    )
    return f"{start} {area} (95% interval {interval}), for {worst.fit.survey.subject}."


def other_maps(answers: Answers, maps: Maps, look: MapLook) -> list[Markup]:
    """The zones' table, and the map of the values if the first page had another."""
    parts = []
    if answers.zones:
        parts.append(
            section("By zone", tag("p", "Under each figure is its 95% interval.", css="hint"), zone_table(answers))
        )
    if answers.change or answers.question.limit is not None:
        values = fit_layer(maps, "mean", answers.question.limit, answers.question.below)
        parts.append(_picture(values, answers, look, MAP_HEIGHT))
    return parts


def _picture(layer: PrintLayer, answers: Answers, look: MapLook, tallest: float) -> Markup:
    breaks = look.breaks if layer.key == answers.fit.survey.value_label else None  # they are in the values' units
    return picture(layer, look.overlay, breaks, tallest, look.has_sites)
