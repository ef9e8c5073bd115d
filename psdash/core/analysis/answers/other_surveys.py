"""The other surveys of a fit made with `surveys=`, each as a fit of its own."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from psdash.core.analysis.baseline import BASELINE, kriging_baseline
from psdash.core.errors import InputError, require_known
from psdash.core.posterior.component import Component
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.posterior import FEWEST_COMPONENTS

_made: WeakKeyDictionary[Fit, dict[str, Fit]] = WeakKeyDictionary()


def survey_labels(fit: Fit) -> list[str]:
    """The labels of all the fit's surveys, in order: by number if all are numbers, and else as text."""
    labels = [str(fit.survey.label), *fit.survey.others] if fit.survey.others else []
    try:
        return sorted(labels, key=float)
    except ValueError:
        return sorted(labels)


def fit_of_survey(fit: Fit, label: object) -> Fit:
    """The fit itself for its own label. Another survey is kriged with the covariance that they share."""
    if not fit.survey.others:
        raise InputError("This fit is of one survey. Give two fits, or read the data with surveys= to have several.")
    require_known("survey", str(label), survey_labels(fit))
    if str(label) == fit.survey.label:
        return fit
    known = _made.setdefault(fit, {})
    if str(label) not in known:
        known[str(label)] = _kriged(fit, str(label))
    return known[str(label)]


def _kriged(fit: Fit, label: str) -> Fit:
    source = kriging_baseline(fit) if fit.model.sampling.splits_the_signal else fit
    scope = ", ".join(filter(None, [fit.survey.scope, label]))
    survey = replace(fit.survey, table=fit.survey.others[label], label=label, others={}, limits=None, recipe=())
    survey, model = replace(survey, scope=scope), source.model.ignoring_sites()

    def kriged(own: Component) -> Component:
        theta = {name: own.theta[name] for name in own.model.ignoring_sites().parameters}
        return Component.kriged(
            survey.sites, own.model.ignoring_sites(), theta, mu_is_estimated=True, solver=own.solver
        )

    # A second field takes part of the variance, so components that have one say nothing of another survey's.
    whole = [at for at, each in enumerate(source.posterior.components) if not each.model.sampling.splits_the_signal]
    posterior = source.posterior.part(whole).thinned(FEWEST_COMPONENTS).changed(kriged)
    return Fit(BASELINE, survey, model, source.settings, source.parameters, posterior, [])
