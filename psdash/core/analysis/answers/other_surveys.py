"""The other surveys of a fit made with `surveys=`, each as a fit of its own."""

import re
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from psdash.core.analysis.answers.likeness import STAGES, year_in
from psdash.core.analysis.baseline import BASELINE, kriging_baseline
from psdash.core.data.reading.long_tables.dates import read_dates
from psdash.core.errors import InputError, require_known
from psdash.core.posterior.component import Component
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.posterior import FEWEST_COMPONENTS
from psdash.core.posterior.tail import tail_of

_made: WeakKeyDictionary[Fit, dict[str, Fit]] = WeakKeyDictionary()


def survey_labels(fit: Fit) -> list[str]:
    return [str(fit.survey.label), *fit.survey.others] if fit.survey.others else []


def in_order_of_time(labels: list[str]) -> list[str] | None:
    """The labels from the earliest on, or None if they do not show their order.

    >>> in_order_of_time(["Jul 2000", "Oct 1997"]), in_order_of_time(["After", "before"]), in_order_of_time(["N", "S"])
    (['Oct 1997', 'Jul 2000'], ['before', 'After'], None)
    """
    for time_of in (_number, _date, year_in, _stage):
        times = [time_of(label.strip()) for label in labels]
        if None not in times and len(set(times)) == len(times):
            return [label for _, label in sorted(zip(times, labels, strict=True))]
    return None


def _number(label: str) -> float | None:
    """Also that of "round 2"."""
    found = re.fullmatch(r"(?i)(?:round|survey|campaign|year|phase)?[ _-]?(\d+(?:\.\d+)?)", label)
    return float(found[1]) if found else None


def _date(label: str) -> float | None:
    dates = read_dates("survey", np.array([label]))
    return float(dates.moments(None).astype(int)[0]) if dates.order and np.isfinite(dates.years[0]) else None


def _stage(label: str) -> float | None:
    return STAGES.get(re.split(r"[\W_]", label.lower())[0])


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
    return Fit(
        BASELINE, survey, model, source.settings, source.parameters, posterior, [], tail=tail_of(posterior, survey)
    )
