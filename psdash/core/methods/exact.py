"""The exact method's settings, and its way from a survey to a fit."""

import numpy as np
import param
from scipy.spatial import KDTree

from psdash.core.arrays import Array
from psdash.core.data.geometry.uniform import triangulate
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.findings import Finding
from psdash.core.inference.mcmc.convergence import convergence_checks
from psdash.core.inference.mcmc.probit.chain import sample_probit
from psdash.core.inference.range_check import range_check
from psdash.core.memory import matrix_bytes
from psdash.core.methods.method import ONE_FIELD, SECONDS_AFTER_SAMPLING, Method, Steps
from psdash.core.methods.sources import GAMERMAN
from psdash.core.model.sampling.probit_link import ProbitLink
from psdash.core.model.standard_units import StandardUnits
from psdash.core.posterior.checks import checked
from psdash.core.posterior.fit import Fit
from psdash.core.settings.sampler import SamplerSettings

# The largest matrices have about twice this many rows.
MOST_POINTS = 4000
NEAR_THE_CAP = 0.9
MOST_SHARE_NEAR_THE_CAP = 0.025
USUAL_POINTS_FOR_A_SITE = 2.5


class ExactSettings(SamplerSettings):
    corrects_for_preference = True

    cap = param.Number(
        10.0,
        bounds=(1.5, None),
        step=1,
        label="Intensity cap",
        doc=f"The most that lambda_star times the area may be, as a multiple of the number of sites, and never above "
        f"{MOST_POINTS:,}. It bounds time and memory; a check fails if the chains lean on it.",
    )

    @property
    def sampling_model(self) -> ProbitLink:
        return ProbitLink()

    @property
    def can_estimate_anisotropy(self) -> bool:
        return False

    def most_points(self, survey: Survey) -> float:
        return float(min(self.cap * survey.n_preferential, MOST_POINTS))

    def require_suited_to(self, survey: Survey) -> None:
        super().require_suited_to(survey)
        most = self.most_points(survey) / survey.region.area
        if self.fixed.get("lambda_star", 0) > most:
            raise InputError(f"lambda_star cannot be fixed above its cap, {most:.4g}. Lower it, or raise cap.")


def run(survey: Survey, settings: ExactSettings) -> Steps:
    model = settings.model
    units, cap = StandardUnits.of(survey, model), settings.most_points(survey)
    sites, triangles = units.survey_sites(survey), triangulate(units.open_ground(survey))
    pattern = units.places(survey.pattern)
    draws, summary, posterior, priors = yield from sample_probit(survey, settings, sites, pattern, triangles, cap)

    findings = convergence_checks(summary, settings)
    if "lambda_star" in draws:
        findings.append(_cap_check(draws["lambda_star"] * survey.region.area, cap))
    findings.append(range_check(survey, model, summary, draws))
    ratio = model.sampling.log_density_ratio(settings.fixed | draws)
    recorded = settings.as_dict()
    return Fit("exact", survey, model, recorded, summary, posterior, findings, draws, priors, log_density_ratio=ratio)


def _cap_check(points: Array, cap: float) -> Finding:
    share = np.mean(points > NEAR_THE_CAP * cap)
    way_out = "Raise cap and fit again." if cap < MOST_POINTS else "It can go no higher: fit a part of the region."
    return checked(
        "cap",
        share <= MOST_SHARE_NEAR_THE_CAP,
        f"{share:.1%} of the draws of lambda_star are within {1 - NEAR_THE_CAP:.0%} of its cap.",
        f"The cap is shaping the result. {way_out}",
    )


def _rough_points(survey: Survey, settings: ExactSettings) -> float:
    """The sites and the points passed over, which fill the region as densely as the sites' clusters."""
    pattern = survey.pattern
    rank = min(len(pattern) - 1, max(5, len(pattern) // 6))
    reach = np.quantile(KDTree(pattern).query(pattern, [rank + 1])[0], 0.25)
    at_that_density = rank * survey.region.area / max(np.pi * reach**2, 1e-300)
    return min(max(at_that_density, USUAL_POINTS_FOR_A_SITE * len(pattern)), settings.most_points(survey))


def _rough_seconds(survey: Survey, settings: ExactSettings) -> float:
    places = _rough_points(survey, settings) + survey.n_sites - survey.n_preferential
    return 3 + 1.5 * settings.rough_thousands_of_iterations * (0.2 + (places / 250) ** 2.2)


EXACT = Method(
    name="exact",
    when_to_pick="Corrects for preferential sampling, with no grid and full uncertainty.",
    description=f"samples the posterior of the model of {GAMERMAN} by Markov chain Monte Carlo. It adds the points "
    "that the sampling passed over to the model, and so needs no grid.",
    settings=ExactSettings,
    run=run,
    most_sites=1000,
    rough_bytes=lambda survey, settings: matrix_bytes(
        6 + 2 * settings.chains, min(settings.most_points(survey), 4 * survey.n_sites)
    ),
    rough_seconds=_rough_seconds,
    least_seconds_after=SECONDS_AFTER_SAMPLING,
    group=ONE_FIELD,
    in_a_phrase="Bayesian, with no grid",
)
