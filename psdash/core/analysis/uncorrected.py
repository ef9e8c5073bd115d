"""A fit as it would be without its correction, so that a map of the difference shows the correction alone."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from psdash.core.posterior.component import Component
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.posterior import Posterior
from psdash.core.posterior.readings import NO_READINGS

# Without the correction, components differ only in their covariance, so a few stand for them all.
MOST_COMPONENTS = 24
_made: WeakKeyDictionary[Fit, Fit] = WeakKeyDictionary()


def uncorrected(fit: Fit) -> Fit:
    """Kriging with the fit's own covariance, scale and covariates. Only its means and exceedances are of use.

    `kriging_baseline` estimates its covariance afresh, so its map also differs from the fit's for that reason.
    """
    if fit not in _made:
        parts = []
        for model, positions in fit.posterior.positions_by_model().items():
            part = fit.posterior.part(positions)
            if model != model.ignoring_sites():
                part = part.thinned(MOST_COMPONENTS).changed(lambda each: _given_values(each, fit.survey.n_sites))
            parts.append((float(fit.posterior.weights[positions].sum()), part))
        _made[fit] = replace(fit, posterior=Posterior.average(parts))
    return _made[fit]


def _given_values(component: Component, n_sites: int) -> Component:
    """Without all that stands for the sites' places, and with the mean that the measurements alone would give."""
    return replace(
        component,
        readings=component.readings.part(slice(n_sites)),
        at_nodes=NO_READINGS,
        mean_shift=None,
        within_cells=None,
        mu_is_estimated=True,
    )
