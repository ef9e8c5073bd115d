"""A likelihood fit's log-likelihood and ratio tests, in words."""

from psdash.core.inference.likelihood.ratio_tests import NO_PREFERENCE
from psdash.core.posterior.fit import Fit
from psdash.core.units import p_value_text


def likelihood_lines(fit: Fit) -> list[str]:
    if fit.log_likelihood is None:
        return []
    error = fit.diagnostics.get("monte_carlo_error")
    of_what = " of the values and the sites" if fit.model.sampling.places_sites else ""
    lines = [f"Log-likelihood{of_what}: {fit.log_likelihood:,.3f}" + (f" ± {error:.1g}" if error else "")]
    if NO_PREFERENCE in fit.tests.index:
        statistic, _, p_value = fit.tests.loc[NO_PREFERENCE]
        null = "sites placed by their covariates alone" if fit.survey.covariates.sampling else "evenly spread sites"
        lines.append(
            f"Likelihood ratio against beta = 0: {statistic:.1f} ({p_value_text(p_value)}). Its null is {null}, "
            "so clustering of any cause raises it."
        )
    if ratio := fit.diagnostics.get("ratio_to_unsnapped_kriging"):
        lines.append(f"Against kriging at the sites' true places, which is not a nested test, it is {ratio:.1f}.")
    return lines
