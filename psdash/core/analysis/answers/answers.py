"""A question's answers together, beside kriging's, with the words that go with them."""

import html
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from psdash.core.analysis.answers import trust, wording
from psdash.core.analysis.answers.areas import FIGURES, Zones, read_zones
from psdash.core.analysis.answers.asking import ask
from psdash.core.analysis.answers.change import Change
from psdash.core.analysis.answers.pairing import require_in_order
from psdash.core.analysis.answers.question import Answer, Question
from psdash.core.analysis.answers.total_units import total_units
from psdash.core.analysis.answers.weights import Weights, read_weights
from psdash.core.analysis.baseline import kriging_baseline
from psdash.core.errors import InputError
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar

# Weight outside the region is mentioned from this share up.
NOTABLE_SHARE_OUTSIDE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Answers:
    """What `answer` found.

    `sentences` give the answers in words, the chief one first. `trust` says what they rest on, and `cautions` what
    may be wrong with them. `change` is the `Change`, if one was asked for.
    """

    fit: Fit
    question: Question
    found: dict[str, Answer]
    kriged: dict[str, Answer]
    zones: Zones | None
    change: Change | None
    sentences: list[str]
    trust: list[str]
    cautions: list[str]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each figure: its `label`, `units`, `estimate`, `sd`, `lower`, `upper`, and kriging's."""
        rows = {key: {"label": each.label, "units": each.units, **each.figures} for key, each in self.found.items()}
        for key in rows.keys() & self.kriged.keys():
            rows[key] |= _as_kriging(self.kriged[key].figures)
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("figure")

    @property
    def by_zone(self) -> pd.DataFrame | None:
        """A row for each zone, with its own columns, and then each figure with its interval and kriging's estimate."""
        if self.zones is None:
            return None
        columns: dict[str, pd.Series] = {}
        for key, each in self.found.items():
            if each.zones is not None:
                units = f" ({each.units})" if each.units else ""
                columns |= {
                    f"{key}{'' if name == 'estimate' else f'_{name}'}{units}": each.zones[name] for name in FIGURES
                }
                if key in self.kriged and (kriged := self.kriged[key].zones) is not None:
                    columns[f"{key}_kriging{units}"] = kriged["estimate"]
        return self.zones.table(pd.DataFrame(columns)).rename(columns={"area": "zone_area"})

    def _paragraphs(self) -> list[str]:
        return [*self.sentences, *(f"Caution: {each}" for each in self.cautions), *self.trust]

    def __repr__(self) -> str:
        table = self.table.set_index("label").rename_axis(None).to_string(float_format="{:.4g}".format, na_rep="")
        return "\n".join([*self._paragraphs(), "", table])

    def _repr_html_(self) -> str:
        lead, *rest = map(html.escape, self._paragraphs())
        table = self.table.to_html(float_format="{:.4g}".format, na_rep="", index=False)
        return "".join([f"<p><b>{lead}</b></p>", *(f"<p>{each}</p>" for each in rest), table])


def _as_kriging(figures: pd.Series) -> dict[str, float]:
    return {"kriging": figures["estimate"], "kriging_lower": figures["lower"], "kriging_upper": figures["upper"]}


def answer(
    fit: Fit,
    *,
    limit: float | None = None,
    below: bool = False,
    zones: Any = None,
    total: bool = False,
    per: float | str | None = None,
    depth: float | str | None = None,
    bulk_density: float | str | None = None,
    weights: Any = None,
    column: str | None = None,
    before: Any = None,
    after: str | None = None,
    noise: bool = True,
    progress: ShowProgress = None,
) -> Answers:
    """The mean and whatever else is asked, in words and as tables, beside kriging's answer.

    Parameters
    ----------
    limit, below
        Ask for the area above a limit, or below it, as `area_above` gives it. Areas are in hectares or km².
    total, per, depth, bulk_density
        Ask for the `total`.
    weights, column
        Ask for the `weighted_mean`, and with a limit for the share of the weight beyond it.
    before, after
        Ask for the `change` since an earlier fit. Either may be the label of another survey of this fit.
    zones, noise
        As for `area_above`.
    """
    question = Question(limit, below, zones, total, per, weights, column, before, after, noise, depth, bulk_density)
    with progress_bar("Answering", progress) as report:
        return answers_to(require_fit(fit), question, report)


def answers_to(fit: Fit, question: Question, report: Report) -> Answers:
    zones, weights = _checked(fit, question)
    baseline = kriging_baseline(fit, lambda step: report(0))
    ours = ask(fit, question, zones, weights, lambda share: report(0.75 * share))
    before = kriging_baseline(question.before) if isinstance(question.before, Fit) else question.before
    kriged = {}
    is_withheld = any(isinstance(each, Fit) and each.why_withheld for each in (baseline, before))
    if (baseline is not fit or before is not question.before) and not is_withheld:
        kriged = ask(
            baseline, replace(question, before=before), zones, weights, lambda share: report(0.75 + share / 4)
        ).answers

    fits, (key, lead) = ours.change.fits if ours.change else (fit,), next(iter(ours.answers.items()))
    said, cautions = (
        trust.trust(fits, ours.change.region if ours.change else fit.survey.region, question, lead, kriged.get(key)),
        trust.cautions([fit, *fits]),
    )
    if question.limit is not None:
        test, is_off = trust.tested_at_the_limit(fit, question)
        (cautions if is_off else said).append(test)
    if weights and weights.share_in_region < 1 - NOTABLE_SHARE_OUTSIDE:
        said.append(
            f"Of the weights ({weights.name}), only the {weights.amounts.sum():,.0f} that lie in the region count."
        )
    said += weights.notes if weights else []
    said += ours.change.notes if ours.change else []
    sentences = wording.sentences(fit.survey, question, ours.answers, ours.change)
    return Answers(fit, question, ours.answers, kriged, zones, ours.change, sentences, said, cautions)


def _checked(fit: Fit, question: Question) -> tuple[Zones | None, Weights | None]:
    """The zones and the weights. Whatever will be refused is refused here, before the long work."""
    survey = fit.survey
    fit.require_a_map()
    if question.limit is not None:
        survey.model_scale.threshold(question.limit)
    if question.before is not None and question.after is not None:
        raise InputError(
            "A change is from an earlier survey to this one, or from this one to a later. Give one of the two."
        )
    if isinstance(question.before, Fit):
        require_in_order(question.before.survey, survey)
    if question.wants_a_total:
        total_units(survey, question.per, question.depth, question.bulk_density)
    zones = None if question.zones is None else read_zones(question.zones, survey)
    return zones, None if question.weights is None else read_weights(question.weights, survey, question.column)
