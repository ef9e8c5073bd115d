"""The scenario that a fit describes: "data like mine"."""

from typing import Any

from psdash.core.analysis.study.plan import SET_BY_THE_STUDY
from psdash.core.model.parameters import GAUSSIAN_NAMES
from psdash.core.posterior.fit import Fit, require_fit
from psdash.core.simulation.scenario import OF_THE_SAMPLING_FIELD, TWO_FIELDS


def scenario_from_fit(fit: Fit) -> dict[str, Any]:
    """Keywords of `simulate`, on the model's scale."""
    survey, settings = require_fit(fit).survey, fit.settings
    known = {**settings, **fit.diagnostics, **fit.parameters["estimate"]}
    known.setdefault("phi_sampling", known.get("bandwidth"))
    options = {name: known[name] for name in (*GAUSSIAN_NAMES, "covariance", "kappa")}
    options |= {"region": survey, "n": survey.n_sites}
    if "kappa" in fit.parameters.index:
        options["covariance"] = "matern"
    if fit.link:
        return options | {"link": fit.link, "beta": known["beta"]}
    if fit.log_density_ratio is None:
        return options | {"design": "random"}
    of_sampling = (*OF_THE_SAMPLING_FIELD, "kappa_sampling")
    return options | {"link": TWO_FIELDS} | {name: known[name] for name in of_sampling if name in known}


def method_from_fit(fit: Fit) -> dict[str, Any]:
    return {"method": fit.method} | {name: each for name, each in fit.settings.items() if name not in SET_BY_THE_STUDY}


def scenario_notes(fit: Fit) -> list[str]:
    """Where the simulated surveys differ from the real one."""
    survey = fit.survey
    notes = ["The fit's estimates are taken as the truth, so this cannot show whether its model suits the real data."]
    notes += [f"Values are on the {survey.transform} scale."] * bool(survey.transform)
    notes += ["The survey's covariates and closed ground are left out."] * bool(survey.covariates)
    notes += ["Every site is chosen alike, and none by design."] * (survey.n_preferential < survey.n_sites)
    notes += [f"'{fit.method}' has no model of the sites, so they are random."] * (fit.log_density_ratio is None)
    notes += ["The sampling field's range is taken from the kernel's bandwidth."] * ("bandwidth" in fit.diagnostics)
    return notes
