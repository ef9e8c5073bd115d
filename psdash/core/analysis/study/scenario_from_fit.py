"""The scenario that a fit describes: "data like mine"."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from psdash.core.analysis.study.plan import SET_BY_THE_STUDY
from psdash.core.model.parameters import KRIGING_NAMES
from psdash.core.model.responses.linked import LinkedResponse
from psdash.core.model.responses.observed import Observed
from psdash.core.posterior.estimates import summary_theta
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.simulation.scenario import OF_THE_SAMPLING_FIELD


def scenario_from_fit(fit: Fit) -> dict[str, Any]:
    """Keywords of `simulate`, on the model's scale."""
    survey, model, theta = require_fit(fit).survey, fit.model, summary_theta(fit)
    kernel = model.field_kernel(theta)
    options: dict[str, Any] = {name: theta[name] for name in KRIGING_NAMES}
    options |= {
        "covariance": kernel.function.name,
        "kappa": kernel.function.kappa,
        "region": survey,
        "n": survey.n_sites,
    }
    options |= _measuring(fit, theta)
    if model.covariance.is_anisotropic:
        options["anisotropy"] = theta["azimuth"], theta["ratio"]
    if model.sampling.simulated_as is None:
        return options | {"design": "random"}
    # A kernel estimate of the density of sites has no phi, and its bandwidth is the nearest thing.
    known = {"phi_sampling": fit.diagnostics.get("bandwidth"), **fit.settings, **fit.diagnostics, **theta}
    names = "beta", *OF_THE_SAMPLING_FIELD, "kappa_sampling"
    of_sampling = {name: known[name] for name in names if known.get(name) is not None}
    return options | {"link": model.sampling.simulated_as} | of_sampling | model.sampling.as_simulated(theta)


def _measuring(fit: Fit, theta: Mapping[str, float]) -> dict[str, Any]:
    survey, response = fit.survey, fit.model.response
    if isinstance(response, LinkedResponse):
        own = {each.name: theta[each.name] for each in response.own_parameters}
        return {"family": survey.family, "effort": response.usual_effort} | own
    observed = Observed.of(survey)
    limits = observed.amounts[observed.sides < 0]
    return {"detection_limit": float(np.median(limits))} if len(limits) else {}


def method_from_fit(fit: Fit) -> dict[str, Any]:
    return {"method": fit.method} | {name: each for name, each in fit.settings.items() if name not in SET_BY_THE_STUDY}


def scenario_notes(fit: Fit) -> list[str]:
    """Sentences that say how the simulated surveys differ from the real one."""
    survey = fit.survey
    notes = ["The fit's estimates are taken as the truth, so this cannot show whether its model suits the real data."]
    if survey.chosen_transform:
        notes.append(f"Values are on the {survey.transform} scale.")
    if np.ptp(survey.efforts):
        notes.append(f"Every site has the median {survey.value_family.exposure}.")
    if survey.is_censored:
        notes.append("Every site has the median lower limit, and none has an upper one.")
    if survey.covariates:
        notes.append("The survey's covariates and closed ground are left out.")
    if survey.n_preferential < survey.n_sites:
        notes.append("Every site is chosen alike, and none by design.")
    if fit.model.sampling.simulated_as is None:
        notes.append(f"'{fit.method}' has no model of the sites, so they are random.")
    if fit.model.sampling.allows_every_choice:
        notes.append("Sites follow a straight log link with the fit's density ratio, and cluster for no other reason.")
    if "bandwidth" in fit.diagnostics:
        notes.append("The sampling field's phi is taken from the kernel's bandwidth.")
    return notes
