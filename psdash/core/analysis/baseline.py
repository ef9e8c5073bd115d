"""What kriging would have said."""

from collections.abc import Callable

from psdash.core.methods.method import Progress
from psdash.core.methods.table import METHODS, fit_unchecked
from psdash.core.model.parameters import KRIGING_NAMES
from psdash.core.posterior.fit import Fit

BASELINE = "kriging"


def kriging_baseline(fit: Fit, on_progress: Callable[[Progress], None] = lambda progress: None) -> Fit:
    """Kriging of the fit's own survey, with the same covariance and fixed parameters."""
    if fit.method == BASELINE:
        return fit
    settings = {name: fit.settings[name] for name in METHODS[BASELINE].settings.declared() if name in fit.settings}
    settings["fixed"] = {name: value for name, value in settings["fixed"].items() if name in KRIGING_NAMES}
    return fit_unchecked(fit.survey, BASELINE, settings, on_progress)
