"""Whether the quick test of preference, which assumes less, agrees with a fit."""

from psdash.core.analysis.explore.preference import PreferenceTest, preference_test
from psdash.core.methods.table import recommended
from psdash.core.posterior.fit import Check, Fit
from psdash.core.units import p_value_text

SUPPORT = "The quick test supports the fit"
# Two-sided. The first is 5% in the direction that the fit found.
LEVEL_TO_CONFIRM, LEVEL_TO_CONTRADICT = 0.1, 0.01


def support_check(fit: Fit) -> Check:
    test = preference_test(fit.survey)
    if fit.favours in ("high", "low"):
        return _confirmation(fit, test)
    assumed = fit.settings["fixed"].get("beta", 0)
    agrees = test.p_value > LEVEL_TO_CONTRADICT or assumed * test.statistic < 0
    if fit.link is None:
        remedy = f"'{fit.method}' ignores that, so its map is probably too {test.leans_to}. {_way_out(fit)}"
    elif fit.favours is None:
        remedy = "The fixed beta says otherwise. Let it be estimated."
    else:
        remedy = "This fit finds no preference, so it may correct too little. Check the boundary, and try a finer grid."
    if agrees:
        return Check(SUPPORT, True, test.finding)
    found = f"The quick test finds that sites gather at {test.leans_to} values ({p_value_text(test.p_value)})."
    return Check(SUPPORT, False, f"{found} {remedy}")


def _confirmation(fit: Fit, test: PreferenceTest) -> Check:
    if test.p_value <= LEVEL_TO_CONFIRM and test.leans_to == fit.favours:
        return Check(SUPPORT, True, test.finding)
    said = "does not confirm it" if test.p_value > LEVEL_TO_CONFIRM else f"points to {test.leans_to} values instead"
    return Check(
        SUPPORT,
        False,
        "The sites are clustered, but their link to the values rests on the model's assumption that one field explains "
        f"both. The quick test, which allows clustering of any cause, {said} ({p_value_text(test.p_value)}). It can "
        "miss a real preference, so unless you know how the sites were chosen, report kriging beside this fit.",
    )


def _way_out(fit: Fit) -> str:
    better = recommended(fit.survey)
    return "Fit a part of the region with 'laplace'." if better == "kriging" else f"Run '{better}'."
