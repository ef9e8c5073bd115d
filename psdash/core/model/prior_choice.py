"""The priors of one fit: each parameter's default, the published set, and those that a user gives."""

import math
from collections.abc import Mapping

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.geometry.spacing import diameter
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError, require_known
from psdash.core.model.model import Model
from psdash.core.model.parameters import COMPILED_ORDER, DataScales, Parameter, symbol_of
from psdash.core.model.priors import Gamma, InverseGamma, Normal, Prior, parse_prior
from psdash.core.model.responses.observed import mean_amount
from psdash.core.model.standard_units import StandardUnits

# Silva and Gamerman's, in the data's own units.
PUBLISHED: dict[str, Prior] = {
    "mu": Normal(0, 1000),
    "tau2": InverseGamma(0.001, 0.001),
    "sigma2": InverseGamma(0.001, 0.001),
    "phi": Gamma(2, 4),
    "beta": Normal(0, 1),
    "lambda_star": Gamma(0.001, 0.001),
}
PRESETS = ("default", "published")
# In sds of the values, or units of the log density, for one sd of a covariate.
COEFFICIENT_SD = 5


def default_priors(survey: Survey, model: Model) -> dict[str, Prior]:
    """Weakly informative priors for the model's parameters and the covariates' coefficients, scaled by the data."""
    units, design = StandardUnits.of(survey, model), survey.sites.design
    # mu is the mean where the covariates are zero, which may be many of their sds from the data.
    distances = design.mean(axis=0) / design.std(axis=0)
    scales = DataScales(
        level=units.level,
        spread=units.spread,
        spread_of_mu=units.spread * math.sqrt(1 + distances @ distances),
        diameter=diameter(survey.sites.places),
        area_per_site=survey.region.area / max(survey.n_preferential, 1),
        reaches=model.reaches,
        amount=mean_amount(survey),
    )
    of_model = {name: parameter.default_prior(scales) for name, parameter in model.parameters.items()}
    return of_model | {name: Normal(0, COEFFICIENT_SD * scale) for name, scale in units.coefficients.items()}


def checked_priors(choice: str | Mapping[str, Prior | str], parameters: Mapping[str, Parameter]) -> dict[str, Prior]:
    """The priors that a user's choice sets. The other parameters keep their defaults."""
    if isinstance(choice, str):
        require_known("set of priors", choice, PRESETS)
        return {name: PUBLISHED[name] for name in parameters if name in PUBLISHED} if choice == "published" else {}
    priors = {}
    for typed, given in choice.items():
        require_known("parameter", name := symbol_of(typed), parameters)
        priors[name] = given if isinstance(given, Prior) else parse_prior(str(given))
        allowed = parameters[name].allowed_priors
        if not isinstance(priors[name], allowed):
            families = " or ".join(family.__name__ for family in allowed)
            raise InputError(f"{name} cannot have the prior {priors[name]}. Choose a {families} prior.")
    return priors


def standard_priors(priors: Mapping[str, Prior], units: StandardUnits) -> dict[str, Prior]:
    """Converts priors from the user's units to standard units."""
    scales = {name: units.shift_and_scale(name) for name in priors}
    return {name: priors[name].rescaled(-shift / scale, 1 / scale) for name, (shift, scale) in scales.items()}


def encode_priors(priors: Mapping[str, Prior], units: StandardUnits) -> Array:
    """The priors as compiled code takes them: a row (family, first, second) for each of `COMPILED_ORDER`."""
    rows = np.full((len(COMPILED_ORDER), 3), np.nan)
    for name, prior in standard_priors(priors, units).items():
        if name in COMPILED_ORDER:
            rows[COMPILED_ORDER.index(name)] = prior.encoded
    return rows
