"""The discrete method's settings, and its way from a survey to a fit."""

import math

import numpy as np
import pandas as pd
import param

from psdash.core.data.geometry.uniform import point_masses
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.inference.grid_checks import bias_check, cell_check
from psdash.core.inference.likelihood.null import grid_problem_in_steps
from psdash.core.inference.mcmc.convergence import convergence_checks, diagnose, summarise_draws
from psdash.core.inference.mcmc.joint.log_link import sample_log_link
from psdash.core.inference.mcmc.probit.chain import sample_probit
from psdash.core.inference.range_check import range_check
from psdash.core.inference.within_cells import with_allowance
from psdash.core.methods.method import ONE_FIELD, SECONDS_AFTER_SAMPLING, Method, Steps
from psdash.core.model.sampling.log_link import LogLink
from psdash.core.model.sampling.probit_link import ProbitLink
from psdash.core.posterior.fit import Fit
from psdash.core.settings.grid import OneFieldGridSettings
from psdash.core.settings.sampler import SamplerSettings

FEW_SITES, CELLS_FOR_FEW_SITES = 150, 1600


class DiscreteSettings(OneFieldGridSettings, SamplerSettings):
    most_default_cells = 500
    most_dense_sites = 2000

    link = param.Selector(
        objects=["probit", "log"],
        doc="How the intensity of sites follows the field. 'probit' is the exact model on a grid, and levels off. "
        "'log' is exp(alpha + beta S), as in the likelihood methods.",
    )

    @property
    def sampling_model(self) -> LogLink | ProbitLink:
        return LogLink(total_is_given=False) if self.link == "log" else ProbitLink()

    @property
    def can_estimate_anisotropy(self) -> bool:
        return self.link == "log"

    def default_cell_range(self, survey: Survey) -> tuple[int, int]:
        """The fewest and most cells of a default grid.

        Under the probit link, few sites cost the same on any grid, and a coarse one gives intervals too sure.
        """
        is_small = self.link == "probit" and survey.n_sites <= FEW_SITES
        return (CELLS_FOR_FEW_SITES, CELLS_FOR_FEW_SITES) if is_small else super().default_cell_range(survey)

    def prefers_sparse(self, survey: Survey) -> bool:
        return self.link == "log" and super().prefers_sparse(survey)

    def require_suited_to(self, survey: Survey) -> None:
        if self.link == "probit" and (self.is_sparse or survey.n_sites > self.most_dense_sites):
            raise InputError(
                f"The probit link has dense algebra only, for at most {self.most_dense_sites:,} sites. Set link to "
                "'log', or use 'laplace'."
            )
        super().require_suited_to(survey)

    @property
    def usual_warmup(self) -> int:
        return 30 if self.link == "log" else super().usual_warmup

    @property
    def usual_draws_for_one_effective(self) -> int:
        return 5 if self.link == "log" else super().usual_draws_for_one_effective


def run(survey: Survey, settings: DiscreteSettings) -> Steps:
    problem, null = yield from grid_problem_in_steps(survey, settings)
    model, pattern, cells = problem.model, problem.pattern, problem.pattern.cells
    if settings.link == "log":
        draws, summary, posterior, priors = yield from sample_log_link(problem, null, settings)
    else:
        # On a grid, the exact model's points simply lie at the nodes of their cells.
        points = np.repeat(pattern.nodes, pattern.counts.astype(int), axis=0)
        masses = point_masses(pattern.nodes, pattern.exposure.weights(null.theta))
        draws, summary, posterior, priors = yield from sample_probit(
            survey, settings, problem.sites, points, masses, math.inf, pattern
        )

    kernel = model.covariance.kernel(posterior.median_theta())
    strength = posterior.median(lambda each: model.sampling.mean_slope(each.theta) * each.sd)
    findings = [
        *convergence_checks(summary, settings),
        cell_check(survey, settings, cells, kernel),
        range_check(survey, model, summary, draws),
        bias_check(survey, settings, cells, kernel, strength),
    ]
    if settings.link == "log" and "lambda_star" in draws:
        alpha = {"alpha": np.log(draws["lambda_star"])}
        summary = pd.concat([summary, summarise_draws(alpha, diagnose(alpha), {})])
    posterior = with_allowance(posterior.thinned_if_large(), survey, settings, cells)
    ratio = model.sampling.log_density_ratio(settings.fixed | draws)
    recorded = settings.as_dict() | {"grid": cells.shape}
    return Fit(
        "discrete", survey, model, recorded, summary, posterior, findings, draws, priors, log_density_ratio=ratio
    )


def _rough_seconds(survey: Survey, settings: DiscreteSettings) -> float:
    if settings.link == "log":
        return 8 + (60 + 35 * settings.rough_thousands_of_iterations) * settings.rough_work(survey)
    cells, points = settings.rough_cells(survey), 3 * survey.n_preferential
    places = survey.n_sites + cells * -math.expm1(-points / cells)
    return 5 + settings.rough_thousands_of_iterations * (0.4 + 0.9 * (places / 200) ** 2.2)


DISCRETE = Method(
    name="discrete",
    when_to_pick="Full uncertainty like 'exact', on a grid: quicker when there are hundreds of sites.",
    description="samples the joint posterior of the field and the parameters by Markov chain Monte Carlo, with the "
    "sites counted in the cells of a grid.",
    settings=DiscreteSettings,
    run=run,
    most_sites=3000,
    rough_bytes=lambda survey, settings: settings.rough_bytes(survey, 4 + 2 * settings.chains),
    rough_seconds=_rough_seconds,
    least_seconds_after=SECONDS_AFTER_SAMPLING,
    group=ONE_FIELD,
    in_a_phrase="Bayesian, on a grid",
)
