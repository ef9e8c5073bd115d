"""Whether the values are modelled on a scale that suits them. It suggests only what Explore suggests."""

import numpy as np

from psdash.core.analysis.explore.distribution import better_or_present
from psdash.core.analysis.explore.window import Window
from psdash.core.data.scales.table import scale_text
from psdash.core.data.survey import Survey
from psdash.core.findings import Finding
from psdash.core.posterior.checks import SLIGHT, checked
from psdash.core.posterior.fit import Fit
from psdash.core.solvers.solver import MOST_QUICK_DENSE_SITES
from psdash.core.units import number_text

SCALE = "scale"
PLACES, COMPONENTS = 1500, 12


def better_transform(survey: Survey) -> str | None:
    suggested = better_or_present(survey)
    return None if suggested == (survey.transform or "none") else suggested


def scale_check(fit: Fit, window: Window, residuals_are_misshapen: bool) -> Finding:
    """A histogram alone is no evidence, since a few hills can skew one."""
    survey, better = fit.survey, better_transform(fit.survey)
    lowest = _lowest_prediction(fit, window) if survey.table["value"].min() >= 0 and not survey.transform else 0.0
    below_zero = f"The map goes down to {number_text(lowest)}, though no measurement is below zero."
    if better and (residuals_are_misshapen or lowest < 0):
        action = "Use no transform" if better == "none" else f"Use the {better} transform"
        finding = f"{action}: the values are better modelled {scale_text(better)} than {scale_text(survey.transform)}."
        harm = below_zero if lowest < 0 else "As it is, the intervals and the exceedance maps will be off."
        return checked(SCALE, False, f"{finding} {harm}")
    if lowest < 0:
        remedy = "If none can be, the sqrt transform keeps the map above zero, though it suits the values no better."
        return checked(SCALE, False, below_zero, remedy, SLIGHT)
    return checked(SCALE, True)


def _lowest_prediction(fit: Fit, window: Window) -> float:
    if fit.survey.covariates.why_no_map:
        return 0.0
    places = window.centres[:: 1 + len(window.centres) // PLACES]
    few = fit.posterior.thinned(COMPONENTS if fit.survey.n_sites <= MOST_QUICK_DENSE_SITES else 2)
    return float(np.min(few.weights @ [component.marginals(places, is_rough=True)[0] for component in few.components]))
