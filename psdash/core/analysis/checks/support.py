"""Whether the quick tests, which assume less, agree with a fit."""

from psdash.core.analysis.explore.preference import PreferenceTest, preference_test
from psdash.core.analysis.explore.stages import second_round
from psdash.core.findings import Finding
from psdash.core.methods.table import advised
from psdash.core.posterior.checks import checked
from psdash.core.posterior.fit import Fit
from psdash.core.units import p_value_text

SUPPORT, STAGES = "quick-test", "stages"
# Two-sided. The first is 5% in the direction that the fit found.
LEVEL_TO_CONFIRM, LEVEL_TO_CONTRADICT = 0.1, 0.01


def support_check(fit: Fit) -> Finding:
    test = preference_test(fit.survey)
    if fit.favours in ("high", "low"):
        return _confirmation(fit, test)
    assumed = fit.assumed_preference or 0
    agrees = test.p_value > LEVEL_TO_CONTRADICT or assumed * test.statistic < 0
    if fit.log_density_ratio is None:
        remedy = f"'{fit.method}' ignores that, so its map is probably too {test.leans_to}. {_way_out(fit)}"
        if not agrees and test.stages:
            remedy = f"{test.stages} Otherwise this map is probably too {test.leans_to}."
    elif fit.favours is None:
        remedy = "The fixed preference says otherwise. Let it be estimated."
    elif fit.model.sampling.allows_every_choice:
        remedy = "This fit cannot rule out that they only cluster, and its interval allows for both."
    else:
        remedy = f"This fit finds no preference, so it may correct too little. {_way_out(fit)}"
    if agrees:
        return checked(SUPPORT, True, test.finding)
    found = f"The quick test finds that sites gather at {test.leans_to} values ({p_value_text(test.p_value)})."
    return checked(SUPPORT, False, f"{found} {remedy}")


def stage_check(fit: Fit) -> Finding:
    if found := second_round(fit.survey, str(fit.favours)):
        remedy = "say that the sites were chosen in rounds"
        if not fit.model.sampling.allows_every_choice:
            remedy = f"use 'kriging', or {remedy} and use 'robust'"
        return checked(STAGES, False, f"{found} If so, {remedy}.")
    return checked(STAGES, True, "The rows' order shows no second round, if it is the order of sampling.")


def _confirmation(fit: Fit, test: PreferenceTest) -> Finding:
    if test.p_value <= LEVEL_TO_CONFIRM and test.leans_to == fit.favours:
        return checked(SUPPORT, True, test.finding)
    allows_clustering = fit.model.sampling.allows_other_clustering
    if allows_clustering and test.p_value > LEVEL_TO_CONFIRM:  # its own null allows clustering, and it has more power
        return checked(SUPPORT, True, f"{test.finding} That neither confirms nor contradicts this fit.")
    said = "does not confirm it" if test.p_value > LEVEL_TO_CONFIRM else f"points to {test.leans_to} values instead"
    if allows_clustering:
        return checked(SUPPORT, False, f"The quick test {said} ({p_value_text(test.p_value)}). Report kriging as well.")
    return checked(
        SUPPORT,
        False,
        "The sites are clustered, but their link to the values rests on the model's assumption that one field explains "
        f"both. The quick test, which allows clustering of any cause, {said} ({p_value_text(test.p_value)}). It can "
        "miss a real preference, so run 'robust', which does not assume that.",
    )


def _way_out(fit: Fit) -> str:
    better = advised(fit.survey)
    return "Fit a part of the region with 'robust'." if better == "kriging" else f"Run '{better}'."
