"""The same measurements on another scale, or with another account of how their sites were chosen."""

from dataclasses import replace

from psdash.core.data.families import ALTERNATIVES, ValueFamily
from psdash.core.data.reading.requirements import require_modellable
from psdash.core.data.recipe import recorded
from psdash.core.data.scales.suggestion import suggested_transform
from psdash.core.data.scales.table import SUGGESTED, checked_name
from psdash.core.data.site_choice import checked_answer
from psdash.core.data.survey import Survey, require_survey
from psdash.core.errors import InputError


def with_transform(survey: Survey, transform: str | None) -> Survey:
    """A copy of the survey that is modelled on another scale."""
    if require_survey(survey).has_link:
        require_no_transform(
            survey.value_family, transform if transform == survey.transform else checked_name(transform)
        )
        return survey
    scale, is_suggested = settled_transform(survey, transform), transform == SUGGESTED
    if scale == survey.transform:
        is_as_it_is = is_suggested == survey.is_modelled_as_suggested
        return survey if is_as_it_is else replace(survey, is_modelled_as_suggested=is_suggested)
    for table in (survey.table, *survey.others.values()):
        require_modellable(table["value"], survey.value_name, scale)
    changed = replace(survey, transform=scale, transform_parameters={}, is_modelled_as_suggested=is_suggested)
    return recorded(changed, "with_transform", {"transform": scale or "none"}, survey)


def with_family(survey: Survey, family: str) -> Survey:
    """A copy of a survey of counts, or of amounts with zeros, under the other family that takes those."""
    if family == require_survey(survey).family:
        return survey
    if ALTERNATIVES.get(survey.family) != family:
        raise InputError(f"To go from the {survey.value_family.label} family to {family!r}, read the survey again.")
    changed = replace(survey, family=family, is_modelled_as_suggested=False)
    return recorded(changed, "with_family", {"family": family}, survey)


def settled_transform(survey: Survey, transform: str | None) -> str | None:
    """The transform that was asked for, which may be the suggested one. None stands for no transform."""
    if transform != SUGGESTED:
        return checked_name(transform)
    if survey.is_censored:
        return checked_name(survey.censored_values.suggested_transform(survey.places))
    mapped, *others = (table["value"].to_numpy(float) for table in (survey.table, *survey.others.values()))
    return checked_name(suggested_transform(survey.places, mapped, others))


def require_no_transform(family: ValueFamily, transform: str | None) -> None:
    if transform not in (None, SUGGESTED, family.link):
        raise InputError(
            f"The {family.label} family has its own {family.link} link, and takes no transform. Leave the transform "
            "out, or choose the Gaussian family.",
            "transform",
        )


def with_sites_chosen(survey: Survey, answer: str) -> Survey:
    """A copy of the survey with another answer to how its sites were chosen. See `read_survey`'s `sites_chosen`."""
    answer = checked_answer(answer)
    if answer == require_survey(survey).sites_chosen:
        return survey
    return recorded(replace(survey, sites_chosen=answer), "with_sites_chosen", {"answer": answer}, survey)
