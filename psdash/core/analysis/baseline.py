"""What kriging would have said."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

from psdash.core.methods.method import Progress
from psdash.core.methods.table import METHODS, fit_unchecked
from psdash.core.model.parameters import KRIGING_NAMES
from psdash.core.posterior.fit import Fit

BASELINE = "kriging"
_made: WeakKeyDictionary[Fit, Fit] = WeakKeyDictionary()


def kriging_baseline(fit: Fit, on_progress: Callable[[Progress], None] = lambda progress: None) -> Fit:
    """Kriging of the fit's own survey, with the same covariance and fixed parameters. It is made once."""
    if fit.method == BASELINE:
        return fit
    if fit not in _made:
        _made[fit] = _kriged(fit, on_progress)
    return _made[fit]


def _kriged(fit: Fit, on_progress: Callable[[Progress], None]) -> Fit:
    settings = {name: fit.settings[name] for name in METHODS[BASELINE].settings.declared() if name in fit.settings}
    shared = [*KRIGING_NAMES, *(each.name for each in fit.model.response.own_parameters)]
    settings["fixed"] = {name: value for name, value in settings["fixed"].items() if name in shared}
    return fit_unchecked(fit.survey, BASELINE, settings, on_progress)
