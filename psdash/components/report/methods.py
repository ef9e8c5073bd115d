"""The last part of a report: the methods with their sources, and all that is needed to repeat the fits."""

from collections.abc import Mapping
from typing import Any

from psdash.components.report.sheet import section
from psdash.components.theme import Markup, tag
from psdash.core.analysis.baseline import BASELINE
from psdash.core.analysis.exports.script import python_code
from psdash.core.data.covariates.covariate_set import Covariates
from psdash.core.data.families import EFFORT
from psdash.core.data.scales.box_cox import BOX_COX
from psdash.core.data.scales.normal_scores import NORMAL_SCORE
from psdash.core.data.site_choice import ANSWERS
from psdash.core.data.survey import Survey
from psdash.core.errors import quoted
from psdash.core.methods.sources import DIGGLE, GAMERMAN, SOURCES
from psdash.core.methods.table import METHODS
from psdash.core.posterior.fit import Fit

MODEL = (
    "{modelled} is modelled as a mean mu, plus a stationary Gaussian field of variance sigma2 (the "
    "partial sill), plus independent noise of variance tau2 (the nugget). The field's correlation is {covariances}, "
    "with distance scale phi. The practical range is where it has fallen to 0.05, or ended. Where sites tend to be "
    f"placed at high or at low values, sampling is preferential and kriging is biased ({DIGGLE}). Maps and regional "
    "figures are on the scale of the measurements. They describe what measurements would show, unless they say that "
    "the nugget is taken as measurement error. The intervals of means, areas, totals and changes come from joint draws "
    "of the field over the region (conditional simulations)."
)
CENSORED = (
    "A result beyond a limit is taken to lie anywhere beyond it, and no value is put in its place. The likelihood and "
    "the maps are by expectation propagation."
)
OF_A_FAMILY = (
    "The values of {value} follow the {family} family{effort}. Maps and means are of {quantity}. The field is "
    "integrated out by expectation propagation, except that kriging's parameters maximise Laplace's approximation."
)
LINKS = {
    "probit": "Under the probit link, the sites are a Poisson process whose intensity is lambda_star times the normal "
    f"distribution function of beta times the standardised field ({GAMERMAN}).",
    "log": "Under the log link, the sites are a Poisson process whose log intensity rises by beta for each unit of the "
    f"field ({DIGGLE}), and is taken as constant within the cells of a grid.",
}
WITHIN_CELLS = (
    "Sites also favour the peaks within a cell. The maps and means are adjusted by an estimate of that effect, and "
    "their intervals allow for its error."
)
ANISOTROPY = (
    "Under anisotropy, correlation reaches furthest along the azimuth, in degrees clockwise from north, and less far "
    "across it by the ratio. phi is then the geometric mean of its values along the two axes."
)
VECCHIA = (
    "Where the settings below say that the algebra is sparse, the field is represented by Vecchia's approximation, in "
    "which each place depends directly only on its neighbours and a few distant sites."
)


def methods_section(fits: Mapping[str, Fit]) -> Markup:
    used = list(fits.values())
    covariances = " or ".join(dict.fromkeys(str(fit.model.covariance) for fit in used))
    applies = {
        ANISOTROPY: any(fit.model.covariance.is_anisotropic for fit in used),
        WITHIN_CELLS: any(each.within_cells for fit in used for each in fit.posterior.components),
        VECCHIA: any(fit.algebra == "sparse" for fit in used),
    }
    texts = [
        MODEL.format(modelled=_modelled(used), covariances=covariances),
        *dict.fromkeys(_family(fit.survey) for fit in used),
        " ".join(text for link, text in LINKS.items() if any(fit.link == link for fit in used)),
        *(text for text, is_needed in applies.items() if is_needed),
        *dict.fromkeys(_estimated_transform(fit.survey) for fit in used),
        *dict.fromkeys(_covariates(fit.survey.covariates) for fit in used),
    ]
    names = [name for name in dict.fromkeys([*(fit.method for fit in used), BASELINE]) if name in METHODS]
    paragraphs = [tag("p", text) for text in texts if text]
    paragraphs += [tag("p", "The method ", tag("b", name), f" {METHODS[name].description}") for name in names]
    cited = [tag("li", source) for authors, source in SOURCES.items() if any(authors in each for each in paragraphs)]
    sources = tag("div", tag("h3", "Sources", css="section"), tag("ul", *cited, css="notes"), css="whole")
    return section("Methods", *paragraphs, sources)


def _modelled(fits: list[Fit]) -> str:
    (transform, has_link), *others = dict.fromkeys((fit.survey.transform, fit.survey.has_link) for fit in fits)
    if others:
        of_links = ", or the link of its mean," if any(fit.survey.has_link for fit in fits) else ","
        return f"Each measurement, after any transform{of_links}"
    if has_link:
        return f"The {transform} of each measurement's mean"
    return f"Each measurement, after the {transform} transform," if transform else "Each measurement"


def _family(survey: Survey) -> str:
    if not survey.has_link:
        return CENSORED if survey.is_censored else ""
    family = survey.value_family
    effort = f", with '{survey.columns[EFFORT]}' as the {family.exposure}" if survey.has_efforts else ""
    return OF_A_FAMILY.format(value=survey.value_name, family=family.label, effort=effort, quantity=survey.value_label)


def _estimated_transform(survey: Survey) -> str:
    power = survey.transform_parameters.get("power")
    if survey.transform == BOX_COX:
        return f"The Box-Cox power for {survey.subject} is {power:g}, by the normal likelihood of the values."
    if survey.transform != NORMAL_SCORE:
        return ""
    scale = "the measured scale" if power is None else f"the Box-Cox scale with power {power:g}"
    return (
        f"The normal scores of {survey.subject} follow the samples' own histogram. Beyond the least and the greatest "
        f"sample, the tails go on as straight lines on {scale}."
    )


def _covariates(covariates: Covariates) -> str:
    mean, sampling = covariates.mean_names, [name for term in covariates.sampling for name in term.names]
    parts = []
    if mean:
        parts.append(f"The mean also has linear terms in {quoted(mean, most=len(mean))}.")
    if sampling:
        terms = quoted(sampling, most=len(sampling))
        parts.append(f"Where the sites are modelled, their log density has linear terms in {terms}.")
    if covariates.no_sampling is not None:
        parts.append("Ground closed to sampling has no sites.")
    return " ".join(parts)


def record_section(fits: Mapping[str, Fit], has_code: bool) -> Markup:
    """The code may name single sites, as those that were left out or chosen."""
    return section("Settings, seed and versions", *(_record(label, fit, has_code) for label, fit in fits.items()))


def _record(label: str, fit: Fit, has_code: bool) -> Markup:
    settings = {name: value for name, value in fit.settings.items() if name not in ("seed", "priors")}
    rows = {
        "Method": fit.method,
        "Sites chosen": ANSWERS[fit.survey.sites_chosen],
        "Seed": fit.settings["seed"],
        "Settings": _listed(settings),
        "Priors": _listed({name: prior for name, prior in fit.priors.items() if name in fit.draws}, " ~ "),
        "Fitted": fit.made_at.replace("T", " ").replace("Z", " UTC"),
        "Software": _listed(fit.made_with, " "),
    }
    table = tag("dl", *(tag("div", tag("dt", name), tag("dd", text)) for name, text in rows.items() if text != ""))
    return tag(
        "div", tag("h3", label, css="label"), table, tag("pre", python_code(fit)) if has_code else "", css="whole"
    )


def _listed(values: Mapping[str, Any], joint: str = " = ") -> str:
    texts = {name: f"({_listed(value)})" if isinstance(value, Mapping) else value for name, value in values.items()}
    return ", ".join(f"{name}{joint}{text}" for name, text in texts.items() if text not in (None, "()"))
