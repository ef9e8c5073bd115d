"""What a fit found of how the sites were chosen, in words."""

from functools import partial

import numpy as np

from psdash.core.analysis.checks.support import SUPPORT
from psdash.core.analysis.density_ratio import density_ratio
from psdash.core.arrays import Array
from psdash.core.data.geometry.domain import quadrature
from psdash.core.data.site_choice import ANSWERS, UNKNOWN
from psdash.core.inference.site_choice.ways import WayChances
from psdash.core.posterior.estimates import summary_theta
from psdash.core.posterior.fit import Fit
from psdash.core.units import chance_text, number_text

NODES_FOR_SHARE_TIED = 300
# With this much of the weight on kriging, a headline says that little was corrected.
MOSTLY_KRIGING = 0.7
# A density ratio beyond this is not "no evidence", even if its interval includes 1.
LEANING = 3

Ratio = tuple[float, float, float]


def is_unconfirmed(fit: Fit) -> bool:
    """Whether the fit finds a preference that could as well be clustering of another cause."""
    return fit.favours in ("high", "low") and any(check.code == SUPPORT for check in fit.alarms)


def weight_of_kriging(fit: Fit) -> float:
    """In a posterior that averages it with corrections."""
    positions = fit.posterior.positions_by_model().get(fit.model.ignoring_sites(), [])
    return float(fit.posterior.weights[positions].sum())


def preference_headline(fit: Fit) -> str:
    if fit.log_density_ratio is None:
        return "Preference was not tested"
    if fit.assumed_preference is not None:
        return "Preference was assumed, not tested"
    if fit.favours == "neither":
        median = ratio[0] if (ratio := density_ratio(fit)) else 1
        if 1 / LEANING < median < LEANING:
            return "No evidence of preference"
        return f"Sites may favour {'high' if median > 1 else 'low'} values, but the evidence is weak"
    if is_unconfirmed(fit):
        return f"Sites are clustered, and may favour {fit.favours} values"
    chances = WayChances.from_diagnostics(fit.diagnostics)
    if chances and weight_of_kriging(fit) >= MOSTLY_KRIGING:
        return f"Sites gather at {fit.favours} values in a way that needs little correction"
    return f"Sites favour {fit.favours} values"


def preference_findings(fit: Fit, ratio: Ratio | None) -> list[str]:
    if ratio is None:
        return [f"'{fit.method}' assumes that the sites were chosen without regard to the values."]
    return [_density_finding(fit, ratio), *_pattern_finding(fit), *_share_tied(fit)]


def _density_finding(fit: Fit, ratio: Ratio) -> str:
    (median, lower, upper), places = ratio, ["high (+1 sd)", "low (-1 sd)"]
    if median < 1:
        places.reverse()
        median, lower, upper = (1 / max(each, 1e-300) for each in (median, upper, lower))
    denser = f"Sampling is {_times(median)} times as dense where the field is {places[0]} as where it is {places[1]}"
    if fit.assumed_preference is not None:
        return f"{denser}, because {fit.model.sampling.preference} was fixed."
    if fit.favours == "neither":
        return (
            f"Where the field is {places[0]}, sampling could be anything from {_times(lower)} to {_times(upper)} times "
            f"as dense as where it is {places[1]} (95% interval). That includes 1, which is even sampling."
        )
    return f"{denser}; 95% interval {_times(lower)} to {_times(upper)}."


def _times(ratio: float) -> str:
    if not 0.001 <= ratio <= 1000:
        return "over 1,000" if ratio > 1 else "under 0.001"
    return number_text(float(f"{ratio:.2g}"), digits=2)


def _pattern_finding(fit: Fit) -> list[str]:
    if not (chances := WayChances.from_diagnostics(fit.diagnostics)):
        return []
    by_answer, answer = chances.of_answers(), fit.survey.sites_chosen
    likeliest = max(by_answer, key=lambda each: by_answer[each])
    said = f"The pattern alone suggests that the sites were chosen {ANSWERS[likeliest]}"
    said += f" (chance: {chance_text(by_answer[likeliest])})"
    basis = "So" if answer == UNKNOWN else f"You said {ANSWERS[answer]}, so"
    weight = round(1 - weight_of_kriging(fit), 5)
    return [f"{said}. {basis} the correction has {chance_text(weight) if weight else 'none'} of the weight."]


def shares_tied(fit: Fit) -> Array:
    """For each draw, the share of the variation in the region that follows the sites. Empty for most models."""
    draws = summary_theta(fit) | dict(fit.draws)
    region = partial(quadrature, fit.survey.region, NODES_FOR_SHARE_TIED)
    return fit.model.sampling.shares_tied(fit.model.covariance, draws, region)


def _share_tied(fit: Fit) -> list[str]:
    shares = shares_tied(fit)
    if not len(shares):
        return []
    median, lower, upper = np.quantile(shares, [0.5, 0.025, 0.975])
    return [f"{median:.0%} of the field's variation is tied to the sampling; 95% interval {lower:.0%} to {upper:.0%}."]
