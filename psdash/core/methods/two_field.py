"""The two-field method's settings, and its way from a survey to a fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import param

from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.inference.grid_checks import cell_check
from psdash.core.inference.likelihood.null import grid_problem
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.mcmc.convergence import convergence_checks
from psdash.core.inference.mcmc.joint.chain import JointChain
from psdash.core.inference.mcmc.joint.independence_proposal import IndependenceProposal, fit_proposal
from psdash.core.inference.mcmc.joint.target import JointState
from psdash.core.inference.mcmc.joint.two_field_pilot import first_guesses
from psdash.core.inference.mcmc.joint.two_field_target import SMOOTHNESSES, TwoFieldTarget
from psdash.core.inference.mcmc.runner import sample
from psdash.core.inference.range_check import range_check
from psdash.core.methods.method import Method, Progress, Steps
from psdash.core.methods.sources import PATI
from psdash.core.model.kernels.tabulated import DEFAULT_KAPPA, KAPPA_BOUNDS
from psdash.core.model.parameters import TWO_FIELD_NAMES
from psdash.core.model.priors import Prior, sampling_field_priors, standard_priors
from psdash.core.parallel import as_steps
from psdash.core.posterior.component import fewer_if_large
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.two_fields import TwoFields, tied_correlation
from psdash.core.settings.base import SamplerSettings
from psdash.core.settings.grid import GridSettings

PILOT_SHARE = 0.25


class TwoFieldSettings(GridSettings, SamplerSettings):
    parameter_names = TWO_FIELD_NAMES
    most_default_cells = 600
    has_one_field = False

    kappa_sampling = param.Number(
        DEFAULT_KAPPA,
        bounds=KAPPA_BOUNDS,
        step=0.5,
        label="Smoothness of the sampling field",
        doc="The Matérn kappa of the field that draws the sites. covariance and kappa describe the other field.",
    )
    estimate_smoothness = param.Boolean(
        False, label="Estimate both smoothnesses", doc="Sample kappa and kappa_sampling too. It takes longer."
    )

    @property
    def usual_warmup(self) -> int:
        return 30

    @property
    def usual_draws_for_one_effective(self) -> int:
        return 6

    @property
    def smoothnesses(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in SMOOTHNESSES.values()}

    def settle(self) -> None:
        self.parameter_names = (
            (*TWO_FIELD_NAMES, *SMOOTHNESSES.values()) if self.estimate_smoothness else TWO_FIELD_NAMES
        )
        super().settle()
        if self.free == ["mu"]:
            raise InputError("With every parameter but mu fixed, there is nothing for the chains to do. Free one.")
        if not all(KAPPA_BOUNDS[0] <= self.fixed.get(name, 1) <= KAPPA_BOUNDS[1] for name in self.smoothnesses):
            raise InputError(f"A smoothness must be from {KAPPA_BOUNDS[0]} to {KAPPA_BOUNDS[1]:g}. Fix it at one.")

    def usual_priors(self, survey: Survey) -> dict[str, Prior]:
        return super().usual_priors(survey) | sampling_field_priors(survey, self.kappa_sampling)


def _pilot(
    survey: Survey, settings: TwoFieldSettings, report: Callable[[Progress], None]
) -> tuple[Problem, TwoFieldTarget, IndependenceProposal]:
    problem, null = grid_problem(survey, settings, SearchTrace(report))
    problem.trace.stage("Shaping the proposals", PILOT_SHARE, 700)
    fixed = ({} if settings.estimate_smoothness else settings.smoothnesses) | problem.units.to_standard(settings.fixed)
    priors = standard_priors(settings.priors_for(survey), problem.units)
    counts, layout = problem.tallies, problem.algebra.layout(problem.sites, problem.nodes)
    target = TwoFieldTarget(problem.sites, problem.nodes, counts, problem.exposure, priors, fixed, counts, layout)
    target, starts = first_guesses(target, problem, null, settings.smoothnesses, problem.trace.tick)
    rng = np.random.default_rng([settings.seed, 1])
    return problem, target, fit_proposal(target, starts, rng, problem.trace.tick, settings.threads)


def _field_of(problem: Problem, target: TwoFieldTarget, state: JointState) -> TwoFields:
    assert problem.cells is not None
    theta, expected = problem.in_full(state.theta), target.counts_at(state.theta).expected(state.field)
    field = TwoFields.given_values(problem.units.user_sites(problem.sites), theta, theta["kappa"])
    intensity, neighbours = problem.intensity(state.theta, expected), problem.algebra.neighbours
    return field.with_sampling_field(problem.cells.nodes, state.field, cell_intensity=intensity, neighbours=neighbours)


def run(survey: Survey, settings: TwoFieldSettings) -> Steps:
    problem, target, proposal = yield from as_steps(partial(_pilot, survey, settings))
    cells, priors = problem.cells, settings.priors_for(survey)
    assert cells is not None
    chain, field_of = partial(JointChain, target, proposal), partial(_field_of, problem, target)
    draws, summary, fields = yield from sample(chain, field_of, settings, problem.units, priors, PILOT_SHARE)

    typical = settings.smoothnesses | settings.fixed | {name: float(np.median(each)) for name, each in draws.items()}
    tied = tied_correlation(theta := settings.fixed | draws)
    findings = [*convergence_checks(summary, settings), range_check(survey, typical["phi"], typical["kappa"])]
    findings.append(cell_check(survey, settings, cells, typical["phi_sampling"], typical["kappa_sampling"]))
    kept = fewer_if_large(fields)
    fit = Fit("two-field", survey, settings.as_dict() | {"grid": cells.shape}, summary, kept, findings, draws, priors)
    return replace(fit, log_density_ratio=np.ravel(2 * np.sqrt(theta["sigma2_sampling"]) * tied))


TWO_FIELD = Method(
    name="two-field",
    when_to_pick="For sites that may cluster for other reasons too, such as towns or roads. It corrects only for the "
    "part of the variation that follows them.",
    description=f"samples the posterior of the model of {PATI} by Markov chain Monte Carlo. The log density of sites "
    "is a Gaussian field of its own, with variance sigma2_sampling and range phi_sampling, and a times that field is "
    "added to the signal.",
    settings=TwoFieldSettings,
    run=run,
    most_sites=2000,
    rough_bytes=lambda survey, settings: settings.rough_bytes(survey, 12 + 2 * settings.chains),
    rough_seconds=lambda survey, settings: (
        10 + (40 + 25 * settings.rough_thousands_of_iterations) * settings.rough_work(survey)
    ),
)
