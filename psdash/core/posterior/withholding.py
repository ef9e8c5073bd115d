"""What stands in the place of figures that failed their left-out test badly, and what is said of a held tail."""

from psdash.core.data.families import ALTERNATIVES, VALUE_FAMILIES
from psdash.core.data.scales.normal_scores import NORMAL_SCORE
from psdash.core.data.survey import Survey
from psdash.core.findings import Remedy
from psdash.core.posterior.tail import MOST_UNEXPLAINED, Tail
from psdash.core.units import number_text

FAMILY, TRANSFORM = "family", "transform"


def other_model(survey: Survey) -> Remedy | None:
    """The likeliest cure: normal scores follow the samples' own histogram, and a family may have an alternative."""
    if other := ALTERNATIVES.get(survey.family):
        return Remedy(f"Refit with the {VALUE_FAMILIES[other].label} family", FAMILY, other)
    if survey.has_link or survey.transform == NORMAL_SCORE:
        return None
    return Remedy(f"Refit with the {NORMAL_SCORE} transform", TRANSFORM, NORMAL_SCORE)


def how_far_off(tail: Tail) -> str:
    """The figure itself is left out, since it may be absurd."""
    if tail.unexplained > MOST_UNEXPLAINED and tail.unexplained > tail.left_out:
        return f"the regional mean comes out {_times(tail.unexplained)} the samples' own, and nothing accounts for that"
    off = f"{_times(tail.left_out)} too high" if tail.left_out > 1 else f"{_times(1 / (tail.left_out + 1e-9))} too low"
    return f"when each site is predicted from the others, their mean comes out {off}"


def _times(factor: float) -> str:
    return f"{'over 100' if factor > 100 else number_text(factor, digits=2)} times"


def why_withheld(tail: Tail, survey: Survey, method: str) -> str:
    remedy = other_model(survey)
    way_out = remedy.label if remedy else "Check the highest values, or add a covariate that explains them"
    return f"The mean and the maps of '{method}' are withheld: {how_far_off(tail)}. {way_out}."


def notes_on(tail: Tail, survey: Survey) -> list[str]:
    if tail.hold is None or tail.is_withheld:
        return []
    highest = survey.with_units(number_text(survey.table["value"].max()))
    return [
        f"The model's own tail would put much of the mean far above the highest measurement, {highest}. So the "
        "highest predictions are held back, and the intervals of means are wider."
    ]


def notes_on_an_earlier_fit(tested: Tail) -> list[str]:
    if not tested.is_withheld:
        return []
    return [f"Do not report this fit's means, but run it again. An earlier version made it, and {how_far_off(tested)}."]
