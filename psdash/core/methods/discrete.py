"""The discrete method's settings, and its way from a survey to a fit."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import param

from psdash.core.data.geometry.uniform import point_masses
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.inference.grid_checks import bias_check, cell_check
from psdash.core.inference.likelihood.null import NullFit, grid_problem
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.mcmc.convergence import convergence_checks, diagnose, summarise_draws
from psdash.core.inference.mcmc.joint.log_link import sample_log_link
from psdash.core.inference.mcmc.probit.chain import sample_probit
from psdash.core.inference.range_check import range_check
from psdash.core.inference.within_cells import mean_slope, with_allowance
from psdash.core.methods.method import Method, Progress, Steps
from psdash.core.model.parameters import LINKS, NAMES, log_density_ratio
from psdash.core.parallel import as_steps
from psdash.core.posterior.component import fewer_if_large
from psdash.core.posterior.fit import Fit
from psdash.core.settings.base import SamplerSettings
from psdash.core.settings.grid import OneFieldGridSettings

FEW_SITES, CELLS_FOR_FEW_SITES = 150, 1600


class DiscreteSettings(OneFieldGridSettings, SamplerSettings):
    parameter_names = NAMES
    most_default_cells = 500
    most_dense_sites = 2000

    link = param.Selector(
        objects=list(LINKS),
        doc="How the intensity of sites follows the field. 'probit' is the exact model on a grid, and levels off. "
        "'log' is exp(alpha + beta S), as in the likelihood methods.",
    )

    def default_cell_range(self, survey: Survey) -> tuple[int, int]:
        """Under the probit link, few sites cost the same on any grid, and a coarse one gives intervals too sure."""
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


def _grid(survey: Survey, settings: DiscreteSettings, report: Callable[[Progress], None]) -> tuple[Problem, NullFit]:
    return grid_problem(survey, settings, SearchTrace(lambda progress: report(replace(progress, share=0))))


def run(survey: Survey, settings: DiscreteSettings) -> Steps:
    problem, null = yield from as_steps(partial(_grid, survey, settings))
    cells = problem.cells
    assert cells is not None
    if settings.link == "log":
        draws, summary, fields = yield from sample_log_link(problem, null, settings)
    else:
        # On a grid, the exact model's points simply lie at the nodes of their cells.
        pattern = np.repeat(problem.nodes, problem.tallies.astype(int), axis=0)
        masses = point_masses(problem.nodes, problem.exposure.weights(null.theta))
        draws, summary, fields = yield from sample_probit(
            survey, settings, problem.sites, pattern, masses, math.inf, problem
        )

    phi = summary["estimate"]["phi"]
    findings = convergence_checks(summary, settings)
    findings += [cell_check(survey, settings, cells, phi, settings.kappa), range_check(survey, phi, settings.kappa)]
    if settings.link == "log" and "lambda_star" in draws:
        alpha = {"alpha": np.log(draws["lambda_star"])}
        summary = pd.concat([summary, summarise_draws(alpha, diagnose(alpha), {})])
    fields = list(with_allowance(fewer_if_large(fields), survey, settings, cells))
    ratio = log_density_ratio(settings.fixed | draws, settings.link)
    strength = np.median([mean_slope(each.theta, settings.link) * each.variance**0.5 for each in fields])
    findings.append(bias_check(survey, settings, cells, phi, settings.kappa, float(strength)))
    recorded, priors = settings.as_dict() | {"grid": cells.shape}, settings.priors_for(survey)
    return Fit("discrete", survey, recorded, summary, fields, findings, draws, priors, None, ratio, settings.link)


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
)
