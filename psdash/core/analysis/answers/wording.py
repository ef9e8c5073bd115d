"""Answers as sentences for someone who is not a statistician."""

from collections.abc import Mapping

import pandas as pd

from psdash.core.analysis.answers import question as keys
from psdash.core.analysis.answers.change import Change
from psdash.core.analysis.answers.pairing import names_of_two
from psdash.core.analysis.answers.question import Answer, Question
from psdash.core.analysis.answers.rounding import limit_text, rounded_texts
from psdash.core.data.survey import Survey
from psdash.core.units import chance_text


def sentences(survey: Survey, question: Question, answers: Mapping[str, Answer], change: Change | None) -> list[str]:
    """One for each thing that was asked, the chief one first."""

    def said(key: str) -> str:
        return "{} (95% interval {})".format(*answers[key].texts())

    subject, found = survey.subject, []
    beyond = "" if question.limit is None else f"{question.side} {limit_text(survey, question.limit)}"
    if change:
        found += _of_a_change(answers, change)
    if keys.WEIGHTED_MEAN in answers:
        weight = answers[keys.WEIGHTED_MEAN].label.removeprefix("Mean weighted by ")
        found.append(f"Weighted by {weight}, the mean of {subject} is {said(keys.WEIGHTED_MEAN)}.")
        if beyond:
            found.append(f"Of all the {weight}, {said(keys.WEIGHTED_SHARE)} is where {subject} is {beyond}.")
    if beyond:
        share = "{} of the region ({})".format(*answers[keys.SHARE].texts())
        found += [f"The area where {subject} is {beyond} is {said(keys.AREA)}.", f"That is {share}."]
    if keys.TOTAL in answers:
        found.append(f"The total of {subject} over the region is {said(keys.TOTAL)}.")
    if not change:
        found.append(f"The mean of {subject} over the whole region is {said(keys.MEAN)}.")
    return found


def _of_a_change(answers: Mapping[str, Answer], change: Change) -> list[str]:
    earlier, later = (fit.survey for fit in change.fits)
    answer = answers.get(keys.PERCENT_CHANGE, answers[keys.DIFFERENCE])
    figures, fell = answer.figures, change.difference["estimate"] < 0
    when = "from {} to {}".format(*names_of_two(earlier, later))
    if figures["lower"] < 0 < figures["upper"]:
        lead = "The mean of {} shows no clear change {}: the estimate is {} (95% interval {}).".format(
            later.quantity, when, *answer.texts()
        )
    else:
        size = answer.texts_of(_negated(figures) if fell else figures)
        lead = (
            f"The mean of {later.quantity} {'fell' if fell else 'rose'} by {size[0]} {when} (95% interval {size[1]})."
        )
    ends = change.difference[["lower", "upper"]]  # so that both are rounded as their difference is
    was, now = (
        later.with_units(rounded_texts(pd.Series({"estimate": mean["estimate"], **ends}))[0])
        for mean in (change.before, change.after)
    )
    difference = "a change of {} ({})".format(*answers[keys.DIFFERENCE].texts())
    chance = chance_text(change.chance_of_fall if fell else 1 - change.chance_of_fall)
    return [
        lead,
        f"It went from {was} to {now}, {difference}.",
        f"The chance that it {'fell' if fell else 'rose'} is {chance}.",
    ]


def _negated(figures: pd.Series) -> pd.Series:
    return pd.Series({"estimate": -figures["estimate"], "lower": -figures["upper"], "upper": -figures["lower"]})
