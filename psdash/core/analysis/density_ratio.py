"""How much denser sampling is where the field is high than where it is low."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from psdash.core.arrays import Array
from psdash.core.posterior.estimates import summary_theta
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.regional_field import regional_field

_computed: WeakKeyDictionary[Fit, tuple[float, float, float]] = WeakKeyDictionary()


def density_ratio(fit: Fit) -> tuple[float, float, float] | None:
    """The density of sites at 1 sd above the field's regional mean over that at 1 sd below: a median and 95% interval.

    The sd is the field's own within the region. It is None for a fit that ignores how the sites were chosen.
    """
    if fit.log_density_ratio is None:
        return None
    if fit not in _computed:
        with np.errstate(over="ignore"):
            median, lower, upper = np.exp(np.quantile(_log_ratios(fit, fit.log_density_ratio), [0.5, 0.025, 0.975]))
        _computed[fit] = float(median), float(lower), float(upper)
    return _computed[fit]


def _log_ratios(fit: Fit, in_model_sds: Array) -> Array:
    theta: dict[str, Any] = summary_theta(fit) | {name: draws.ravel() for name, draws in fit.draws.items()}

    def in_region() -> tuple[Array, Array]:
        field = regional_field(fit.posterior.under(fit.model), fit.survey.region)
        model_sd = np.sqrt(fit.model.variance(theta))
        return (field.mean - theta["mu"]) / model_sd, field.sd / model_sd

    return fit.model.sampling.regional_log_ratio(in_model_sds, theta, in_region)
