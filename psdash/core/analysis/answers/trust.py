"""How far an answer can be trusted, in words for the client. The fit's own checks say the same for the analyst."""

from collections.abc import Sequence

import shapely

from psdash.core.analysis.answers.question import Answer, Question
from psdash.core.analysis.answers.rounding import area_units, limit_text
from psdash.core.analysis.checks.measured_scale import left_out_of
from psdash.core.data.scales.reproduction import Gap
from psdash.core.data.site_choice import IN_ROUNDS, INDEPENDENTLY
from psdash.core.errors import counted
from psdash.core.posterior.fit import Fit
from psdash.core.units import number_text

INTERVALS = "A 95% interval is a range that should hold the true figure 19 times in 20."
ALLOWED_FOR = "The figures allow for the way that the sites were chosen."
ONE_WAY_ONLY = (
    "The figures assume one particular way of choosing the sites. If they were chosen in another, the figures may be "
    "off by more than their intervals show."
)


def trust(
    fits: Sequence[Fit], region: shapely.Geometry, question: Question, lead: Answer, kriged: Answer | None
) -> list[str]:
    """What the answer rests on. `fits` are the one that was asked, or the two of a change."""
    fit, survey = fits[-1], fits[-1].survey
    factor, units = area_units(survey)
    ground = f"{number_text(survey.domain.true_areas(region) * factor)} {units}"
    sites = " and then ".join(counted(each.survey.n_sites, "site") for each in fits)
    said = [f"The figures rest on measurements at {sites}, and are for {ground} of ground. {INTERVALS}"]
    said.append(_of_the_choice_of_sites(next((each for each in fits if each.log_density_ratio is not None), fit)))
    if kriged:
        said[-1] += " The standard method (kriging), which makes no such allowance, " + _beside(lead, kriged)
    if survey.limits is not None and (count := int(survey.limits["below"].sum())):
        treated = "count as lying anywhere below it" if survey.is_censored else "were given a stand-in value"
        said.append(f"{count:,} of the results were below the limit of detection, and {treated}.")
    if not question.noise:
        said.append(
            "Differences between samples that lie close together are taken as errors of measuring, and left out."
        )
    return said


def _of_the_choice_of_sites(fit: Fit) -> str:
    if fit.log_density_ratio is not None:
        lean = f"More samples were taken where values are {fit.favours}, and the figures allow for that."
        if not fit.model.sampling.allows_every_choice:
            return ONE_WAY_ONLY
        return lean if fit.favours in ("high", "low") else ALLOWED_FOR
    if fit.survey.sites_chosen in (INDEPENDENTLY, IN_ROUNDS) or not fit.survey.n_preferential:
        return "The sites were chosen in a way that does not bias the figures, and crowded ones count for less."
    return (
        "The figures take the sites as placed without regard to the values. If they were put where high values were "
        "expected, the true values are lower."
    )


def _beside(lead: Answer, kriged: Answer) -> str:
    if abs(kriged.figures["estimate"] - lead.figures["estimate"]) < lead.figures["sd"] / 4:
        return "gives nearly the same."
    return f"puts the {lead.label[0].lower()}{lead.label[1:]} at {kriged.texts()[0]}."


def tested_at_the_limit(fit: Fit, question: Question) -> tuple[str, bool]:
    """What the sites say of this limit, such as how well they are predicted to pass it; and whether it is a caution."""
    assert question.limit is not None
    if (limits := fit.survey.limits) is not None and (
        hidden := int((limits["below"] & (limits["limit"] > question.limit)).sum())
    ):
        basis = "the model" if fit.survey.is_censored else "their stand-in values"
        return (
            f"For {counted(hidden, 'result')} the limit of detection is higher than the limit asked about, so the "
            f"measurements cannot tell which side they are on. The area rests on {basis}."
        ), True
    gap: Gap = left_out_of(fit).share_above(question.limit)
    observed, predicted = (1 - share if question.below else share for share in gap[:2])
    test = (
        f"As a test, each site was predicted from the others: {predicted:.0%} of them came out {question.side} "
        f"{limit_text(fit.survey, question.limit)}, against {observed:.0%} as measured."
    )
    if gap.is_off:
        return f"{test} So the area is probably too {'large' if predicted > observed else 'small'}.", True
    if observed == 1:
        return f"Every site was measured {question.side} the limit. Check the limit, and its units.", True
    if observed == 0:
        return f"No site was measured {question.side} the limit, so any such area is inferred and not seen.", False
    return test, False


def cautions(fits: Sequence[Fit]) -> list[str]:
    """What the failed checks, and any warnings from reading the data, mean for the answer. Each is said once."""
    return list(dict.fromkeys(each.meaning for fit in fits for each in fit.cautions if each.meaning))
