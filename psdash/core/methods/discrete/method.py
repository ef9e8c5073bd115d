"""The discrete method's settings, and its way from a survey to a fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import param

from psdash.core.data.survey import Survey
from psdash.core.methods.convergence import convergence_checks, diagnose, summarise_draws
from psdash.core.methods.discrete.chain import Chain
from psdash.core.methods.discrete.envelope import Envelope, fit_envelope
from psdash.core.methods.discrete.fields import field_of
from psdash.core.methods.discrete.model import Model
from psdash.core.methods.grid_settings import GridSettings, cell_check
from psdash.core.methods.likelihood.laplace_search import LaplaceLikelihood, laplace_peaks
from psdash.core.methods.likelihood.null import grid_problem
from psdash.core.methods.likelihood.path import Path
from psdash.core.methods.mcmc import sample
from psdash.core.methods.method import Method, Progress, Steps
from psdash.core.methods.range_check import range_check
from psdash.core.methods.settings import SamplerSettings
from psdash.core.model.cells import Cells
from psdash.core.model.parameters import LINKS, NAMES, StandardUnits, log_density_ratio
from psdash.core.model.priors import encode_priors
from psdash.core.parallel import as_steps
from psdash.core.posterior.fit import Fit

PILOT_SHARE = 0.3


class DiscreteSettings(GridSettings, SamplerSettings):
    parameter_names = NAMES
    most_default_cells = 500
    usual_warmup = 30
    usual_draws_for_one_effective = 4

    link = param.Selector(
        objects=list(LINKS),
        doc="How the intensity of sites follows the field. 'probit' is the exact model on a grid, and levels off. "
        "'log' is exp(alpha + beta S), as in the likelihood methods.",
    )


def _pilot(
    survey: Survey, settings: DiscreteSettings, units: StandardUnits, report: Callable[[Progress], None]
) -> tuple[Model, Cells, Envelope]:
    """Laplace's fit guesses the intensity of sites, and from that come the proposals."""
    problem, null = grid_problem(survey, settings, Path(report))
    problem = replace(problem, fixed={name: value for name, value in problem.fixed.items() if name != "beta"})
    problem.path.stage("Shaping the proposals", PILOT_SHARE, 600)
    likelihood = LaplaceLikelihood(problem)
    expected = likelihood.at(laplace_peaks(problem, null).best.point)[1].expected_counts()
    counts, areas = problem.counts.counts, np.exp(problem.counts.log_areas)
    priors, fixed = encode_priors(settings.priors_for(survey), units), units.to_standard(settings.fixed)
    expected = np.maximum(expected, 1e-9 * areas)
    model = Model(problem.sites, problem.nodes, counts, areas, settings.kappa, settings.link, priors, fixed, expected)

    first = problem.space.theta(null.start(problem, 0))
    first["lambda_star"] = counts.sum() * (2.5 if settings.link == "probit" else 0.7)
    unit = model.strength(first | {"beta": 1.0})
    signs = (1, -1) if "beta" in model.names else (0,)
    starts = [model.point(first | {"beta": sign / unit} | fixed) for sign in signs]
    assert problem.cells is not None
    return (
        model,
        problem.cells,
        fit_envelope(model, starts, np.random.default_rng([settings.seed, 1]), problem.path.tick, settings.threads),
    )


def run(survey: Survey, settings: DiscreteSettings) -> Steps:
    units, priors = StandardUnits.of(survey, settings.link), settings.priors_for(survey)
    model, cells, envelope = yield from as_steps(partial(_pilot, survey, settings, units))
    to_field = partial(field_of, model, cells, units, np.random.default_rng([settings.seed, 2]))
    start_chain = partial(Chain, model, envelope)
    draws, summary, fields = yield from sample(start_chain, to_field, settings, units, priors, PILOT_SHARE)

    phi = summary["estimate"]["phi"]
    findings = convergence_checks(summary, settings)
    findings += [cell_check(survey, cells, phi, settings.kappa), range_check(survey, phi, settings.kappa)]
    if settings.link == "log" and "lambda_star" in draws:
        alpha = {"alpha": np.log(draws["lambda_star"])}
        summary = pd.concat([summary, summarise_draws(alpha, diagnose(alpha), {})])
    ratio = log_density_ratio(settings.fixed | draws, settings.link)
    recorded = settings.as_dict() | {"grid": cells.shape}
    return Fit("discrete", survey, recorded, summary, fields, findings, draws, priors, None, ratio, settings.link)


DISCRETE = Method(
    name="discrete",
    when_to_pick="Full uncertainty like 'exact', on a grid: quicker when there are hundreds of sites.",
    settings=DiscreteSettings,
    run=run,
    most_sites=2000,
    rough_seconds=lambda survey, settings: 5 + 100 * settings.rough_work(survey),
)
